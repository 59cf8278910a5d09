"""What comes of solving a problem for its own values, as far as its diagnosis needs to know."""

from __future__ import annotations

from functools import cached_property

from gcsplan.analysis.figure import drawn_as, witness_at, witness_at_reference
from gcsplan.analysis.redundancy.dependencies import Circuit, find_circuits
from gcsplan.analysis.redundancy.removability import removable_among
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.diagnosis.measurements import Measurements
from gcsplan.diagnosis.mends import Advice, advise
from gcsplan.diagnosis.special_values import Special, examine
from gcsplan.diagnosis.suggestion_text import suggested_lines
from gcsplan.diagnosis.verdicts import AGREES, Judge, Verdict, suspects
from gcsplan.errors import NoSolution
from gcsplan.model.statements import Statements
from gcsplan.numeric.tolerances import MENDED_CONFLICTS
from gcsplan.pipeline.evaluation import Evaluation, planned
from gcsplan.pipeline.instance import Instance
from gcsplan.pipeline.objects import Objects
from gcsplan.words import counted, listed


class Outcome:
    """An instance's solution or failure, and the verdicts on its dependencies.

    Each part is worked out when it is first read. The whole problem is searched for a solution only
    if no dependent set is a firm conflict.
    """

    def __init__(self, instance: Instance, evaluation: Evaluation | None) -> None:
        self._instance, self._given = instance, evaluation
        self._structure = instance.structure

    @property
    def is_solved(self) -> bool:
        """Whether a solution was found."""
        return isinstance(self._result, Objects)

    @property
    def failure(self) -> NoSolution | None:
        """How the search for a solution has ended, if one was made in vain."""
        return self._result if isinstance(self._result, NoSolution) else None

    @property
    def circuits(self) -> list[Circuit]:
        """The dependent sets."""
        return self._judge.circuits if self._judge and not self.is_solved else self._circuits

    @cached_property
    def verdicts(self) -> list[Verdict]:
        """The verdict on each of the `circuits`."""
        judge, failure = self._judge, self.failure
        if not judge or self.is_solved:
            return [AGREES] * len(self.circuits)
        if failure and not any([verdict.evidence for verdict in judge.verdicts]):
            steps = self._evaluation.construction.steps
            failed = [step for step in steps if step.id == failure.step]
            judge.blame(failure, [name for step in failed for name in step.constraints])
        return judge.verdicts

    @property
    def conflicting(self) -> bool:
        """Whether there is evidence against some dependent set."""
        return bool(self._judge) and any([verdict.evidence for verdict in self.verdicts])

    @cached_property
    def suspects(self) -> list[str]:
        """The constraints that are in every conflict and in no set that agrees."""
        return suspects(self.circuits, self.verdicts)

    def advice(self) -> dict[Circuit, Advice]:
        """Advice on the smallest conflicts."""
        trials = [(c, each.trial) for c, each in zip(self.circuits, self.verdicts) if each.trial]
        trials.sort(key=lambda pair: len(pair[0].constraints))
        return {
            circuit: advise(trial, circuit.constraints, self.suspects)
            for circuit, trial in trials[:MENDED_CONFLICTS]
        }

    def removable(self) -> set[str]:
        """The members of dependencies that can go: at the solution, or with none in general."""
        structure = self._structure
        members = {name for circuit in self.circuits for name in circuit.constraints}
        found = removable_among(members, self._solved or structure.witness, structure.redundancy)
        # An arc's own equation cannot be removed.
        return found.difference(structure.statements.objects)

    def suggestions(self) -> list[str]:
        """The lines that would take up the freedoms; none with no solution."""
        return suggested_lines(self._instance, self._drawn) if self._drawn else []

    @cached_property
    def special(self) -> Special | None:
        """What is special to the solution; None with no solution."""
        return examine(self._structure, self._solved) if self._solved else None

    @cached_property
    def measurements(self) -> Measurements:
        """What rounding and outliers explain, for an instance that is not solved."""
        return Measurements(self._instance)

    def failure_warnings(self) -> list[str]:
        """Warnings that there is no solution, unless a conflict says so, and of likely causes."""
        return [] if self.is_solved else [*self._unsolved_warnings(), *self.measurements.remarks()]

    def _unsolved_warnings(self) -> list[str]:
        if not self.conflicting:
            proven = self.failure and self.failure.complete
            warnings = [f"with these values {'there is ' if proven else ''}{self.failure}"]
            if self._judge and self._judge.unfit:
                warnings.append(f"no figure near the drawing meets {listed(self._judge.unfit)}")
            return warnings
        undecided = sum([verdict.consistent is None for verdict in self.verdicts])
        return [f"{counted(undecided, 'dependent set')} stayed undecided"] if undecided else []

    @cached_property
    def _evaluation(self) -> Evaluation:
        return self._given or planned(self._instance)

    @cached_property
    def _judge(self) -> Judge | None:
        """The judge of the dependent sets; None with none, or if the stored branch meets all."""
        missed = self._evaluation.missed() if self._structure.redundancy else None
        if missed is not None and self._structure.system.tolerances:
            # The stored branch misses nearly every measurement, and a fit only the worst.
            missed = [(name,) for name in self.measurements.misfit.beyond_tolerance()] or missed
        return None if missed is None else Judge(self._instance, self._circuits, missed)

    @cached_property
    def _circuits(self) -> list[Circuit]:
        return find_circuits(self._structure.witness, self._structure.basis)

    @cached_property
    def _result(self) -> Objects | NoSolution | None:
        """The solution, or the failure of the search; None if a firm conflict spares the search."""
        if self._judge and any(verdict.is_firm for verdict in self._judge.verdicts):
            return None
        try:
            program, found = self._evaluation.solve({})
            return Objects(program, found.x)
        except NoSolution as failure:
            return failure

    @cached_property
    def _drawn(self) -> Statements | None:
        """The problem with its solution as the sketch."""
        if not isinstance(self._result, Objects):
            return None
        return drawn_as(self._structure.statements, self._result, self._structure.witness.scale)

    @cached_property
    def _solved(self) -> Witness | None:
        structure = self._structure
        is_meant = self.is_solved and not self._instance.values
        if is_meant and self._evaluation.solver().reference and structure.reference:
            return witness_at_reference(structure, structure.reference)
        return witness_at(structure, self._drawn) if self._drawn else None
