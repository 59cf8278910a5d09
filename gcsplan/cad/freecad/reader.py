"""Translate each sketch of a FreeCAD document."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from gcsplan.cad.draft import AXES, Draft, Unmodelled, listing
from gcsplan.cad.freecad import blocks
from gcsplan.cad.freecad.constraints import label_of, splines_of_knots, translate
from gcsplan.cad.freecad.geometry import MODELLED, declare, piece_name
from gcsplan.cad.freecad.objects import Document
from gcsplan.cad.freecad.params import Sources, dimension_values
from gcsplan.cad.freecad.pieces import SketchElement
from gcsplan.cad.freecad.records import GROUPS, TINY, SavedConstraint, SavedSketch, saved_sketches
from gcsplan.cad.freecad.recovery import with_external
from gcsplan.cad.freecad.subsketch import SubsketchFitter
from gcsplan.cad.sketch import Sketch
from gcsplan.cad.terms import MEASURED, call, minus, plus
from gcsplan.model.expressions import Expr, Measure

_CLEAR_OF_A_HALF_TURN = 170
_HOLDING = {"Block": blocks.block} | dict.fromkeys(GROUPS, blocks.group)


def read_freecad(root: Element, document: Document) -> list[Sketch]:
    """Raises `Unreadable`."""
    fitter, sources = SubsketchFitter(), Sources(document)
    return [_translated(sketch, fitter, sources) for sketch in saved_sketches(root, document)]


def _translated(sketch: SavedSketch, fitter: SubsketchFitter, sources: Sources) -> Sketch:
    draft = Draft(2)
    constraints = _in_force(sketch, draft)
    outside = {index for c in constraints for index, _ in c.references if index < -2}
    pieces = with_external(sketch, constraints, draft, fitter)
    for index, piece in pieces.items():
        declare(draft, index, piece)
    _remark_on({i: piece for i, piece in pieces.items() if i >= 0 or i in outside}, draft)
    # Declared now, so that no param takes their names.
    for axis in range(len(AXES)):
        draft.axis(axis)
    values = dimension_values(sketch, constraints, draft, sources)
    knots = splines_of_knots(constraints)
    for each in [each for each in constraints if each.type not in _HOLDING]:
        value = values.get(each.number, each.value)
        draft.state(label_of(each), translate(draft, pieces, knots, each, value))
    # These yield to all other constraints.
    for each in [each for each in constraints if each.type in _HOLDING]:
        try:
            _HOLDING[each.type](draft, pieces, each, label_of(each))
        except Unmodelled as reason:
            draft.leave_out([label_of(each)], str(reason))
    readings = [c for c in sketch.constraints if c.active and not c.driving]
    if unread := [label_of(each) for each in readings if not _measure(draft, pieces, each)]:
        draft.notes.append(f"Reference dimensions that cannot be measured: {listing(unread)}.")
    return draft.finish(sketch.name, sketch.item.label, not outside, sketch.fully_constrained)


def _measure(draft: Draft, pieces: dict[int, SketchElement], constraint: SavedConstraint) -> bool:
    """Add a reference dimension, unless it is of something that the file does not store."""
    statements, name = translate(draft, pieces, {}, constraint, MEASURED), constraint.name
    is_read = draft.measure(name or label_of(constraint), statements, MEASURED)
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


def _in_force(sketch: SavedSketch, draft: Draft) -> list[SavedConstraint]:
    """The constraints that remove freedom. The others are named in notes."""
    groups = [each for each in sketch.constraints if each.type in GROUPS and each.active]
    grouped = {index for each in groups for index in blocks.members(each)}
    kept = []
    idle: dict[str, list[str]] = {}
    for constraint in sketch.constraints:
        is_on_member = any([index in grouped for index, _ in constraint.references])
        if not constraint.active:
            reason = "Inactive constraints"
        elif not constraint.driving:
            continue
        elif is_on_member and constraint.type not in GROUPS:
            reason = "Constraints on the members of a group or a text"
        else:
            kept.append(constraint)
            continue
        idle.setdefault(reason, []).append(label_of(constraint))
    draft.notes += [f"{why} remove no freedom: {listing(labels)}." for why, labels in idle.items()]
    return kept


def _remark_on(pieces: dict[int, SketchElement], draft: Draft) -> None:
    named = {piece_name(index, piece.kind): piece for index, piece in pieces.items()}
    if others := [f"{name} ({x.kind})" for name, x in named.items() if x.kind not in MODELLED]:
        draft.warnings.append(
            f"Pieces that are not modelled: {listing(others)}. Their freedoms are not counted."
        )
    if tiny := [name for name, piece in named.items() if piece.radius == TINY]:
        draft.notes.append(f"Circles that are saved with no radius get {TINY:g}: {listing(tiny)}.")
