"""For each redundant equation, a small irreducible set of constraints that it depends on.

Redundant equations are taken easiest first. Earlier ones may take part in a later one's set, which
keeps the sets small in a densely braced figure; later ones may not, so that no set follows from
the others. In such a figure most are found as chains of simplices, with no elimination.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from itertools import combinations, islice
from typing import NamedTuple

from gcsplan.analysis.graph import incidence
from gcsplan.analysis.ranks.basis import Basis, eliminate
from gcsplan.analysis.redundancy.circuits import FEW, circuit_through
from gcsplan.analysis.redundancy.joint_loops import JointGraph
from gcsplan.analysis.redundancy.simplices import BarGraph, generic_bars
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.model.held_objects import released_shapes
from gcsplan.model.system import Equation, Role, System

# Beyond so many constraints, redundant equations or neighbours, the costlier tries are left out.
_MANY = 200
# The alternatives that are tried at each choice: bans, earlier chains, or apexes.
_MOST_NEAR = 12


class Circuit(NamedTuple):
    """A dependent set of constraints. Of their equations, `redundancy` follow from the rest."""

    constraints: tuple[str, ...]
    redundancy: int


def equations_by_owner(system: System) -> dict[str, list[Equation]]:
    """The equations of each constraint, by its id."""
    by_owner: dict[str, list[Equation]] = {}
    for equation in system.equations:
        for owner in equation.owners:
            by_owner.setdefault(owner, []).append(equation)
    return by_owner


def find_circuits(witness: Witness, basis: Basis) -> list[Circuit]:
    """Irreducible sets of constraints that explain a basis's redundancy, in the file's order."""
    if not basis.redundant:
        return []
    sets = _ConstraintSets(witness)
    found: Counter[Circuit] = Counter()
    absorbed = []
    sources: dict[Circuit, list[Equation]] = {}
    joints = JointGraph(witness.system.joints)

    def is_explained(equation: Equation) -> bool:
        """Whether a loop of joints explains an equation, and if so count it.

        Such a loop is irreducible, as any fewer of its joints are a tree.
        """
        if not (names := joints.loop(equation.owners)):
            return False
        circuit = sets.circuit(names)
        if has_room := found[circuit] < circuit.redundancy:
            found[circuit] += 1
        return has_room

    for equations in equation_circuits(witness, basis, generic_bars(witness.system), is_explained):
        circuit = sets.irreducible(equations)
        found[circuit] += 1
        sources.setdefault(circuit, []).extend(equations)
        if found[circuit] > circuit.redundancy or not _is_in(equations[0], circuit):
            absorbed.append((equations[0], circuit))
    covered = {name for circuit in found for name in circuit.constraints}
    for first, circuit in absorbed:
        # What was dropped when circuits shrank to this set is best shown by a member of no set.
        dropped = [e for e in sources[circuit] if e.owners and covered.isdisjoint(e.owners)]
        target = max(dropped, key=lambda e: e.role, default=first)
        if other := sets.avoiding(target, circuit, found):
            found[other] += 1
            covered.update(other.constraints)
    return sorted(found, key=lambda each: [sets.position[name] for name in each.constraints])


def as_circuit(witness: Witness, names: Sequence[str]) -> Circuit:
    """Any constraints as a `Circuit`, in the file's order. Their redundancy may be 0."""
    return _ConstraintSets(witness).circuit(names)


def _is_in(equation: Equation, circuit: Circuit) -> bool:
    return all(owner in circuit.constraints for owner in equation.owners)


class _ConstraintSets:
    """Turns circuits of equations into sets of constraints, which bring all their equations."""

    def __init__(self, witness: Witness) -> None:
        self.witness = witness
        system = witness.system
        self.position = {name: i for i, name in enumerate(system.constraints)}
        self.by_owner = equations_by_owner(system)
        self.internal = incidence(e for e in system.equations if not e.owners)
        self.at = incidence(system.equations)
        # A fixed body is rigid by its `fix`, or in a set without that by its own equations.
        self._released = incidence(released_shapes(system))
        self._known: dict[frozenset[str], int] = {}

    def circuit(self, names: Sequence[str]) -> Circuit:
        return Circuit(tuple(sorted(names, key=self.position.__getitem__)), self.redundancy(names))

    def redundancy(self, names: Sequence[str]) -> int:
        """How many equations of these constraints follow from their others."""
        if (key := frozenset(names)) not in self._known:
            self._known[key] = self._redundancy(names)
        return self._known[key]

    def _redundancy(self, names: Sequence[str]) -> int:
        equations = dict.fromkeys(e for name in names for e in self.by_owner[name])
        held = {e.nodes[0] for e in equations if e.role is Role.HELD and len(e.nodes) == 1}
        nodes = list(dict.fromkeys(node for e in equations for node in e.nodes))
        seen = set(nodes)
        for node in nodes:
            released = () if node in held else self._released.get(node, ())
            for equation in (*self.internal.get(node, ()), *released):
                equations[equation] = None
                nodes += [other for other in equation.nodes if other not in seen]
                seen.update(equation.nodes)
        return len(eliminate(self.witness, list(equations))[1])

    def _fixes_a_body(self, name: str) -> bool:
        return any(
            [e.role is Role.HELD and e.nodes[0] in self._released for e in self.by_owner[name]]
        )

    def irreducible(self, circuit: Sequence[Equation]) -> Circuit:
        """An irreducible set among a circuit's constraints, with the first one if it can be."""
        names = list(dict.fromkeys(owner for e in circuit for owner in e.owners))
        whole = set(circuit).issuperset(e for name in names for e in self.by_owner[name])
        count = 1 if whole else self.redundancy(names)
        for name in [name for name in names[1:] if self._fixes_a_body(name)]:
            rest = [other for other in names if other != name]
            if self.redundancy(rest) >= count:
                names = rest
        if count > 1 and len(names) <= _MANY:
            for name in names[1:]:
                rest = [other for other in names if other != name]
                if self.redundancy(rest) > self.redundancy(rest[1:]):
                    names = rest
            count = self.redundancy(names)
        if count > 1:
            for name in names[::-1]:
                rest = [other for other in names if other != name]
                if left := self.redundancy(rest):
                    names, count = rest, left
        return Circuit(tuple(sorted(names, key=self.position.__getitem__)), max(count, 1))

    def avoiding(self, target: Equation, known: Circuit, found: Counter[Circuit]) -> Circuit | None:
        """A new set for an equation whose circuit shrank to a `known` one: break that one up."""
        trials: list[tuple[str, ...]] = [
            (name,) for name in known.constraints if name not in target.owners
        ]
        for banned in islice(trials, _MOST_NEAR):
            at = self.at.copy()
            for equation in (target, *(e for name in banned for e in self.by_owner[name])):
                for node in equation.nodes:
                    at[node] = [other for other in at[node] if other is not equation]
            for reach in (FEW, 10 * FEW):
                if equations := circuit_through(self.witness, at, target, reach, sure=False):
                    circuit = self.irreducible(equations)
                    if circuit not in found and _is_in(target, circuit):
                        return circuit
                    trials += [(*banned, n) for n in circuit.constraints if n not in target.owners]
                    break
        return None


class _Effort(IntEnum):
    """How hard an equation's circuit is looked for. Higher numbers take larger neighbourhoods."""

    CLIQUE = 0
    SHORT_CHAIN = 1
    NEARBY = 2
    ANY_CHAIN = 3


def equation_circuits(
    witness: Witness,
    basis: Basis,
    ends: dict[Equation, tuple[int, int]],
    is_explained: Callable[[Equation], bool] = lambda _: False,
) -> Iterator[list[Equation]]:
    """A circuit for each redundant equation, unless it `is_explained` by the earlier ones.

    `ends` are the bars in general position.
    """
    system = witness.system
    # All bars, those that a circuit may use so far, and those that lead the way for long chains.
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
    routes: list[set[int]] = []

    def attempt(target: Equation, level: int) -> list[Equation] | None:
        if level > _Effort.ANY_CHAIN:
            return circuit_through(witness, at, target, FEW * 4 ** (level - _Effort.ANY_CHAIN))
        if level == _Effort.NEARBY:
            crowded = target in ends and system.space == 3 and len(targets) > _MANY
            if crowded and (target in tried or len(known.apexes(ends[target])) <= system.space):
                return None
            tried.add(target)
            return circuit_through(witness, at, target, FEW)
        if target not in ends:
            return None
        if level == _Effort.CLIQUE:
            return known.clique(target)
        if level == _Effort.SHORT_CHAIN:
            chain = known.chain(target, None) if known.apexes(ends[target]) else None
            return chain if chain and len(chain) <= FEW else None
        repeats = (known.beside(target, points) for points in reversed(routes[-_MOST_NEAR:]))
        chain = next(filter(None, repeats), None)
        if not chain and (chain := known.chain(target, guide)):
            routes.append({point for bar in chain for point in ends[bar]})
        return chain

    while queue:
        level, i = heapq.heappop(queue)
        target = targets[i]
        if effort.get(target) != level:
            continue
        is_first_try = level == _Effort.CLIQUE
        circuit = [] if is_first_try and is_explained(target) else attempt(target, level)
        if circuit is None:
            effort[target] = level + 1
            heapq.heappush(queue, (level + 1, i))
            continue
        if circuit:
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
