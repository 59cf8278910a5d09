"""The lines that draw each shape, as polylines of pixels. `strokes.js` draws the same ones live."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from gcsplan.pictures.markup import pixels
from gcsplan.pictures.scene import Item

Polyline = Sequence[complex]

# In pixels: how far an endless line is drawn each way, and the radius of an angle's arc.
_FAR = 1500
ANGLE_RADIUS = 26
# One for each cluster in turn, so that colour is not the only sign of it: corners and a phase.
_MARKERS = ((0, 0.0), (4, 0.125), (3, 0.75), (4, 0.0), (3, 0.25))


def unit(vector: complex) -> complex:
    """The unit vector, or 1 for a vector of no length."""
    return vector / abs(vector) if abs(vector) > 1e-9 else 1


def _arc(centre: complex, radius: float, start: float, sweep: float) -> Polyline:
    count = min(int(abs(sweep) * math.sqrt(radius) * 1.5), 300) + 2
    return [centre + cmath.rect(radius, start + sweep * i / count) for i in range(count + 1)]


def _arrow(tip: complex, direction: complex) -> Polyline:
    return [tip - direction * (7 + 2.2j), tip, tip - direction * (7 - 2.2j)]


def dimension_line(item: Item, a: complex, b: complex, offset: float) -> tuple[complex, complex]:
    """The ends of the dimension line for `a` and `b`, at `offset` pixels to their side."""
    along = unit(b - a) if item.axis < 0 else (1, 1j)[item.axis]
    a, b = a / along, b / along
    outermost = max(a.imag, b.imag) if offset > 0 else min(a.imag, b.imag)
    level = outermost + offset
    return complex(a.real, level) * along, complex(b.real, level) * along


def angle_span(vertex: complex, a: complex, b: complex) -> tuple[float, float]:
    """Where the smaller angle starts, and its sweep."""
    return cmath.phase(a - vertex), cmath.phase(unit(b - vertex) / unit(a - vertex))


def strokes(item: Item, at: Sequence[complex], radius: float) -> list[Polyline]:
    """The polylines that draw an item whose positions are at these pixels.

    `radius` is that of a circle or sphere in pixels, which a projection does not shorten.
    """
    match item.shape, at:
        case "segment" | "bar" | "guide" | "cylinder" | "curve", _:
            return [at]
        case "line", (a, b):
            return [[a - _FAR * unit(b - a), a + _FAR * unit(b - a)]]
        case "plane" | "body", _:
            return [[*at, at[0]]]
        case "circle", (centre, _):
            return [_arc(centre, radius, 0, math.tau)]
        case "arc", (centre, a, b):
            start, end = cmath.phase(a - centre), cmath.phase(b - centre)
            return [_arc(centre, abs(a - centre), start, -((start - end) % math.tau))]
        case "radius", (centre, rim):
            return [at, _arrow(rim, unit(rim - centre))]
        case "angle", (vertex, a, b):
            arms = [
                vertex + max(ANGLE_RADIUS + 6, abs(p - vertex)) * unit(p - vertex) for p in (a, b)
            ]
            return [[arms[0], vertex, arms[1]], _arc(vertex, ANGLE_RADIUS, *angle_span(*at))]
        case "dimension", (a, b):
            p, q = dimension_line(item, a, b, item.offset)
            inward = unit(q - p) * (1 if abs(q - p) > 18 else -1)
            extensions = [[s + 4 * unit(e - s), e + 4 * unit(e - s)] for s, e in ((a, p), (b, q))]
            return [[p, q], _arrow(p, -inward), _arrow(q, inward), *extensions]
        case "ring", (centre,):
            return [_arc(centre, 6.5, 0, math.tau)]
        case "joint", (a, b):
            return [_arc(a, 4.5, 0, math.tau), [a, b]]
        case "ground", _:
            symbol = [[-6 + 11j, 0, 6 + 11j], [-10 + 11j, 10 + 11j], [-6 + 15j, 6 + 15j]]
            return [[p + stop for stop in line] for p in at for line in symbol]
    return []


def path_data(lines: Sequence[Polyline]) -> str:
    """Polylines as the `d` of an SVG path."""
    return "".join(
        ["M" + "L".join([f"{pixels(p.real)} {pixels(p.imag)}" for p in line]) for line in lines]
    )


def marker_data(centre: complex, radius: float, kind: int = 0) -> str:
    """A point's marker as the `d` of an SVG path: a circle, or a polygon for another `kind`."""
    corners, phase = _MARKERS[kind % len(_MARKERS)]
    if corners:
        turns = (math.tau * (phase + i / corners) for i in range(corners))
        return path_data([[centre + cmath.rect(radius * 1.35, turn) for turn in turns]]) + "Z"
    half = f"a{pixels(radius)} {pixels(radius)} 0 1 0 "
    across = pixels(2 * radius)
    return f"{path_data([[centre - radius]])}{half}{across} 0{half}-{across} 0"
