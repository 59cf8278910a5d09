"""Whether the values in each dependency agree, and which values would.

A dependency is solved as a problem of its own, with the incidences that make it one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from gcsplan.analysis.figure import drawn_as, gauges, reading
from gcsplan.analysis.graph import incidence
from gcsplan.analysis.redundancy.dependencies import Circuit, equations_by_owner
from gcsplan.analysis.redundancy.simplices import is_given_distance
from gcsplan.analysis.structure import Structure
from gcsplan.backends.search import Search
from gcsplan.backends.solver import Solver
from gcsplan.errors import InputError, NoSolution
from gcsplan.model.expressions import (
    Coordinate,
    Expr,
    Measure,
    Name,
    Operation,
    expression_text,
    leaves,
)
from gcsplan.model.statements import Comparison, Constraint, Statements, constraint_id, restricted
from gcsplan.model.system import Role
from gcsplan.numeric.tolerances import TOLERANCE
from gcsplan.pipeline.evaluation import Evaluation
from gcsplan.pipeline.objects import Objects
from gcsplan.planner.methods import plan

# Constraints in all the dependencies that are solved on their own.
MOST_TESTED = 3000
_MOST_MENDS = 12
_MOST_BRANCHES = 64


class Mend(NamedTuple):
    """Without `constraint`, the others make `measure` equal `forced`; it asks for `given`."""

    constraint: str
    measure: str
    forced: float
    given: float


def suspects(verdicts: Sequence[tuple[Sequence[str], bool | None]]) -> list[str]:
    """The constraints that are in every conflict and in no set that agrees."""
    conflicts = [names for names, verdict in verdicts if verdict is False]
    common = set(conflicts[0]).intersection(*conflicts) if conflicts else set()
    common.difference_update(*(names for names, verdict in verdicts if verdict))
    return [name for name in conflicts[0] if name in common] if conflicts else []


class Agreement:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.constraints = {constraint_id(c): c for c in structure.statements.constraints}
        self.by_owner = equations_by_owner(structure.system)
        self.incidences = incidence(
            e for e in structure.basis.independent if e.role <= Role.INCIDENCE
        )

    def verdicts(
        self, circuits: Sequence[Circuit], evaluation: Evaluation, failure: NoSolution
    ) -> list[bool | None]:
        """For a problem that has no solution as a whole."""
        sets = [circuit.constraints for circuit in circuits]
        missed, blamed = evaluation.solver().missed(evaluation.given({})), set(failure.constraints)
        verdicts = [
            None if missed.intersection(names) and not self._is_true_clique(names) else True
            for names in sets
        ]
        doubtful = [i for i, verdict in enumerate(verdicts) if verdict is None]
        doubtful.sort(key=lambda i: (len(sets[i]) > 30, blamed.isdisjoint(sets[i]), len(sets[i])))
        budget = MOST_TESTED
        for i in doubtful:
            if budget > 0 and (len(sets[i]) <= 30 or False not in verdicts or len(doubtful) < 30):
                verdicts[i] = self._agrees(sets[i], patient=False not in verdicts)
                budget -= len(sets[i])
        if None in verdicts:
            # If all is well without one constraint, the sets that lack it agree.
            for name in suspects(list(zip(sets, verdicts)))[:2]:
                if self._solves_without(name):
                    return [
                        verdict if name in names else True for names, verdict in zip(sets, verdicts)
                    ]
        if False not in verdicts and None not in verdicts:
            # Each agrees on some branch, but on no branch do all: name one that stops it.
            step = next(s for s in evaluation.construction.steps if s.id == failure.step)
            spare = {owner for e in self.structure.basis.redundant for owner in e.owners}
            stopping = blamed.intersection(spare, step.constraints)
            for i in [i for i in doubtful if stopping.intersection(sets[i])][:1]:
                verdicts[i] = False
        return verdicts

    def _is_true_clique(self, names: Sequence[str]) -> bool:
        """All distances among one point more than a simplex has, with a flat Gram matrix."""
        system = self.structure.system
        bars = [equation for name in names for equation in self.by_owner[name]]
        count = system.space + 2
        if len(bars) != math.comb(count, 2) or not all(is_given_distance(system, e) for e in bars):
            return False
        points = list(dict.fromkeys(node for bar in bars for node in bar.nodes))
        if len(points) != count:
            return False
        squares = np.zeros((count, count))
        for bar in bars:
            i, j = map(points.index, bar.nodes)
            squares[i, j] = squares[j, i] = system.values[bar.arguments[2]] ** 2
        sizes = np.linalg.eigvalsh(squares[0, 1:] + squares[1:, :1] - squares[1:, 1:])
        return bool(abs(sizes[0]) < 1e-3 * TOLERANCE * sizes[-1])

    def _only(self, names: Sequence[str]) -> Statements:
        kept = [self.constraints[name] for name in names if name in self.constraints]
        arcs = [name for name in names if name not in self.constraints]
        return restricted(self.structure.statements, kept, arcs)

    def _alone(self, members: Sequence[str]) -> Structure:
        """A dependency with enough of the incidences round it to stay one."""
        names = dict.fromkeys(members)
        nodes = list(
            dict.fromkeys(n for name in names for e in self.by_owner[name] for n in e.nodes)
        )
        seen, tried = set(nodes), 0
        for done, node in enumerate(nodes):
            if not done or (done >= 4 * tried and len(names) > len(members)):
                tried = max(done, len(nodes) // 4)
                with suppress(InputError):
                    if (
                        alone := Structure(self._only(list(names)), self.structure.values)
                    ).redundancy:
                        return alone
            for equation in self.incidences.get(node, ()):
                names.update(dict.fromkeys(equation.owners))
                nodes += [other for other in equation.nodes if other not in seen]
                seen.update(equation.nodes)
        return Structure(self._only(list(names)), self.structure.values)

    def _agrees(self, names: Sequence[str], patient: bool) -> bool | None:
        try:
            alone = self._alone(names)
            Solver(plan(alone), patient=patient).solve({})
        except NoSolution as failure:
            drawn = all(node.sketched for node in alone.system.nodes)
            return False if drawn or not failure.gave_up else None
        except InputError:
            # An offset has lost the angles that make it one; the miss in the whole figure stands.
            return False
        return True

    def _solves_without(self, name: str) -> bool:
        try:
            Solver(plan(self._without(self.structure, name)), patient=False).solve({})
        except (NoSolution, InputError):
            return False
        return True

    def _without(self, structure: Structure, name: str) -> Structure:
        rest = tuple(c for c in structure.statements.constraints if constraint_id(c) != name)
        return Structure(replace(structure.statements, constraints=rest), structure.values)

    def mends(self, names: Sequence[str], first: Sequence[str]) -> tuple[Mend, ...]:
        """For each member of a conflict that states a number, the number that would agree.

        Those in `first` come first, then dimensions, latest in the file first.
        """
        try:
            alone = self._alone(names)
        except InputError:
            return ()
        members = [self.constraints[name] for name in reversed(names) if name in self.constraints]
        members.sort(key=lambda c: (constraint_id(c) not in first, not isinstance(c, Comparison)))
        stated = [(c, sides) for c in members if (sides := _sides(c, alone.statements))]
        if any(isinstance(c, Comparison) for c, _ in stated):
            stated = [(c, sides) for c, sides in stated if isinstance(c, Comparison)]
        mends = []
        for constraint, sides in stated[: _MOST_MENDS if len(names) <= 30 else 2]:
            with suppress(NoSolution, InputError, ValueError):
                rest = self._without(alone, name := constraint_id(constraint))
                readings = [_read(rest, figure, sides) for figure in _figures(rest)]
                forced, given = min(readings, key=lambda pair: abs(pair[0] - pair[1]))
                if abs(forced - given) > TOLERANCE * max(abs(forced), abs(given)):
                    mends.append(Mend(name, expression_text(sides[0]), forced, given))
        return tuple(mends)


def _figures(structure: Structure) -> Iterator[Objects]:
    """The solution that the sketch means or, with no sketch, a number of them."""
    solver = Solver(plan(structure), patient=False)
    program = solver.program
    yield Objects(program, solver.solve({}).x)
    if not all(node.sketched for node in structure.system.nodes):
        search = Search(program, program.start({}))
        for _ in islice(search.leaves(), _MOST_BRANCHES):
            yield Objects(program, program.layout.gather(search.registers))


def _read(structure: Structure, figure: Objects, sides: Sequence[Expr]) -> tuple[float, float]:
    drawn = drawn_as(structure.statements, figure, structure.witness.scale)
    system, equations = gauges(drawn, structure.values, sides)
    forced, given = (reading(system, equation) for equation in equations)
    # Fifteen digits would show the solver's rounding.
    noise = TOLERANCE * min(structure.witness.scale, 1.0)
    return (float(f"{forced:.12g}") if abs(forced) > noise else 0.0), float(f"{given:.12g}")


def _sides(constraint: Constraint, statements: Statements) -> tuple[Expr, Expr] | None:
    """What a constraint measures, and what it wants that to be."""
    if isinstance(constraint, Comparison):
        left, right = constraint.left, constraint.right
        for measure, value in ((left, right), (right, left)):
            if not all(
                isinstance(x, Name) and x.name in statements.params for x in leaves(measure)
            ):
                return measure, value
        return None
    name, objects = constraint.name, constraint.objects
    declared = [statements.objects[each] for each in objects]
    kinds = {each.kind for each in declared}
    flat = kinds <= {"point", "line", "segment", "plane"}
    if name in ("coincident", "on", "incident") and flat and "point" in kinds:
        return Measure("distance", objects), 0.0
    if name in ("parallel", "perpendicular"):
        return Measure("angle", objects), 0.0 if name == "parallel" else 90.0
    if name == "equal":
        size = "length" if flat else "radius"
        return Measure(size, objects[:1]), Measure(size, objects[1:])
    if name in ("horizontal", "vertical") and (ends := declared[0].points or objects)[1:]:
        tail, head = (Coordinate(end, int(name == "horizontal")) for end in ends)
        return Operation("-", (head, tail)), 0.0
    return None
