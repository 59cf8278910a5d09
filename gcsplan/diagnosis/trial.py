"""Some of a problem's constraints as a problem of their own."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from gcsplan.analysis.figure import drawn_as, witness_at, witness_of
from gcsplan.analysis.ranks.basis import find_basis
from gcsplan.analysis.reference import whole_layout
from gcsplan.analysis.structure import Structure
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.degeneracy import is_in_line, shows_figure
from gcsplan.backends.search import Search
from gcsplan.backends.solver import Solver
from gcsplan.errors import InputError, NoSolution
from gcsplan.figure.check import Check
from gcsplan.figure.collapse import open_segments
from gcsplan.figure.drawn_dimensions import brought_near
from gcsplan.figure.subfigure import ConditionGraph, Subfigure
from gcsplan.model.lowering import lower
from gcsplan.model.residuals import squared_distance
from gcsplan.model.selections import of_kind
from gcsplan.model.statements import Statements, inequalities
from gcsplan.model.system import Equation, Kind, Role, System
from gcsplan.model.views import Pair
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.continuation import Manifold
from gcsplan.numeric.least_squares import Projection, project
from gcsplan.pipeline.objects import Objects
from gcsplan.planner.methods import plan


class Trial:
    """A problem that is tested for a solution: fitted from its drawing, or planned and searched.

    `parallel` is what the whole problem makes so, and a `system` saves lowering it again. No fit
    lets a segment vanish. `start` is the drawing, as a vector of `part`.
    """

    def __init__(
        self,
        statements: Statements,
        values: Mapping[str, float],
        parallel: frozenset[Pair],
        system: System | None = None,
    ) -> None:
        self.statements, self.values, self.parallel = statements, values, parallel
        self.system = system = system or lower(statements, values, parallel)[0]
        self._conditions = [*system.equations, *system.conditions, *_segment_guards(system)]
        self._layout = layout = whole_layout(system, self._conditions)
        self._check = Check(layout, system.values, (), system.origin)
        self.size = float(self._check.scales(layout.gather(system.values)).problem)
        graph = ConditionGraph(layout, inequalities(statements))
        self.part = Subfigure(graph, range(len(self._conditions)), system.values, self.size)
        self.start = brought_near(self.part, self.part.gather(system.values))
        self._fits: dict[tuple[str, ...], Floats | None] = {}

    # ---- Near the drawing ----

    @cached_property
    def shows_figure(self) -> bool:
        """Whether the drawing shows which figure is meant.

        To `degeneracy.shows_figure` it adds points that the incidences keep in one line.
        """
        system, part = self.system, self.part
        if not is_sketched(system):
            return False
        if shows_figure(system):
            return True
        incidences = part.without(np.array([e.role > Role.INCIDENCE for e in self._conditions]))
        weights = part.manifold.weights
        perturbed = self.start.copy()
        perturbed[: len(weights)] += (
            limits.ROUGH * weights * np.sin(1 + np.arange(len(weights)) ** 2)
        )
        projected = incidences.manifold.project(perturbed).x
        return is_in_line(system, part.scatter(projected, system.values))

    @cached_property
    def is_credible(self) -> bool:
        """Whether the drawing shows the figure, and nearly meets most of its equations."""
        stated = [bool(e.owners) and e.role > Role.HELD for e in self.system.equations]
        typical = np.median(self._errors[: len(stated)][stated]) if any(stated) else 0.0
        return self.shows_figure and bool(typical <= limits.CREDIBLE)

    @cached_property
    def fits(self) -> bool:
        """Whether least squares reaches a solution, and stays in the drawn family."""
        part, start = self.part, self.start
        if (x := self._fitted(part, self._owned(()))) is None:
            return False
        distance = part.manifold.length((x - start)[: len(part.unknowns)])
        is_near = distance <= limits.EXPLAINED * np.linalg.norm(self._errors)
        if is_near or not self.is_credible or not (structure := self._structure):
            return True
        solved = self.system.copy()
        solved.values = part.scatter(x, self.system.values)
        return _keeps_family(structure, witness_of(structure, solved))

    @cached_property
    def _errors(self) -> Floats:
        return self.part.manifold.project(self.start, limit=0).errors

    @cached_property
    def is_held(self) -> np.ndarray:
        """For each condition, whether it defines an object, or `fix` or `rigid` states it."""
        return np.array([e.role <= Role.HELD for e in self._conditions], bool)

    def without(self, names: Collection[str], keeps_lengths: bool = False) -> Subfigure:
        """`part` less some constraints. If it `keeps_lengths`, their lines may not vanish."""
        return self.part.without(self._owned(names, keeps_lengths))

    def _owned(self, names: Collection[str], keeps_lengths: bool = False) -> np.ndarray:
        """For each condition, whether one of these constraints states it."""
        return np.array(
            [
                any([name in names for name in e.owners])
                and not (keeps_lengths and e.residual is squared_distance)
                for e in self._conditions
            ],
            bool,
        )

    def fit_without(self, *names: str) -> Floats | None:
        """A vector of `part` that meets every constraint but these, if least squares finds one."""
        if names not in self._fits:
            dropped = self._owned(set(names))
            rest = self.part.without(dropped)
            x = self._fitted(rest, dropped)
            self._fits[names] = x if x is not None and rest.admits(x) else None
        return self._fits[names]

    def _fitted(self, part: Subfigure, dropped: np.ndarray) -> Floats | None:
        """What least squares reaches, if it passes the check of every condition not `dropped`."""
        x = part.solved(self.start, _fit).x if part.unknowns else self.start
        misses = self.errors_of(part.scatter(x, self.system.values))[~dropped]
        return x if (misses <= limits.TOLERANCE).all() else None

    def errors_of(self, registers: Sequence[float]) -> Floats:
        """The error of each condition of `part`, as the check of an answer judges it."""
        misses = self._check.misses(self._layout.gather(registers), senses=False)
        return misses[: len(self._conditions)]

    def narrowed(self) -> list[str]:
        """A subset of the constraints that does not fit, but would without any one member.

        The whole must not fit. This is QuickXplain (Junker 2004), which halves them.
        """
        every = list(dict.fromkeys([name for e in self.system.equations for name in e.owners]))

        def needed(kept: list[str], is_new: bool, names: Sequence[str]) -> list[str]:
            if is_new and self.fit_without(*set(every).difference(kept)) is None:
                return []
            if len(names) <= 1:
                return list(names)
            early, late = names[: len(names) // 2], names[len(names) // 2 :]
            of_late = needed([*kept, *early], True, late)
            return needed(kept + of_late, bool(of_late), early) + of_late

        return needed([], False, every)

    # ---- On any branch ----

    @cached_property
    def _structure(self) -> Structure | None:
        try:
            return Structure(self.statements, self.values, settled=False)
        except InputError:
            # An offset has lost the angles that make it one.
            return None

    @cached_property
    def _solver(self) -> Solver | None:
        return Solver(plan(self._structure), thorough=False) if self._structure else None

    def is_solvable(self) -> bool | None:
        """Whether a plan finds a solution; None if that stays undecided.

        It is False only if a search of every root has shown that there is none. Against a credible
        drawing, a figure of another family does not count.
        """
        structure, solver = self._structure, self._solver
        if not (structure and solver):
            return None
        try:
            figure = Objects(solver.program, solver.solve({}).x)
        except NoSolution as failure:
            return False if failure.complete else None
        if not self.is_credible:
            return True
        solved = witness_at(structure, drawn_as(self.statements, figure, self.size))
        return _keeps_family(structure, solved) or None

    def drawn(self) -> Trial:
        """This trial, with what is not drawn put where the branch that misses least has it."""
        if self.shows_figure or not self._solver:
            return self
        program = self._solver.program
        search = Search(program, program.start({}))
        search.tolerance = math.inf
        leaves = islice(search.leaves(), limits.MENDED_BRANCHES)
        figures = [program.layout.gather(search.registers) for _ in leaves]
        if not (figures := [x for x in figures if np.isfinite(x).all()]):
            return self
        best = min(figures, key=lambda x: program.check.misses(x, senses=False).sum())
        own = self.statements.objects
        built = drawn_as(self.statements, Objects(program, best), self.size).objects
        objects = {name: each if each.sketch else built[name] for name, each in own.items()}
        try:
            return Trial(replace(self.statements, objects=objects), self.values, self.parallel)
        except InputError:
            # That branch has a radius that is not positive.
            return self


def _keeps_family(structure: Structure, solved: Witness) -> bool:
    """Whether a figure has the drawing's dependencies.

    A crossed quadrilateral does not, and so has any sides that a parallelogram cannot.
    """
    basis = find_basis(solved, solved.system.nodes, solved.system.equations)
    return len(basis.redundant) >= structure.redundancy


def _fit(manifold: Manifold, start: Floats) -> Projection:
    return project(
        manifold.equations, start, manifold.weights, manifold.margins, gain=limits.BLOCK_GAIN
    )


def is_sketched(system: System) -> bool:
    """Whether every point has a sketch or, if there are none, every other object."""
    points = of_kind(system.nodes, Kind.POINT)
    return all([node.sketched or (node.helper and not points) for node in points or system.nodes])


def _segment_guards(system: System) -> list[Equation]:
    """An inequality for each segment that is meant to have a length, which keeps it open."""
    shapes, space = system.shapes, system.space
    ends = [
        [shapes[point].nodes[0] for point in shape.points]
        for shape in shapes.values()
        if shape.kind == "segment"
    ]
    drawn = [a.registers + b.registers for a, b in ends if a.sketched and b.sketched]
    return [
        system.equation(
            squared_distance, (both[:space], both[space:]), Role.INCIDENCE, relation=">"
        )
        for both in open_segments(drawn, system.equations, system.values)
    ]
