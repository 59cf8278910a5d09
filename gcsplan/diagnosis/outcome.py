"""What comes of solving a problem for its own values, as far as its diagnosis needs to know."""

from __future__ import annotations

from functools import cached_property

from gcsplan import language
from gcsplan.analysis.figure import drawn_as
from gcsplan.analysis.freedom.suggestions import suggest
from gcsplan.analysis.redundancy.dependencies import Circuit, find_circuits
from gcsplan.diagnosis.agreement import Agreement, Mend, suspects
from gcsplan.diagnosis.special import special_warnings
from gcsplan.errors import NoSolution
from gcsplan.model.statements import Statements
from gcsplan.pipeline.evaluation import Evaluation, planned
from gcsplan.pipeline.instance import Instance
from gcsplan.pipeline.objects import Objects

# The smallest conflicts, for which the values that would mend them are worked out.
_MOST_MENDED = 10


class Outcome:
    """Each part is worked out when it is first read."""

    def __init__(self, instance: Instance, evaluation: Evaluation | None) -> None:
        self._instance, self._structure, self._given = instance, instance.structure, evaluation

    @property
    def failure(self) -> NoSolution | None:
        return self._result if isinstance(self._result, NoSolution) else None

    @cached_property
    def judged(self) -> list[tuple[Circuit, bool | None]]:
        """Each dependent set, and whether its values agree."""
        circuits = find_circuits(self._structure.witness, self._structure.basis)
        if circuits and self.failure:
            verdicts = self._agreement.verdicts(circuits, self._evaluation, self.failure)
            return list(zip(circuits, verdicts))
        return [(circuit, True) for circuit in circuits]

    @property
    def conflicting(self) -> bool:
        return bool(self._structure.redundancy and self.failure) and any(
            verdict is False for _, verdict in self.judged
        )

    @cached_property
    def suspects(self) -> list[str]:
        return suspects([(circuit.constraints, verdict) for circuit, verdict in self.judged])

    def mends(self) -> dict[Circuit, tuple[Mend, ...]]:
        conflicts = [circuit for circuit, verdict in self.judged if verdict is False]
        conflicts.sort(key=lambda circuit: len(circuit.constraints))
        return {
            circuit: self._agreement.mends(circuit.constraints, self.suspects)
            for circuit in conflicts[:_MOST_MENDED]
        }

    def suggestions(self) -> list[str]:
        if not self._drawn:
            return []
        _, *lines = language.to_text(suggest(self._structure, self._drawn)).split("\n")
        return [line for line in lines if line]

    def special_warnings(self) -> list[str]:
        """Of a solution that is singular or mobile."""
        return special_warnings(self._structure, self._drawn) if self._drawn else []

    def failure_warnings(self) -> list[str]:
        """That there is no solution, unless a conflict says so."""
        if self._drawn or self.conflicting:
            return []
        proven = self.failure and self.failure.complete
        return [f"with these values {'there is ' if proven else ''}{self.failure}"]

    @cached_property
    def _agreement(self) -> Agreement:
        return Agreement(self._structure)

    @cached_property
    def _evaluation(self) -> Evaluation:
        return self._given or planned(self._instance)

    @cached_property
    def _result(self) -> Objects | NoSolution:
        try:
            program, found = self._evaluation.solve({})
            return Objects(program, found.x)
        except NoSolution as failure:
            return failure

    @cached_property
    def _drawn(self) -> Statements | None:
        """The problem with its solution as the sketch."""
        if isinstance(self._result, NoSolution):
            return None
        return drawn_as(self._structure.statements, self._result, self._structure.witness.scale)
