"""An assembly's parts and mates as bodies, frames and statements."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gcsplan.cad import fields
from gcsplan.cad.assemblies.records import (
    IDENTITY,
    MATES,
    CadAssembly,
    CadPart,
    Guide,
    Marker,
    Mate,
    Placement,
    seen_from,
)
from gcsplan.cad.assemblies.rounding import absorb_rounding
from gcsplan.cad.draft import Draft, Unmodelled, listing
from gcsplan.cad.sketch import Sketch
from gcsplan.cad.terms import dot, equation, holds, measure, minus, plus, times
from gcsplan.model.expressions import Expr
from gcsplan.model.statements import Comparison, Constraint, Declaration

# The rounding of a rotation, which would only clutter the text.
_NOISE = 1e-15
# A smaller length, or angle in degrees, is 0: FreeCAD's own precision.
_ZERO = 1e-7


def translate_assembly(assembly: CadAssembly) -> Sketch:
    """The assembly as `.gcs` text. Raises `Unreadable`."""
    fields.at_most(fields.MAX_DRAWN, len(assembly.parts) + len(assembly.mates), "parts and joints")
    absorb_rounding(assembly)
    writer = _Writer(assembly)
    draft = writer.draft
    for mate in assembly.mates:
        draft.state(writer.label(mate.label), writer.mate(mate))
    for label, name, first, second, relation, value in assembly.bounds:
        frames = writer.frame(first, f"{label}_1"), writer.frame(second, f"{label}_2")
        draft.state(writer.label(label), [Comparison(measure(name, *frames), relation, value)])
    for guide in assembly.guides:
        draft.state(writer.label(guide.label), writer.guide(guide))
    writer.ground()
    for reason, labels in assembly.left_out.items():
        draft.leave_out(labels, reason)
    draft.notes += [f"{remark}: {listing(labels)}." for remark, labels in assembly.noted.items()]
    return draft.finish(assembly.name, assembly.label)


def _pose(placement: Placement) -> tuple[float, ...]:
    """A placement's origin, z axis and x axis, without the axes if they are the world's."""
    axes = np.where(np.abs(placement[:3, (2, 0)]) < _NOISE, 0.0, placement[:3, (2, 0)])
    is_plain = np.abs(axes - IDENTITY[:3, (2, 0)]).max() < _NOISE
    return tuple((placement[:3, 3] + 0.0).tolist() + ([] if is_plain else axes.T.ravel().tolist()))


def _degrees(y: float, x: float) -> float:
    return math.degrees(math.atan2(y, x))


class _Writer:
    """Declares an assembly's bodies and frames in a draft, and gives each mate's statements."""

    def __init__(self, assembly: CadAssembly) -> None:
        self.draft = Draft(3, "assembly")
        # Only hands out names: in the language, labels have a namespace of their own.
        self._labels = Draft(3)
        self._bodies: dict[CadPart, str] = {}
        self._frames: dict[Marker, str] = {}
        if assembly.time is not None:
            self.draft.params[self.draft.fresh("time")] = assembly.time
        for part in assembly.parts:
            self._body(part)

    def label(self, wanted: str) -> str:
        """A new label, with room for the numbers of a mate's further statements."""
        label = self._labels.fresh(wanted)
        for number in (2, 3):
            self._labels.reserve(f"{label}_{number}")
        return label

    def _declare(
        self,
        kind: str,
        wanted: str,
        sketch: Iterable[Expr],
        body: str = "",
        source: str | None = None,
    ) -> str:
        name = self.draft.fresh(wanted)
        self.draft.objects[name] = Declaration(
            kind, name, (), tuple(sketch), body=body, source=source
        )
        self.draft.own.add(name)
        return name

    def _body(self, part: CadPart) -> str:
        if part not in self._bodies:
            self._bodies[part] = self._declare(
                "body", part.label, _pose(part.placement), source=part.source
            )
        return self._bodies[part]

    def frame(self, marker: Marker, wanted: str) -> str:
        """The name of a marker's frame, which is the `wanted` one unless it has its own."""
        if marker not in self._frames:
            self._frames[marker] = self._frame(
                marker.part, marker.placement, marker.label or wanted
            )
        return self._frames[marker]

    def _frame(self, part: CadPart, placement: Placement, wanted: str) -> str:
        return self._declare("frame", wanted, _pose(placement), self._body(part))

    def _carried(self, mate: Mate, end: int, axis: str = "") -> str:
        """The origin of a mate's first or second marker as a point, or an axis of it as a line."""
        marker = mate.first if end == 1 else mate.second
        origin, body = marker.placement[:3, 3], self._body(marker.part)
        if not axis:
            return self._declare("point", f"{mate.label}_point{end}", origin.tolist(), body)
        # As long as the mate is wide, since a short line's direction has few digits.
        reach = 2.0 ** round(math.log2(max(*np.abs(origin), *np.abs(mate.relative[:3, 3]), 1e-3)))
        tip = origin + reach * marker.placement[:3, "xyz".index(axis)]
        return self._declare(
            "line", f"{mate.label}_{axis}{end}", [*origin.tolist(), *tip.tolist()], body
        )

    def _frames_of(self, mate: Mate) -> tuple[str, str]:
        return self.frame(mate.first, f"{mate.label}_1"), self.frame(mate.second, f"{mate.label}_2")

    def mate(self, mate: Mate) -> Iterator[Constraint]:
        """The statements for a mate. Raises `Unmodelled`."""
        joint, measured = MATES[mate.kind]
        if mate.first.part is mate.second.part:
            raise Unmodelled("both of its ends are on one part")
        if mate.kind == "Planar" and mate.value:
            raised = mate.first.placement.copy()
            raised[:3, 3] += mate.value * raised[:3, 2]
            yield holds(
                joint,
                self._frame(mate.first.part, raised, f"{mate.label}_1"),
                self.frame(mate.second, f"{mate.label}_2"),
            )
        elif simpler := _simpler(mate):
            yield holds(simpler, *self._frames_of(mate))
        else:
            if joint:
                yield holds(joint, *self._frames_of(mate))
            if measured in ("gear", "rack", "screw"):
                yield from self._coupling(mate, measured)
            else:
                yield from self._dimension(mate, measured)

    def _dimension(self, mate: Mate, name: str) -> Iterator[Constraint]:
        def angle(first: str, second: str) -> Expr:
            return measure("angle", self._carried(mate, 1, first), self._carried(mate, 2, second))

        if mate.kind in ("Perpendicular", "LineInPlane"):
            yield holds("perpendicular", self._carried(mate, 1, "z"), self._carried(mate, 2, "z"))
        if name == "slide":
            yield equation(measure(name, *self._frames_of(mate)), mate.value)
        elif name in ("gap", "radial"):
            ends = self._carried(mate, 1, "z" if name == "radial" else ""), self._carried(mate, 2)
            distance = abs(mate.value) if abs(mate.value) > _ZERO else 0.0
            yield equation(measure("distance", *ends), distance)
        elif mate.kind == "Angle":
            yield equation(angle("z", "z"), abs(math.remainder(mate.value, 360)))
        elif name == "aligned":
            turn = 180.0 if mate.relative[0, 0] < 0 else 0.0
            yield equation(measure("turn", *self._frames_of(mate)), turn)
        elif name == "homokinetic":
            yield equation(plus(angle("x", "y"), angle("y", "x")), 180.0)

    def _coupling(self, mate: Mate, name: str) -> Iterator[Constraint]:
        """The equation that keeps a weighted sum of two motions at its saved value."""
        seen = mate.relative
        first, second = self._frames_of(mate)
        # Each of the two motions, with its saved value.
        terms: Any = [(measure("turn", first, second), _degrees(seen[1, 0], seen[0, 0]))]
        if name == "gear":
            back = seen_from(seen, IDENTITY)
            if min([math.hypot(*each[:2, 3]) for each in (seen, back)]) <= _ZERO:
                raise Unmodelled("one of its gears lies on the other's axis")
            factor = mate.value
            terms = [
                (measure("bearing", *pair), _degrees(each[1, 3], each[0, 3]))
                for pair, each in (((first, second), seen), ((second, first), back))
            ]
        elif name == "screw":
            factor = -mate.value / 360
            terms.append((measure("slide", first, second), seen[2, 3]))
        else:
            factor = math.radians(mate.value)
            along = self._frame(
                mate.first.part, mate.first.placement[:, (1, 2, 0, 3)], f"{mate.label}_rack"
            )
            terms.append((measure("slide", along, second), seen[0, 3]))
        (turn, turned), (other, moved) = terms
        scaled = times(abs(factor), turn)
        total = minus(other, scaled) if factor < 0 else plus(other, scaled)
        yield equation(total, float(moved + factor * turned))

    def guide(self, guide: Guide) -> Iterator[Constraint]:
        """A weld to a frame that follows the time."""
        rows = guide.first.placement[:3].tolist()
        origin, *axes = [[dot(row[:3], vector) for row in rows] for vector in guide.vectors]
        sketch = [*[plus(x, row[3]) for x, row in zip(origin, rows)], *axes[0], *axes[1]]
        goal = self._declare("frame", f"{guide.label}_goal", sketch, self._body(guide.first.part))
        yield holds("weld", goal, self.frame(guide.second, f"{guide.label}_2"))

    def ground(self) -> None:
        """Fix what is grounded."""
        for part, name in self._bodies.items():
            if part.is_grounded:
                self.draft.state(self.label(f"{name}_grounded"), [holds("fix", name)])


def _simpler(mate: Mate) -> str:
    """The joint that a mate is at a value of 0, where its own equation has no gradient."""
    if mate.kind == "Angle":
        return "parallel" if abs(math.remainder(mate.value, 180)) <= _ZERO else ""
    joints = {"SphSph": "ball", "RevCyl": "cylindrical", "RevRev": "revolute"}
    return joints.get(mate.kind, "") if abs(mate.value) <= _ZERO else ""
