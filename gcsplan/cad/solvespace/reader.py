"""Translate each group of a SolveSpace model in which something is, or can be, drawn."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations

from gcsplan.cad.draft import Stated, Unmodelled, listing
from gcsplan.cad.fields import damaged, printable
from gcsplan.cad.sketch import Sketch
from gcsplan.cad.solvespace.constraints import (
    DIMENSIONS,
    Type,
    at_height,
    references,
    translate,
)
from gcsplan.cad.solvespace.entities import Entities
from gcsplan.cad.solvespace.model import (
    MADE_BY_GROUP,
    REFERENCES,
    Entity,
    Model,
    Record,
    read_model,
)
from gcsplan.cad.solvespace.views import CoordinateView
from gcsplan.cad.terms import MEASURED, equation, holds, measure, minus, plus, times

# The types of a sketch in 3D and of a sketch in a workplane.
_SKETCH_GROUPS = 5000, 5001


@dataclass
class _Contents:
    """A group's requests, each with its workplane or 0; their entities; and its constraints."""

    requests: dict[int, int] = field(default_factory=dict)
    entities: list[Entity] = field(default_factory=list)
    constraints: dict[int, Record] = field(default_factory=dict)


def read_solvespace(data: bytes) -> list[Sketch]:
    """The sketches in a `.slvs` file, translated, in their groups' order. Raises `Unreadable`."""
    model = read_model(data)
    contents: defaultdict[int, _Contents] = defaultdict(_Contents)
    for handle, request in model.requests.items():
        if handle << 16 not in model.entities:
            raise damaged(f"r{handle:03x} has no entity")
        contents[request.handle("group")].requests[handle] = request.handle("workplane")
    for handle, entity in model.entities.items():
        if owner := model.requests.get(handle >> 16):
            contents[owner.handle("group")].entities.append(entity)
    for handle, constraint in model.constraints.items():
        if constraint.integer("type") != Type.COMMENT:
            contents[constraint.handle("group")].constraints[handle] = constraint
    # Each sketch, and the constraints of the extrusions and the like that follow it.
    sketches: dict[int, list[str]] = {}
    unread: list[str] = []
    for handle in sorted(model.groups.keys() - {REFERENCES}, key=lambda h: _order(model, h)):
        if contents[handle].requests or model.groups[handle].integer("type") in _SKETCH_GROUPS:
            # The first sketch also takes the constraints of the groups before it.
            if sketches:
                unread = []
            sketches[handle] = unread
        else:
            unread += [f"c{number:03x} in g{handle:03x}" for number in contents[handle].constraints]
    try:
        return [_sketch(model, h, contents[h], others) for h, others in sketches.items()]
    except Unmodelled as reason:
        raise damaged(f"something drawn in it cannot be read, because {reason}") from None


def _order(model: Model, group: int) -> tuple[int, int]:
    return model.groups[group].integer("order"), group


def _sketch(model: Model, handle: int, contents: _Contents, unread: list[str]) -> Sketch:
    group = model.groups[handle]
    planes = set(contents.requests.values()) or {group.handle("activeWorkplane")}
    entities = Entities(model, contents.requests, planes.pop() if len(planes) == 1 else 0)
    draft = entities.draft
    constraints = _in_force(entities, group, contents.constraints)
    joined = {
        frozenset(references(constraint)[:2])
        for constraint in constraints.values()
        if constraint.integer("type") == Type.COINCIDENT
    }
    for entity in contents.entities:
        _declare(entities, entities.entity(entity.handle), joined)
    for number, constraint in constraints.items():
        draft.state(f"c{number:03x}", _own_statements(entities, constraint))
    _add_measures(entities, group, contents.constraints)
    if others := [
        f"{entities.name(entity.handle)} ({entity.kind})"
        for entity in contents.entities
        if entity.kind in ("text", "image", "unknown entity")
    ]:
        draft.warnings.append(
            f"Shapes that are not modelled: {listing(others)}. The points that define them are, "
            "so freedoms are counted in full, but the shapes are neither drawn nor written."
        )
    if group.integer("type") not in _SKETCH_GROUPS:
        draft.warnings.append(
            "What this group extrudes, copies or links is held where it was saved. Any freedom "
            "that it has, such as the depth of an extrusion, is not counted."
        )
    # The reference planes, and the group's own workplane, are there in every sketch.
    given = {REFERENCES, handle} if group.integer("type") in _SKETCH_GROUPS else {REFERENCES}
    if sources := sorted({_group_of(model, each) for each in entities.borrowed}.difference(given)):
        names = listing([f"g{source:03x}" for source in sources])
        draft.notes.append(f"Geometry from {names} is held where it was saved.")
    if unread:
        draft.notes.append(
            f"Constraints of groups that are no sketch are not read: {listing(unread)}."
        )
    return draft.finish(f"g{handle:03x}", printable(group.entries.get("name", "")), not sources)


def _group_of(model: Model, entity: int) -> int:
    if entity & MADE_BY_GROUP:
        return entity >> 16 & 0x3FFF
    request = model.requests.get(entity >> 16)
    return request.handle("group") if request else 0


def _is_reference(group: Record, constraint: Record) -> bool:
    is_dimension = constraint.integer("type") in DIMENSIONS
    return bool(
        constraint.integer("reference") or (group.integer("allDimsReference") and is_dimension)
    )


def _add_measures(entities: Entities, group: Record, constraints: dict[int, Record]) -> None:
    unread = []
    for number, constraint in constraints.items():
        if _is_reference(group, constraint):
            name = f"c{number:03x}"
            statements = translate(entities, constraint, is_reference=True)
            if not entities.draft.measure(name, statements, MEASURED):
                unread.append(name)
    if unread:
        entities.draft.notes.append(
            f"Reference dimensions that cannot be measured: {listing(unread)}."
        )


def _in_force(
    entities: Entities, group: Record, constraints: dict[int, Record]
) -> dict[int, Record]:
    """The constraints that remove freedom. The others are named in notes."""
    kept = {}
    idle: dict[str, list[str]] = {}
    for number, constraint in constraints.items():
        kind = constraint.integer("type")
        if _is_reference(group, constraint):
            continue
        if group.integer("relaxConstraints") and kind != Type.COINCIDENT:
            idle.setdefault("Relaxed constraints", []).append(f"c{number:03x}")
        else:
            kept[number] = constraint
    notes = entities.draft.notes
    notes += [f"{why} remove no freedom: {listing(labels)}." for why, labels in idle.items()]
    if group.integer("allowRedundant"):
        notes.append("This group allows redundant constraints; they are reported all the same.")
    return kept


def _own_statements(entities: Entities, constraint: Record) -> Stated:
    if not any(map(entities.owns, (*references(constraint), constraint.handle("workplane")))):
        raise Unmodelled("it acts only on geometry that is held")
    for statement in translate(entities, constraint):
        # Seen from elsewhere, a part of a constraint may say nothing about the group's plane.
        if not entities.draft.uses(statement).isdisjoint(entities.draft.own):
            yield statement


def _declare(entities: Entities, entity: Entity, joined: set[frozenset[int]]) -> None:
    """Declare one of the group's own entities, with the equations that come with it."""
    draft, handle = entities.draft, entity.handle
    name = entities.name(handle)
    workplane = entities.requests[handle >> 16]
    closed = frozenset(entity.points[1:3]) in joined
    match entity.kind:
        case "point":
            entities.point(handle)
            if workplane and not entities.workplane:
                draft.state(f"{name}_in_workplane", at_height(entities, handle, workplane, 0.0))
        case "line":
            entities.segment(handle)
        case "circle":
            entities.radius(handle)
        case "cubic":
            entities.spline(handle)
        case "arc" if entities.workplane and closed:
            # With its ends joined, an arc's own equation would be redundant.
            draft.state(
                name, [holds("on", entities.point(entity.points[1]), entities.circle(handle))]
            )
        case "arc" if entities.workplane:
            entities.circle(handle, "arc")
        case "arc" if workplane and not closed:
            center, _, end = map(entities.point, entity.points[:3])
            draft.state(name, [equation(measure("distance", center, end), entities.radius(handle))])
        case "normal" if entities.turns(handle):
            draft.state(name, _rigid_axes(entities, handle))
        case "text" | "image" if workplane and len(entity.points) == 4:
            draft.state(name, _rectangle(CoordinateView(entities, workplane), entity))
    if entity.kind in ("circle", "arc") and not entities.workplane:
        draft.notes.append(f"In 3D the {entity.kind} {name} is kept as its points and its radius.")


def _rigid_axes(entities: Entities, normal: int) -> Stated:
    """An orientation in space, as three unit lines at right angles."""
    lines = [entities.axis_line(normal, index) for index in range(3)]
    yield from (equation(measure("length", line), 1.0) for line in lines)
    yield from (holds("perpendicular", *pair) for pair in combinations(lines, 2))


def _rectangle(view: CoordinateView, box: Entity) -> Stated:
    """Equations that keep the proportions of a text's or an image's box, given its left side."""
    top, bottom, right, far = box.points
    height, width = (math.dist(*map(view.entities.position, (bottom, p))) for p in (top, right))
    aspect = width / (height or 1.0)
    x, y, _ = view.span(bottom, top)
    for start, end in ((bottom, right), (top, far)):
        u, v, _ = view.span(start, end)
        yield from view.vanishes((minus(u, times(aspect, y)), plus(v, times(aspect, x))))
