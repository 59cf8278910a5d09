"""Block, Group and Text: constraints that hold what the others leave free in some elements."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from gcsplan.cad.draft import Draft, Stated, Unmodelled
from gcsplan.cad.freecad.elements import EDGE, SketchElement
from gcsplan.cad.freecad.geometry import operand
from gcsplan.cad.freecad.records import Reference, SavedConstraint
from gcsplan.cad.terms import equation, holds, measure, minus, offset, plus, times
from gcsplan.model.expressions import Coordinate, Expr, Name
from gcsplan.model.statements import Constraint, Declaration

# How many equations each kind has among its points, by the number of those.
_OWN_EQUATIONS = {("arc", 3): 1, ("parabola", 4): 2} | {
    (kind, count): count - 2 for kind in ("ellipse", "hyperbola") for count in (3, 5)
}


def _declared(draft: Draft, elements: Mapping[int, SketchElement], index: int) -> Declaration:
    found = operand(draft, elements, Reference(index, EDGE))
    return draft.objects[found.curve or found.point]


def _numbers(draft: Draft, declared: Declaration, scale: Expr) -> Stated:
    """Equations that keep a circle's drawn radius, times `scale`, and a spline's weights."""
    if declared.kind == "circle":
        yield equation(measure("radius", declared.name), times(declared.sketch[0], scale))
    for weight in declared.weighted_by:
        yield equation(Name(weight), draft.drawn(weight)[0])


def block(
    draft: Draft, elements: Mapping[int, SketchElement], constraint: SavedConstraint, stem: str
) -> None:
    """Add a Block as supplementary statements, or as a plain `fix` if all of them are needed."""
    if not constraint.references:
        raise Unmodelled("it blocks nothing")
    declared = _declared(draft, elements, constraint.references[0].element)
    points = declared.points or (declared.name,)
    width, height = (abs(a - b) for a, b in zip(draft.drawn(points[0]), draft.drawn(points[-1])))
    # The first statement is the first to be dropped. So as in FreeCAD, a dimension moves the first
    # point, along the longer side.
    axes = (0, 1) if width >= height else (1, 0)
    statements = [
        equation(Coordinate(point, axis), draft.drawn(point)[axis])
        for point in points
        for axis in axes
    ]
    whole = [*statements, *_numbers(draft, declared, 1.0)]
    freedoms = len(whole) - _OWN_EQUATIONS.get((declared.kind, len(declared.points)), 0)
    draft.supplement(stem, whole, (freedoms, holds("fix", declared.name)))


def members(constraint: SavedConstraint) -> Iterator[int]:
    """The indices of a group's or a text's members, without the handle that they follow."""
    return (index for index, _ in constraint.references[1:])


def group(
    draft: Draft, elements: Mapping[int, SketchElement], constraint: SavedConstraint, stem: str
) -> None:
    """Add a Group or a Text, whose members follow the handle as it moves, turns and grows."""
    handle = None
    if constraint.references:
        handle = _declared(draft, elements, constraint.references[0].element)
    if handle is None or handle.kind != "segment" or len(constraint.references) < 2:
        raise Unmodelled("it has no members, or no line for a handle")
    start, end = (complex(*draft.drawn(point)) for point in handle.points)
    if start == end:
        raise Unmodelled("its handle has no length")
    dx, dy = (offset(handle.points[0], handle.points[1], axis) for axis in range(2))
    statements: list[Constraint] = []
    for index in members(constraint):
        declared = _declared(draft, elements, index)
        for point in declared.points or [declared.name]:
            z = (complex(*draft.drawn(point)) - start) / (end - start)
            arm = (
                minus(times(z.real, dx), times(z.imag, dy)),
                plus(times(z.imag, dx), times(z.real, dy)),
            )
            statements += [equation(offset(handle.points[0], point, k), arm[k]) for k in range(2)]
        scale = times(1 / abs(end - start), measure("length", handle.name))
        statements += _numbers(draft, declared, scale)
    draft.supplement(stem, statements)
