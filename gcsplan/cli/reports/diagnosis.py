"""A diagnosis as text."""

from __future__ import annotations

import os
import re
import sys
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import click

from gcsplan.api.diagnosis import Diagnosis
from gcsplan.cli.streams import is_terminal
from gcsplan.diagnosis.report import Dependency
from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.system import Role
from gcsplan.words import counted, listed

if TYPE_CHECKING:
    from gcsplan.diagnosis.mends import Mend

_EXACT = Role.HELD, Role.INCIDENCE
_MOST_SHOWN = 10
_MOST_MEMBERS = 20
_VERDICTS = {True: "redundant and agreeing", False: "conflicting", None: "dependent, undecided"}
_EVIDENCE = {"proof": ", with no figure at all", "sketch": ", with no figure near the drawing"}


def headline(diagnosis: Diagnosis) -> str:
    """A diagnosis in one line: its status, and its counts that are not zero."""
    parts = [diagnosis.status]
    if diagnosis.redundancy:
        parts.append(counted(diagnosis.redundancy, "redundant equation"))
    if diagnosis.dof:
        parts.append(counted(diagnosis.dof, "freedom"))
    if diagnosis.motions:
        parts.append(f"{counted(diagnosis.motions, 'motion')} of the whole figure")
    return ", ".join(parts)


def diagnosis_report(diagnosis: Diagnosis, path: str, command: str, colour: bool = False) -> str:
    """The text that `check` prints.

    `command` is how to name the problem in a call: its file and options.
    """
    report = _Report(diagnosis, colour)
    sections = [
        [f"{path}: {report.paint(headline(diagnosis), report.tone())}"],
        *report.dependencies(),
        report.mobility(),
        [f"{report.paint('warning:', 'yellow')} {warning}" for warning in diagnosis.warnings],
        [f"{report.paint('Next:')} {report.next_step(command)}"],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def is_well_constrained(diagnosis: Diagnosis) -> bool:
    """Whether a problem is well-constrained by its counts, and also at its own values."""
    return diagnosis.status == "well-constrained" and not diagnosis.mobility


def wants_colour() -> bool:
    """Whether standard output is a terminal that may be written to in colour."""
    dumb = os.environ.get("TERM") == "dumb"
    return is_terminal(sys.stdout) and not dumb and not os.environ.get("NO_COLOR")


def removable(dependency: Dependency) -> list[str]:
    """The members that the user can remove, latest first."""
    spare = list(reversed(dependency.removable))
    # A CAD reader holds the axes and external geometry by constraints that the document lacks.
    return [name for name in spare if not re.search(r"_held(_\d+)?$", name)] or spare


def _wrapped(names: Sequence[str]) -> str:
    shown = names if len(names) <= _MOST_MEMBERS else names[: _MOST_MEMBERS - 2]
    text = ", ".join(shown)
    if len(shown) < len(names):
        text += f" and {len(names) - len(shown):,} more"
    return textwrap.fill(text, 88, subsequent_indent="    ", break_long_words=False)


def _forced(mend: Mend) -> str:
    forced, given = f"{mend.forced:.12g}", f"{mend.given:.12g}"
    return f"the others force {mend.measure} = {forced}; the file says {given}"


def _removal_advice(dependency: Dependency) -> str:
    """Which of a decided dependency's constraints to remove, or nothing."""
    spare = removable(dependency)
    if not spare:
        if dependency.partial and not dependency.bodies:
            return "none can go whole: restate one of them with fewer equations"
        return ""
    if len(spare) == 1:
        choice = _wrapped(spare)
    elif len(spare) == len(dependency.constraints):
        choice = "any one of them"
    else:
        choice = f"any one of {_wrapped(spare[::-1])}"
    if dependency.consistent:
        return f"{choice} can go"
    return f"or remove {choice}" if dependency.mends else f"remove {choice}"


def _conflict_advice(dependency: Dependency) -> str:
    """The change that is most likely to end a conflict."""
    spare = removable(dependency)
    if dependency.mends:
        mend = dependency.mends[0]
        change = f"change {mend.constraint} to {mend.measure} = {mend.forced:.12g}"
        return f"{change} or remove it" if mend.constraint in spare else change
    if dependency.bodies and not spare:
        return f"move a frame of {listed(dependency.constraints)}, or use a joint with more freedom"
    choice = spare or dependency.constraints[::-1]
    verb = "remove" if spare else "change"
    return f"{verb} one of {listed(choice)}" if len(choice) > 1 else f"{verb} {listed(choice)}"


class _Report:
    """The sections of a diagnosis as lines of text, with the conflicts first."""

    def __init__(self, diagnosis: Diagnosis, colour: bool) -> None:
        self.diagnosis = diagnosis
        self.colour = colour
        self.source = diagnosis._structure.statements.source.split("\n")
        rank = {False: 0, None: 1, True: 2}
        self.sorted = sorted(
            diagnosis.dependencies, key=lambda each: (rank[each.consistent], len(each.constraints))
        )

    def paint(self, text: str, tone: str | None = None) -> str:
        return click.style(text, fg=tone, bold=True) if self.colour else text

    def tone(self) -> str:
        if not self.diagnosis._is_solved:
            return "red"
        return "green" if is_well_constrained(self.diagnosis) else "yellow"

    def dependencies(self) -> Iterator[list[str]]:
        shown = self.sorted[: _MOST_SHOWN if len(self.sorted) <= _MOST_SHOWN else 3]
        yield from map(self.dependency, shown)
        if len(shown) < len(self.sorted):
            lines = [f"{len(self.sorted):,} dependencies in all; --json lists every one"]
            for verdict, group in groupby(self.sorted, key=lambda each: each.consistent):
                sizes = [len(each.constraints) for each in group]
                spread = f"{sizes[0]} constraints"
                if sizes[0] < sizes[-1]:
                    median = sizes[len(sizes) // 2]
                    spread = f"{sizes[0]} to {sizes[-1]} constraints"
                    spread += f", half of them {median} or fewer"
                lines.append(f"  {len(sizes):,} {_VERDICTS[verdict]}, of {spread}")
            yield lines
        conflicts = sum(each.consistent is False for each in self.sorted)
        if conflicts > 1 and (suspects := self.diagnosis._outcome.suspects):
            yield [f"in every conflict, and in no set that agrees: {listed(suspects)}"]

    def dependency(self, dependency: Dependency) -> list[str]:
        tone = "red" if dependency.consistent is False else "yellow"
        verdict = self.paint(_VERDICTS[dependency.consistent] + ":", tone)
        evidence = _EVIDENCE.get(dependency.evidence or "", "")
        lines = [f"{verdict} {counted(len(dependency.constraints), 'constraint')}{evidence}"]
        lines += self.members(dependency)
        if dependency.bodies:
            lines += [f"  {line}" for line in self.loop(dependency)]
        if dependency.reason:
            lines.append(f"  {dependency.reason}")
        for i, mend in enumerate(dependency.mends):
            lines.append(f"  {'or' if i else 'mend'} {mend.constraint}: {_forced(mend)}")
        if dependency.consistent is not None and (advice := _removal_advice(dependency)):
            lines.append(f"  {advice}")
        return lines

    def members(self, dependency: Dependency) -> list[str]:
        """The lines of the source that state a dependency's constraints."""
        lines = []
        partial = dict(dependency.partial)
        width = len(str(max(dependency.lines, default=0)))
        members = list(zip(dependency.constraints, dependency.lines))
        # A list that is cut short keeps those that the advice names.
        advised = {mend.constraint for mend in dependency.mends}
        kept = set(sorted(members, key=lambda member: member[0] not in advised)[:_MOST_MEMBERS])
        for name, number in filter(kept.__contains__, members):
            text = self.source[number - 1].partition("#")[0].strip()
            text = text if len(text) <= 90 else text[:89] + "…"
            if name in partial:
                text += f"   ({dependency.redundancy} of its {partial[name]} equations)"
            lines.append(f"  line {number:>{width}}  {text}")
        if len(members) > _MOST_MEMBERS:
            lines.append(f"  and {len(members) - _MOST_MEMBERS:,} more")
        if len(members) == 1 and (causes := self.incidences_within(members[0][0])):
            lines.append(f"  it is already settled by {listed(causes)}")
        return lines

    def loop(self, dependency: Dependency) -> Iterator[str]:
        """What a dependency among joints means for their mechanism."""
        yield f"the loop runs through {listed(dependency.bodies)}"
        if dependency.mismatch:
            unit = self.diagnosis._structure.system.unit
            yield f"it cannot close: {dependency.mismatch.text(unit)}"
        elif dependency.consistent and not dependency.removable:
            yield "this is harmless, as long as the parts are made exactly"

    def incidences_within(self, name: str) -> list[str]:
        """The incidences among a constraint's objects, which can make it dependent on its own."""
        equations = self.diagnosis._structure.system.equations
        nodes = {node for e in equations if name in e.owners for node in e.nodes}
        inside = [e for e in equations if e.role in _EXACT and nodes.issuperset(e.nodes)]
        return list(dict.fromkeys(o for e in inside for o in e.owners if o != name))

    def mobility(self) -> list[str]:
        diagnosis = self.diagnosis
        if not diagnosis.movable:
            return []
        lines = []
        bodies = list(diagnosis._movements.bodies()) if diagnosis.dof else []
        for number in bodies[:_MOST_SHOWN]:
            lines.append(f"rigid part {number}: {listed(diagnosis.rigid_parts[number - 1])}")
        if len(bodies) > _MOST_SHOWN:
            lines.append(f"and {len(bodies) - _MOST_SHOWN:,} more rigid parts")
        # What a segment, an arc or a curve can do follows from its points.
        shapes = diagnosis._structure.system.shapes
        distinct = diagnosis._movements.distinct
        own = [name for name in distinct if shapes[name].kind not in ("segment", "arc", *CURVES)]
        curves_first = sorted(diagnosis.movable, key=lambda name: shapes[name].kind == "point")
        lines.append(f"{self.paint('movable:', 'cyan')} {_wrapped(curves_first)}")
        for count in sorted({diagnosis.freedoms[name] for name in own}):
            names = [name for name in own if diagnosis.freedoms[name] == count]
            each = " each" if len(names) > 1 else ""
            lines.append(f"  {counted(count, 'freedom')}{each}: {listed(names)}")
        most = _MOST_MEMBERS if diagnosis._structure.system.joints else _MOST_SHOWN
        return lines + [f"  {sentence}" for sentence in diagnosis.movements[:most]]

    def is_from_cad(self) -> bool:
        """Whether the problem is a sketch of a CAD document, whose path is `FILE[SKETCH]`."""
        structure = self.diagnosis._structure
        return structure.statements.path.endswith("]") and not structure.system.bodies

    def next_step(self, command: str) -> str:
        diagnosis = self.diagnosis
        measurements = None if diagnosis._is_solved else diagnosis._outcome.measurements
        if measurements and measurements.tolerance:
            return f"add `tolerance {measurements.shown_tolerance}` to the file, then check again"
        if measurements and measurements.outliers:
            names = listed([miss.id for miss in measurements.outliers])
            return f"measure {names} again, or leave it out; then check again"
        if diagnosis._conflicting:
            return f"{_conflict_advice(self.sorted[0])}, then check again"
        if diagnosis._failure:
            names = listed(diagnosis._failure.constraints) or "the constraints"
            if diagnosis._failure.complete:
                return f"change a value in {names}"
            return f"draw the figure nearer to its solution, or else check the values in {names}"
        if (diagnosis.mobility or 0) > diagnosis.dof:
            return "add a dimension that holds the motion which these values leave"
        if diagnosis.dof:
            return f"gcsplan check {command} --suggest, for dimensions that hold what moves"
        spare = removable(self.sorted[0]) if self.sorted else []
        if spare and self.is_from_cad():
            return f"remove {spare[0]}: it does no harm here, but a CAD program may refuse it"
        if diagnosis.motions and self.is_from_cad():
            return "tie the figure to the origin, as a CAD program counts its motions as freedoms"
        if self.sorted:
            return f"gcsplan solve {command}; the redundancy does no harm while the values agree"
        return f"gcsplan solve {command}"


def suggestions_report(diagnosis: Diagnosis) -> str:
    """The text of `check --suggest`: only `.gcs` lines and comments, to append to the file."""
    lines = []
    for dependency in diagnosis.dependencies[:_MOST_SHOWN]:
        spare = removable(dependency)
        advice = f"remove {spare[0]}" if spare else "restate one of them"
        lines.append(
            f"# {_VERDICTS[dependency.consistent]}: {listed(dependency.constraints)}; {advice}"
        )
    if len(diagnosis.dependencies) > _MOST_SHOWN:
        lines.append(f"# and {len(diagnosis.dependencies) - _MOST_SHOWN:,} more dependencies")
    if not diagnosis.dof:
        lines.append("# nothing to add: no freedom is left")
        if diagnosis.motions:
            motions = counted(diagnosis.motions, "motion")
            lines.append(f"# the figure still has {motions} as a whole; `fix` would hold it")
    elif not diagnosis._is_solved:
        lines.append("# nothing to suggest: the problem has no solution to take values from")
    else:
        lines.append(f"# to take up {counted(diagnosis.dof, 'freedom')}")
    return "".join(line + "\n" for line in lines + diagnosis.suggestions)
