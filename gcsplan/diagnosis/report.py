"""What is over- or under-constrained in a problem."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gcsplan.analysis.freedom.mobility import Mobility
from gcsplan.analysis.freedom.movements import Movements, Phrase
from gcsplan.analysis.structure import FreedomCounts, Structure
from gcsplan.errors import NoSolution
from gcsplan.json_text import json_text
from gcsplan.model.statements import constraint_id
from gcsplan.pipeline.evaluation import Evaluation
from gcsplan.pipeline.instance import Instance
from gcsplan.words import listed

if TYPE_CHECKING:
    from gcsplan.diagnosis.loop_closure import Mismatch
    from gcsplan.diagnosis.mends import Mend
    from gcsplan.diagnosis.outcome import Outcome

_ANALYSES = ("_mobility", "_movements", "_outcome")


@dataclass(frozen=True)
class Dependency:
    """An irreducible set of dependent constraints, by id, and whether their values agree.

    A conflict has `evidence`: "proof" if there is no figure at all, or "sketch" if there is none
    near the drawing. With neither a figure nor evidence, `consistent` is None. `reason` may say
    more. Any one of the `removable` members can go, and leave the figure just as constrained.
    `lines` are the members' source lines.
    `redundancy` counts the set's equations that follow from the rest; `partial` gives the members
    that have more equations than that, with their number. `mends` are for a conflict: each has a
    `constraint`, its `measure`, the value `forced` by the others, and the value `given`.
    Joints close a loop through its `bodies`, which in a conflict may have a `mismatch`.
    """

    constraints: tuple[str, ...]
    consistent: bool | None
    lines: tuple[int, ...] = ()
    redundancy: int = 1
    partial: tuple[tuple[str, int], ...] = ()
    mends: tuple[Mend, ...] = ()
    evidence: str | None = None
    removable: tuple[str, ...] = ()
    reason: str = ""
    bodies: tuple[str, ...] = ()
    mismatch: Mismatch | None = None


class Report:
    """The diagnosis of a problem. Each finding is worked out when it is first read.

    An `evaluation` saves planning the instance, and `counted` saves counting it.
    """

    def __init__(
        self,
        instance: Instance,
        evaluation: Evaluation | None = None,
        counted: FreedomCounts | None = None,
    ) -> None:
        self._instance, self._evaluation = instance, evaluation
        counted = counted or instance.structure.counted
        self.status = counted.status
        self.dof, self.motions, self.redundancy = counted

    @property
    def _structure(self) -> Structure:
        return self._instance.structure

    @cached_property
    def _mobility(self) -> Mobility:
        return Mobility(self._structure)

    @property
    def mobility(self) -> int | None:
        """The ways in which the solved figure can really deform; None with no solution."""
        special = self._outcome.special
        return special.mobility if special else None

    @property
    def rigid_parts(self) -> list[list[str]]:
        """The maximal rigid sets of objects, largest first."""
        return self._mobility.rigid_parts

    @property
    def movable(self) -> list[str]:
        """The objects that can move against what is fixed, or else against the largest part."""
        return self._mobility.movable

    @property
    def freedoms(self) -> dict[str, int]:
        """For each movable object, the number of independent ways in which it can move."""
        return self._movements.freedoms if self.movable else {}

    @cached_property
    def movements(self) -> list[str]:
        """The motions that are simple enough to put in words. Parts count from 1."""
        return [sentence.text for sentence in self._described_movements]

    @cached_property
    def _described_movements(self) -> list[Phrase]:
        if not self.movable:
            return []
        sentences = self._movements.joints() + self._movements.hinges()
        for way, names in self._movements.ways().items():
            verb, _, rest = way.text.partition(" ")
            if len(names) == 1:
                verb += "s"
            sentences.append(Phrase(f"{listed(names)} {verb} {rest}", (*names, *way.names)))
        return sentences

    @cached_property
    def suggestions(self) -> list[str]:
        """`.gcs` lines that take up the freedoms, valued from the solution. Empty without one."""
        return self._outcome.suggestions() if self.dof else []

    @cached_property
    def dependencies(self) -> list[Dependency]:
        """The irreducible sets of dependent constraints, each with its verdict."""
        if not self.redundancy:
            return []
        from gcsplan.diagnosis.loop_closure import loop_bodies

        joints = {joint.name: joint for joint in self._structure.system.joints}
        statements, outcome = self._structure.statements, self._outcome
        line_of = {name: each.line for name, each in statements.objects.items()}
        line_of.update((constraint_id(each), each.line) for each in statements.constraints)
        counts = Counter(o for e in self._structure.system.equations for o in e.owners)
        advice = outcome.advice()
        removable = outcome.removable()
        dependencies = []
        for circuit, verdict in zip(outcome.circuits, outcome.verdicts):
            names, redundancy = circuit
            mends, no_help, mismatch = advice.get(circuit, ((), (), None))
            dependency = Dependency(
                constraints=names,
                consistent=verdict.consistent,
                lines=tuple([line_of[name] for name in names]),
                redundancy=redundancy,
                partial=tuple([(n, counts[n]) for n in names if counts[n] > redundancy]),
                mends=mends,
                evidence=verdict.evidence,
                removable=tuple([n for n in names if n in removable and n not in no_help]),
                reason=verdict.reason,
                bodies=loop_bodies(joints, names),
                mismatch=mismatch,
            )
            dependencies.append(dependency)
        return dependencies

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader left out, and what is special to the problem's own values."""
        return self._other_warnings + self._outcome.failure_warnings()

    @cached_property
    def _other_warnings(self) -> list[str]:
        """The warnings but for those about a failure to solve."""
        warnings = list(self._instance.warnings)
        if self._structure.witness.is_degenerate:
            warnings.append(
                "the incidences were only met with a line or a radius shrunk to nothing, so the "
                "counts may be off; look for a contradiction among them, or improve the sketch"
            )
        special = self._outcome.special
        return warnings + (special.warnings if special else [])

    @cached_property
    def _outcome(self) -> Outcome:
        from gcsplan.diagnosis.outcome import Outcome

        return Outcome(self._instance, self._evaluation)

    @property
    def _failure(self) -> NoSolution | None:
        return self._outcome.failure

    @property
    def _is_solved(self) -> bool:
        return self._outcome.is_solved

    @property
    def _conflicting(self) -> bool:
        return self._outcome.conflicting

    @cached_property
    def _movements(self) -> Movements:
        return Movements(self._mobility)

    def _document(self) -> dict[str, Any]:
        return {
            "format": "gcsplan.diagnosis",
            "version": 1,
            "status": self.status,
            "dof": self.dof,
            "motions": self.motions,
            "redundancy": self.redundancy,
            "mobility": self.mobility,
            "dependencies": [_entry(each) for each in self.dependencies],
            "rigid_parts": self.rigid_parts,
            "movable": self.movable,
            "freedoms": self.freedoms,
            "movements": self.movements,
            "warnings": self.warnings,
        }

    def to_json(self) -> str:
        """The diagnosis as a `gcsplan.diagnosis` document."""
        return json_text(self._document())

    def __getstate__(self) -> dict[str, Any]:
        """A pickle has the findings so far, without the analyses behind them."""
        return {key: value for key, value in vars(self).items() if key not in _ANALYSES}

    def __repr__(self) -> str:
        counts = f"dof {self.dof}, motions {self.motions}, redundancy {self.redundancy}"
        return f"<Diagnosis {self.status}: {counts}>"


def _entry(dependency: Dependency) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "constraints": list(dependency.constraints),
        "consistent": dependency.consistent,
        "evidence": dependency.evidence,
        "lines": list(dependency.lines),
        "redundancy": dependency.redundancy,
        "removable": list(dependency.removable),
    }
    if dependency.reason:
        entry["reason"] = dependency.reason
    if dependency.bodies:
        entry["bodies"] = list(dependency.bodies)
    if dependency.mismatch:
        entry["mismatch"] = dependency.mismatch._asdict()
    if dependency.partial:
        entry["partial"] = dict(dependency.partial)
    if dependency.mends:
        entry["mends"] = [mend._asdict() for mend in dependency.mends]
    return entry
