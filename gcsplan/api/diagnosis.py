"""Diagnoses: what is over- or under-constrained in a problem."""

from __future__ import annotations

from gcsplan.analysis.structure import Counted
from gcsplan.api.problem import Problem, require_problem
from gcsplan.diagnosis.report import Report
from gcsplan.pipeline.evaluation import Evaluation
from gcsplan.pipeline.instance import Instance


class Diagnosis(Report):
    """A problem as it is for its stated incidences and generic dimensions. Made by `diagnose`.

    `status`, `dof`, `motions` and `redundancy` are ready at once; the rest is worked out when it
    is first read. What is special to the problem's own values is in `warnings`.
    """

    def __init__(self, problem: Problem, evaluation: Evaluation | None = None) -> None:
        super().__init__(problem._instance, evaluation)


def counted_diagnosis(instance: Instance, counted: Counted) -> Diagnosis:
    """That of a problem whose counts are known."""
    diagnosis = Diagnosis.__new__(Diagnosis)
    Report.__init__(diagnosis, instance, None, counted)
    return diagnosis


def diagnose(problem: Problem) -> Diagnosis:
    """Raises `InputError` if the problem cannot be read."""
    require_problem(problem)
    return Diagnosis(problem)
