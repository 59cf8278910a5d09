"""External geometry that a file only links to, projected from the solid that it stores."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gcsplan.cad.fields import MAX_MAGNITUDE, Unreadable
from gcsplan.cad.freecad import brep
from gcsplan.cad.freecad.elements import CONFUSION, END, START, SketchElement, conic, spline
from gcsplan.cad.freecad.objects import Missing
from gcsplan.cad.freecad.records import SavedSketch
from gcsplan.numeric.arrays import Floats


@np.errstate(all="ignore")
def projected(sketch: SavedSketch, index: int, reach: float) -> SketchElement | None:
    """An external element, as its solid's part is seen in the sketch's plane.

    None if the file lacks the solid, or the part is of no kind that a sketch has. A face that is
    seen edge on becomes a line, which is drawn `reach` long.
    """
    document = sketch.item.document
    name, part = sketch.links.get(index, ("", ""))
    try:
        placed = document.solid(document.item(name)).placed(part.rpartition(".")[2])
        if placed is None:
            return None
        element = _element(placed, np.linalg.inv(sketch.item.placement()) @ placed.matrix, reach)
    except (Missing, Unreadable, ValueError, ArithmeticError):
        return None
    if not (element and element.points):
        return None
    if not all([abs(z) < MAX_MAGNITUDE for z in element.points.values()]):
        return None
    return (
        replace(element, alternative=element.reversed()) if element.kind == "segment" else element
    )


def _element(placed: brep.PlacedRecord, matrix: Floats, reach: float) -> SketchElement | None:
    record, span = placed.record, placed.span
    kind, code, numbers = record.element.kind, record.code, record.numbers

    def vector(first: int) -> complex:
        return complex(*(matrix[:2, :3] @ numbers[first : first + 3]))

    def position(first: int) -> complex:
        return vector(first) + complex(*matrix[:2, 3])

    if kind == "point":
        return SketchElement("point", {START: position(0)})
    if kind == "plane":
        along = -1j * vector(3)
        foot = position(0) - along * (position(0) * along.conjugate()).real
        return _straight(foot, foot + reach * along) if abs(along) > 1 - 1e-12 else None
    if not span:
        return None
    if code == brep.LINE:
        return _straight(*[position(0) + t * vector(3) for t in span])
    if code in (brep.CIRCLE, brep.ELLIPSE):
        # A centre, a normal, two axes, and then one radius or two.
        return _oval(position(0), numbers[12] * vector(6), numbers[-1] * vector(9), *span)
    if code != brep.SPLINE:
        return None
    is_rational, is_periodic, degree, count, _ = map(int, numbers[:5])
    starts = range(5, 5 + count * (3 + is_rational), 3 + is_rational)
    weights = [float(numbers[k + 3]) if is_rational else 1.0 for k in starts]
    knots = [(knot, int(copies)) for knot, copies in numbers[starts.stop :].reshape(-1, 2).tolist()]
    whole = spline(list(map(position, starts)), weights, degree, knots, bool(is_periodic))
    return _trimmed(whole, *span)


def _straight(start: complex, end: complex) -> SketchElement:
    if abs(end - start) < CONFUSION:
        return SketchElement("point", {START: (start + end) / 2})
    return SketchElement("segment", {START: start, END: end})


def _oval(center: complex, u: complex, v: complex, first: float, last: float) -> SketchElement:
    """The curve `center + u cos t + v sin t`, where `u` and `v` need not be at right angles."""
    u, v = complex(u), complex(v)
    turn = math.atan2(2 * (u * v.conjugate()).real, abs(u) ** 2 - abs(v) ** 2) / 2
    u, v = u * math.cos(turn) + v * math.sin(turn), v * math.cos(turn) - u * math.sin(turn)
    span = [first - turn, last - turn]
    if abs(v) < CONFUSION:
        turning = range(math.ceil(span[0] / math.pi), math.floor(span[1] / math.pi) + 1)[:2]
        shares = [*map(math.cos, span), *[(-1) ** k for k in turning]]
        return _straight(center + u * min(shares), center + u * max(shares))
    is_round = abs(u) - abs(v) < CONFUSION
    is_whole = last - first > math.tau - 1e-9
    # Exactly square, as the statements that hold it are checked.
    v = 1j * u * math.copysign(1 if is_round else abs(v / u), (v / u).imag)
    return conic("circle" if is_round else "ellipse", center, u, v, () if is_whole else span)


def _trimmed(element: SketchElement, first: float, last: float) -> SketchElement | None:
    if not element.basis:
        return None
    outline = element.outline()
    low, high = outline.breaks[[0, -1]].tolist()
    if not low - CONFUSION <= first < last <= high + CONFUSION:
        return element
    part = outline.clamped(max(first, low), min(last, high))
    poles = [complex(*pole) for pole in part.poles.tolist()]
    knots = list(zip(*[each.tolist() for each in np.unique(part.knots, return_counts=True)]))
    trimmed = spline(poles, part.weights.tolist(), part.degree, knots, is_periodic=False)
    return trimmed.straightened()
