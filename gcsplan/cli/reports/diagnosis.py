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
    parts = [diagnosis.status]
    if diagnosis.redundancy:
        parts.append(counted(diagnosis.redundancy, "redundant equation"))
    if diagnosis.dof:
        parts.append(counted(diagnosis.dof, "freedom"))
    if diagnosis.motions:
        parts.append(f"{counted(diagnosis.motions, 'motion')} of the whole figure")
    return ", ".join(parts)


def diagnosis_report(diagnosis: Diagnosis, path: str, command: str, colour: bool = False) -> str:
    """`command` is how to name the problem in a call: its file and options."""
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
    """By its counts, and also at its own values."""
    return diagnosis.status == "well-constrained" and not diagnosis.mobility


def wants_colour() -> bool:
    dumb = os.environ.get("TERM") == "dumb"
    return is_terminal(sys.stdout) and not dumb and not os.environ.get("NO_COLOR")


def removable(dependency: Dependency) -> list[str]:
    """The members that the user can remove, latest first."""
    spare = list(reversed(dependency.removable))
    # A CAD reader holds the axes and external geometry by constraints that the document lacks.
    return [name for name in spare if not re.search(r"_held(_\d+)?$", name)] or spare


def _wrapped(names: Sequence[str]) -> str:
    shown = names if len(names) <= _MOST_MEMBERS else names[: _MOST_MEMBERS - 2]
    text = ", ".join(shown) + f" and {len(names) - len(shown):,} more" * (len(shown) < len(names))
    return textwrap.fill(text, 88, subsequent_indent="    ", break_long_words=False)


def _forced(mend: Mend) -> str:
    forced, given = f"{mend.forced:.12g}", f"{mend.given:.12g}"
    return f"the others force {mend.measure} = {forced}; the file says {given}"


class _Report:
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
                spread = f"{sizes[0]} to {sizes[-1]}" if sizes[0] < sizes[-1] else sizes[0]
                usual = f", half of them {sizes[len(sizes) // 2]} or fewer" * (sizes[0] < sizes[-1])
                lines.append(
                    f"  {len(sizes):,} {_VERDICTS[verdict]}, of {spread} constraints{usual}"
                )
            yield lines
        conflicts = sum(each.consistent is False for each in self.sorted)
        if conflicts > 1 and (suspects := self.diagnosis._outcome.suspects):
            yield [f"in every conflict, and in no set that agrees: {listed(suspects)}"]

    def dependency(self, dependency: Dependency) -> list[str]:
        tone = "red" if dependency.consistent is False else "yellow"
        verdict = self.paint(_VERDICTS[dependency.consistent] + ":", tone)
        evidence = _EVIDENCE.get(dependency.evidence or "", "")
        lines = [f"{verdict} {counted(len(dependency.constraints), 'constraint')}{evidence}"]
        partial, width = dict(dependency.partial), len(str(max(dependency.lines, default=0)))
        members = list(zip(dependency.constraints, dependency.lines))
        for name, number in members[:_MOST_MEMBERS]:
            text = self.source[number - 1].partition("#")[0].strip()
            text = text if len(text) <= 90 else text[:89] + "…"
            if name in partial:
                text += f"   ({dependency.redundancy} of its {partial[name]} equations)"
            lines.append(f"  line {number:>{width}}  {text}")
        if len(members) > _MOST_MEMBERS:
            lines.append(f"  and {len(members) - _MOST_MEMBERS:,} more")
        if len(members) == 1 and (causes := self.incidences_within(members[0][0])):
            lines.append(f"  it is already settled by {listed(causes)}")
        if dependency.bodies:
            lines += [f"  {line}" for line in self.loop(dependency)]
        if dependency.reason:
            lines.append(f"  {dependency.reason}")
        for i, mend in enumerate(dependency.mends):
            lines.append(f"  {'or' if i else 'mend'} {mend.constraint}: {_forced(mend)}")
        spare = removable(dependency)
        choice = "any one of " * (len(spare) > 1) + _wrapped(spare[::-1])
        if len(spare) == len(members):
            choice = "any one of them" if len(members) > 1 else choice
        if dependency.consistent is None:
            return lines
        if spare:
            removal = f"{'or ' * bool(dependency.mends)}remove {choice}"
            lines.append(f"  {choice} can go" if dependency.consistent else f"  {removal}")
        elif dependency.partial and not dependency.bodies:
            lines.append("  none can go whole: restate one of them with fewer equations")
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
        """A constraint is dependent on its own where incidences among its objects decide it."""
        equations = self.diagnosis._structure.system.equations
        nodes = {node for e in equations if name in e.owners for node in e.nodes}
        inside = [e for e in equations if e.role in _EXACT and nodes.issuperset(e.nodes)]
        return list(dict.fromkeys(o for e in inside for o in e.owners if o != name))

    def mobility(self) -> list[str]:
        diagnosis, lines = self.diagnosis, []
        if not diagnosis.movable:
            return []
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
            lines.append(
                f"  {counted(count, 'freedom')}{' each' * (len(names) > 1)}: {listed(names)}"
            )
        most = _MOST_MEMBERS if diagnosis._structure.system.joints else _MOST_SHOWN
        return lines + [f"  {sentence}" for sentence in diagnosis.movements[:most]]

    def next_step(self, command: str) -> str:
        diagnosis = self.diagnosis
        measurements = None if diagnosis._is_solved else diagnosis._outcome.measurements
        if measurements and measurements.tolerance:
            return f"add `tolerance {measurements.shown_tolerance}` to the file, then check again"
        if measurements and measurements.outliers:
            names = listed([miss.id for miss in measurements.outliers])
            return f"measure {names} again, or leave it out; then check again"
        if diagnosis._conflicting:
            first = self.sorted[0]
            spare = removable(first)
            if first.mends:
                mend = first.mends[0]
                change = f"change {mend.constraint} to {mend.measure} = {mend.forced:.12g}"
                change += " or remove it" * (mend.constraint in spare)
            elif first.bodies and not spare:
                change = (
                    f"move a frame of {listed(first.constraints)}, or use a joint with more freedom"
                )
            else:
                choice = spare or first.constraints[::-1]
                verb = "remove" if spare else "change"
                change = f"{verb} {'one of ' * (len(choice) > 1)}{listed(choice)}"
            return f"{change}, then check again"
        if diagnosis._failure:
            names = listed(diagnosis._failure.constraints) or "the constraints"
            if diagnosis._failure.complete:
                return f"change a value in {names}"
            return f"draw the figure nearer to its solution, or else check the values in {names}"
        if (diagnosis.mobility or 0) > diagnosis.dof:
            return "add a dimension that holds the motion which these values leave"
        if diagnosis.dof:
            return f"gcsplan check {command} --suggest, for dimensions that hold what moves"
        harmless = "; the redundancy does no harm while the values agree" * bool(self.sorted)
        return f"gcsplan solve {command}{harmless}"


def suggestions_report(diagnosis: Diagnosis) -> str:
    """Nothing but `.gcs` lines and comments, to be appended to the file."""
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
    elif not diagnosis._is_solved:
        lines.append("# nothing to suggest: the problem has no solution to take values from")
    else:
        lines.append(f"# to take up {counted(diagnosis.dof, 'freedom')}")
    return "".join(line + "\n" for line in lines + diagnosis.suggestions)
