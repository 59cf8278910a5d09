"""Translate each sketch of a FreeCAD document."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from gcsplan.cad.draft import AXES, Draft, Unmodelled, identifier, listing
from gcsplan.cad.freecad.constraints import ON_OTHER_CURVE, translate
from gcsplan.cad.freecad.document import (
    EDGE,
    Geometry,
    Reference,
    SavedConstraint,
    SavedSketch,
    saved_sketches,
)
from gcsplan.cad.freecad.fitting import Budget
from gcsplan.cad.freecad.formulas import dimension_values
from gcsplan.cad.freecad.geometry import MODELLED, declare, geometry_name, operand
from gcsplan.cad.freecad.recovery import recover, settle
from gcsplan.cad.sketch import Sketch
from gcsplan.cad.terms import UNKNOWN, call, holds, minus, plus
from gcsplan.model.expressions import Expr, Measure
from gcsplan.model.statements import Constraint

_CLEAR_OF_A_HALF_TURN = 170


def read_freecad(root: Element) -> list[Sketch]:
    budget = Budget()
    return [_translate_sketch(sketch, budget) for sketch in saved_sketches(root)]


def _translate_sketch(sketch: SavedSketch, budget: Budget) -> Sketch:
    draft = Draft(2)
    constraints = _in_force(sketch, draft)
    readings = [c for c in sketch.constraints if c.active and not c.driving]
    pieces = dict(enumerate(sketch.geometry)) | sketch.external
    outside = {index for c in constraints for index, _ in c.references if index < -2}
    pieces |= settle(pieces, constraints)
    pieces |= recover(pieces, constraints, draft, budget)
    for index, geometry in pieces.items():
        declare(draft, index, geometry)
    _warn_of_other_curves({i: g for i, g in pieces.items() if i >= 0 or i in outside}, draft)
    # Declared now, so that no param takes their names.
    for axis in range(len(AXES)):
        draft.axis(axis)
    values = dimension_values(sketch, constraints, draft)
    for constraint in constraints:
        value = values.get(constraint.number, constraint.value)
        draft.state(_label(constraint), _statements(draft, pieces, constraint, value))
    unread = [_label(each) for each in readings if not _measure(draft, pieces, each)]
    if unread:
        draft.notes.append(f"Reference dimensions that cannot be measured: {listing(unread)}.")
    return draft.finish(sketch.name, sketch.label, not outside, sketch.fully_constrained)


def _measure(draft: Draft, pieces: dict[int, Geometry], constraint: SavedConstraint) -> bool:
    """Add a reference dimension, unless it is of something that the file does not store."""
    if not all([index in pieces or index in (-1, -2) for index, _ in constraint.references]):
        return False
    statements, name = _statements(draft, pieces, constraint, UNKNOWN), constraint.name
    is_read = draft.measure(name or _label(constraint), statements, UNKNOWN)
    if is_read and constraint.type == "Angle":
        name = next(reversed(draft.measures))
        draft.measures[name] = _near(draft.measures[name], constraint.value)
    return is_read


def _near(angle: Expr, saved: float) -> Expr:
    """An angle in the turn round its saved value, unless it is sure to be there as it stands."""
    if isinstance(angle, Measure) and abs(saved) < _CLEAR_OF_A_HALF_TURN:
        return angle
    middle = 180.0 * round(saved / 180) if abs(saved) >= _CLEAR_OF_A_HALF_TURN else 0.0
    turned = minus(angle, middle)
    return plus(call("atan2", call("sin", turned), call("cos", turned)), middle)


def _label(constraint: SavedConstraint) -> str:
    name = identifier(constraint.name).strip("_")
    return f"Constraint{constraint.number}" + f"_{name}" * bool(name)


def _statements(
    draft: Draft, pieces: dict[int, Geometry], constraint: SavedConstraint, value: Expr
) -> Iterator[Constraint]:
    if constraint.type != "Block":
        operands = [operand(draft, pieces, reference) for reference in constraint.references]
        yield from translate(draft, constraint, operands, value)
        return
    if not constraint.references:
        raise Unmodelled("it blocks nothing")
    index = constraint.references[0].piece
    blocked = operand(draft, pieces, Reference(index, EDGE))
    if blocked.kind != "other":
        yield holds("fix", blocked.curve or blocked.point)
        return
    for part in pieces[index].points:
        yield holds("fix", operand(draft, pieces, Reference(index, part)).point)
    raise Unmodelled(ON_OTHER_CURVE)


def _in_force(sketch: SavedSketch, draft: Draft) -> list[SavedConstraint]:
    """The constraints that remove freedom. The others are named in notes."""
    blocked = {
        index
        for constraint in sketch.constraints
        if constraint.type == "Block" and constraint.active
        for index, _ in constraint.references[:1]
    }
    kept = []
    idle: dict[str, list[str]] = {}
    for constraint in sketch.constraints:
        indices = [index for index, _ in constraint.references]
        among_held = all(index < 0 or index in blocked for index in indices)
        if not constraint.active:
            reason = "Inactive constraints"
        elif not constraint.driving:
            continue
        elif constraint.type != "Block" and among_held and blocked.intersection(indices):
            # FreeCAD blocks only what other constraints leave free, so it sees no redundancy.
            reason = "Constraints on geometry that is blocked in any case"
        else:
            kept.append(constraint)
            continue
        idle.setdefault(reason, []).append(_label(constraint))
    draft.notes += [f"{why} remove no freedom: {listing(labels)}." for why, labels in idle.items()]
    return kept


def _warn_of_other_curves(pieces: dict[int, Geometry], draft: Draft) -> None:
    others = [
        f"{geometry_name(index, geometry.kind)} ({geometry.kind})"
        for index, geometry in pieces.items()
        if geometry.kind not in MODELLED
    ]
    if others:
        draft.warnings.append(
            f"Curves that are not modelled: {listing(others)}. Their freedoms are not counted, "
            "but for the end points and centres that constraints use, and they are not solved."
        )
