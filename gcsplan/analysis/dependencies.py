"""For each redundant equation, a small irreducible set of constraints that it depends on.

Redundant equations are taken easiest first. Earlier ones may take part in a later one's set, which
keeps the sets small in a densely braced figure; later ones may not, so that no set follows from
the others. In such a figure most are found as chains of simplices, with no elimination.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import combinations
from typing import NamedTuple

from gcsplan.analysis.basis import Basis, eliminate
from gcsplan.analysis.circuits import FEW, circuit_through
from gcsplan.analysis.graph import Incidence, incidence
from gcsplan.analysis.simplices import BarGraph, generic_bars
from gcsplan.analysis.witness import Witness
from gcsplan.model.system import Equation, System

_MANY = 200
_MOST_NEAR = 12


class Circuit(NamedTuple):
    """`redundant` are the equations of these constraints that it accounts for."""

    constraints: tuple[str, ...]
    redundant: list[Equation]


def equations_by_owner(system: System) -> dict[str, list[Equation]]:
    by_owner: dict[str, list[Equation]] = {}
    for equation in system.equations:
        for owner in equation.owners:
            by_owner.setdefault(owner, []).append(equation)
    return by_owner


def find_circuits(witness: Witness, basis: Basis) -> list[Circuit]:
    if not basis.redundant:
        return []
    system = witness.system
    position = {name: i for i, name in enumerate(system.constraints)}
    by_owner = equations_by_owner(system)
    internal = incidence(e for e in system.equations if not e.owners)
    found: dict[tuple[str, ...], list[Equation]] = {}
    for circuit in _equation_circuits(witness, basis):
        names = list(dict.fromkeys(owner for e in circuit for owner in e.owners))
        if any(len(by_owner[name]) > 1 for name in names):
            names = _irreducible(witness, names, by_owner, internal)
        found.setdefault(tuple(sorted(names, key=position.__getitem__)), []).append(circuit[0])
    ordered = sorted(found, key=lambda names: [position[name] for name in names])
    return [Circuit(names, found[names]) for names in ordered]


class _Effort(IntEnum):
    """How hard an equation's circuit is looked for. Higher numbers take larger neighbourhoods."""

    CLIQUE = 0
    SHORT_CHAIN = 1
    NEARBY = 2
    ANY_CHAIN = 3


def _equation_circuits(witness: Witness, basis: Basis) -> Iterator[list[Equation]]:
    system = witness.system
    ends = generic_bars(system)
    every, known, guide = (BarGraph(system.space, ends) for _ in range(3))
    every.add(system.equations)
    independent, turn = every.stacked_basis(basis.independent)
    known.add(independent)
    guide.add(independent)
    at, kept = incidence(independent), set(independent)
    targets = [equation for equation in system.equations if equation not in kept]
    targets.sort(key=lambda e: sorted([turn.get(p, 0) for p in ends.get(e, ())], reverse=True))
    number = {target: i for i, target in enumerate(targets)}
    effort = dict.fromkeys(targets, 0)
    queue = [(0, i) for i in range(len(targets))]
    tried: set[Equation] = set()

    def attempt(target: Equation, level: int) -> list[Equation] | None:
        if level > _Effort.ANY_CHAIN:
            return circuit_through(witness, at, target, FEW * 4 ** (level - _Effort.ANY_CHAIN))
        if level == _Effort.NEARBY:
            crowded = target in ends and len(effort) > _MANY
            if crowded and (target in tried or len(known.apexes(ends[target])) <= system.space):
                return None
            tried.add(target)
            return circuit_through(witness, at, target, FEW)
        if target not in ends:
            return None
        if level == _Effort.CLIQUE:
            return known.clique(target)
        if level == _Effort.ANY_CHAIN:
            return known.chain(target, guide)
        chain = known.chain(target, None) if known.apexes(ends[target]) else None
        return chain if chain and len(chain) <= FEW else None

    while queue:
        level, i = heapq.heappop(queue)
        target = targets[i]
        if effort.get(target) != level:
            continue
        circuit = attempt(target, level)
        if circuit is None:
            effort[target] = level + 1
            heapq.heappush(queue, (level + 1, i))
            continue
        yield circuit
        del effort[target]
        known.add([target])
        # The first bars across a gap are no way for a chain yet.
        if level < _Effort.NEARBY:
            guide.add([target])
        for node in target.nodes:
            at[node].append(target)
        # A new bar may complete a small circuit for the bars round it.
        if target in ends:
            near = (*ends[target], *known.apexes(ends[target])[:_MOST_NEAR])
            pairs = [(p, q) for p in near[:2] for q in sorted(every.near[p])[:_MANY]]
            for other in map(every.bar.get, (*pairs, *combinations(near, 2))):
                if other and effort.get(other):
                    effort[other] = 0
                    heapq.heappush(queue, (0, number[other]))


def _irreducible(
    witness: Witness, names: list[str], by_owner: dict[str, list[Equation]], internal: Incidence
) -> list[str]:
    """Constraints bring all their equations, among which there may be a smaller dependency.

    The first of `names` is kept where it can be.
    """

    def redundancy(members: Sequence[str]) -> int:
        equations = dict.fromkeys(e for name in members for e in by_owner[name])
        nodes = list(dict.fromkeys(node for e in equations for node in e.nodes))
        seen = set(nodes)
        for node in nodes:
            for equation in internal.get(node, ()):
                equations[equation] = None
                nodes += [other for other in equation.nodes if other not in seen]
                seen.update(equation.nodes)
        return len(eliminate(witness, list(equations))[1])

    if redundancy(names) <= 1:
        return names
    for name in names[1:]:
        rest = [other for other in names if other != name]
        if redundancy(rest) > redundancy(rest[1:]):
            names = rest
    for name in names[::-1]:
        rest = [other for other in names if other != name]
        if redundancy(rest):
            names = rest
    return names
