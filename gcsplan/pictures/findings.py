"""A diagnosis as the lines that stand beside a picture, each tied to the items that it is about."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from gcsplan.diagnosis.report import Report
from gcsplan.errors import NoSolution
from gcsplan.pictures.page import Finding
from gcsplan.pictures.scene import CONFLICTING, DETERMINED, MOVABLE, REDUNDANT, Item, Scene
from gcsplan.pictures.states import constraint_items
from gcsplan.words import counted, listed

MEND = "mend"
_MOST_OF_A_KIND = 100
_VERDICTS = {True: "these agree", False: "these cannot all hold", None: "not tested for agreement"}


def summary(diagnosis: Report) -> str:
    """A diagnosis in one line: its status, redundancy and freedom."""
    counts = (diagnosis.redundancy, "redundant equation"), (diagnosis.dof, "freedom")
    return ", ".join([diagnosis.status, *(counted(n, w) for n, w in counts if n)])


def _mobility(scene: Scene, diagnosis: Report) -> Iterator[Finding]:
    def about(names: Iterable[str]) -> list[Item]:
        items = [scene.objects.get(name) or scene.constraints.get(name) for name in names]
        return [item for item in items if item]

    if diagnosis.movable:
        yield Finding(MOVABLE, listed(diagnosis.movable), about(diagnosis.movable))
    for sentence, names in diagnosis._described_movements[:_MOST_OF_A_KIND]:
        yield Finding("motion", sentence, about(names))
    if diagnosis.dof:
        for number, part in enumerate(diagnosis.rigid_parts[:_MOST_OF_A_KIND], 1):
            yield Finding("rigid", f"part {number} is {listed(part)}", about(part))


def faults(scene: Scene, diagnosis: Report, failure: NoSolution | None) -> list[Finding]:
    """The findings that say why there is no solution, and then those of the redundancies."""
    found = []
    dependencies = sorted(diagnosis.dependencies, key=lambda each: each.consistent is not False)
    for dependency in dependencies[:_MOST_OF_A_KIND]:
        kind = CONFLICTING if dependency.consistent is False else REDUNDANT
        text = f"{listed(dependency.constraints)}: {_VERDICTS[dependency.consistent]}"
        found.append(Finding(kind, text, constraint_items(scene, dependency.constraints)))
        if dependency.mismatch:
            text = dependency.mismatch.text(scene.statements.unit)
            found.append(Finding(MEND, text, constraint_items(scene, [dependency.mismatch.joint])))
        for name, measure, forced, given in dependency.mends:
            text = f"the others force {measure} = {forced:.8g}; {name} says {given:.8g}"
            found.append(Finding(MEND, text, constraint_items(scene, [name])))
    if (more := len(dependencies) - _MOST_OF_A_KIND) > 0:
        found.append(Finding(REDUNDANT, f"{more:,} more sets; gcsplan check --json lists them all"))
    if failure and not (found and found[0].kind == CONFLICTING):
        found.insert(
            0, Finding(CONFLICTING, failure.reason, constraint_items(scene, failure.constraints))
        )
    return found


def findings(scene: Scene, diagnosis: Report, failure: NoSolution | None) -> list[Finding]:
    """All the lines of a diagnosis: its faults, what moves, and its warnings."""
    found = [*faults(scene, diagnosis, failure), *_mobility(scene, diagnosis)]
    if not found:
        found.append(Finding(DETERMINED, "the figure is rigid, and no constraint repeats another"))
    said = diagnosis._other_warnings if failure else diagnosis.warnings
    return found + [Finding("warning", warning) for warning in said[:_MOST_OF_A_KIND]]
