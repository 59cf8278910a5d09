"""An independent judge of solutions: how far given positions are from meeting each constraint.

It shares no geometry or arithmetic with the package. `objects` has the shape that `solve --json`
writes. Objects that are defined by points are rebuilt from those points, and what a body carries
from its pose.
"""

import math
import operator
from typing import NamedTuple

import numpy as np
from curve_oracle import KINDS as CURVES
from curve_oracle import Course
from numpy.linalg import norm

from gcsplan.model.expressions import Coordinate, Measure, Name, Operation, Quantity
from gcsplan.model.statements import Predicate, constraint_id


def violations(statements, objects, params=None, size=None):
    """The error of every constraint, by id, and of every arc's own equation, by the arc's name.

    A constraint that holds has an error near 0. Errors are relative to the figure's size, or in
    radians, and infinite where undefined. `params` overrides the values of params, and `size`
    the figure's size.
    """
    figure = _Figure(statements, objects, params)
    figure.size = size or figure.size
    errors = {}
    for name, declaration in statements.objects.items():
        if declaration.kind == "arc":
            center, start, end = (figure[point].at for point in declaration.points)
            errors[name] = float(abs(norm(start - center) - norm(end - center)) / figure.size)
        elif declaration.kind in CURVES:
            errors[name] = figure.course(name).own_error(figure.size)
    for constraint in statements.constraints:
        judge = _predicate_error if isinstance(constraint, Predicate) else _comparison_error
        try:
            with np.errstate(all="ignore"):
                error = float(judge(constraint, figure))
        except (ArithmeticError, ValueError):
            error = math.inf
        key = constraint_id(constraint)
        errors[key] = max(errors.get(key, 0.0), math.inf if math.isnan(error) else error)
    return errors


def measure(expr, statements, objects, params=None):
    """The value of an expression tree at `objects`; angles are in degrees."""
    return float(_Figure(statements, objects, params).value(expr))


def sketch_objects(statements, params=None):
    """The sketch in the shape of a solution's `objects`, without the objects that it leaves out."""
    constants = _Figure(statements, {}, params)
    drawn = {
        name: [float(constants.value(expr)) for expr in declaration.sketch]
        for name, declaration in statements.objects.items()
    }
    objects = {}
    for name, declaration in statements.objects.items():
        kind, own = declaration.kind, drawn[name]
        if kind == "body" and not declaration.body:
            space, (at, axes) = statements.space, _pose(own, statements.space)
            objects[name] = {"position": at[:space], "rotation": axes[:space, :space]}
        if kind in ("body", *CURVES) or declaration.body:
            continue
        points = [np.array(drawn[point]) for point in declaration.points]
        needs_own = not points or kind in ("circle", "sphere")
        if (needs_own and not own) or not all(map(len, points)):
            continue
        if kind in ("point", "var"):
            objects[name] = own if kind == "point" else own[0]
        elif kind in ("line", "segment"):
            start, end = points or np.reshape(own, (2, -1))
            objects[name] = {"point": start.tolist(), "direction": _unit(end - start).tolist()}
        elif kind == "plane":
            at, normal = (points[0], _normal(*points)) if points else np.reshape(own, (2, 3))
            objects[name] = {"point": at.tolist(), "normal": _unit(normal).tolist()}
        else:
            radius = float(norm(points[1] - points[0])) if kind == "arc" else own[0]
            objects[name] = {"center": points[0].tolist(), "radius": radius}
    return objects


POINT, LINE, PLANE, ROUND, CYLINDER, FRAME = range(6)


class _Shape(NamedTuple):
    """An object in three coordinates. `axis` is a direction, a normal or a frame's three axes."""

    kind: int
    at: np.ndarray
    axis: np.ndarray | None = None
    radius: float = 0.0
    points: tuple = ()


class _Figure:
    def __init__(self, statements, objects, params):
        self.statements, self.objects, self.overrides = statements, objects, params or {}
        self.params = {}
        self._sketch = None
        for name, param in statements.params.items():
            given = name in self.overrides
            self.params[name] = float(self.overrides[name]) if given else self.value(param.value)
        kinds = {name: d.kind for name, d in statements.objects.items() if name in objects}
        points = [objects[name] for name, kind in kinds.items() if kind == "point"]
        points += [objects[name]["point"] for name, kind in kinds.items() if kind == "frame"]
        spans = [2 * objects[n]["radius"] for n, k in kinds.items() if k in ("circle", "sphere")]
        if points:
            spans.append(norm(np.ptp(np.array(points, float), axis=0)))
        # A figure that is one point, but for rounding, has no size of its own.
        reach = np.abs(points).max() if points else 0.0
        span = max(spans, default=0.0)
        self.size = span if span > 1e-12 * max(reach, 1.0) else 1.0

    @property
    def sketch(self):
        if self._sketch is None:
            drawn = sketch_objects(self.statements, self.overrides)
            self._sketch = _Figure(self.statements, drawn, self.overrides)
        return self._sketch

    def __getitem__(self, name):
        declaration = self.statements.objects[name]
        kind = declaration.kind
        if kind == "body" or declaration.body:
            return self._on_body(declaration)
        points = tuple(_lift(self.objects[point]) for point in declaration.points)
        if kind == "point":
            return _Shape(POINT, _lift(self.objects[name]))
        if kind == "arc":
            return _Shape(ROUND, points[0], radius=norm(points[1] - points[0]), points=points)
        if kind in ("circle", "sphere"):
            return _Shape(ROUND, points[0], radius=self.objects[name]["radius"])
        shape, key = (PLANE, "normal") if kind == "plane" else (LINE, "direction")
        if not points:
            given = self.objects[name]
            return _Shape(shape, _lift(given["point"]), _unit(_lift(given[key])))
        axis = _normal(*points) if kind == "plane" else points[1] - points[0]
        return _Shape(shape, points[0], _unit(axis), points=points)

    def course(self, name):
        declaration = self.statements.objects[name]
        weights = declaration.basis.weights if declaration.basis else ()
        points = [_lift(self.objects[point]) for point in declaration.points]
        return Course(declaration, points, [self.value(weight) for weight in weights])

    def _on_body(self, declaration):
        kind, space = declaration.kind, self.statements.space
        body, axes = self.objects[declaration.body or declaration.name], np.eye(3)
        origin, axes[:space, :space] = _lift(body["position"]), body["rotation"]
        own = [float(self.value(expr)) for expr in declaration.sketch if declaration.body]
        if kind in ("body", "frame"):
            at, turned = _pose(own, space)
            return _Shape(FRAME, origin + axes @ at, axes @ turned)
        at, second = (axes @ _lift([*own, 0, 0, 0][k : k + space]) for k in (0, space))
        at += origin
        if kind == "line":
            return _Shape(LINE, at, _unit(origin + second - at), points=(at, origin + second))
        if kind in ("plane", "cylinder"):
            shape, radius = (PLANE, 0.0) if kind == "plane" else (CYLINDER, own[-1])
            return _Shape(shape, at, _unit(second), radius)
        return _Shape(POINT, at) if kind == "point" else _Shape(ROUND, at, radius=own[-1])

    def value(self, expr):
        if isinstance(expr, Quantity):
            if expr.unit in _DEGREES:
                return expr.value * _DEGREES[expr.unit]
            return expr.value * _MILLIMETRES[expr.unit] / _MILLIMETRES[self.statements.unit]
        if isinstance(expr, Name):
            return self.params[expr.name] if expr.name in self.params else self.objects[expr.name]
        if isinstance(expr, Coordinate):
            return self.objects[expr.point][expr.axis]
        if isinstance(expr, Measure) and expr.name == "slide":
            offset, _ = _seen(*(self[name] for name in expr.objects))
            return offset[2 if self.statements.space == 3 else 0]
        if isinstance(expr, Measure):
            return _MEASURES[expr.name](*(self[name] for name in expr.objects))
        if isinstance(expr, Operation):
            return _OPERATIONS[expr.operator](*map(self.value, expr.operands))
        return expr


_MILLIMETRES = {"mm": 1, "cm": 10, "m": 1000, "in": 25.4}
_DEGREES = {"deg": 1, "rad": 180 / math.pi}
_OPERATIONS = {
    "+": operator.add,
    "-": lambda *terms: -terms[0] if len(terms) == 1 else terms[0] - terms[1],
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "pi": lambda: math.pi,
    "sqrt": math.sqrt,
    "abs": abs,
    "sin": lambda angle: math.sin(math.radians(angle)),
    "cos": lambda angle: math.cos(math.radians(angle)),
    "tan": lambda angle: math.tan(math.radians(angle)),
    "asin": lambda ratio: math.degrees(math.asin(ratio)),
    "acos": lambda ratio: math.degrees(math.acos(ratio)),
    "atan": lambda ratio: math.degrees(math.atan(ratio)),
    "atan2": lambda y, x: math.degrees(math.atan2(y, x)),
    "min": min,
    "max": max,
    "floor": math.floor,
    "select": lambda test, yes, no: yes if test >= 0 else no,
}


def _lift(coordinates):
    return np.array([*coordinates, 0.0][:3], float)


def _pose(numbers, space):
    """The origin, and the axes as columns, of a body's or a frame's sketch."""
    at, *axes = [_lift(v) for v in np.reshape(numbers or [0] * space, (-1, space))]
    z = _unit(axes.pop(0)) if axes and space == 3 else np.eye(3)[2]
    x = axes[0] if axes else np.eye(3)[int(abs(z[0]) >= 0.9)]
    x = _unit(x - z * (x @ z))
    return at, np.column_stack([x, _cross(z, x), z])


def _unit(vector):
    """Not a number for a vector of no length, so that whatever needs its direction fails."""
    length = norm(vector)
    return vector / length if length else vector * math.nan


def _cross(a, b):
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def _normal(a, b, c):
    return _cross(b - a, c - a)


def _by_kind(*shapes):
    return sorted(shapes, key=lambda shape: shape.kind)


def _gap(position, shape):
    """How far a position is from a shape."""
    offset = position - shape.at
    if shape.kind == LINE:
        return norm(_cross(offset, shape.axis))
    if shape.kind == PLANE:
        return abs(offset @ shape.axis)
    return abs(norm(offset) - shape.radius)


def _axis(shape):
    return shape._replace(kind=LINE) if shape.kind == CYLINDER else shape


def _distance(*shapes):
    x, y = _by_kind(*shapes)
    if y.kind == CYLINDER and x.kind == PLANE:
        return _gap(y.at, x) - y.radius
    if x.kind == ROUND or y.kind == CYLINDER:
        apart = _gap(x.at, _axis(y)) if y.kind == CYLINDER else norm(x.at - y.at)
        return max(apart - x.radius - y.radius, abs(x.radius - y.radius) - apart)
    if y.kind == ROUND:
        return abs(_gap(y.at, x) - y.radius)
    if x.kind == y.kind == LINE:
        across = _cross(x.axis, y.axis)
        if norm(across) > 1e-6:
            return abs((x.at - y.at) @ _unit(across))
    return _gap(x.at, y)


def _signed_distance(*shapes):
    point, flat = _by_kind(*shapes)
    offset = point.at - flat.at
    return _cross(flat.axis, offset)[2] if flat.kind == LINE else offset @ flat.axis


def _arms(shapes):
    if len(shapes) == 2:
        return shapes[0].axis, shapes[1].axis
    a, corner, c = (shape.at for shape in shapes)
    return _unit(a - corner), _unit(c - corner)


def _angle(*shapes):
    a, b = _arms(shapes)
    angle = math.degrees(math.atan2(norm(_cross(a, b)), a @ b))
    return angle if shapes[0].kind == shapes[1].kind else abs(90 - angle)


def _turn(a, b):
    return math.atan2(_cross(a, b)[2], a @ b)


def _signed_angle(*shapes):
    if len(shapes) == 2 or shapes[0].kind == POINT:
        return math.degrees(_turn(*_arms(shapes))) % 360
    axis = shapes[2].axis
    a, b = (shape.axis - (shape.axis @ axis) * axis for shape in shapes[:2])
    return math.degrees(math.atan2(_cross(a, b) @ axis, a @ b)) % 360


def _along(position, curve):
    """The share of the way from a segment's or an arc's start to its end."""
    if curve.kind == LINE:
        return (position - curve.at) @ curve.axis / _length(curve)
    turn = _turn(curve.points[1] - curve.at, position - curve.at)
    whole = _length(curve) / curve.radius
    return (math.remainder(turn - whole / 2, math.tau) + whole / 2) / whole


def _length(shape):
    if shape.kind == LINE:
        return norm(shape.points[1] - shape.points[0])
    center, start, end = shape.points
    return shape.radius * (_turn(start - center, end - center) % math.tau)


def _orientation(*shapes):
    a, b, c, *apex = (shape.at for shape in shapes)
    return _normal(a, b, c) @ (apex[0] - a) / 6 if apex else _normal(a, b, c)[2] / 2


def _seen(first, second):
    """A frame's origin and axes in the coordinates of another."""
    return first.axis.T @ (second.at - first.at), first.axis.T @ second.axis


def _heading(vector):
    return math.degrees(math.atan2(vector[1], vector[0]))


_MEASURES = {
    "turn": lambda *frames: _heading(_seen(*frames)[1][:, 0]),
    "bearing": lambda *frames: _heading(_seen(*frames)[0]),
    "distance": _distance,
    "signed_distance": _signed_distance,
    "length": _length,
    "radius": lambda shape: shape.radius,
    "diameter": lambda shape: 2 * shape.radius,
    "angle": _angle,
    "signed_angle": _signed_angle,
    "orientation": _orientation,
}


def _comparison_error(comparison, figure):
    left, right = figure.value(comparison.left), figure.value(comparison.right)
    excess = left - right
    angles = _angles(comparison.left) | _angles(comparison.right)
    if comparison.relation != "=":
        excess = np.maximum(0.0, excess if comparison.relation[0] == "<" else -excess)
    elif angles & {"signed_angle", "turn", "bearing"}:
        excess = math.remainder(excess, 360)
    if comparison.relation == "=":
        excess = max(abs(excess) - _tolerance(comparison, figure), 0.0)
    power = max(_power(comparison.left, figure), _power(comparison.right, figure), key=abs)
    if power:
        return abs(excess) / figure.size**power
    return math.radians(abs(excess)) if angles else abs(excess) / max(1, abs(left), abs(right))


def _tolerance(comparison, figure):
    """Its own, or else the file's if it is a length or an angle that is given a number."""
    usual, left = figure.statements.tolerance, comparison.left
    if comparison.tolerance is not None:
        return figure.value(comparison.tolerance)
    if not (usual and isinstance(left, Measure | Coordinate)):
        return 0.0
    if not _angles(left):
        return figure.value(usual.value)
    shapes = [figure[name] for name in left.objects]
    ends = [(s.at, shapes[1].at) if s.kind == POINT else s.points for s in shapes]
    arms = [norm(pair[0] - pair[1]) for pair in ends if len(pair) == 2]
    return math.degrees(figure.value(usual.value) / max(arms, default=figure.size))


def _angles(expr):
    """The measures and functions that make `expr` an angle."""
    if isinstance(expr, Measure):
        return {expr.name} & {"angle", "signed_angle", "turn", "bearing"}
    if not isinstance(expr, Operation):
        return set()
    if expr.operator in ("+", "-", "*", "/", "abs"):
        return set().union(*map(_angles, expr.operands))
    return {expr.operator} & {"asin", "acos", "atan", "atan2"}


def _power(expr, figure):
    """The power of the figure's size with which `expr` grows."""
    if isinstance(expr, Coordinate):
        return 1
    if isinstance(expr, Measure):
        return len(expr.objects) - 1 if expr.name == "orientation" else int(not _angles(expr))
    if not isinstance(expr, Operation):
        return 0
    powers = [_power(operand, figure) for operand in expr.operands]
    match expr.operator:
        case "+" | "-" | "abs":
            return max(powers, key=abs)
        case "*":
            return powers[0] + powers[1]
        case "/":
            return powers[0] - powers[1]
        case "^":
            return powers[0] * figure.value(expr.operands[1])
        case "sqrt":
            return powers[0] / 2
    return 0


def _predicate_error(predicate, figure):
    name, size = predicate.name, figure.size
    if name == "fix":
        return np.max([_drift(held, figure) for held in predicate.objects])
    if any(figure.statements.objects[each].kind in CURVES for each in predicate.objects):
        return _curve_error(predicate, figure)
    shapes = [figure[argument] for argument in predicate.objects]
    x, y = _by_kind(*shapes)[:2] if len(shapes) > 1 else (shapes[0], None)
    positions = np.array([shape.at for shape in shapes])
    if x.kind == FRAME:
        return _joint_error(name, *_seen(*shapes), figure)
    if y and y.kind == CYLINDER and name == "tangent":
        slant = 0.0 if x.kind == ROUND else _slant(_axis(x), _axis(y), parallel=True)
        return max(abs(_distance(x, y)) / size, slant)
    x, y = _by_kind(*map(_axis, shapes))[:2] if y else (x, y)
    match name:
        case "coincident" | "on" | "incident" | "coaxial":
            return _incidence_error(x, y, size)
        case "parallel":
            return _slant(x, y, parallel=True)
        case "perpendicular":
            return _slant(x, y, parallel=False)
        case "tangent":
            return _tangency_error(_by_kind(*shapes), size)
        case "concentric":
            return norm(x.at - y.at) / size
        case "equal":
            return abs(x.radius - y.radius if x.kind == ROUND else _length(x) - _length(y)) / size
        case "within":
            return max(_gap(x.at, y) / size, abs(_along(x.at, y) - 0.5) - 0.5)
        case "midpoint" if len(shapes) == 2:
            return max(_gap(x.at, y) / size, abs(_along(x.at, y) - 0.5))
        case "midpoint":
            return norm(positions[0] - positions[1:].mean(axis=0)) / size
        case "symmetric":
            a, b, mirror = _by_kind(*shapes)
            return norm(_image(a.at, mirror) - b.at) / size
        case "collinear" | "coplanar":
            spreads = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
            return spreads[1 if name == "collinear" else 2] / size
        case "horizontal" | "vertical":
            start, end = positions if y else x.points or (x.at, x.at + size * x.axis)
            return abs(end - start)[1 if name == "horizontal" else 0] / size
        case "rigid":
            drawn = [p for p in predicate.objects if p in figure.sketch.objects]
            pairs = np.array([(figure.sketch[p].at, figure[p].at) for p in drawn])
            return _misfit(pairs[..., : figure.statements.space]) / size if drawn else 0.0
    raise NotImplementedError(f"the oracle does not know the predicate {name}")


def _curve_error(predicate, figure):
    name, size, declared = predicate.name, figure.size, figure.statements.objects
    curve, *others = [figure.course(x) for x in predicate.objects if declared[x].kind in CURVES]
    shapes = _by_kind(*[figure[x] for x in predicate.objects if declared[x].kind not in CURVES])
    if name == "equal":
        return math.dist(curve.radii(), others[0].radii()) / size
    at = shapes[0].at
    if name in ("focus", "knot"):
        places = curve.foci() if name == "focus" else curve.knot_points()
        return min(math.dist(at, place) for place in places) / size
    if name in ("on", "incident"):
        return curve.gap(at) / size
    if shapes[0].kind == LINE:
        return curve.gap_to_tangent(at, shapes[0].axis) / size
    u, *more = [each.direction(each.foot(at)) for each in (curve, *others)]
    other = shapes[-1]
    v = (
        more[0]
        if more
        else other.axis
        if other.kind == LINE
        else np.cross((0, 0, 1), at - other.at)
    )
    # Directions are differences, which are one-sided at a spline's ends.
    return (
        max(abs(u @ _unit(v)) if name == "perpendicular" else norm(_cross(u, _unit(v))), 1e-5)
        - 1e-5
    )


def _joint_error(name, offset, axes, figure):
    """Either side of an axis will do."""
    offset, tilt, twist = offset / figure.size, norm(axes[:2, 2]), abs(axes[1, 0])
    if figure.statements.space == 2:
        lengths = {"weld": norm(offset), "slider": abs(offset[1]), "parallel": 0.0}
        return norm(offset) if name == "revolute" else max(lengths[name], twist)
    return max(
        {
            "weld": [norm(offset), tilt, twist],
            "revolute": [norm(offset), tilt],
            "slider": [norm(offset[:2]), tilt, twist],
            "cylindrical": [norm(offset[:2]), tilt],
            "ball": [norm(offset)],
            "planar": [abs(offset[2]), tilt],
            "universal": [norm(offset), abs(axes[2, 2])],
            "parallel": [tilt],
        }[name]
    )


def _slant(x, y, parallel):
    """The sine of the angle by which two lines or planes miss being parallel, or perpendicular."""
    axes_agree = parallel == (x.kind == y.kind)
    return norm(_cross(x.axis, y.axis)) if axes_agree else abs(x.axis @ y.axis)


def _incidence_error(x, y, size):
    gap = _gap(x.at, y) / size
    return gap if x.kind == POINT else np.maximum(gap, _slant(x, y, parallel=True))


def _tangency_error(shapes, size):
    *contact, x, ball = shapes
    if contact:
        at = contact[0].at
        tangent_plane = _Shape(PLANE, at, _unit(at - ball.at))
        other = _Shape(PLANE, at, _unit(at - x.at)) if x.kind == ROUND else x
        return _slant(other, tangent_plane, parallel=True)
    if x.kind != ROUND:
        return abs(_gap(ball.at, x) - ball.radius) / size
    apart = norm(x.at - ball.at)
    outside, inside = x.radius + ball.radius, abs(x.radius - ball.radius)
    return min(abs(apart - outside), abs(apart - inside)) / size


def _image(position, mirror):
    offset = position - mirror.at
    if mirror.kind == POINT:
        return mirror.at - offset
    along = (offset @ mirror.axis) * mirror.axis
    return mirror.at + (2 * along - offset if mirror.kind == LINE else offset - 2 * along)


def _drift(name, figure):
    """How far an object, with its points, is from its sketch; 0 for what has no sketch."""
    declaration = figure.statements.objects[name]
    errors = [0.0, *(_drift(point, figure) for point in declaration.points)]
    errors += [_drift(x, figure) for x in declaration.weighted_by if x in figure.statements.objects]
    if name in figure.sketch.objects:
        if declaration.kind == "var":
            drawn = figure.sketch.objects[name]
            return abs(figure.objects[name] - drawn) / max(1, abs(drawn))
        now, drawn = figure[name], figure.sketch[name]
        if now.kind == FRAME:
            errors += [norm(now.at - drawn.at) / figure.size, norm(now.axis - drawn.axis)]
        elif now.kind == ROUND:
            errors.append(abs(now.radius - drawn.radius) / figure.size)
        elif not declaration.points:
            errors.append(_incidence_error(now, drawn, figure.size))
    return norm(errors)


def _misfit(pairs):
    """The largest gap between paired positions after the best rotation and translation."""
    before, after = (side - side.mean(axis=0) for side in (pairs[:, 0], pairs[:, 1]))
    left, _, right = np.linalg.svd(before.T @ after)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return norm(before @ left @ right - after, axis=1).max()
