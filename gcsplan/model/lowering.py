"""Statements to a `System`: registers for params and objects, then each constraint's equations."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from operator import sub

from gcsplan.errors import Complaint, InputError
from gcsplan.model import deviations, sketch, user_equations
from gcsplan.model import residuals as r
from gcsplan.model.axis_lines import guard_collapsing_lines
from gcsplan.model.bodies import declare_bodies
from gcsplan.model.builder import Builder
from gcsplan.model.constraints import state
from gcsplan.model.contacts import note_points_on_curves
from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.domains import move_vars_into_domain
from gcsplan.model.expressions import Expr
from gcsplan.model.held_objects import plane_through, sketch_registers
from gcsplan.model.joints import note_turns
from gcsplan.model.limits import MAX_COMPLAINTS, MAX_VALUE, too_many_errors
from gcsplan.model.selections import of_kind
from gcsplan.model.statements import Declaration, Statements
from gcsplan.model.system import Gauge, Kind, Node, Registers, Role, Shape, System
from gcsplan.model.views import Cylinder, Line, Offset, Pair, Plane, Round
from gcsplan.model.winding_numbers import add_whole_turns
from gcsplan.numeric.roles import FREE, UNIT
from gcsplan.numeric.vectors import dot

_MOST_PARAMS_LISTED = 20
_NO_PARAMS = (
    "the problem has no params: write the dimension with a `param`, "
    "after `gcsplan convert` if this is a CAD file, or name it in FreeCAD"
)
_WITH_RADIUS = "circle", "sphere", "cylinder"


def unknown_param(name: str, params: Mapping[str, object], path: str = "") -> Complaint:
    """The complaint about a value for `name`, which is none of the `params`."""
    close = [each for each in params if each.casefold() == name.casefold()]
    close = close or get_close_matches(name, list(params), 1)
    shown = list(islice(params, _MOST_PARAMS_LISTED))
    if len(params) > _MOST_PARAMS_LISTED:
        shown.append("…")
    listed = f"the params are {', '.join(shown)}" if params else _NO_PARAMS
    mend = f"did you mean {close[0]}?" if close else listed
    return Complaint(f"there is no param {name} to set", mend, path)


def lower(
    statements: Statements,
    values: Mapping[str, float] | None = None,
    parallel: frozenset[Pair] = frozenset(),
) -> tuple[System, list[Offset]]:
    """The system that the statements mean, and its distances between lines or planes.

    `values` override params. Two lines in space with a distance between them are taken to be skew,
    unless they are among the pairs in `parallel`.
    """
    system = System(statements.space, statements.unit, (0.0,) * statements.space)
    b = Builder(statements, system, parallel)
    _declare_params(b, values or {})
    _declare_objects(b)
    note_turns(b)
    note_points_on_curves(b)
    deviations.declare_default(b)
    _state_constraints(b)
    _declare_measures(b)
    _release_held(b)
    _note_params_in_sketch(b)
    sketch.refuse_tiny_figure(b)
    deviations.check_widths(b)
    guard_collapsing_lines(b)
    sketch.complete(b)
    if b.turns:
        add_whole_turns(system, {angle for angle in b.turns.values() if angle})
    move_vars_into_domain(system)
    return system, b.offsets


def _declare_objects(b: Builder) -> None:
    objects = b.statements.objects
    _declare_points(b, [d for d in objects.values() if d.kind == "point" and not d.body])
    if "body" in b.kinds.values():
        declare_bodies(b)
    for declaration in objects.values():
        if declaration.name not in b.views and declaration.kind not in CURVES:
            _declare(b, declaration)
    # A curve comes after the vars that it may use.
    curves = [each for each in objects.values() if each.kind in CURVES]
    for declaration in curves:
        _declare_curve(b, declaration)
    if b.system.bodies or curves:
        # Users get the points first, and then the rest in the order of the file.
        order = sorted(objects, key=lambda name: b.kinds[name] != "point")
        b.system.shapes = {name: b.system.shapes[name] for name in order}


def _state_constraints(b: Builder) -> None:
    """State every constraint, and raise the complaints about them together."""
    complaints: list[Complaint] = []
    for constraint in b.statements.constraints:
        try:
            state(b, constraint)
        except InputError as error:
            if len(complaints) == MAX_COMPLAINTS:
                complaints.append(too_many_errors(b.statements.path))
                break
            complaints += error.complaints
    if complaints:
        raise InputError(complaints)


def _declare_params(b: Builder, values: Mapping[str, float]) -> None:
    params = b.statements.params
    if unknown := [name for name in values if name not in params]:
        raise InputError(unknown_param(name, params, b.statements.path) for name in unknown)
    for name, param in params.items():
        b.begin("", param.line)
        if name in values and not abs(values[name]) <= MAX_VALUE:
            mend = f"give a number of at most {MAX_VALUE:g} in size"
            raise InputError(Complaint(f"{name} cannot be set to {values[name]}", mend))
        register = b.constant(float(values[name]) if name in values else param.value)
        b.system.params[name] = register
        b.system.labels[register] = name


def _declare_points(b: Builder, points: list[Declaration]) -> None:
    system = b.system
    drawn = [_position(b, point) for point in points if point.sketch]
    if origin := b.statements.origin or sketch.far_origin(b, drawn):
        system.origin = origin
        drawn = [list(map(sub, position, origin)) for position in drawn]
    positions = iter(drawn)
    nowhere = [0.0] * b.space
    kind = Kind.POINT
    for point in points:
        name = point.name
        node = system.node(kind, name, next(positions) if point.sketch else nowhere)
        node.sketched = bool(point.sketch)
        system.shapes[name] = Shape("point", (), (node,))
        b.views[name] = node.registers


def _position(b: Builder, point: Declaration) -> Sequence[float]:
    """Where a sketched point starts."""
    if point.start:
        return point.start
    for x in point.sketch:
        if not (isinstance(x, float) and -MAX_VALUE <= x <= MAX_VALUE):
            b.begin("", point.line)
            return [b.value_of(x) for x in point.sketch]
    return point.sketch  # type: ignore[return-value]


def _declare(b: Builder, declaration: Declaration) -> None:
    """Add a var, or an object that is no point, body, conic or spline."""
    system, kind, name = b.system, declaration.kind, declaration.name
    b.begin("", declaration.line)
    points = [system.shapes[point].nodes[0].registers for point in declaration.points]
    first_node = len(system.nodes)
    if kind == "var":
        b.views[name] = system.node(Kind.SCALAR, name, [0.0], FREE).registers[0]
    elif kind == "arc":
        centre, start, end = points
        system.constraints.append(name)
        b.begin(name, declaration.line)
        radius = b.length(centre, start, f"radius({name})")
        b.equation(r.distance, centre, end, radius)
        b.views[name] = Round(name, centre, radius, (start, end))
    elif kind in _WITH_RADIUS:
        (radius,) = system.node(Kind.SCALAR, f"radius({name})", [0.0]).registers
        b.require(">", r.itself, radius)
        if kind == "cylinder":
            b.views[name] = Cylinder(name, points[0], points[1], points[0], radius=radius)
        else:
            b.views[name] = Round(name, points[0], radius)
    elif kind != "plane" and points:
        b.views[name] = Line(name, points[0], points[1], points[0])
    else:
        _declare_flat(b, declaration, points)
    nodes = tuple(system.nodes[first_node:])
    system.shapes[name] = Shape(kind, declaration.points, nodes)
    if nodes and not nodes[0].helper:
        own = [register for node in nodes for register in node.registers]
        for node in nodes:
            node.sketched = bool(declaration.sketch)
        if declaration.sketch:
            for register, drawn in zip(own, sketch_registers(b, name, "")):
                system.values[register] = system.values[drawn]
            if kind in _WITH_RADIUS and system.values[own[0]] <= 0:
                message = f"{name} is drawn with a radius that is not positive"
                raise b.error(message, "give a rough size after `~`, or leave the sketch out")


def _declare_curve(b: Builder, declaration: Declaration) -> None:
    b.begin("", declaration.line)
    kind, name = declaration.kind, declaration.name
    curve = b.views[name] = CURVES[kind](b, declaration)
    b.system.shapes[name] = Shape(kind, declaration.points, (), shown=curve.shown, curve=curve)


def _declare_flat(b: Builder, declaration: Declaration, points: list[Registers]) -> None:
    """Add a plane or a free line: a direction, and then an offset or a foot."""
    system, name = b.system, declaration.name
    plane = declaration.kind == "plane"
    word = "normal" if plane else "direction"
    along_x = [1.0] + [0.0] * (b.space - 1)
    direction = system.node(Kind.DIRECTION, f"{word}({name})", along_x, UNIT)
    u = direction.registers
    b.internal(Role.NORM, r.unit_length, u)
    if plane or b.space == 2:
        place = system.node(Kind.OFFSET, name, [0.0])
        offset = place.registers[0]
        b.views[name] = (
            Plane(name, b.zero, u, offset) if plane else Line(name, b.zero, u, (), offset)
        )
    else:
        place = system.node(Kind.FOOT, name, [0.0] * 3)
        b.internal(Role.NORM, dot, u, place.registers)
        b.views[name] = Line(name, b.zero, u, place.registers)
    place.direction = direction
    if points:
        b.read_from_sketch(u + place.registers, plane_through, *points)
        b.define_plane(direction, place, points)


def _declare_measures(b: Builder) -> None:
    """Add a gauge for each `measure`, with its place among the objects."""
    objects, measures = b.statements.objects, b.statements.measures
    if not measures:
        return
    # Among the objects, the points come first and the rest in the order of their lines.
    lines = sorted([0 if d.kind == "point" else d.line for d in objects.values()])
    for name, measure in measures.items():
        b.begin(f"measure {name}", measure.line)
        place = bisect_right(lines, measure.line or math.inf)
        b.system.gauges[name] = Gauge(*user_equations.gauge(b, measure.value), place)


def _note_params_in_sketch(b: Builder) -> None:
    """Fill in `drawn_by`, for the sketches that use params.

    The sketch of what is fixed or carried is left out, as it is a dimension.
    """
    system = b.system
    if not system.params:
        return
    for name, declaration in b.statements.objects.items():
        is_exact = name in b.held or declaration.body
        if not is_exact and not _are_numbers(declaration.sketch):
            own = [register for node in system.shapes[name].nodes for register in node.registers]
            pairs = zip(own, sketch_registers(b, name, ""))
            system.drawn_by.update({i: drawn for i, drawn in pairs if drawn in system.labels})


def _are_numbers(expressions: tuple[Expr, ...]) -> bool:
    for each in expressions:  # noqa: SIM110 (a generator would not be a C loop)
        if not isinstance(each, float):
            return False
    return True


def _release_held(b: Builder) -> None:
    """Turn the inner equations of each fixed object into conditions.

    As equations they would count as redundant.
    """
    system = b.system
    held = [system.shapes[name] for name in b.held]
    nodes: set[Node] = {node for shape in held for node in shape.nodes if not node.helper}
    arcs = {(name,) for name in b.held if system.shapes[name].kind in ("arc", *CURVES)}
    if arcs or system.bodies or of_kind(nodes, Kind.DIRECTION):
        equations = system.equations
        system.equations = []
        for equation in equations:
            is_inner = equation.role is Role.NORM or (
                equation.role is Role.HELD and not equation.owners
            )
            own = is_inner and nodes.issuperset(equation.nodes)
            if own or equation.owners in arcs:
                system.conditions.append(equation)
            else:
                system.equations.append(equation)
