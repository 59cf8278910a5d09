"""Seeded sketches as draughtsmen make them, each built round an exact figure in general position.

Features such as fillets and belts are drawn one by one, with the constraints that they need. Then
dimensions are read off the figure until the wanted freedoms are left. The constraints are
independent and the figure is well conditioned; a draft that falls short is thrown away.
"""

import random
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import dense_solver as dense
import numpy as np
from dense_solver import cross, norm, unit

# What a finished sketch keeps clear of, in the terms of the limits in `dense_solver`.
LEAST_SINGULAR_VALUE = 0.06
LEAST_LENGTH = 0.08
LEAST_ANGLE = 20


class Constraint(NamedTuple):
    """A predicate, or a measure that equals `param`. `inside` is for two rounds that touch."""

    name: str
    members: tuple
    param: str | None = None
    inside: bool = False


class Motion(NamedTuple):
    """A rigid motion."""

    rotation: np.ndarray
    shift: np.ndarray

    @classmethod
    def random(cls, seed, space):
        rng = np.random.default_rng(seed)
        rotation, upper = np.linalg.qr(rng.normal(size=(space, space)))
        rotation *= np.sign(upper.diagonal())
        rotation[:, 0] *= np.sign(np.linalg.det(rotation))
        return cls(rotation, rng.uniform(-300, 300, space))


class Sketch:
    """Objects and constraints with their exact figure, a vector as `dense_solver` has it."""

    def __init__(self, space):
        self.space = space
        self.points = {}  # name: exact position
        self.radii = {}  # name of a circle or sphere: exact radius
        self.objects = {}  # name: keyword, and the points that declare it
        self.constraints = []
        self.fixed = []
        self.values = {}  # param: value
        self.equations = 0

    @property
    def exact(self):
        return np.append(list(self.points.values()), list(self.radii.values()))

    @cached_property
    def size(self):
        """The greatest distance between two points of the finished figure."""
        points = self.points_of(self.exact)
        return norm(points[:, None] - points).max()

    def points_of(self, figure):
        coordinates = figure[..., : self.space * len(self.points)]
        return coordinates.reshape(*figure.shape[:-1], -1, self.space)

    def radii_of(self, figure):
        return figure[..., self.space * len(self.points) :]

    def figure_of(self, solution):
        """The figure in a `Solution`, or the figures in a `Table`."""
        points = [solution[name] for name in self.points]
        radii = [np.asarray(solution[name]["radius"])[..., None] for name in self.radii]
        return np.concatenate(points + radii, axis=-1)

    def drawing(self, seed, noise):
        """The figure with each number off by up to this share of its size. Fixed points stay."""
        rng = np.random.default_rng(seed)
        errors = rng.uniform(-noise, noise, len(self.exact)) * self.size
        self.points_of(errors)[[name in self.fixed for name in self.points]] = 0
        return self.exact + errors

    def moved(self, figure, motion):
        points = self.points_of(figure) @ motion.rotation.T + motion.shift
        return np.append(points, self.radii_of(figure))

    def text(self, drawing=None, shuffle=None, motion=None):
        """The `.gcs` file. `shuffle` is a seed for the order of its statements."""
        drawing = self.exact if drawing is None else drawing
        if motion:
            drawing = self.moved(drawing, motion)
        radii = dict(zip(self.radii, self.radii_of(drawing).tolist()))
        lines = [f"param {name} = {value!r}" for name, value in self.values.items()]
        for name, position in zip(self.points, self.points_of(drawing).tolist()):
            lines.append(f"point {name} ~ {tuple(position)}")
        for name, (keyword, members) in self.objects.items():
            radius = f" ~ {radii[name]!r}" if name in radii else ""
            lines.append(f"{keyword} {name}({', '.join(members)}){radius}")
        lines += [f"fix({name})" for name in self.fixed]
        for name, members, param, _ in self.constraints:
            if name != "arc":  # An arc's declaration brings its equation.
                lines.append(f"{name}({', '.join(members)})" + (f" = {param}" if param else ""))
        if shuffle is not None:
            random.Random(shuffle).shuffle(lines)
        return "\n".join(lines) + "\n"


def generate(seed, space, freedoms=0, fixed=0, simple=False):
    """A sketch that can deform in so many ways, with 0, 1 or `space` fixed points.

    A simple one has fewer features, and is dimensioned point by point in the order of drawing, so
    ruler and compass can often build it.
    """
    rng = random.Random(f"{seed} {space} {freedoms} {fixed} {simple}")
    while True:
        # Features are chosen apart from their numbers, or those that often fail would be rare.
        features = rng.choices(
            FEATURES[space], k=rng.randint(1, 2) if simple else rng.randint(2, 3)
        )
        for _ in range(30):
            draft = Draft(rng, space, simple)
            try:
                draft.outline()
                for feature in features:
                    feature(draft)
                return draft.finish(freedoms, fixed)
            except (Unfit, dense.NearSingular):
                continue


class Unfit(Exception):
    """The draft lacks what a feature needs, is crowded, or is poorly conditioned."""


def turned(vector, degrees):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cosine, -sine], [sine, cosine]]) @ vector


class Draft:
    """A sketch in the making."""

    def __init__(self, rng, space, simple):
        self.rng, self.space, self.simple = rng, space, simple
        self.sketch = Sketch(space)
        self.at = self.sketch.points

    # Random choices

    def length(self):
        return self.rng.uniform(25, 60)

    def radius(self):
        return self.rng.uniform(12, 30)

    def sign(self):
        return self.rng.choice([-1, 1])

    def direction(self, across=None):
        """A unit vector, at a right angle to `across` if that is given."""
        vector = np.array([self.rng.gauss(0, 1) for _ in range(self.space)])
        return unit(vector if across is None else vector - (vector @ across) * across)

    def names(self, *keywords):
        return [name for name, (keyword, _) in self.sketch.objects.items() if keyword in keywords]

    def any_point(self):
        return self.rng.choice(list(self.at))

    def any_segment(self):
        return self.rng.choice(self.names("segment"))

    def any_flat(self):
        """A segment in the plane, a plane in space."""
        return self.rng.choice(self.names("segment" if self.space == 2 else "plane"))

    def any_round(self):
        """A circle, an arc or a sphere; a new one if there is none."""
        return self.rng.choice(self.names("circle", "arc", "sphere") or [self.round_by_point()])

    def shape(self, name):
        return dense.shapes_of(self.sketch, self.sketch.exact)[name]

    def ends(self, name):
        return self.sketch.objects[name][1][-2:]

    def place_on(self, name):
        """A position on a segment or a plane, and a direction at a right angle to it."""
        shape = self.shape(name)
        if shape.kind == "plane":
            return shape.at + self.length() * self.direction(shape.axis), self.sign() * shape.axis
        along = self.rng.uniform(0.25, 0.75) * shape.extent
        return shape.at + along * shape.axis, self.direction(shape.axis)

    # Statements

    def point(self, position):
        if any(norm(position - other) < 9 for other in self.at.values()):
            raise Unfit
        name = f"P{len(self.at)}"
        self.at[name] = position
        return name

    def declare(self, keyword, *members):
        name = f"{keyword}{len(self.sketch.objects)}"
        self.sketch.objects[name] = keyword, members
        return name

    def require(self, name, *members, inside=False):
        self.sketch.constraints.append(Constraint(name, members, inside=inside))

    def segment(self, start, vector):
        return self.declare("segment", start, self.point(self.at[start] + vector))

    def round(self, centre, radius):
        name = self.declare("circle" if self.space == 2 else "sphere", centre)
        self.sketch.radii[name] = float(radius)
        return name

    def arc(self, centre, start, end):
        name = self.declare("arc", centre, start, end)
        self.require("arc", name, end)
        return name

    def bend(self, start, heading, side):
        """An arc that leaves a point along `heading`, to the left if `side` is 1.

        Returns the arc, its other end, and the heading there.
        """
        centre = self.point(self.at[start] + self.radius() * turned(heading, 90 * side))
        sweep = side * self.rng.uniform(50, 140)
        end = self.point(self.at[centre] + turned(self.at[start] - self.at[centre], sweep))
        return self.arc(centre, *(start, end)[::side]), end, turned(heading, sweep)

    # Features, in the plane and in space

    def outline(self):
        """Two or three sides of a triangle; in space also its plane, and a segment out of it."""
        corner = self.point(self.length() * self.direction())
        first, second = (self.segment(corner, self.length() * self.direction()) for _ in range(2))
        others = self.ends(first)[1], self.ends(second)[1]
        if self.rng.random() < 0.5:
            self.declare("segment", *others)
        if self.space == 3:
            self.declare("plane", corner, *others)
            self.segment(self.any_point(), self.length() * self.direction())

    def parallel_segment(self):
        other = self.rng.choice(self.names("segment", "plane"))
        shape = self.shape(other)
        heading = self.sign() * shape.axis if shape.kind == "line" else self.direction(shape.axis)
        starts = [name for name, at in self.at.items() if norm(dense.offset(at, shape)) > 9]
        if not starts:
            raise Unfit
        new = self.segment(self.rng.choice(starts), self.length() * heading)
        self.require("parallel", new, other)

    def perpendicular_segment(self):
        other = self.rng.choice(self.names("segment", "plane"))
        new = self.segment(self.any_point(), self.length() * self.place_on(other)[1])
        self.require("perpendicular", new, other)

    def equal_segment(self):
        other = self.any_segment()
        new = self.segment(self.any_point(), self.shape(other).extent * self.direction())
        self.require("equal", new, other)

    def midpoint(self):
        a, b = self.ends(self.any_segment())
        middle = self.point((self.at[a] + self.at[b]) / 2)
        self.require("midpoint", middle, a, b)
        self.segment(middle, self.length() * self.direction())

    def symmetry(self):
        mirror = self.any_flat()
        foot, across = self.place_on(mirror)
        reach = self.radius() * across
        self.require("symmetric", self.point(foot + reach), self.point(foot - reach), mirror)

    def point_on_flat(self):
        flat = self.rng.choice(self.names("segment", "plane"))
        self.require("on", self.point(self.place_on(flat)[0]), flat)

    def point_on_round(self):
        ball = self.any_round()
        shape = self.shape(ball)
        self.require("on", self.point(shape.at + shape.extent * self.direction()), ball)

    def round_by_point(self):
        through, radius = self.any_point(), self.radius()
        ball = self.round(self.point(self.at[through] + radius * self.direction()), radius)
        self.require("on", through, ball)
        return ball

    def round_touching_flat(self):
        flat, radius = self.rng.choice(self.names("segment", "plane")), self.radius()
        foot, across = self.place_on(flat)
        self.require("tangent", self.round(self.point(foot + radius * across), radius), flat)

    def round_touching_round(self):
        other, inside = self.any_round(), self.rng.random() < 0.35
        shape = self.shape(other)
        radius = shape.extent.item() + self.radius() if inside else self.radius()
        equal = not inside and self.rng.random() < 0.3
        if equal:
            radius = shape.extent.item()
        apart = radius - shape.extent if inside else radius + shape.extent
        ball = self.round(self.point(shape.at + apart * self.direction()), radius)
        self.require("tangent", ball, other, inside=inside)
        if equal:
            self.require("equal", ball, other)

    def segment_touching_round(self):
        """It passes the round by, or starts at the point of contact."""
        ball, spoke = self.any_round(), self.direction()
        shape, heading = self.shape(ball), self.direction(spoke)
        contact = shape.at + shape.extent * spoke
        if self.rng.random() < 0.5:
            start = self.point(contact - self.radius() * heading)
            self.require("tangent", ball, self.segment(start, 55 * heading))
        else:
            start = self.point(contact)
            self.require("on", start, ball)
            self.require("tangent", ball, self.segment(start, self.length() * heading), start)

    # Features in the plane

    def plain_arc(self):
        self.bend(self.any_point(), self.direction(), self.sign())

    def fillet(self):
        """A segment goes on round one arc, or two in an S, into a new segment."""
        last, side = self.any_segment(), self.sign()
        joint, heading = self.ends(last)[1], self.shape(last).axis
        for _ in range(self.rng.choice([1, 1, 2])):
            arc, end, heading = self.bend(joint, heading, side)
            self.require("tangent", arc, last, joint)
            last, joint, side = arc, end, -side
        self.require("tangent", last, self.segment(joint, self.length() * heading), joint)

    def belt(self):
        """Two arcs and the two segments that join them."""
        first, axis, span = self.any_point(), self.direction(), self.rng.uniform(45, 70)
        second = self.point(self.at[first] + span * axis)
        radii = self.radius(), self.radius()
        slant = np.degrees(np.arccos((radii[0] - radii[1]) / span))
        left, right = (
            [
                self.point(self.at[centre] + radius * turned(axis, side * slant))
                for centre, radius in zip((first, second), radii)
            ]
            for side in (1, -1)
        )
        arcs = self.arc(first, left[0], right[0]), self.arc(second, right[1], left[1])
        for ends in (left, right):
            run = self.declare("segment", *ends)
            for arc, end in zip(arcs, ends):
                self.require("tangent", arc, run, end)

    def circle_in_corner(self):
        """It touches the outline's first two sides."""
        sides = self.names("segment")[:2]
        a, b = map(self.shape, sides)
        centre = self.point(a.at + self.radius() * (a.axis + b.axis))
        circle = self.round(centre, abs(cross(a.axis, self.at[centre] - a.at)).item())
        for side in sides:
            self.require("tangent", circle, side)

    # Features in space

    def second_plane(self):
        hinge = self.ends(self.any_segment())
        apex = self.point(self.at[hinge[0]] + self.length() * self.direction())
        self.declare("plane", *hinge, apex)

    # Dimensions

    def possible_dimensions(self):
        """Measures with their objects, in a random order that favours the usual ones."""
        rng, points = self.rng, list(self.at)
        segments, flats = self.names("segment"), self.names("segment", "plane")
        angles = ["angle", "signed_angle"] if self.space == 2 else ["angle"]
        usual = [("length", (name,)) for name in segments]
        usual += [("radius", (name,)) for name in self.names("circle", "arc", "sphere")]
        pairs = rng.sample(list(combinations(flats, 2)), len(flats) - 1)
        usual += [(rng.choice(angles), pair) for pair in pairs]
        others = [("distance", pair) for pair in combinations(points, 2)]
        others += [("distance", (self.any_point(), rng.choice(flats))) for _ in points]
        others += [(rng.choice(angles), tuple(rng.sample(points, 3))) for _ in points[::2]]
        if self.simple:
            dimensions = [(name, members) for name, members in usual + others if name != "angle"]
            rng.shuffle(dimensions)
            return sorted(dimensions, key=lambda dimension: self.last_point(dimension[1]))
        ranked = [(0.3 * rng.random(), dimension) for dimension in usual]
        ranked += [(rng.random(), dimension) for dimension in others]
        return [dimension for _, dimension in sorted(ranked)]

    def last_point(self, names):
        """The number of the latest point that these objects need."""
        objects, points = self.sketch.objects, list(self.at)
        return max(
            self.last_point(objects[name][1]) if name in objects else points.index(name)
            for name in names
        )

    def finish(self, freedoms, fixed):
        """Fixes points, and adds independent dimensions until only these freedoms are left."""
        sketch, space = self.sketch, self.space
        exact, size = sketch.exact, sketch.size
        dense.check_clear(sketch, exact, LEAST_LENGTH, LEAST_ANGLE)
        points = list(self.at)
        sketch.fixed = points[:fixed] if self.simple else self.rng.sample(points, fixed)
        counts = [dense.equation_count(sketch, constraint) for constraint in sketch.constraints]
        sketch.equations = sum(counts) + space * fixed
        turns = space * (space - 1) // 2
        wanted = len(exact) - freedoms - {0: turns + space, 1: turns, space: 0}[fixed]
        if not sketch.constraints or sketch.equations > wanted - 2:
            raise Unfit
        _, jacobian = dense.linearise(lambda x: dense.residuals(sketch, x, {}), exact, size)

        shapes = dense.shapes_of(sketch, exact)
        for name, members in self.possible_dimensions():
            arguments = [shapes[member] for member in members]
            value = dense.measure(name, arguments).item()
            if "angle" in name and dense.angle_clearance(arguments) < LEAST_ANGLE:
                continue
            if "angle" not in name and value < LEAST_LENGTH * size:
                continue
            dimension = Constraint(name, members, f"d{len(sketch.values)}")
            more = np.vstack([jacobian, self.gradient(dimension, value)])
            if np.linalg.svd(more, compute_uv=False)[sketch.equations] < LEAST_SINGULAR_VALUE:
                continue
            jacobian = more
            sketch.constraints.append(dimension)
            sketch.values[dimension.param] = value
            sketch.equations += 1
            if sketch.equations == wanted:
                break
        else:
            raise Unfit

        dense.check_clear(sketch, exact, LEAST_LENGTH, LEAST_ANGLE)
        local = dense.Linearisation(sketch, exact, sketch.values)
        assert abs(local.miss).max() < 1e-10 * size
        if local.conditioning < LEAST_SINGULAR_VALUE:
            raise Unfit
        return sketch

    def gradient(self, dimension, value):
        sketch, values = self.sketch, {dimension.param: value}

        def miss(figures):
            shapes = dense.shapes_of(sketch, figures)
            return dense.residual(dimension, shapes, values, sketch.size / 4)

        return dense.linearise(miss, sketch.exact, sketch.size)[1]


_ANYWHERE = [
    Draft.parallel_segment,
    Draft.perpendicular_segment,
    Draft.equal_segment,
    Draft.midpoint,
    Draft.symmetry,
    Draft.point_on_flat,
    Draft.point_on_round,
    Draft.round_touching_flat,
    Draft.round_touching_round,
    Draft.segment_touching_round,
]
FEATURES = {
    2: [*_ANYWHERE, Draft.plain_arc, Draft.circle_in_corner, *[Draft.fillet, Draft.belt] * 2],
    3: [*_ANYWHERE, Draft.second_plane, Draft.symmetry, Draft.round_touching_flat],
}
