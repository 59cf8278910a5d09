"""Translate each sketch of a FreeCAD document."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from gcsplan.cad.draft import AXES, Draft, Unmodelled, listing
from gcsplan.cad.freecad import blocks
from gcsplan.cad.freecad.constraints import label_of, splines_of_knots, translate
from gcsplan.cad.freecad.elements import SketchElement
from gcsplan.cad.freecad.geometry import MODELLED, declare, element_name
from gcsplan.cad.freecad.objects import Document
from gcsplan.cad.freecad.params import Sources, dimension_values
from gcsplan.cad.freecad.records import (
    GROUPS,
    TINY,
    SavedConstraint,
    SavedSketch,
    is_external,
    saved_sketches,
)
from gcsplan.cad.freecad.recovery import with_external
from gcsplan.cad.freecad.subsketch import SubsketchFitter
from gcsplan.cad.sketch import Sketch
from gcsplan.cad.terms import MEASURED, call, minus, plus
from gcsplan.model.expressions import Expr, Measure

# In degrees. A smaller angle is safely away from 180, where its measure wraps round.
_CLEAR_OF_A_HALF_TURN = 170
_HOLDING = {"Block": blocks.block} | dict.fromkeys(GROUPS, blocks.group)


def read_freecad(root: Element, document: Document) -> list[Sketch]:
    """Each sketch of a document, translated. Raises `Unreadable`."""
    fitter, sources = SubsketchFitter(), Sources(document)
    return [_translated(sketch, fitter, sources) for sketch in saved_sketches(root, document)]


def _translated(sketch: SavedSketch, fitter: SubsketchFitter, sources: Sources) -> Sketch:
    draft = Draft(2)
    constraints = _in_force(sketch, draft)
    outside = {index for c in constraints for index, _ in c.references if is_external(index)}
    elements = with_external(sketch, constraints, draft, fitter)
    for index, element in elements.items():
        declare(draft, index, element)
    _remark_on({i: element for i, element in elements.items() if i >= 0 or i in outside}, draft)
    # Declared now, so that no param takes their names.
    for axis in range(len(AXES)):
        draft.axis(axis)
    values = dimension_values(sketch, constraints, draft, sources)
    knots = splines_of_knots(constraints)
    for each in [each for each in constraints if each.type not in _HOLDING]:
        value = values.get(each.number, each.value)
        draft.state(label_of(each), translate(draft, elements, knots, each, value))
    # These only take up what all other constraints leave free.
    for each in [each for each in constraints if each.type in _HOLDING]:
        try:
            _HOLDING[each.type](draft, elements, each, label_of(each))
        except Unmodelled as reason:
            draft.leave_out([label_of(each)], str(reason))
    readings = [c for c in sketch.constraints if c.active and not c.driving]
    if unread := [label_of(each) for each in readings if not _measure(draft, elements, each)]:
        draft.notes.append(f"Reference dimensions that cannot be measured: {listing(unread)}.")
    return draft.finish(sketch.name, sketch.item.label, not outside, sketch.fully_constrained)


def _measure(draft: Draft, elements: dict[int, SketchElement], constraint: SavedConstraint) -> bool:
    """Add a reference dimension, and return whether that could be done."""
    statements = translate(draft, elements, {}, constraint, MEASURED)
    is_read = draft.measure(constraint.name or label_of(constraint), statements, MEASURED)
    if is_read and constraint.type == "Angle":
        name = next(reversed(draft.measures))
        draft.measures[name] = _near(draft.measures[name], constraint.value)
    return is_read


def _near(angle: Expr, saved: float) -> Expr:
    """An angle, wrapped to lie within a half turn of its saved value if it might not."""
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


def _remark_on(elements: dict[int, SketchElement], draft: Draft) -> None:
    named = {element_name(index, element.kind): element for index, element in elements.items()}
    if others := [f"{name} ({x.kind})" for name, x in named.items() if x.kind not in MODELLED]:
        draft.warnings.append(
            f"Elements that are not modelled: {listing(others)}. Their freedoms are not counted."
        )
    if tiny := [name for name, element in named.items() if element.radius == TINY]:
        draft.notes.append(f"Circles that are saved with no radius get {TINY:g}: {listing(tiny)}.")
