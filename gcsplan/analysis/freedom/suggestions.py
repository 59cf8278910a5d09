"""Dimensions that take up a figure's freedoms, chosen greedily in a draughtsman's order.

A candidate is taken if it adds to the rank both at the witness, so that it is not redundant, and
at the solved figure, so that it does not make that figure singular.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from gcsplan.analysis.figure import gauges, reading, witness_at
from gcsplan.analysis.freedom.mobility import Mobility, echelon_of
from gcsplan.analysis.redundancy.dependencies import find_circuits
from gcsplan.analysis.redundancy.simplices import is_given_distance
from gcsplan.analysis.structure import Structure
from gcsplan.analysis.witness.configuration import Row, Witness
from gcsplan.analysis.witness.motions import Motions
from gcsplan.model.expressions import Coordinate, Expr, Measure, Name, Operation
from gcsplan.model.joint_kinds import JOINTS
from gcsplan.model.sketch import typical_length
from gcsplan.model.statements import Comparison, Constraint, Declaration, Predicate, Statements
from gcsplan.model.system import Joint, System

# The least that a candidate must add at the solved figure, pass by pass.
_FIRMNESS = (0.03, 1e-4, 0.0)
_MOST_ROUNDS = 12
# The measures of one body's pose against another's, and the screws that a joint needs for each.
_POSING = {"turn": "R", "slide": "T", "bearing": "RT"}


def suggest(structure: Structure, drawn: Statements) -> Statements:
    """The statements to add that take up the freedoms, with no labels and with every digit.

    `drawn` has the solution as its sketch.
    """
    stated, declared = len(drawn.constraints), set(drawn.objects)
    values, redundancy = structure.values, structure.redundancy
    labels = (f"#{number}" for number in count())
    rng = random.Random(0)
    for _ in range(_MOST_ROUNDS):
        chosen = [replace(each, label=next(labels)) for each in _choose(structure, drawn)]
        is_short = len(chosen) < structure.dof and not structure.system.bodies
        if is_short and len(drawn.objects) - len(declared) <= drawn.space:
            drawn = _with_datum(structure, drawn, rng)
        else:
            drawn = replace(drawn, constraints=(*drawn.constraints, *chosen))
        structure = Structure(drawn, values)
        if structure.redundancy > redundancy:
            # Rows added late to a long elimination can pass for independent by rounding.
            last = {c.constraints[-1] for c in find_circuits(structure.witness, structure.basis)}
            kept = [each for each in drawn.constraints[stated:] if each.label not in last]
            drawn = replace(drawn, constraints=(*drawn.constraints[:stated], *kept))
            structure = Structure(drawn, values)
        if not structure.dof or (structure.system.bodies and not chosen):
            break
    return Statements(
        drawn.space,
        objects={name: each for name, each in drawn.objects.items() if name not in declared},
        constraints=tuple(replace(each, label="") for each in drawn.constraints[stated:]),
    )


def _with_datum(structure: Structure, drawn: Statements, rng: random.Random) -> Statements:
    """`drawn` with one more point: lines and planes alone may offer nothing to measure from."""
    taken = {*drawn.objects, *drawn.params, *structure.system.constraints}
    name = next(f"datum{n}" for n in count(1) if f"datum{n}" not in taken)
    size = 10.0 ** round(math.log10(structure.witness.scale))
    place = tuple(float(f"{size * rng.uniform(-1, 1):.2g}") for _ in range(drawn.space))
    return replace(drawn, objects={**drawn.objects, name: Declaration("point", name, (), place)})


def _choose(structure: Structure, drawn: Statements) -> list[Constraint]:
    """Independent dimensions, at most one for each freedom, with the values that `drawn` has."""
    generic, solved = structure.witness, witness_at(structure, drawn)
    in_general = echelon_of(generic, structure.basis.independent)
    here = echelon_of(solved, solved.system.equations)
    size = typical_length(solved.system)
    tiers = _Candidates(structure, drawn, size).tiers()
    lines: list[Constraint] = []
    passed_over = []

    def offer(candidate: tuple[Expr, float, Row, Row], firm: float) -> None:
        measure, value, generic_row, solved_row = candidate
        if len(lines) == structure.dof or not (rest := in_general.reduce(generic_row)):
            return
        rest_here = here.reduce(solved_row)
        if max((abs(entry.real) for entry in rest_here.values()), default=0.0) < firm:
            passed_over.append(candidate)
            return
        in_general.keep(rest)
        here.keep(rest_here)
        lines.append(_constraint(measure, value))

    for measures in tiers:
        if len(lines) == structure.dof:
            break
        system, equations = gauges(drawn, structure.values, measures)
        at_figure = Witness(system, system.values, solved.scale, solved.tolerance)
        at_figure.particular = True
        at_witness = Witness(system, system.values.copy(), generic.scale, generic.tolerance)
        twins = _twin_registers(system, structure.system)
        for register, twin in twins.items():
            at_witness.values[register] = generic.values[twin]
        for measure, equation in zip(measures, equations):
            value = reading(system, equation)
            if _is_regular(measure, value, size):
                row = {twins[column]: x for column, x in at_witness.row(equation).items()}
                offer((measure, value, row, at_figure.row(equation)), _FIRMNESS[0])
    for firm in _FIRMNESS[1:]:
        for candidate in passed_over.copy():
            offer(candidate, firm)
    return lines


def _twin_registers(system: System, other: System) -> dict[int, int]:
    """The same objects' registers in two systems, which differ where only one has a sketch."""
    return {
        register: twin
        for name, shape in system.shapes.items()
        for node, twin_node in zip(shape.nodes, other.shapes[name].nodes)
        for register, twin in zip(node.registers, twin_node.registers)
    }


def _is_regular(measure: Expr, value: float, size: float) -> bool:
    """Whether a value can be a dimension. A distance of 0 or a straight angle is an incidence."""
    if not isinstance(measure, Measure) or measure.name in _POSING:
        return math.isfinite(value)
    if measure.name == "angle":
        return 0.01 < value < 179.99
    return value > 1e-4 * size or (measure.name in ("radius", "diameter") and value > 0)


def _constraint(measure: Expr, value: float) -> Constraint:
    """The constraint that gives a measure its value. A difference of coordinates is a level."""
    if isinstance(measure, Operation):
        head, tail = measure.operands
        assert isinstance(head, Coordinate) and isinstance(tail, Coordinate)
        return Predicate("horizontal" if head.axis else "vertical", (tail.point, head.point))
    return Comparison(measure, "=", value)


class _Candidates:
    """The measures that could be dimensioned in a solved figure of this `size`."""

    def __init__(self, structure: Structure, drawn: Statements, size: float) -> None:
        self.structure = structure
        self.objects = drawn.objects
        self.size = size
        self.moving = set(Mobility(structure).movable)
        self.at = {name: np.array(self.objects[name].sketch) for name in self.named("point")}

    def named(self, *kinds: str) -> list[str]:
        """The names of the objects of these kinds that are on no body."""
        return [name for name, each in self.objects.items() if each.kind in kinds and not each.body]

    def measures(self, name: str, groups: Iterable[Sequence[str]]) -> list[Expr]:
        """The measure `name` of each group of objects in which some object can move."""
        return [
            Measure(name, tuple(group)) for group in groups if not self.moving.isdisjoint(group)
        ]

    def tiers(self) -> Iterator[list[Expr]]:
        """The candidates, best first: sizes, corners, positions, whatever else can be measured."""
        structure, space = self.structure, self.structure.system.space
        if joints := structure.system.joints:
            yield from self.joint_measures(joints)
        sizes: list[Expr] = [*self.levels(), *map(Name, self.named("var"))]
        sizes += self.measures("diameter", zip(self.named("circle", "sphere", "cylinder")))
        sizes += self.measures("radius", zip(self.named("arc")))
        sizes += self.measures("distance", self.semi_axes())
        yield sizes + self.measures("length", zip(self.named("segment")))
        yield self.measures("angle", self.corners())
        centres = [self.objects[name].points[0] for name in self.named("circle", "sphere", "arc")]
        points = [name for name in dict.fromkeys([*centres, *self.at]) if name in self.moving]
        if not structure.motions:
            yield [Coordinate(name, axis) for name in points for axis in range(space)]
        yield self.measures("distance", pairwise(self.at))
        base, flats = self.base(), self.named("line", "plane")
        flats = [name for name in flats if not self.objects[name].points]
        others = [*self.named("segment"), *self.named("line", "plane")]
        guides = list(dict.fromkeys([*flats, *others]))[: 3 * space]
        yield self.measures("distance", ((b, name) for name in self.at for b in base if b != name))
        yield self.measures("angle", ((g, name) for name in flats for g in guides if g != name))
        yield self.measures("distance", ((b, name) for name in flats for b in base))
        yield self.measures("distance", ((name, g) for name in self.at for g in guides))
        bodies = self.named("body")
        yield [
            Measure(name, pair)
            for name in _POSING
            for other in bodies[1:]
            for pair in ((bodies[0], other), (other, bodies[0]))
        ]

    def joint_measures(self, joints: Sequence[Joint]) -> Iterator[list[Expr]]:
        """The drives of joints that have one axis, and then the turns and slides of the others."""
        kinds = JOINTS[self.structure.system.space]
        drives: list[Expr] = []
        every: list[Expr] = []
        for _, kind, first, second in joints:
            if self.objects[first.name].kind not in ("frame", "body"):
                continue
            screws = kinds[kind].motion.replace("q", "")
            names = [name for name, needs in _POSING.items() if set(needs) <= set(screws)]
            onwards = [Measure(name, (first.name, second.name)) for name in names]
            every += onwards + [Measure(name, (second.name, first.name)) for name in names]
            if len(screws) == 1:
                drives += onwards
        yield drives
        yield every

    def semi_axes(self) -> Iterator[tuple[str, str]]:
        """The ends of each conic's semi-axes; for a parabola, its vertex and its focus."""
        for name in self.named("ellipse", "hyperbola", "parabola"):
            kind = self.objects[name].kind
            centre, vertex, *others = self.objects[name].points
            yield centre, vertex
            if kind != "parabola":
                yield centre if kind == "ellipse" else vertex, others[0]

    def levels(self) -> Iterator[Expr]:
        """Segments drawn along an axis, where the figure as a whole cannot turn."""
        system = self.structure.system
        blocked = Motions(self.structure.witness, system.nodes).blocked(system.equations)
        if system.space == 3 or any(abs(twist[2]) > 1e-6 for twist in blocked.complement(3)):
            return
        for name in self.named("segment"):
            tail, head = self.objects[name].points
            run = np.abs(self.at[head] - self.at[tail])
            if name in self.moving and run.min() < 1e-9 * run.max():
                axis = int(run.argmin())
                yield Operation("-", (Coordinate(head, axis), Coordinate(tail, axis)))

    def corners(self) -> Iterator[tuple[str, ...]]:
        """Segments that meet at their ends, then bars and segments that share a point."""
        meeting: dict[tuple[float, ...], list[str]] = {}
        arms: dict[str, list[str]] = {}
        system = self.structure.system
        pairs = [self.objects[name].points for name in self.named("segment")]
        for name, ends in zip(self.named("segment"), pairs):
            for end in ends:
                place = tuple(np.round(self.at[end] / self.size, 7).tolist())
                meeting.setdefault(place, []).append(name)
        for segments in meeting.values():
            yield from pairwise(dict.fromkeys(segments))
        bars = [e for e in system.equations if is_given_distance(system, e) and e.owners]
        for a, b in (*pairs, *([node.name for node in bar.nodes] for bar in bars)):
            arms.setdefault(a, []).append(b)
            arms.setdefault(b, []).append(a)
        for vertex, tips in arms.items():
            yield from ((a, vertex, b) for a, b in pairwise(dict.fromkeys(tips)))

    def base(self) -> list[str]:
        """A few points that lie far apart and, as far as they can, in no one line or plane."""
        names = list(self.at)
        if not names:
            return []
        rest = np.array([self.at[name] - self.at[names[0]] for name in names])
        base = [names[0]]
        for _ in range(rest.shape[1]):
            far = int(np.argmax(np.linalg.norm(rest, axis=1)))
            base.append(names[far])
            rest -= np.outer(rest @ rest[far], rest[far]) / (rest[far] @ rest[far] or 1.0)
        return list(dict.fromkeys([*base, *names[:4]]))
