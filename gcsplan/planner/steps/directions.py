"""Eliminate a unit direction of the plane from a block, so that it follows from its own points.

Two equations that are linear in a direction determine it, and its unit length then becomes one
condition on the rest. That condition is a quadric in two cases, which are those taken here:

- Both equations are homogeneous, as for three points on one line. Their determinant vanishes.
- They say that a vector is the direction times a length, as for two arcs that meet smoothly. The
  vector has that length.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from gcsplan.model.system import Equation, Kind, Node, Role
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula, Number, trace
from gcsplan.numeric.roles import SIDE
from gcsplan.numeric.vectors import Vector, dot, square, wedge
from gcsplan.planner.steps.blocks import Block, pattern_of, split
from gcsplan.planner.steps.closed_form import degree
from gcsplan.planner.steps.polynomial import Pattern, input_count, random_inputs
from gcsplan.planner.steps.substitution import derived, narrowed, substitute
from gcsplan.planner.workspace import Workspace

_NOISE = 1e-9


def eliminate_direction(work: Workspace, block: Block) -> list[Block] | None:
    """A block's pieces in solving order, with a direction found after its points.

    None if no direction can be eliminated.
    """
    if work.space != 2:
        return None
    for node in work.nodes_of(block[0]):
        if node.kind is Kind.DIRECTION and (blocks := _without(work, block, node)):
            return blocks
    return None


def _without(work: Workspace, block: Block, direction: Node) -> list[Block] | None:
    unknowns, equations = block
    u = list(direction.registers)
    own = [e for e in equations if direction in e.nodes and e.role is not Role.NORM]
    norms = [e for e in equations if direction in e.nodes and e.role is Role.NORM]
    others = [e for e in equations if direction not in e.nodes]
    # What only the direction's equations read, such as a line's offset, goes with it.
    shared = {register for equation in others for register in equation.slots}
    private = [i for i in unknowns if i not in shared and i not in u]
    if len(own) > len(private) + 2 or not norms:
        return None
    (left, pair), taken = substitute(work, (private + u, own), lambda *_: True)
    if len(pair) != 2:
        return None
    pattern, inputs = pattern_of(u, pair)
    if not (found := _resultant(pattern, _sign_of_a_length(work, own, unknowns, inputs))):
        return None
    formula, used, is_homogeneous = found
    condition = derived(work, formula, [inputs[i] for i in used], *pair)
    rest = [i for i in unknowns if i not in u and (i in shared or i in left)]
    giving = [_steeper(work, pair, u), *norms] if is_homogeneous else pair
    return [*split((rest, [*others, condition])), (u, giving), *taken]


def _sign_of_a_length(
    work: Workspace, equations: list[Equation], unknowns: list[int], inputs: list[int]
) -> int | None:
    """Among the `inputs`, the sign that an unknown length is taken with.

    Dividing by it changes no square, and leaves the length's as other quadrics have it.
    """
    for *_, sign, length in [equation.slots for equation in equations]:
        if length in unknowns and sign in inputs and work.system.roles[sign] == SIDE:
            return inputs.index(sign)
    return None


def _steeper(work: Workspace, pair: list[Equation], u: list[int]) -> Equation:
    """The one that fixes the direction better at the reference figure: the longer span."""

    def slope(equation: Equation) -> Any:
        ((formula, slots),), inputs = pattern_of(u, [equation])
        return square(_linear_parts(formula, slots, [work.system.values[i] for i in inputs])[1])

    return max(pair, key=slope)


def _linear_parts(
    formula: Formula, slots: Sequence[int], inputs: Sequence[Number]
) -> tuple[Number, Vector]:
    """An equation's value where quantities 0 and 1 are zero, and its slopes by those."""
    quantities = [0.0, 0.0, *inputs, 1.0, 0.0]
    wanted = tuple([i for i, slot in enumerate(slots) if slot in (0, 1)])
    value, *slopes = gradient(formula, wanted)(*[quantities[slot] for slot in slots])
    return value, [sum([x for i, x in zip(wanted, slopes) if slots[i] == k], 0.0) for k in (0, 1)]


@cache
def _resultant(pattern: Pattern, sign: int | None) -> tuple[Formula, list[int], bool] | None:
    """The condition, the inputs that it reads, and whether the equations are homogeneous."""
    if any([degree(formula, slots, 2) != 1 for formula, slots in pattern]):
        return None

    def conditions(inputs: Sequence[Number]) -> list[Any]:
        (b, first), (c, second) = [_linear_parts(*each, inputs) for each in pattern]
        return [b, c, first, second]

    count = input_count(pattern, 2)
    b, c, first, second = conditions(random_inputs(count))
    is_homogeneous = max(abs(b), abs(c)) < _NOISE
    skew: Any = dot(first, second), square(first) - square(second)
    if not is_homogeneous and max(map(abs, skew)) > _NOISE:
        return None

    def residual(inputs: list[Number]) -> list[Number]:
        b, c, first, second = conditions(inputs)
        if is_homogeneous:
            return [wedge(first, second)]
        constant = square((b, c))
        if sign is not None:
            first = [x / inputs[sign] for x in first]
        return [constant - square(first)]

    return *narrowed(trace(count, residual)), is_homogeneous
