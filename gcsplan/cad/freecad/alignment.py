"""FreeCAD's internal geometry: the lines, points and circles by which users dimension a curve."""

from __future__ import annotations

import math

from gcsplan.cad.draft import Draft, Stated, Unmodelled
from gcsplan.cad.freecad.geometry import Operand
from gcsplan.cad.terms import equation, holds, measure

# The numbers here are FreeCAD's types of internal alignment.
_POLE, KNOT = 9, 10
# For a line, by its type: the curve, and which of its points are the line's middle and one end.
_DIAMETERS = {
    1: ("ellipse", 0, 1),
    2: ("ellipse", 0, 2),
    5: ("hyperbola", 0, 1),
    6: ("hyperbola", 1, 2),
}
_FOCI = {3: "ellipse", 4: "ellipse", 7: "hyperbola", 8: "parabola"}
_FOCAL_AXIS = 11


def aligned(draft: Draft, kind: int, index: int, helper: Operand, curve: Operand) -> Stated:
    """The statements that tie a helper of this `kind` to its curve.

    `index` says which pole or knot it is.
    """
    declared = draft.objects.get(curve.curve)
    points = declared.points if declared else ()
    pair = helper.kind, curve.kind
    if kind in _DIAMETERS and pair == ("line", _DIAMETERS[kind][0]):
        middle, tip = (points[k] for k in _DIAMETERS[kind][1:])
        ends = draft.objects[helper.curve].points
        near = min(ends, key=lambda end: math.dist(draft.drawn(end), draft.drawn(tip)))
        yield from (holds("coincident", near, tip), holds("midpoint", middle, *ends))
    elif kind in _FOCI and pair == ("point", _FOCI[kind]):
        yield holds("focus", helper.point, curve.curve)
    elif kind == _FOCAL_AXIS and pair == ("line", "parabola"):
        for end, point in zip(draft.objects[helper.curve].points, points):
            yield holds("coincident", end, point)
    elif kind == _POLE and pair == ("circle", "spline") and 0 <= index < len(points):
        assert declared and declared.basis
        yield holds("coincident", *draft.objects[helper.curve].points, points[index])
        yield equation(measure("radius", helper.curve), declared.basis.weights[index])
    elif kind == KNOT and pair == ("point", "spline"):
        outline = curve.element.outline()
        if not 0 <= index < len(outline.breaks):
            raise Unmodelled("it refers to a knot that its spline lacks")
        # The knot is the one that the point is drawn at, and FreeCAD may not have moved it there.
        draft.declare("point", helper.point, (), outline.at(outline.breaks[index]).tolist())
        yield holds("knot", helper.point, curve.curve)
    else:
        raise Unmodelled("it is no internal geometry that such a curve has")
