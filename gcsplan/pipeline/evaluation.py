"""A plan, the problem that it was made of, and the back ends that evaluate it.

Back ends are imported on first use, which keeps the start of `decompose` short.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gcsplan.analysis.figure import drawn_as
from gcsplan.analysis.structure import Structure
from gcsplan.errors import Complaint, InputError, OutsidePlan
from gcsplan.json_text import json_text
from gcsplan.model.lowering import lower
from gcsplan.model.system import Folding, System
from gcsplan.pipeline.instance import Instance
from gcsplan.pipeline.objects import Objects
from gcsplan.plan.construction import Construction, Options
from gcsplan.planner.methods import METHODS, plan

if TYPE_CHECKING:
    from gcsplan.backends.enumerate.enumeration import Enumeration
    from gcsplan.backends.evaluate.program import Found, Program
    from gcsplan.backends.solver import Solver

_STRAINED = (
    "no figure near the sketch has the stated values exactly: "
    "this one is at a dead centre, with some dimensions moved within their tolerances"
)


class Evaluation:
    """A plan with its instance, and the solvers that have been made for it.

    The instance's own values are an edit like any other: every call adds its own to them.
    `diagnosis` is the one that a saved plan came with.
    """

    def __init__(
        self,
        construction: Construction,
        instance: Instance,
        diagnosis: dict[str, Any] | None = None,
    ) -> None:
        self.construction, self.instance, self.diagnosis = construction, instance, diagnosis
        self._solvers: dict[str, Solver] = {}

    def with_values(self, values: Mapping[str, float]) -> Evaluation:
        """The same plan and back ends, with more params edited."""
        other = Evaluation(self.construction, self.instance.with_values(values))
        other._solvers = self._solvers
        return other

    def given(self, values: Mapping[str, float]) -> Mapping[str, float]:
        """All that a solver is to be given for these values."""
        own = self.instance.values
        return {**own, **values} if own else values

    def solver(self, backend: str = "auto") -> Solver:
        """The solver of a back end, made on first use. Raises `InputError` if there is none."""
        from gcsplan.backends.solver import BACKENDS, Solver

        if backend not in BACKENDS:
            mend = f"the back ends are {', '.join(BACKENDS)}"
            raise InputError(Complaint(f"there is no back end {backend}", mend))
        name = "auto" if backend == "interval" else backend
        if name not in self._solvers:
            self._solvers[name] = Solver(self.construction, name)
        return self._solvers[name]

    def solve(
        self, values: Mapping[str, float], backend: str = "auto", branch: str | None = None
    ) -> tuple[Program, Found]:
        """A solution, and the program that lays it out. Raises `NoSolution` or `InputError`."""
        if branch is not None or backend == "interval":
            enumeration = self.enumeration(values, backend)
            return enumeration.program, enumeration.one(branch)
        solver = self._solvers.get(backend) or self.solver(backend)
        try:
            found = solver.solve(self.given(values), replanning=True)
        except OutsidePlan:
            return self.planned_again(values).solve({}, backend)
        return solver.program, with_strain_noted(solver.program, found)

    def missed(self) -> list[tuple[str, ...]] | None:
        """What `Solver.missed` gives for the instance's own values. Raises `InputError`."""
        try:
            return self.solver().missed(self.given({}))
        except OutsidePlan:
            return self.planned_again({}).missed()

    def enumeration(
        self,
        values: Mapping[str, float],
        backend: str,
        strategy: str | None = None,
        midpoint: bool = False,
    ) -> Enumeration:
        """All solutions. Raises `InputError`."""
        from gcsplan.backends.enumerate.enumeration import Enumeration

        solver = self.solver(backend)
        turns_freely = self._turns_freely()
        if backend != "interval" and (strategy is not None or midpoint):
            message = "a strategy and the midpoint heuristic belong to the back end interval"
            raise InputError(Complaint(message, "ask for that back end too"))
        try:
            if self.construction.is_loose and (moved := self._drawn_as_solved(values)):
                return moved.enumeration({}, backend, strategy, midpoint)
            given, source = self.given(values), self.instance.statements.source
            if backend != "interval":
                return Enumeration(solver, given, source, turns_freely)
            is_dependent = solver.program.adjusts and self.instance.structure.redundancy
            if is_dependent or solver.program.deviates(
                solver.reference_program.construction.values
            ):
                message = "intervals prove nothing of dimensions that deviate within tolerances"
                raise InputError(Complaint(message, "choose another back end"))
            if self.construction.foldings is None:
                again = self.planned_alike(self.instance)
                return again.enumeration(values, backend, strategy, midpoint)
            from gcsplan.backends.enumerate.certified import CertifiedEnumeration

            return CertifiedEnumeration(solver, given, source, turns_freely, strategy, midpoint)
        except OutsidePlan:
            return self.planned_again(values).enumeration({}, backend, strategy, midpoint)

    def planned_again(self, values: Mapping[str, float]) -> Evaluation:
        """A new plan with these values as the problem's own, for when they are `OutsidePlan`."""
        return self.planned_alike(self.instance.with_values(values))

    def _drawn_as_solved(self, values: Mapping[str, float]) -> Evaluation | None:
        """A plan with an edit's answer as its sketch, so that the steps hold its driving values."""
        solver, given = self.solver(), self.given(values)
        if not (solver.is_edit(given) and (found := solver.meant(given))):
            return None
        figure = Objects(solver.program, found.x)
        instance = self.instance.with_values(values)
        drawn = drawn_as(instance.statements, figure, solver.program.size(found.x))
        return self.planned_alike(replace(instance, statements=drawn))

    def planned_alike(self, instance: Instance) -> Evaluation:
        """Another instance, planned by the same method and options."""
        method, options = self.construction.method, self.construction.options._asdict()
        structure = instance.driven_by(self.construction.options.drive)
        construction = plan(structure, method if method in METHODS else "auto", **options)
        return Evaluation(construction, instance)

    def _turns_freely(self) -> bool:
        """Whether the figure's frame rests on a direction, and so may lie either way round."""
        from gcsplan.backends.enumerate.identity import frames_a_direction

        steps, roles = self.construction.steps, self.construction.roles
        clusters = [step.cluster for step in steps if frames_a_direction(step, roles)]
        if not clusters or "ground" in clusters:
            return bool(clusters)
        system = self.instance.structure.system
        return all(equation.invariant for equation in system.equations + system.conditions)

    def to_json(self, diagnosis: dict[str, Any]) -> str:
        """A `gcsplan.plan` document, which holds the reference figure if there is one."""
        from gcsplan.plan.writer import to_document

        problem = {"source": self.instance.statements.source, "set": self.instance.values}
        return json_text(
            to_document(self.solver().reference_program.construction, diagnosis, problem)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return saved_evaluation, (self.to_json({}).encode(), "<pickle>")


def with_strain_noted(program: Program, found: Found) -> Found:
    """A solution, with one more note if only its tolerances let it exist."""
    if program.construction.tolerances and program.is_strained(found.registers):
        return found._replace(notes=(*found.notes, _STRAINED))
    return found


def planned(
    instance: Instance,
    method: str = "auto",
    options: Options = Options(),  # noqa: B008 (a tuple)
    trace: Callable[[str], object] | None = None,
) -> Evaluation:
    """Plan a problem at the values in its text, so that its other values edit that figure.

    Values that change its equations or its sketch are planned for instead. Raises `InputError`.
    """
    structure = instance.driven_by(options.drive)
    if instance.values:
        with suppress(InputError):
            own = Structure(instance.statements, kept=options.drive)
            if _assumptions(own.system) == _assumptions(structure.system):
                structure = own
    return Evaluation(plan(structure, method, **options._asdict(), trace=trace), instance)


def _assumptions(system: System) -> list[object]:
    """What a plan of a system takes for granted."""
    return [
        [(e.formula, e.slots, e.relation) for e in system.equations + system.conditions],
        [(limit.register, limit.low, limit.high) for limit in system.limits],
        [system.values[limit.register] in (limit.low, limit.high) for limit in system.limits],
        [system.values[i] for i in system.drawn_by.values()],
    ]


def saved_evaluation(data: bytes, path: str) -> Evaluation:
    """The evaluation of a saved plan, from its bytes. Raises `InputError`."""
    from gcsplan.plan.saved import read_plan

    saved = read_plan(data, path)
    instance = Instance(saved.statements, path, saved.values)
    construction = saved.construction
    if saved.version == 1:
        from gcsplan.pipeline.old_senses import with_senses

        system, _ = lower(instance.statements, instance.values)
        foldings: list[Folding] | None = None if system.foldings else []
        construction = replace(with_senses(construction, system), foldings=foldings)
    return Evaluation(construction, instance, saved.diagnosis)
