"""The kinds of a solid's faces and edges, from the text in which OpenCascade stores it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from gcsplan.cad import fields
from gcsplan.cad.fields import at_most, damaged, real


class Element(NamedTuple):
    """A `plane`, `cylinder`, `cone`, `sphere`, `torus` or other `surface`; a `line`, `circle` or
    other `curve`; or a `point`. A cylinder, a sphere and a circle have a radius."""

    kind: str
    radius: float = 0.0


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
_SPACE_CURVE = re.compile(r"^1 +([0-9]{1,9}) ", re.MULTILINE)
_MOST_FACTORS = 1000

# A location is a product of the file's matrices and their inverses, which have negative numbers.
_Location = tuple[int, ...]


class _Numbers:
    """Those of one table of the file, which starts with the number of its records."""

    def __init__(self, text: str, title: str) -> None:
        start = re.search(rf"^{title} ", text, re.MULTILINE)
        if not start:
            raise damaged(f"a solid has no table of {title}")
        self._words = re.compile(r"\S+").finditer(text, start.end())

    def take(self, count: int = 1) -> str:
        """The last of so many."""
        word = None
        for _ in range(count):
            if (word := next(self._words, None)) is None:
                raise damaged("a solid is cut short")
        return word[0] if word else ""

    def whole(self) -> int:
        return fields.integer(self.take(), "a count in a solid")

    def wholes(self, count: int) -> list[int]:
        return [self.whole() for _ in range(count)]

    def _plain(self, kind: str, count: int) -> Element:
        last = self.take(count)
        return Element(kind, real(last, "a radius in a solid") if kind in _ROUND else 0.0)

    def curve(self) -> Element:
        """A trimmed curve is the one that it wraps, and an offset one is of no plain kind."""
        is_offset = False
        while (code := self.whole()) in (8, 9):
            is_offset |= code == 9
            self.take(4 if code == 9 else 2)
        if code in _PLAIN_CURVES:
            plain = self._plain(*_PLAIN_CURVES[code])
            return Element("curve") if is_offset else plain
        if code == 6:
            is_rational, degree = self.wholes(2)
            self.take((degree + 1) * (3 + is_rational))
        elif code == 7:
            is_rational, _, _, poles, knots = self.wholes(5)
            self.take(poles * (3 + is_rational) + 2 * knots)
        else:
            raise damaged(f"a solid has a curve of the unknown type {code}")
        return Element("curve")

    def surface(self) -> Element:
        """The same for a surface."""
        is_offset = False
        while (code := self.whole()) in (10, 11):
            is_offset |= code == 11
            self.take(1 if code == 11 else 4)
        if code in _PLAIN_SURFACES:
            plain = self._plain(*_PLAIN_SURFACES[code])
            return Element("surface") if is_offset else plain
        if code in (6, 7):
            self.take(3 if code == 6 else 6)
            self.curve()
        elif code == 8:
            *rational, u, v = self.wholes(4)
            self.take((u + 1) * (v + 1) * (3 + any(rational)))
        elif code == 9:
            header = self.wholes(10)
            self.take(header[6] * header[7] * (3 + any(header[:2])) + 2 * sum(header[8:]))
        else:
            raise damaged(f"a solid has a surface of the unknown type {code}")
        return Element("surface")


def _times(left: _Location, right: _Location) -> _Location:
    at_most(_MOST_FACTORS, len(left) + len(right), "factors in a solid's location")
    shared = 0
    while shared < min(len(left), len(right)) and left[-1 - shared] == -right[shared]:
        shared += 1
    return left[: len(left) - shared] + right[shared:]


def _locations(text: str) -> list[_Location]:
    numbers, found = _Numbers(text, "Locations"), [_Location()]
    for _ in range(numbers.whole()):
        product: _Location = ()
        if numbers.whole() == 1:
            numbers.take(12)
            product = (len(found),)
        else:
            while number := numbers.whole():
                power, factor = numbers.whole(), found[number]
                at_most(_MOST_FACTORS, abs(power), "factors in a solid's location")
                for _ in range(abs(power)):
                    product = _times(
                        factor if power > 0 else tuple([-k for k in factor[::-1]]), product
                    )
        found.append(product)
    return found


def _met(text: str) -> Iterator[str]:
    """The record of each shape, depth first from the whole. A copy elsewhere is another shape."""
    locations = _locations(text)
    *records, root = text[text.index("\nTShapes") :].split(maxsplit=2)[2].split("*")
    waiting, seen, visits = [(int(root.split()[0][1:]), _Location())], set(), 0
    while waiting:
        number, where = shape = waiting.pop()
        if shape not in seen:
            seen.add(shape)
            own, children = _FLAGS.split(records[-number].lstrip())
            yield own
            words = [] if own.startswith("Ed") else children.split()
            visits += len(words) // 2
            at_most(fields.MAX_RECORDS, visits, "faces and edges in a solid")
            for child, location in reversed(list(zip(words[::2], words[1::2]))):
                waiting.append((int(child[1:]), _times(where, locations[int(location)])))


def elements_of(data: bytes) -> dict[str, Element]:
    """By the names that FreeCAD gives them, as `Face3` and `Edge7`. Raises `Unreadable`."""
    text, found, counts = data.decode("latin-1"), dict[str, Element](), Counter[str]()
    try:
        numbers = _Numbers(text, "Curves")
        curves = [Element("curve"), *[numbers.curve() for _ in range(numbers.whole())]]
        numbers = _Numbers(text, "Surfaces")
        surfaces = [Element("surface"), *[numbers.surface() for _ in range(numbers.whole())]]
        for record in _met(text):
            if record.startswith("Fa"):
                word, element = "Face", surfaces[int(record.split(maxsplit=4)[3])]
            elif record.startswith("Ed"):
                match = _SPACE_CURVE.search(record)
                word, element = "Edge", curves[int(match[1]) if match else 0]
            else:
                continue
            counts[word] += 1
            found[f"{word}{counts[word]}"] = element
    except (ValueError, IndexError):
        raise damaged("a solid's shapes do not fit together") from None
    return found
