"""An element of a FreeCAD sketch, and the ways to make one from its numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from gcsplan.model.curves import bases
from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.limits import MAX_POINTS
from gcsplan.model.statements import Declaration, SplineBasis
from gcsplan.numeric.nurbs import Nurbs

# The parts that a constraint can refer to; the further points of a conic; a spline's first pole.
EDGE, START, END, CENTER, MAJOR, MINOR, FOCUS, POLE = range(8)

# OpenCascade takes lengths for the same that differ by less.
CONFUSION = 1e-7

# A position is a complex number.
Points: TypeAlias = dict[int, complex]


@dataclass(frozen=True)
class SketchElement:
    """A point or a curve of a sketch, where it was saved.

    `kind` is a keyword of the language, or describes an element that cannot be modelled. `points`
    are by part, in the order in which they declare it. An element has an `alternative` if its saved
    numbers can be read in a second way. It `is_guess` if the file does not store it.
    """

    kind: str
    points: Points = field(default_factory=dict)
    radius: float = 0.0
    basis: SplineBasis | None = None
    alternative: SketchElement | None = None
    is_construction: bool = True
    is_guess: bool = False

    def reversed(self) -> SketchElement:
        """The same segment, from its end to its start."""
        return replace(self, points={START: self.points[END], END: self.points[START]})

    def straightened(self) -> SketchElement:
        """The element, or a segment if it is a spline that runs straight from end to end."""
        if not (self.basis and self.points.keys() >= {START, END}):
            return self
        start, chord = self.points[START], self.points[END] - self.points[START]
        heights = [((z - start) * chord.conjugate()).imag for z in self.points.values()]
        if not max(map(abs, heights)) < CONFUSION * abs(chord):
            return self
        return SketchElement("segment", {START: start, END: self.points[END]})

    def outline(self, reach: float = 0.0) -> Nurbs:
        """The course of a spline, or of a whole conic as far as `reach`."""
        kind, basis = CURVES[self.kind], self.basis
        points = np.array([(z.real, z.imag) for z in self.points.values()])
        if not basis:
            points = points[: kind.point_counts[0]]
        parts = {"weights": basis.weights} if basis else {}
        return kind.outline(Declaration(self.kind, "", basis=basis), points, parts, reach)


def conic(
    kind: str, center: complex, u: complex, v: complex, span: Sequence[float] = ()
) -> SketchElement:
    """The conic with the semi-axes `u` and `v`, or an arc of it.

    For a parabola, `u` leads to its focus and `v` is that turned by a right angle. An arc has the
    `span` of parameters at its ends, which turn from `u` towards `v`.
    """
    is_reversed = (v * u.conjugate()).imag < 0

    def at(t: float) -> complex:
        if kind == "parabola":
            return center + u * t * t / 4 + v * t
        x, y = (math.cosh, math.sinh) if kind == "hyperbola" else (math.cos, math.sin)
        return center + u * x(t) + v * y(t)

    ends = dict(zip((START, END), map(at, span[::-1] if is_reversed else span)))
    if kind == "circle":
        return SketchElement("arc" if ends else kind, {CENTER: center, **ends}, abs(u))
    if kind == "parabola":
        return SketchElement(kind, {CENTER: center, FOCUS: center + u, **ends})
    minor = center + (-v if is_reversed else v) + u * (1 if kind == "hyperbola" else 0)
    return SketchElement(kind, {CENTER: center, MAJOR: center + u, MINOR: minor, **ends})


def spline(
    poles: Sequence[complex],
    weights: Sequence[float],
    degree: int,
    knots: Sequence[tuple[float, int]],
    is_periodic: bool,
) -> SketchElement:
    """A spline, from distinct knots with their multiplicities, as OpenCascade has them."""
    count = len(poles)
    unsound = SketchElement("a spline whose knots or weights are unsound")
    is_sized = 2 <= count <= MAX_POINTS["spline"] and degree > 0 and bool(knots)
    if not (is_sized and all([0 < copies <= 100 for _, copies in knots]) and min(weights) > 0):
        return unsound
    listed = [knot for knot, copies in knots for _ in range(copies)]
    if is_periodic:
        # The copies of its first knot are those of its last.
        _, first_copies = knots[0]
        listed = listed[first_copies - 1 :]
    basis = SplineBasis(degree, tuple(listed), tuple(weights), is_periodic)
    if bases.fault(basis, count):
        return unsound
    parts = list(range(POLE, POLE + count))
    for pole, part, (_, copies) in ((0, START, knots[0]), (-1, END, knots[-1])):
        if copies > degree and not is_periodic:
            parts[pole] = part
    return SketchElement("spline", dict(zip(parts, poles)), basis=basis)
