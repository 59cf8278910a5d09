"""Diagnoses: what is over- or under-constrained in a problem."""

from __future__ import annotations

from gcsplan.analysis.structure import FreedomCounts
from gcsplan.api.problem import Problem, require_problem
from gcsplan.diagnosis.report import Report
from gcsplan.pipeline.evaluation import Evaluation
from gcsplan.pipeline.instance import Instance


class Diagnosis(Report):
    """What is over- or under-constrained in a problem. Made by `diagnose`.

    It describes the problem for its stated incidences and generic dimensions. What is special to
    the problem's own values is in `warnings`.

    `status` is the verdict in a word. `dof` counts the ways in which the figure can deform,
    `motions` those in which it can move as a whole, and `redundancy` the equations that follow from
    others. These four are ready at once; the rest is worked out when it is first read.
    """

    def __init__(self, problem: Problem, evaluation: Evaluation | None = None) -> None:
        super().__init__(problem._instance, evaluation)


def counted_diagnosis(instance: Instance, counted: FreedomCounts) -> Diagnosis:
    """The diagnosis of a problem whose counts are known already."""
    diagnosis = Diagnosis.__new__(Diagnosis)
    Report.__init__(diagnosis, instance, None, counted)
    return diagnosis


def diagnose(problem: Problem) -> Diagnosis:
    """The `Diagnosis` of a problem: its freedoms, its redundancies and its conflicts.

    Raises `InputError` if the problem is wrong. A conflict is a finding, and raises nothing.
    """
    require_problem(problem)
    return Diagnosis(problem)
