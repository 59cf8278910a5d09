"""The numbers that generated code returns: each object as `solve` describes it, as a formula."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.system import Registers
from gcsplan.numeric.formula import Formula, Number, select, sqrt, trace
from gcsplan.numeric.vectors import cross
from gcsplan.plan.construction import Construction
from gcsplan.plan.figure import POSED, entry_names, parts_of

# The parts of each layout. A point or a number is one part, with no name.
_FIELDS = {
    "number": ("",),
    "position": ("",),
    "centre": ("center", "radius"),
    "ends": ("point", "direction"),
    "direction": ("point", "direction"),
    "corners": ("point", "normal"),
    "normal": ("point", "normal"),
    "axis": ("point", "direction", "radius"),
    "body": ("position", "rotation"),
    "frame": ("point", "z_axis", "x_axis"),
}


class Result(NamedTuple):
    """An object or a measure, of this `kind` and `layout`. Its numbers are `formula(registers)`."""

    kind: str
    layout: str
    formula: Formula
    registers: Registers


def results(construction: Construction) -> dict[str, Result]:
    """The objects and measures of a plan by name, in the order in which `solve` gives them."""
    found = {
        name: Result(kind, layout, _description(layout, len(own), construction.origin), own)
        for name, (kind, layout, own, _) in construction.outputs.items()
    }
    for name, (formula, slots, _) in construction.measures.items():
        found[name] = Result("measure", "number", formula, slots)
    return {name: found[name] for name in construction.names}


def fields(layout: str, space: int, registers: int) -> list[tuple[str, int]]:
    """The name and the length of each part, for an object that has so many registers."""
    if layout in CURVES:
        parts = parts_of(layout, [1.0] * registers, [0.0] * space, lambda _: 1.0)
        return [(field, len(part)) for field, part in parts.items()]
    lengths = {"": 1 if layout == "number" else space, "radius": 1, "rotation": space * space}
    return [(f, lengths.get(f, space)) for f in _FIELDS[layout] if f != "z_axis" or space == 3]


def number_names(name: str, layout: str, space: int, registers: int) -> list[str]:
    """A name for each number of an object.

    They are such as `A.x`, `c.center.y`, `c.radius` and, by row and column, `b.rotation.xy`.
    """
    names = []
    for field, length in fields(layout, space, registers):
        shape: tuple[int, ...] = (length,) if length > 1 else ()
        if field == "rotation":
            shape = (space, space)
        names += entry_names(f"{name}.{field}" if field else name, shape)
    return names


def _unit(vector: Sequence[Number]) -> list[Number]:
    """The unit vector along a vector, or the x axis if that has no length."""
    length = sqrt(sum([c * c for c in vector]))
    return [select(-length, float(axis == 0), c / length) for axis, c in enumerate(vector)]


@cache
def _description(layout: str, registers: int, origin: tuple[float, ...]) -> Formula:
    """The formula from an object's registers to its numbers."""
    space = len(origin)

    def describe(numbers: list[Number]) -> list[Number]:
        if layout == "number":
            return numbers
        if layout in POSED or layout in CURVES:
            parts = parts_of(layout, numbers, origin, sqrt)
            rows = parts.pop("rotation", [])
            return [x for part in (*parts.values(), *rows) for x in part]
        first, rest = numbers[:space], numbers[space:]
        point, more = first, rest[:1]
        arms = [c - first[i % space] for i, c in enumerate(rest)]
        if layout == "ends":
            more = _unit(arms)
        elif layout == "axis":
            more = [*_unit(arms[:3]), rest[3]]
        elif layout == "corners":
            more = _unit(cross(arms[:3], arms[3:]))
        elif layout == "normal":
            point, more = [c * rest[0] for c in first], first
        elif layout == "direction":
            point = rest if space == 3 else [-first[1] * rest[0], first[0] * rest[0]]
            more = first
        return [c + shift for c, shift in zip(point, origin)] + more

    return trace(registers, describe)
