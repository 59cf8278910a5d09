"""A diagnosis as the lines that stand beside a picture, each tied to the items that it is about."""

from __future__ import annotations

from gcsplan.api.diagnosis import Diagnosis
from gcsplan.errors import NoSolution
from gcsplan.formats.pictures.page import Finding
from gcsplan.formats.pictures.scene import CONFLICTING, DETERMINED, MOVABLE, REDUNDANT, Scene
from gcsplan.formats.pictures.states import stating
from gcsplan.planner.wording import listed

_MOST_OF_A_KIND = 100
_VERDICTS = {True: "these agree", False: "these cannot all hold", None: "not tested for agreement"}


def summary(diagnosis: Diagnosis) -> str:
    counts = (diagnosis.redundancy, "redundant equation"), (diagnosis.dof, "freedom")
    return ", ".join([diagnosis.status, *(f"{n:,} {w}{'s' * (n > 1)}" for n, w in counts if n)])


def findings(scene: Scene, diagnosis: Diagnosis, failure: NoSolution | None) -> list[Finding]:
    """The worst first."""
    found = []
    dependencies = sorted(diagnosis.dependencies, key=lambda each: each.consistent is not False)
    for dependency in dependencies[:_MOST_OF_A_KIND]:
        kind = CONFLICTING if dependency.consistent is False else REDUNDANT
        text = f"{listed(dependency.constraints)}: {_VERDICTS[dependency.consistent]}"
        found.append(Finding(kind, text, stating(scene, dependency.constraints)))
    if (more := len(dependencies) - _MOST_OF_A_KIND) > 0:
        found.append(Finding(REDUNDANT, f"{more:,} more sets; gcsplan check --json lists them all"))
    if failure and not (found and found[0].kind == CONFLICTING):
        found.insert(0, Finding(CONFLICTING, failure.reason, stating(scene, failure.constraints)))
    groups = [(MOVABLE, diagnosis.movable)] if diagnosis.movable else []
    if diagnosis.dof:
        groups += [("rigid", part) for part in diagnosis.rigid_parts[:_MOST_OF_A_KIND]]
    found += [
        Finding(kind, listed(names), [scene.objects[n] for n in names]) for kind, names in groups
    ]
    if not found:
        found.append(Finding(DETERMINED, "the figure is rigid, and no constraint repeats another"))
    said = [w for w in diagnosis.warnings if not (failure and failure.reason in w)]
    return found + [Finding("warning", warning) for warning in said[:_MOST_OF_A_KIND]]
