"""Seeded sketches with theorems, spare dimensions and round numbers, and their true counts.

Features are built round a figure whose free numbers are random, so it is generic in its family,
and a dense rank there gives the counts. Whatever else is true of it is a theorem, and some of that
is stated too. Half of the files have the same features with round numbers, along the axes.
"""

import random
from itertools import combinations, product
from typing import NamedTuple

import dense_solver as dense
import numpy as np
from dense_solver import norm, unit
from mixed_sketches import FEATURES, Constraint, Draft, Motion, Unfit, turned

import gcsplan

# A singular value between these is too near to call, and its sketch is thrown away.
_ZERO, _CLEAR = 1e-7, 1e-3


class Case(NamedTuple):
    """`freedoms` count the motions too. `spare` are the ids of the constraints that can go.

    `planted` is the text with a wrong value for the dimension `wrong`, if any is spare.
    """

    text: str
    freedoms: int
    redundancy: int
    spare: set
    planted: str | None
    wrong: str | None


class Drawing(Draft):
    """`rng` chooses features, and `numbers` their sizes, which may be round."""

    def __init__(self, seed, space, is_round):
        super().__init__(random.Random(seed), space, simple=False)
        self.numbers, self.is_round = random.Random(f"numbers {seed}"), is_round
        self.held = []

    def length(self):
        return 10.0 * self.numbers.randint(3, 6) if self.is_round else self.numbers.uniform(25, 60)

    def radius(self):
        return 5.0 * self.numbers.randint(3, 6) if self.is_round else self.numbers.uniform(12, 30)

    def direction(self, across=None):
        vector = np.array([self.numbers.gauss(0, 1) for _ in range(self.space)])
        if self.is_round and self.numbers.random() < 0.6:
            axes = [axis for axis in np.eye(self.space) if across is None or not axis @ across]
            if axes:
                return np.sign(vector[0]) * self.numbers.choice(axes)
        return unit(vector if across is None else vector - (vector @ across) * across)

    def part(self, corner, axes):
        """A corner and its edges, of round lengths. Returns its points and those edges."""
        start = self.point(corner)
        edges = [self.segment(start, 10.0 * self.rng.randint(3, 6) * axis) for axis in axes]
        points = [start, *[self.ends(edge)[1] for edge in edges]]
        if self.space == 3:
            self.declare("plane", *points[:3])
        self.held += points
        return points, edges

    def base(self, is_fixed):
        """What is fixed lies along the axes; so does a rigid part among round numbers."""
        turn = Motion.random(self.rng.randrange(2**32), self.space).rotation
        self.axes = np.eye(self.space) if is_fixed or self.is_round else turn
        points, self.edges = self.part(np.zeros(self.space), self.axes)
        if is_fixed:
            self.sketch.fixed = points
        else:
            self.require("rigid", *points)

    def aligned_part(self):
        """A rigid part with edges parallel to the base's, on a rail, on a face or afloat."""
        if not self.held:
            raise Unfit
        slides = self.rng.randint(1, self.space)
        corner = sum(-(self.length() + 40) * axis for axis in self.axes[:slides])
        points, edges = self.part(corner, self.axes)
        self.require("rigid", *points)
        for edge, other in list(zip(edges, self.edges))[: self.space - 1]:
            self.require("parallel", edge, other)
        if slides < self.space:
            self.require("on", points[0], self.edges[0] if slides == 1 else self.names("plane")[0])

    def quadrilateral(self, first, second):
        a = self.any_point()
        b, c, d = (self.point(self.at[a] + arm) for arm in (first, first + second, second))
        return [self.declare("segment", *ends) for ends in ((a, b), (b, c), (d, c), (a, d))]

    def rectangle(self):
        along = self.direction()
        sides = self.quadrilateral(self.length() * along, self.length() * self.direction(along))
        self.require("parallel", sides[0], sides[2])
        self.require("parallel", sides[1], sides[3])
        self.require("perpendicular", sides[0], sides[1])

    def upright_rectangle(self):
        arms = [self.sign() * self.length() * axis for axis in np.eye(2)]
        for side, name in zip(self.quadrilateral(*arms), ["horizontal", "vertical"] * 2):
            self.require(name, side)

    def parallelogram(self):
        along = self.direction()
        slant = turned(along, 60 if self.is_round else self.numbers.uniform(40, 140))
        sides = self.quadrilateral(self.length() * along, self.length() * slant)
        self.require("equal", sides[0], sides[2])
        self.require("equal", sides[1], sides[3])

    def twin(self, other):
        name = f"P{len(self.at)}"
        self.at[name] = self.at[other].copy()
        return name

    def loose_end(self):
        """A segment that starts at a point of its own, as CAD programs draw it."""
        start = self.twin(other := self.any_point())
        self.require("coincident", start, other)
        self.segment(start, self.length() * self.direction())

    def shared_centre(self):
        other = self.any_round()
        centre, radius = self.sketch.objects[other][1][0], self.shape(other).extent + self.radius()
        if self.rng.random() < 0.5:
            self.round(centre, radius.item())
        else:
            self.require("concentric", self.round(self.twin(centre), radius.item()), other)

    def shared_chord(self):
        """Two rounds through the ends of one segment."""
        chord = self.any_segment()
        shape, ends = self.shape(chord), self.ends(chord)
        middle, across = shape.at + shape.extent * shape.axis / 2, self.direction(shape.axis)
        for side in (1, -1):
            across = self.direction(shape.axis) if self.space == 3 else across
            centre = self.point(middle + side * self.radius() * across)
            if self.space == 2:
                self.arc(centre, *ends[::side])
            else:
                ball = self.round(centre, norm(self.at[centre] - shape.at).item())
                for end in ends:
                    self.require("on", end, ball)

    def crossing(self):
        """One more segment through a point."""
        point, heading = self.any_point(), self.direction()
        reach = self.radius()
        start = self.point(self.at[point] - reach * heading)
        self.require("on", point, self.segment(start, (reach + self.radius()) * heading))

    def diagonal(self):
        self.declare("segment", *self.rng.sample(list(self.at), 2))

    def midline(self):
        middles = []
        for side in self.names("segment")[:2]:
            a, b = self.ends(side)
            middles.append(self.point((self.at[a] + self.at[b]) / 2))
            self.require("midpoint", middles[-1], a, b)
        self.declare("segment", *middles)

    def theorems(self):
        """The predicates that are true of the figure, and not yet stated."""
        segments, rounds = self.names("segment"), self.names("circle", "arc", "sphere")
        flats, objects = self.names("segment", "plane"), self.sketch.objects
        offered = [*product(["parallel", "perpendicular"], combinations(flats, 2))]
        offered += product(["equal"], [*combinations(segments, 2), *combinations(rounds, 2)])
        offered += product(["horizontal", "vertical"][: 2 * (self.space == 2)], zip(segments))
        for point, (name, (_, own)) in product(self.at, objects.items()):
            if all(norm(self.at[point] - self.at[other]) > 1 for other in own):
                offered.append(("on", (point, name)))
        shapes = dense.shapes_of(self.sketch, self.sketch.exact)
        stated = {(each.name, frozenset(each.members)) for each in self.sketch.constraints}
        return [
            Constraint(name, members)
            for name, members in offered
            if (name, frozenset(members)) not in stated
            and abs(dense.residual(Constraint(name, members), shapes, {}, 1)).max() < 1e-10
        ]

    def is_clear(self, name, members):
        shapes = dense.shapes_of(self.sketch, self.sketch.exact)
        arguments = [shapes[member] for member in members]
        if "angle" not in name:
            return dense.measure(name, arguments).item() > 5
        arms = [norm(each.at - arguments[1].at) for each in arguments[::2]]
        return (arguments[0].kind != "point" or min(arms) > 5) and (
            dense.angle_clearance(arguments) > 10
        )

    def dimension(self, name, members):
        sketch = self.sketch
        shapes, param = dense.shapes_of(sketch, sketch.exact), f"d{len(sketch.values)}"
        sketch.values[param] = dense.measure(name, [shapes[each] for each in members]).item()
        sketch.constraints.append(Constraint(name, members, param))

    def blocks(self):
        """The rows of the Jacobian for each constraint, and then for each fixed point."""
        sketch = self.sketch

        def pieces(figures):
            shapes, arm = dense.shapes_of(sketch, figures), sketch.size / 4
            rows = [dense.residual(each, shapes, sketch.values, arm) for each in sketch.constraints]
            return rows + [shapes[name].at for name in sketch.fixed]

        _, jacobian = dense.linearise(
            lambda figures: np.concatenate(pieces(figures), axis=-1), sketch.exact, sketch.size
        )
        return np.split(jacobian, np.cumsum([len(each) for each in pieces(sketch.exact)])[:-1])


_ANYWHERE = [Drawing.rectangle, Drawing.loose_end, Drawing.shared_centre, Drawing.shared_chord]
_ANYWHERE += [Drawing.crossing, Drawing.diagonal, Drawing.midline, Drawing.aligned_part]
_OWN = {2: [*_ANYWHERE, Drawing.upright_rectangle, Drawing.parallelogram], 3: _ANYWHERE}


def _rank(blocks):
    sizes = np.linalg.svd(np.vstack(blocks), compute_uv=False) if blocks else np.zeros(0)
    if ((sizes > _ZERO) & (sizes < _CLEAR)).any():
        raise Unfit
    return int((sizes > _ZERO).sum())


def _drawn(seed, space, is_round, features, base):
    drawing = Drawing(seed, space, is_round)
    drawing.base(base == "fixed") if base else drawing.outline()
    for feature in features:
        feature(drawing)
    if not drawing.sketch.constraints:
        raise Unfit
    with np.errstate(all="ignore"):
        dense.check_clear(drawing.sketch, drawing.sketch.exact, 0.04)
    return drawing


def _attempt(rng, space, is_round, features, base):
    seed = rng.random()
    generic = shown = _drawn(seed, space, False, features, base)
    if is_round:
        shown = _drawn(seed, space, True, features, base)
    elif not base:
        generic.sketch.fixed = rng.sample(list(generic.at), rng.choice([0, 1, 2, 3]))
    both, sketch = {generic: None, shown: None}, generic.sketch
    if (sketch.objects, sketch.constraints) != (shown.sketch.objects, shown.sketch.constraints):
        raise Unfit
    theorems = generic.theorems()
    for theorem in rng.sample(theorems, min(len(theorems), rng.randint(0, 3))):
        for drawing in both:
            drawing.sketch.constraints.append(theorem)
    # Round numbers may put the figure where two families cross.
    if (rank := _rank(generic.blocks())) != _rank(shown.blocks()):
        raise Unfit

    wanted = max(len(sketch.exact) - rank + rng.randint(-7, 2), 1)
    for name, members in generic.possible_dimensions():
        if len(sketch.values) < wanted and all(each.is_clear(name, members) for each in both):
            for drawing in both:
                drawing.dimension(name, members)
    blocks = generic.blocks()
    rank = _rank(blocks)
    equations = sum(dense.equation_count(sketch, each) for each in sketch.constraints)
    redundancy = equations + space * len(sketch.fixed) - rank

    figure = shown.sketch.exact
    errors = shown.sketch.drawing(rng.randrange(2**32), rng.choice([0, 0.002, 0.01])) - figure
    shown.sketch.points_of(errors)[[name in shown.held for name in shown.at]] = 0
    text = shown.sketch.text(figure + errors)

    # The file ends with its constraints, but for the arcs' own.
    own = shown.blocks()
    own_rank = _rank(own)
    stated = [k for k, each in enumerate(sketch.constraints) if each.name != "arc"]
    ids = {k: f"line {text.count(chr(10)) - len(stated) + n}" for n, k in enumerate(stated, 1)}
    spare = [
        k
        for k in stated
        if _rank(own[:k] + own[k + 1 :]) == own_rank and _rank(blocks[:k] + blocks[k + 1 :]) == rank
    ]
    planted = wrong = None
    if dimensions := [k for k in spare if sketch.constraints[k].param]:
        wrong = rng.choice(dimensions)
        name, _, param, _ = sketch.constraints[wrong]
        value, change = shown.sketch.values[param], rng.choice([-1, 1]) * rng.uniform(0.02, 0.2)
        shown.sketch.values[param] = value + change * (40 if "angle" in name else value)
        planted = shown.sketch.text(figure + errors)
    can_go = {ids[k] for k in spare} if own_rank == rank else None
    return Case(text, len(figure) - rank, redundancy, can_go, planted, ids.get(wrong))


def generate(seed):
    """A third of them are in space."""
    rng, space, is_round = random.Random(f"redundant {seed}"), 2 + (seed % 3 == 2), seed % 2 == 1
    while True:
        base = rng.choice([None, None, "fixed", "rigid"])
        features = [
            rng.choice(rng.choice([FEATURES, _OWN])[space]) for _ in range(rng.randint(2, 5))
        ]
        for _ in range(20):
            try:
                with np.errstate(all="ignore"):
                    return _attempt(rng, space, is_round, features, base)
            except (Unfit, dense.NearSingular, np.linalg.LinAlgError):
                continue


def faults(case):
    """What is wrong in the diagnoses of a case, by kind."""
    found, diagnosis = {}, gcsplan.diagnose(gcsplan.parse(case.text))
    counts = diagnosis.dof + diagnosis.motions, diagnosis.redundancy
    if counts != (case.freedoms, case.redundancy):
        found["counts"] = f"{counts}, not {case.freedoms, case.redundancy}"
    if diagnosis.mobility is None:
        found["unsolved"] = diagnosis.warnings
    if blamed := [each for each in diagnosis.dependencies if each.consistent is False]:
        found["false conflict"] = blamed[0]
    advised = {name for each in diagnosis.dependencies for name in each.removable}
    statements = gcsplan.parse(case.text)._statements
    fixes = {f"line {c.line}" for c in statements.constraints if getattr(c, "name", "") == "fix"}
    if case.spare is not None and (needed := advised - case.spare - fixes):
        found["not removable"] = sorted(needed)
    if case.planted:
        dependencies = gcsplan.diagnose(gcsplan.parse(case.planted)).dependencies
        conflicts = [each.constraints for each in dependencies if each.consistent is False]
        if not any(case.wrong in names for names in conflicts):
            found["missed conflict"] = f"{case.wrong} is in none of {conflicts}"
    return found
