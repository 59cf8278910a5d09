"""A solid's faces, edges and vertices, from the text in which OpenCascade stores it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from gcsplan.cad import fields
from gcsplan.cad.fields import at_most, damaged, real
from gcsplan.numeric.arrays import Floats


class ShapeElement(NamedTuple):
    """The kind of a solid's face, edge or vertex; with a cylinder's, sphere's or circle's radius.

    The kinds are `plane`, `cylinder`, `cone`, `sphere`, `torus` or other `surface`; `line`,
    `circle` or other `curve`; and `point`.
    """

    kind: str
    radius: float = 0.0


class BrepRecord(NamedTuple):
    """A curve or a surface: the `code` of its type, or 0 for an offset one, and its numbers."""

    element: ShapeElement
    code: int = 0
    words: tuple[str, ...] = ()

    @property
    def numbers(self) -> Floats:
        """Its words as numbers. Raises `Unreadable`."""
        return np.array([real(word, "a number in a solid") for word in self.words])


class PlacedRecord(NamedTuple):
    """A record, the 4 by 4 matrix that places it, and for an edge the parameters of its ends."""

    record: BrepRecord
    matrix: Floats
    span: tuple[float, ...] = ()


# The codes of curves, and of the surfaces that are not plain.
LINE, CIRCLE, ELLIPSE = 1, 2, 3
_BEZIER, SPLINE, _TRIMMED, _OFFSET = 6, 7, 8, 9
_EXTRUSION, _REVOLUTION, _BEZIER_SURFACE, _SPLINE_SURFACE = 6, 7, 8, 9
_TRIMMED_SURFACE, _OFFSET_SURFACE = 10, 11

# By the code of a record: its kind, and how many numbers it has.
_PLAIN_CURVES = {
    1: ("line", 6),
    2: ("circle", 13),
    3: ("curve", 14),
    4: ("curve", 13),
    5: ("curve", 14),
}
_PLAIN_SURFACES = {
    1: ("plane", 12),
    2: ("cylinder", 13),
    3: ("cone", 14),
    4: ("sphere", 13),
    5: ("torus", 14),
}
_ROUND = "circle", "cylinder", "sphere"
_FLAGS = re.compile(r"^[01]{7}[ \r]*$", re.MULTILINE)
_SPACE_CURVE = re.compile(r"^1 +([0-9]{1,9}) +([0-9]{1,9}) +(\S+) +(\S+)", re.MULTILINE)
_MOST_FACTORS = 1000

# A location is a product of the file's matrices and their inverses, which have negative numbers.
_Location = tuple[int, ...]


class _Numbers:
    """A reader of one table of the file, which starts with the number of its records."""

    def __init__(self, text: str, title: str) -> None:
        start = re.search(rf"^{title} ", text, re.MULTILINE)
        if not start:
            raise damaged(f"a solid has no table of {title}")
        self._words = re.compile(r"\S+").finditer(text, start.end())

    def take(self, count: int = 1) -> tuple[str, ...]:
        words = tuple([word[0] for word in islice(self._words, max(min(count, 1 << 31), 0))])
        if len(words) != count:
            raise damaged("a solid is cut short")
        return words

    def integer(self) -> int:
        return fields.integer(self.take()[0], "a count in a solid")

    def integers(self, count: int) -> list[int]:
        return [self.integer() for _ in range(count)]

    def _plain(self, code: int, kind: str, count: int) -> BrepRecord:
        words = self.take(count)
        radius = real(words[-1], "a radius in a solid") if kind in _ROUND else 0.0
        return BrepRecord(ShapeElement(kind, radius), code, words)

    def _unwrapped(self, wrappers: dict[int, int], offset: int) -> tuple[int, bool]:
        """The code inside any `wrappers`, and whether one of those was an `offset`.

        Each wrapper's code is followed by so many words of its own, which are skipped.
        """
        is_offset = False
        while (code := self.integer()) in wrappers:
            is_offset |= code == offset
            self.take(wrappers[code])
        return code, is_offset

    def curve(self) -> BrepRecord:
        """The next curve. A trimmed one is what it wraps, and an offset one of no plain kind."""
        other = BrepRecord(ShapeElement("curve"))
        code, is_offset = self._unwrapped({_TRIMMED: 2, _OFFSET: 4}, _OFFSET)
        if code in _PLAIN_CURVES:
            found = self._plain(code, *_PLAIN_CURVES[code])
        elif code == _BEZIER:
            is_rational, degree = self.integers(2)
            found = other._replace(words=self.take((degree + 1) * (3 + is_rational)))
        elif code == SPLINE:
            header = self.integers(5)
            is_rational, _, _, poles, knots = header
            words = self.take(poles * (3 + is_rational) + 2 * knots)
            found = BrepRecord(other.element, code, (*map(str, header), *words))
        else:
            raise damaged(f"a solid has a curve of the unknown type {code}")
        return other if is_offset else found

    def surface(self) -> BrepRecord:
        """The next surface, with trimmed and offset ones taken as for curves."""
        other = BrepRecord(ShapeElement("surface"))
        wrappers = {_TRIMMED_SURFACE: 4, _OFFSET_SURFACE: 1}
        code, is_offset = self._unwrapped(wrappers, _OFFSET_SURFACE)
        if code in _PLAIN_SURFACES:
            plain = self._plain(code, *_PLAIN_SURFACES[code])
            return other if is_offset else plain
        # The numbers of any other surface are only skipped.
        if code in (_EXTRUSION, _REVOLUTION):
            self.take(3 if code == _EXTRUSION else 6)
            self.curve()
        elif code == _BEZIER_SURFACE:
            *rational, u, v = self.integers(4)
            self.take((u + 1) * (v + 1) * (3 + any(rational)))
        elif code == _SPLINE_SURFACE:
            *flags, u_poles, v_poles, u_knots, v_knots = self.integers(10)
            per_pole = 4 if any(flags[:2]) else 3
            self.take(u_poles * v_poles * per_pole + 2 * (u_knots + v_knots))
        else:
            raise damaged(f"a solid has a surface of the unknown type {code}")
        return other


def _times(left: _Location, right: _Location) -> _Location:
    """The product of two locations, less the factors that cancel."""
    at_most(_MOST_FACTORS, len(left) + len(right), "factors in a solid's location")
    shared = 0
    while shared < min(len(left), len(right)) and left[-1 - shared] == -right[shared]:
        shared += 1
    return left[: len(left) - shared] + right[shared:]


def _locations(text: str) -> tuple[list[_Location], dict[int, tuple[str, ...]]]:
    """Each location as a product, and the twelve words of each matrix by its number."""
    numbers = _Numbers(text, "Locations")
    found: list[_Location] = [()]
    matrices = {}
    for _ in range(numbers.integer()):
        product: _Location = ()
        if numbers.integer() == 1:
            matrices[len(found)] = numbers.take(12)
            product = (len(found),)
        else:
            while number := numbers.integer():
                power, factor = numbers.integer(), found[number]
                at_most(_MOST_FACTORS, abs(power), "factors in a solid's location")
                if power < 0:
                    factor = tuple([-k for k in factor[::-1]])
                for _ in range(abs(power)):
                    product = _times(factor, product)
        found.append(product)
    return found, matrices


def _shape_records(text: str, locations: list[_Location]) -> Iterator[tuple[str, _Location]]:
    """The record of each shape, depth first from the whole. A copy elsewhere is another shape."""
    *records, root = text[text.index("\nTShapes") :].split(maxsplit=2)[2].split("*")
    first, place, *_ = root.split()
    waiting = [(int(first[1:]), locations[int(place)])]
    seen = set()
    visits = 0
    while waiting:
        number, where = shape = waiting.pop()
        if shape not in seen:
            seen.add(shape)
            own, children = _FLAGS.split(records[-number].lstrip())
            yield own, where
            words = children.split()
            visits += len(words) // 2
            at_most(fields.MAX_RECORDS, visits, "faces and edges in a solid")
            for child, location in reversed(list(zip(words[::2], words[1::2]))):
                waiting.append((int(child[1:]), _times(where, locations[int(location)])))


class Solid:
    """A solid's parts, by the names that FreeCAD gives them, as `Face3`, `Edge7` and `Vertex2`.

    It and its methods raise `Unreadable`.
    """

    def __init__(self, data: bytes) -> None:
        text = data.decode("latin-1")
        counts: Counter[str] = Counter()
        self._parts: dict[str, tuple[BrepRecord, _Location, tuple[str, ...]]] = {}
        try:
            numbers = _Numbers(text, "Curves")
            # Records count from 1.
            curves = [BrepRecord(ShapeElement("curve"))]
            curves += [numbers.curve() for _ in range(numbers.integer())]
            numbers = _Numbers(text, "Surfaces")
            surfaces = [BrepRecord(ShapeElement("surface"))]
            surfaces += [numbers.surface() for _ in range(numbers.integer())]
            locations, self._matrices = _locations(text)
            for own, where in _shape_records(text, locations):
                if own.startswith("Fa"):
                    index, place = own.split(maxsplit=5)[3:5]
                    word, record, span = "Face", surfaces[int(index)], list[str]()
                elif own.startswith("Ed"):
                    match = _SPACE_CURVE.search(own)
                    index, place, *span = match.groups() if match else ("0", "0")
                    word, record = "Edge", curves[int(index)]
                elif own.startswith("Ve"):
                    record = BrepRecord(ShapeElement("point"), 0, tuple(own.split(maxsplit=5)[2:5]))
                    word, place, span = "Vertex", "0", []
                else:
                    continue
                counts[word] += 1
                where = _times(where, locations[int(place)])
                self._parts[f"{word}{counts[word]}"] = record, where, tuple(span)
        except (ValueError, IndexError):
            raise damaged("a solid's shapes do not fit together") from None

    @cached_property
    def elements(self) -> dict[str, ShapeElement]:
        """The kinds of its faces and edges."""
        parts = self._parts.items()
        return {name: part[0].element for name, part in parts if not name.startswith("Vertex")}

    def placed(self, name: str) -> PlacedRecord | None:
        """The geometry and position of a part, or None if there is none of that name."""
        if name not in self._parts:
            return None
        record, where, span = self._parts[name]
        matrix = np.eye(4)
        for number in where:
            rows = BrepRecord(record.element, 0, self._matrices[abs(number)]).numbers.reshape(3, 4)
            factor = np.vstack([rows, (0, 0, 0, 1)])
            matrix = matrix @ (factor if number > 0 else np.linalg.pinv(factor))
        return PlacedRecord(record, matrix, tuple([real(x, "the end of an edge") for x in span]))
