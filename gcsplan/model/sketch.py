"""The sketch as a whole: where it lies, how large it is, and values for what it leaves out."""

from __future__ import annotations

import math
import random
import statistics
from collections.abc import Iterator, Sequence
from contextlib import suppress

from gcsplan.errors import Complaint, InputError
from gcsplan.model.builder import Builder
from gcsplan.model.expressions import Coordinate, Expr, Leaf, Measure, Name, evaluate
from gcsplan.model.held_objects import free_line, free_plane
from gcsplan.model.limits import LEAST_SIZE, MAX_VALUE
from gcsplan.model.selections import unsketched, width_of
from gcsplan.model.statements import Comparison
from gcsplan.model.system import Kind, System
from gcsplan.numeric.kernels import outputs_at
from gcsplan.numeric.roles import DISTANCE, LENGTH

# A sketch this many times further from the origin than it is wide is worked on from nearby.
_FAR_OFF = 100
# The measures whose value is a length.
LENGTHS = ("distance", "signed_distance", "length", "radius", "diameter", "slide")


def far_origin(b: Builder, drawn: list[Sequence[float]]) -> tuple[float, ...] | None:
    """A place near the figure whose points are `drawn` here, if it is far from the true origin."""
    width = max((max(axis) - min(axis) for axis in zip(*drawn)), default=0.0)
    place = list(drawn[0]) if drawn else [0.0] * b.space
    if not width:
        # The sketch is missing or all in one place, so the dimensions have to tell.
        for measure, value in _dimensions(b):
            if isinstance(measure, Measure) and measure.name in LENGTHS:
                width = max(width, value)
            elif isinstance(measure, Coordinate) and not drawn:
                place[measure.axis] = value
    is_far = width > 0 and max(map(abs, place)) > _FAR_OFF * width
    return tuple(place) if is_far else None


def _dimensions(b: Builder) -> Iterator[tuple[Expr, float]]:
    """Each expression that is set equal to a constant, with the constant's value."""

    def param(leaf: Leaf) -> float:
        assert isinstance(leaf, Name)
        return b.system.values[b.system.params[leaf.name]]

    for constraint in b.statements.constraints:
        if isinstance(constraint, Comparison) and constraint.relation == "=":
            left, right = constraint.left, constraint.right
            if b.is_constant(left):
                left, right = right, left
            if b.is_constant(right):
                with suppress(ArithmeticError, ValueError):
                    value = evaluate(right, b.system.unit, param)
                    if isinstance(value, float) and abs(value) <= MAX_VALUE:
                        yield left, value


def refuse_tiny_figure(b: Builder) -> None:
    """Raise `InputError` if all lengths are below `LEAST_SIZE`, and not all are 0."""
    largest = 0.0
    for value, role in zip(b.system.values, b.system.roles):
        if role in (DISTANCE, LENGTH):
            largest = max(largest, abs(value))
            if largest >= LEAST_SIZE:
                return
    if largest:
        message = f"the whole figure is smaller than the limit of {LEAST_SIZE:g}"
        raise InputError(Complaint(message, "rescale the problem", b.statements.path))


def typical_length(system: System) -> float:
    """The width of the sketch, else the middle one of the dimensions, else 1."""
    values = system.values
    if width := width_of([n for n in system.nodes if n.kind is Kind.POINT and n.sketched], values):
        return width
    lengths = [i for i, role in enumerate(system.roles) if values[i] and role in (DISTANCE, LENGTH)]
    # A coordinate says how far away the figure is, rather than how large.
    sizes = {i for equation in system.equations if equation.invariant for i in equation.slots}
    given = [abs(values[i]) for i in sizes.intersection(lengths) if system.roles[i] == DISTANCE]
    given = given or [abs(values[i]) for i in lengths]
    return statistics.median(given) if given else 1.0


def complete(b: Builder) -> None:
    """Draw at random what the user has not, and read helpers and sides off the whole."""
    system = b.system
    if unsketched(system.nodes):
        _draw_at_random(b)
    read_off(system)
    if system.senses:
        _keep_drawn_senses(system)


def _draw_at_random(b: Builder) -> None:
    system = b.system
    values = system.values
    rng = random.Random(1)
    scale = typical_length(system)

    def position() -> list[float]:
        return [scale * rng.uniform(-1, 1) for _ in range(b.space)]

    # With no point drawn, the first lies at the origin, the second on the x axis, and so on.
    has_drawing = system.bodies or any(n.sketched for n in system.nodes if n.kind is Kind.POINT)
    axes = b.space if has_drawing else 0
    for shape in system.shapes.values():
        if shape.nodes and not shape.nodes[0].sketched and not shape.body:
            drawn: list[float]
            if shape.kind in ("line", "plane"):
                build = free_line if shape.kind == "line" else free_plane
                drawn = build(position(), position())  # type: ignore[assignment]
            elif shape.kind == "point":
                drawn = position()
                if axes < b.space:
                    drawn = [abs(x) if i < axes else 0.0 for i, x in enumerate(drawn)]
                    axes += 1
            else:
                drawn = [rng.uniform(0.3, 1) * (1 if shape.kind == "var" else scale)]
            for register, value in zip((i for n in shape.nodes for i in n.registers), drawn):
                values[register] = value


def read_off(system: System) -> None:
    """Give helpers and sides the values that they have in the sketch."""
    for call in system.from_sketch:
        # Where the sketch is degenerate, or a value overflows, the registers keep their defaults.
        with suppress(ArithmeticError, ValueError):
            found = outputs_at(call.formula, call.inputs, system.values)
            if all(map(math.isfinite, found)):
                for register, value in zip(call.outputs, found):
                    system.values[register] = value


def _keep_drawn_senses(system: System) -> None:
    """Reduce each sense's drawn value to its sign, and drop the senses that have none.

    A tangency that is drawn with no sense, or not drawn at all, may run either way.
    """
    values = system.values
    # A helper is made from points, and is drawn if they all are.
    whole = all([node.sketched for node in system.nodes if node.kind is Kind.POINT])
    system.senses = [
        sense
        for sense in system.senses
        if values[sense.slots[-1]] and all([whole if n.helper else n.sketched for n in sense.nodes])
    ]
    for sense in system.senses:
        values[sense.slots[-1]] = math.copysign(1.0, values[sense.slots[-1]])
