"""A slow, plain solver that says which figure a sketch of `mixed_sketches` means.

It shares nothing with the package. A figure is one vector: the coordinates of the points, then the
radii of circles and spheres. Motion is the sum of squared moves of the points; radii cost nothing.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

# A figure counts as singular below this singular value. Residuals are lengths, so it has no unit.
LEAST_SINGULAR_VALUE = 0.02
# A length counts as collapsed below this share of the sketch's size.
LEAST_LENGTH = 0.02
# An angle without a sign counts as flat within this many degrees of an end of its range.
LEAST_ANGLE = 5
# Halving a path's steps may change it by this share of the sketch's size; its error is far less.
ACCURACY = 1e-4


class NearSingular(Exception):
    """The way to the answer is near a dead end, a crossing of motions or a collapse."""


def dot(a, b):
    return (a * b).sum(axis=-1, keepdims=True)


def norm(a):
    return np.sqrt(dot(a, a))


def unit(a):
    return a / norm(a)


def cross(a, b):
    """One component in the plane, three in space."""
    if a.shape[-1] == 2:
        return a[..., :1] * b[..., 1:] - a[..., 1:] * b[..., :1]
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]


class Shape(NamedTuple):
    """A point, line, plane or round. `axis` is a line's direction or a plane's normal.

    `extent` is a segment's length, a radius, or a height of the triangle that gives a plane.
    """

    kind: str
    at: np.ndarray
    axis: np.ndarray | None = None
    extent: np.ndarray | None = None


def shapes_of(sketch, figure):
    """Every object by name. `figure` may have leading axes, for many figures at once."""
    points = sketch.points_of(figure)
    shapes = {name: Shape("point", points[..., i, :]) for i, name in enumerate(sketch.points)}
    radii = dict(zip(sketch.radii, np.moveaxis(sketch.radii_of(figure), -1, 0)))
    for name, (keyword, members) in sketch.objects.items():
        first, *others = (shapes[member].at for member in members)
        arms = [other - first for other in others]
        if keyword == "segment":
            shapes[name] = Shape("line", first, unit(arms[0]), norm(arms[0]))
        elif keyword == "plane":
            normal = cross(*arms)
            height = norm(normal) / np.maximum(*map(norm, arms))
            shapes[name] = Shape("plane", first, unit(normal), height)
        elif keyword == "arc":
            shapes[name] = Shape("round", first, extent=norm(arms[0]))
        else:
            shapes[name] = Shape("round", first, extent=radii[name][..., None])
    return shapes


def offset(position, shape):
    """How far a position is from a shape: with a sign, and as a vector for a line in space."""
    if shape.kind == "line":
        return cross(shape.axis, position - shape.at)
    if shape.kind == "plane":
        return dot(shape.axis, position - shape.at)
    if shape.kind == "round":
        return norm(position - shape.at) - shape.extent
    return position - shape.at


def measure(name, shapes):
    """The value of a dimension; angles are in degrees."""
    first = shapes[0]
    if name in ("length", "radius"):
        return first.extent
    if name == "distance":
        return norm(offset(first.at, shapes[1]))
    if first.kind == "point":
        a, b = first.at - shapes[1].at, shapes[2].at - shapes[1].at
    else:
        a, b = first.axis, shapes[1].axis
    sine = cross(a, b) if name == "signed_angle" else norm(cross(a, b))
    angle = np.degrees(np.arctan2(sine, dot(a, b)))
    if name == "signed_angle":
        return angle % 360
    return angle if first.kind == shapes[1].kind else abs(90 - angle)


def residual(constraint, shapes, values, arm):
    """Zero where a constraint holds. An angle counts as the move of an arm of this length."""
    name, members, param, inside = constraint
    arguments = [shapes[member] for member in members]
    if param:
        miss = measure(name, arguments) - values[param]
        return arm * np.radians((miss + 180) % 360 - 180) if "angle" in name else miss
    match name, *arguments:
        case "arc", arc, end:
            return offset(end.at, arc)
        case "on", point, shape:
            return offset(point.at, shape)
        case "coincident" | "concentric", a, b:
            return a.at - b.at
        case "horizontal" | "vertical", line:
            return arm * line.axis[..., [int(name == "horizontal")]]
        case "rigid", *points:
            # Up to constants, which no rank depends on.
            return np.concatenate([norm(a.at - b.at) for a, b in combinations(points, 2)], axis=-1)
        case "equal", a, b:
            return a.extent - b.extent
        case "midpoint", middle, a, b:
            return middle.at - (a.at + b.at) / 2
        case "parallel" | "perpendicular", a, b:
            axes_agree = (name == "parallel") == (a.kind == b.kind)
            return arm * (cross if axes_agree else dot)(a.axis, b.axis)
        case "symmetric", a, b, mirror:
            along = dot(a.at - mirror.at, mirror.axis) * mirror.axis
            image = 2 * (mirror.at + along) - a.at if mirror.kind == "line" else a.at - 2 * along
            return image - b.at
        case "tangent", ball, other, contact:
            spoke = unit(contact.at - ball.at)
            if other.kind == "line":
                return arm * dot(spoke, other.axis)
            return arm * cross(spoke, unit(contact.at - other.at))
        case "tangent", ball, other if other.kind == "round":
            reach = abs(ball.extent - other.extent) if inside else ball.extent + other.extent
            return norm(ball.at - other.at) - reach
        case "tangent", ball, other:
            return norm(offset(ball.at, other)) - ball.extent
    raise NotImplementedError(name)


def equation_count(sketch, constraint):
    """How many equations a constraint is. A cross product in space has one row more than that."""
    rows = residual(constraint, shapes_of(sketch, sketch.exact), sketch.values, 1).size
    is_cross = constraint.name in ("on", "parallel", "perpendicular", "tangent")
    return 2 if rows == 3 and is_cross else rows


def residuals(sketch, figure, values):
    shapes, arm = shapes_of(sketch, figure), sketch.size / 4
    rows = [residual(constraint, shapes, values, arm) for constraint in sketch.constraints]
    rows += [shapes[name].at - sketch.points[name] for name in sketch.fixed]
    return np.concatenate(rows, axis=-1)


def linearise(function, figure, size):
    """A function's value at a figure, and its Jacobian by central differences."""
    nudge, count = 1e-6 * size, len(figure)
    nudges = nudge * np.eye(count)
    rows = function(np.vstack([figure, figure + nudges, figure - nudges]))
    return rows[0], (rows[1 : count + 1] - rows[count + 1 :]).T / (2 * nudge)


class Linearisation:
    """The constraints to first order about one figure. Raises NearSingular."""

    def __init__(self, sketch, figure, values):
        self.sketch, rank = sketch, sketch.equations
        self.miss, self.jacobian = linearise(
            lambda figures: residuals(sketch, figures, values), figure, sketch.size
        )
        left, singular, right = np.linalg.svd(self.jacobian)
        self.left, self.singular, self.right = left[:, :rank], singular[:rank], right[:rank].T
        self.motions = right[rank:].T
        # A motion that changes radii and hardly any point has no least size.
        self.point_motions = self.motions[: sketch.space * len(sketch.points)]
        visible = np.linalg.svd(self.point_motions, compute_uv=False).min(initial=1)
        self.conditioning = min(self.singular[-1], visible / 10)
        if self.conditioning < LEAST_SINGULAR_VALUE:
            raise NearSingular("the Jacobian nearly loses rank")

    def least_move(self, miss, wanted=0):
        """The move that mends `miss`, and moves the points most nearly as `wanted` does."""
        move = -self.right @ (self.left.T @ miss / self.singular)
        rest = (wanted - move)[: len(self.point_motions)]
        return move + self.motions @ np.linalg.lstsq(self.point_motions, rest, rcond=None)[0]

    def has_sign_of(self, earlier):
        """False if the determinant has passed through zero since a figure close by."""
        return np.linalg.det(earlier.left.T @ self.jacobian @ earlier.right) > 0


def check_clear(sketch, figure, least_length=LEAST_LENGTH, least_angle=LEAST_ANGLE):
    """Raises NearSingular if a length nearly vanishes or an angle is nearly flat."""
    shapes = shapes_of(sketch, figure)
    lengths = [shape.extent for shape in shapes.values() if shape.extent is not None]
    for keyword, members in sketch.objects.values():
        if keyword == "arc":
            lengths.append(norm(shapes[members[1]].at - shapes[members[2]].at))
    for name, members, _, _ in sketch.constraints:
        arguments = [shapes[member] for member in members]
        kinds = [shape.kind for shape in arguments]
        if name == "angle" and angle_clearance(arguments) < least_angle:
            raise NearSingular("an angle is nearly flat")
        if "angle" in name and kinds[0] == "point":
            lengths += [norm(end.at - arguments[1].at) for end in arguments[::2]]
        elif name == "distance":
            lengths.append(measure(name, arguments))
        elif name == "tangent" and kinds[1] == "round":
            lengths.append(norm(arguments[0].at - arguments[1].at))
    if np.min(lengths) < least_length * sketch.size:
        raise NearSingular("a length nearly vanishes")


def angle_clearance(shapes):
    """How many degrees an angle without a sign is from the nearer end of its range."""
    angle = measure("angle", shapes).item()
    return min(angle, (180 if shapes[0].kind == shapes[1].kind else 90) - angle)


def nearest(sketch, drawing, values=None, start=None):
    """The solution nearest a drawing, among those round `start`, by default the exact figure."""
    values = sketch.values | (values or {})
    figure = sketch.exact if start is None else start
    for _ in range(60):
        local = Linearisation(sketch, figure, values)
        move = local.least_move(local.miss, drawing - figure)
        figure = figure + move
        if abs(move).max() < 1e-8 * sketch.size:
            check_clear(sketch, figure)
            return figure
    raise NearSingular("the nearest solution was not reached")


def follow(sketch, start, edit, rows=4):
    """The figures that `start` turns into as the params go straight over to those of `edit`.

    There are `rows` + 1 of them, evenly spaced, and `start` is the first. They are the limit of
    ever smaller steps of least motion: the steps are halved until that changes nothing.
    """
    coarse = _integrate(sketch, start, edit, rows)
    for per_row in (2, 4, 8):
        fine = _integrate(sketch, start, edit, per_row * rows)[::per_row]
        if abs(fine - coarse).max() < ACCURACY * sketch.size:
            return fine
        coarse = fine
    raise NearSingular("the path bends too sharply")


def _integrate(sketch, figure, edit, steps):
    """The classical Runge-Kutta method on the least velocity, back on the constraints each step."""
    last = None

    def values_at(time):
        own = sketch.values
        return own | {name: own[name] + time * (edit[name] - own[name]) for name in edit}

    def velocity(figure, time):
        nonlocal last
        local = Linearisation(sketch, figure, values_at(time))
        if last and not local.has_sign_of(last):
            raise NearSingular("the path passes a singular position")
        last = local
        drift = (residuals(sketch, figure, values_at(time + 1e-3)) - local.miss) / 1e-3
        return local.least_move(drift)

    path, step = [figure], 1 / steps
    for time in np.arange(steps) * step:
        first = velocity(figure, time)
        second = velocity(figure + step / 2 * first, time + step / 2)
        third = velocity(figure + step / 2 * second, time + step / 2)
        fourth = velocity(figure + step * third, time + step)
        figure = figure + step / 6 * (first + 2 * second + 2 * third + fourth)
        figure = nearest(sketch, figure, values_at(time + step), start=figure)
        path.append(figure)
    return np.array(path)


def fitted(sketch, figure, target):
    """The figure, moved to fit `target` best by the rigid motions that the sketch leaves free."""
    if len(sketch.fixed) > 1:
        return figure
    points, goal = sketch.points_of(figure), sketch.points_of(target)
    if sketch.fixed:
        centre = goal_centre = sketch.points[sketch.fixed[0]]
    else:
        centre, goal_centre = points.mean(axis=0), goal.mean(axis=0)
    left, _, right = np.linalg.svd((points - centre).T @ (goal - goal_centre))
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    moved = (points - centre) @ left @ right + goal_centre
    return np.append(moved, sketch.radii_of(figure))
