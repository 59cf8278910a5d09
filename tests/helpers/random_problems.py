"""Random problems with mixed objects and constraints, each built round a figure that solves it.

Objects are made one at a time, free or in some incidence with earlier ones, so the figure is
generic for its incidences. Dimensions are then read off it.
"""

import random

import numpy as np
import oracle
from dense_rank import DenseRank

from gcsplan.language import parse


def unit(vector):
    return vector / np.linalg.norm(vector)


class Figure:
    def __init__(self, seed, space):
        self.rng = random.Random(seed)
        self.space = space
        self.points, self.lines, self.planes, self.rounds = {}, {}, {}, {}
        self.segments = {}
        self.declarations, self.constraints = [], []

    def vector(self):
        return np.array([self.rng.uniform(-5, 5) for _ in range(self.space)])

    def amount(self):
        return self.rng.choice([-1, 1]) * self.rng.uniform(1, 4)

    def pick(self, among, count=None):
        """Raises IndexError or ValueError while there are too few."""
        return self.rng.sample(list(among), count) if count else self.rng.choice(list(among))

    def point(self, position):
        name = f"P{len(self.points)}"
        self.points[name] = position
        self.declarations.append((f"point {name}", [position]))
        return name

    def segment(self, a, b):
        if not np.linalg.norm(self.points[a] - self.points[b]) > 0.3:
            raise ValueError
        name = f"L{len(self.lines)}"
        self.lines[name] = self.points[a], unit(self.points[b] - self.points[a])
        self.segments[name] = a, b
        self.declarations.append((f"segment {name}({a}, {b})", []))
        return name

    def line(self, position, direction):
        """A free line or a segment."""
        if self.rng.random() < 0.6:
            ends = position + self.amount() * direction / 3, position + 5 * direction
            return self.segment(*map(self.point, ends))
        name = f"L{len(self.lines)}"
        self.lines[name] = position, direction
        self.declarations.append((f"line {name}", [position, position + 4 * direction]))
        return name

    def plane(self, position, normal):
        name = f"F{len(self.planes)}"
        self.planes[name] = position, normal
        self.declarations.append((f"plane {name}", [position, normal]))
        return name

    def round(self, centre, radius):
        name = f"C{len(self.rounds)}"
        self.rounds[name] = centre, radius
        kind = "circle" if self.space == 2 else "sphere"
        self.declarations.append((f"{kind} {name}({centre})", [np.array([radius])]))
        return name

    def across(self, direction):
        vector = self.vector()
        return unit(vector - direction * (vector @ direction))

    def say(self, predicate, *objects):
        self.constraints.append(f"{predicate}({', '.join(objects)})")

    def grow(self):
        kinds = "free free segment segment line round on_line on_round parallel perpendicular "
        kinds += "midpoint coincident equal tangent touch "
        flat, solid = "horizontal vertical mirror arc", "plane on_plane reflect standing coplanar"
        kind = self.rng.choice((kinds + (flat if self.space == 2 else solid)).split())
        try:
            getattr(self, f"add_{kind}")()
        except (IndexError, ValueError):
            self.add_free()

    def add_free(self):
        self.point(self.vector())

    def add_segment(self):
        ends = self.pick(self.points, 2)
        if not any(set(ends) == set(other) for other in self.segments.values()):
            self.segment(*ends)

    def add_line(self):
        self.line(self.vector(), unit(self.vector()))

    def add_plane(self):
        self.plane(self.vector(), unit(self.vector()))

    def add_round(self):
        self.round(self.pick(self.points), abs(self.amount()))

    def add_on_line(self):
        position, direction = self.lines[line := self.pick(self.lines)]
        self.say("on", self.point(position + self.amount() * direction), line)

    def add_on_plane(self):
        position, normal = self.planes[plane := self.pick(self.planes)]
        self.say("on", self.point(position + self.amount() * self.across(normal)), plane)

    def add_on_round(self):
        centre, radius = self.rounds[curve := self.pick(self.rounds)]
        self.say("on", self.point(self.points[centre] + radius * unit(self.vector())), curve)

    def add_parallel(self):
        line = self.pick(self.lines)
        self.say("parallel", line, self.line(self.vector(), self.lines[line][1]))

    def add_perpendicular(self):
        line = self.pick(self.lines)
        self.say("perpendicular", line, self.line(self.vector(), self.across(self.lines[line][1])))

    def add_standing(self):
        plane = self.pick(self.planes)
        self.say("perpendicular", plane, self.line(self.vector(), self.planes[plane][1]))

    def add_midpoint(self):
        a, b = self.pick(self.points, 2)
        self.say("midpoint", self.point((self.points[a] + self.points[b]) / 2), a, b)

    def add_coincident(self):
        point = self.pick(self.points)
        self.say("coincident", self.point(self.points[point].copy()), point)

    def add_coplanar(self):
        names = self.pick(self.points, 3)
        a, b, c = (self.points[name] for name in names)
        if np.linalg.norm(np.cross(b - a, c - a)) > 3:
            inside = a + self.amount() / 3 * (b - a) + self.amount() / 3 * (c - a)
            self.say("coplanar", *names, self.point(inside))

    def add_equal(self):
        a, b = self.segments[segment := self.pick(self.segments)]
        start = self.pick(self.points)
        step = np.linalg.norm(self.points[a] - self.points[b]) * unit(self.vector())
        self.say("equal", segment, self.segment(start, self.point(self.points[start] + step)))

    def add_tangent(self):
        position, direction = self.lines[line := self.pick(self.lines)]
        radius = abs(self.amount())
        centre = self.point(position + self.amount() * direction + radius * self.across(direction))
        self.say("tangent", self.round(centre, radius), line)

    def add_touch(self):
        centre, radius = self.rounds[curve := self.pick(self.rounds)]
        other = abs(self.amount())
        position = self.points[centre] + (radius + other) * unit(self.vector())
        self.say("tangent", curve, self.round(self.point(position), other))

    def add_horizontal(self, axis=0):
        start = self.pick(self.points)
        end = self.point(self.points[start] + self.amount() * np.eye(2)[axis])
        self.say("vertical" if axis else "horizontal", self.segment(start, end))

    def add_vertical(self):
        self.add_horizontal(1)

    def add_mirror(self):
        position, direction = self.lines[line := self.pick(self.lines)]
        self._reflect(line, position, self.across(direction))

    def add_reflect(self):
        self._reflect(plane := self.pick(self.planes), *self.planes[plane])

    def _reflect(self, mirror, position, normal):
        point = self.point(self.vector())
        image = self.points[point] - 2 * normal * ((self.points[point] - position) @ normal)
        self.say("symmetric", point, self.point(image), mirror)

    def add_arc(self):
        """An arc that carries on from the end of a segment."""
        _, end = self.segments[segment := self.pick(self.segments)]
        radius = abs(self.amount())
        centre = self.point(self.points[end] + radius * self.across(self.lines[segment][1]))
        far = self.point(self.points[centre] + radius * unit(self.vector()))
        self.rounds[name := f"C{len(self.rounds)}"] = centre, radius
        self.declarations.append((f"arc {name}({centre}, {end}, {far})", []))
        self.say("tangent", name, segment, end)

    def measure(self, grounded):
        pick = self.pick
        choices = [lambda: "distance({}, {})".format(*pick(self.points, 2))] * 5 + [
            lambda: f"distance({pick(self.points)}, {pick({**self.lines, **self.planes})})",
            lambda: "angle({}, {})".format(*pick({**self.lines, **self.planes}, 2)),
            lambda: "angle({}, {}, {})".format(*pick(self.points, 3)),
            lambda: f"radius({pick(self.rounds)})",
        ]
        if grounded:
            choices += [lambda: f"{pick(self.points)}.{pick('xyz'[: self.space])}"] * 2
        try:
            return self.rng.choice(choices)()
        except (IndexError, ValueError):
            return "distance({}, {})".format(*pick(self.points, 2))

    def has_arms(self, measure):
        names = measure.removeprefix("angle(").removesuffix(")").split(", ")
        if len(names) != 3:
            return True
        a, vertex, b = (self.points[name] for name in names)
        return min(np.linalg.norm(a - vertex), np.linalg.norm(b - vertex)) >= 0.1

    def is_special(self, measure, value):
        """Whether a value is near one that stands for an incidence."""
        if measure.startswith("angle"):
            return not min(value, abs(value - 90), 180 - value) > 3
        return "(" in measure and not value > 0.1

    def text(self, draw=lambda _, numbers: numbers, scale=1.0, shift=0.0):
        """The declarations and incidences, with the figure drawn, scaled and then moved."""
        lines = [f"space {self.space}"]
        for head, numbers in self.declarations:
            parts = []
            for i, value in enumerate(draw(head, numbers) if numbers else ()):
                if len(value) == 1:
                    parts.append(repr(float(value[0] * scale)))
                    continue
                if not (head.startswith("plane") and i):
                    value = value * scale + shift
                parts.append(f"({', '.join(map(repr, value.tolist()))})")
            lines.append(" ~ ".join([head, " ".join(parts)]) if parts else head)
        return "\n".join(lines + self.constraints) + "\n"


def random_problem(seed, space, size=8, noise=0.01, scale=1.0, shift=0.0, sketch=True):
    """The text of a problem, and the same text with its solution as the sketch."""
    figure = Figure(seed, space)
    for _ in range(3):
        figure.add_free()
    for _ in range(size):
        figure.grow()
    grounded = figure.rng.random() < 0.4
    count = figure.rng.randint(0, round(1.2 * space * len(figure.points)))
    measures = dict.fromkeys(figure.measure(grounded) for _ in range(count))
    exact = figure.text(scale=scale, shift=shift)
    statements = parse(exact + "".join(f"{measure} = 1\n" for measure in measures))
    objects = oracle.sketch_objects(statements)
    dimensions = ""
    for measure, constraint in zip(measures, statements.constraints[len(figure.constraints) :]):
        with np.errstate(all="ignore"):
            value = float(oracle.measure(constraint.left, statements, objects))
        unscaled = value if measure.startswith("angle") else value / scale
        if not figure.is_special(measure, unscaled) and figure.has_arms(measure):
            dimensions += f"{measure} = {value!r}\n"
    rng = np.random.default_rng(1)

    def shaken(_, numbers):
        return [each + noise * rng.uniform(-1, 1, len(each)) for each in numbers if sketch]

    return figure.text(shaken, scale, shift) + dimensions, exact + dimensions


def dense_counts(exact):
    """Freedoms, with motions, and redundancy."""
    return DenseRank(parse(exact)).counts
