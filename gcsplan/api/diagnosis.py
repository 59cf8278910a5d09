"""What is over- or under-constrained in a problem."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gcsplan.analysis.dependencies import find_circuits
from gcsplan.analysis.mobility import Mobility
from gcsplan.api.agreement import agreement
from gcsplan.api.problem import Problem
from gcsplan.backends.solving import Solver
from gcsplan.errors import NoSolution
from gcsplan.formats.json_text import json_text
from gcsplan.planner.methods import plan


@dataclass(frozen=True)
class Dependency:
    """An irreducible set of dependent constraints, by id, and whether their values agree.

    `consistent` is None only where a limit stopped the test.
    """

    constraints: tuple[str, ...]
    consistent: bool | None


class Diagnosis:
    """A problem as it is for its stated incidences and generic dimensions. Made by `diagnose`.

    `status`, `dof`, `motions` and `redundancy` are ready at once; the rest is worked out when it
    is first read. What is special to the problem's own values is in `warnings`.
    """

    def __init__(self, problem: Problem, solver: Solver | None = None) -> None:
        self._structure = structure = problem._structure
        self._reader_warnings = problem._warnings
        self._given_solver = solver
        self._mobility = Mobility(structure)
        self.status = structure.status
        self.dof = structure.dof
        self.motions = structure.motions
        self.redundancy = structure.redundancy

    @property
    def rigid_parts(self) -> list[list[str]]:
        """The maximal rigid sets of objects, largest first."""
        return self._mobility.rigid_parts

    @property
    def movable(self) -> list[str]:
        """The objects that can move against what is fixed, or else against the largest part."""
        return self._mobility.movable

    @cached_property
    def dependencies(self) -> list[Dependency]:
        circuits = find_circuits(self._structure.witness, self._structure.basis)
        verdicts: list[bool | None] = [True] * len(circuits)
        if circuits and self._failure:
            verdicts = agreement(self._structure, circuits, self._solver, self._failure)
        return [
            Dependency(circuit.constraints, verdict) for circuit, verdict in zip(circuits, verdicts)
        ]

    @cached_property
    def warnings(self) -> list[str]:
        warnings = list(self._reader_warnings)
        if self._failure and not self._conflicting:
            warnings.append(f"with these values there is {self._failure}")
        return warnings

    @property
    def _conflicting(self) -> bool:
        return bool(self.redundancy and self._failure) and any(
            d.consistent is False for d in self.dependencies
        )

    @cached_property
    def _solver(self) -> Solver:
        return self._given_solver or Solver(plan(self._structure))

    @cached_property
    def _failure(self) -> NoSolution | None:
        try:
            self._solver.solve({})
        except NoSolution as failure:
            return failure
        return None

    def _document(self) -> dict[str, Any]:
        return {
            "format": "gcsplan.diagnosis",
            "version": 1,
            "status": self.status,
            "dof": self.dof,
            "motions": self.motions,
            "redundancy": self.redundancy,
            "dependencies": [
                {"constraints": list(each.constraints), "consistent": each.consistent}
                for each in self.dependencies
            ],
            "rigid_parts": self.rigid_parts,
            "movable": self.movable,
            "warnings": self.warnings,
        }

    def to_json(self) -> str:
        """A `gcsplan.diagnosis` document."""
        return json_text(self._document())

    def __repr__(self) -> str:
        counts = f"dof {self.dof}, motions {self.motions}, redundancy {self.redundancy}"
        return f"<Diagnosis {self.status}: {counts}>"


def diagnose(problem: Problem) -> Diagnosis:
    """Raises `InputError` if the problem cannot be read."""
    return Diagnosis(problem)
