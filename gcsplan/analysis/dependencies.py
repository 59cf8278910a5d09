"""For each redundant equation, a small irreducible set of constraints that it depends on.

A neighbourhood grows round the equation, best-linked node first, until the equation depends on
those inside. Earlier redundant equations may take part, which keeps the sets small in a densely
braced figure; later ones may not, so that no set follows from the others.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gcsplan.analysis.basis import Basis, eliminate
from gcsplan.analysis.graph import Incidence, incidence, minimum_degree
from gcsplan.analysis.motions import twist_count
from gcsplan.analysis.witness import Witness
from gcsplan.model.system import Equation, Node
from gcsplan.numeric.elimination import Echelon


class Circuit(NamedTuple):
    """`redundant` are the equations of these constraints that planning sets aside."""

    constraints: tuple[str, ...]
    redundant: list[Equation]


def find_circuits(witness: Witness, basis: Basis) -> list[Circuit]:
    if not basis.redundant:
        return []
    system = witness.system
    position = {name: i for i, name in enumerate(system.constraints)}
    by_owner: dict[str, list[Equation]] = {}
    for equation in system.equations:
        for owner in equation.owners:
            by_owner.setdefault(owner, []).append(equation)
    internal = incidence(e for e in system.equations if not e.owners)
    at = incidence(basis.independent)
    found: dict[tuple[str, ...], list[Equation]] = {}
    for equation in sorted(
        basis.redundant, key=lambda e: sorted((basis.place[n] for n in e.nodes), reverse=True)
    ):
        names = list(dict.fromkeys(o for e in _circuit(witness, at, equation) for o in e.owners))
        if any(len(by_owner[name]) > 1 for name in names):
            names = _irreducible(witness, names, by_owner, internal)
        found.setdefault(tuple(sorted(names, key=position.__getitem__)), []).append(equation)
        for node in equation.nodes:
            at[node].append(equation)
    ordered = sorted(found, key=lambda names: [position[name] for name in names])
    return [Circuit(names, found[names]) for names in ordered]


def _neighbourhoods(at: Incidence, target: Equation, width: int) -> Iterator[list[Equation]]:
    """The equations inside a growing set of nodes, whenever they are worth a test."""
    inside: set[Node] = set()
    equations: dict[Equation, None] = {}
    merit: Counter[Node] = Counter()
    waiting = [(-1e9, i, node) for i, node in enumerate(target.nodes)]
    clock = len(waiting)
    unknowns, tested, grounded = 0, 0, not target.invariant
    while waiting:
        node = heapq.heappop(waiting)[2]
        if node in inside:
            continue
        inside.add(node)
        unknowns += len(node.registers)
        for equation in at[node]:
            missing = [other for other in equation.nodes if other not in inside]
            if not missing:
                equations[equation] = None
                grounded |= not equation.invariant
            for other in missing:
                merit[other] += 6 // len(missing) or 1
                clock += 1
                heapq.heappush(waiting, (-merit[other], clock, other))
        if len(inside) > len(target.nodes) or inside.issuperset(target.nodes):
            counted = len(equations) >= unknowns - (0 if grounded else width)

            if len(equations) > 2 * tested + 16 or (counted and len(equations) > 1.2 * tested):
                tested = len(equations)
                yield list(equations)
    yield list(equations)


def _circuit(witness: Witness, at: Incidence, target: Equation) -> list[Equation]:
    if not witness.row(target):
        return [target]
    for equations in _neighbourhoods(at, target, twist_count(witness.system.space)):
        place = minimum_degree([*equations, target])
        column_place = {register: i for node, i in place.items() for register in node.registers}
        echelon = Echelon(witness.tolerance, column_place.__getitem__)
        equations.sort(key=lambda e: min(map(place.__getitem__, e.nodes)))
        for tag, equation in enumerate(equations):
            echelon.add({**witness.row(equation), -1 - tag: 1.0})
        rest = echelon.reduce(witness.row(target))
        if all(column < 0 for column in rest):
            break
    return [target, *(equations[-1 - column] for column in rest if column < 0)]


def _irreducible(
    witness: Witness, names: list[str], by_owner: dict[str, list[Equation]], internal: Incidence
) -> list[str]:
    """Constraints bring all their equations, among which there may be a smaller dependency.

    The first of `names` is kept where it can be.
    """

    def redundancy(members: Sequence[str]) -> int:
        equations = dict.fromkeys(e for name in members for e in by_owner[name])
        nodes = list(dict.fromkeys(node for e in equations for node in e.nodes))
        for node in nodes:
            for equation in internal.get(node, ()):
                equations[equation] = None
                nodes += [other for other in equation.nodes if other not in nodes]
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
