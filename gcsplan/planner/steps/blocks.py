"""Blocks, which are square sets of equations: their smallest pieces, sizes and patterns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from gcsplan.analysis.matching import triangular_blocks
from gcsplan.model.residuals import READINGS
from gcsplan.model.system import ONE, ZERO, Equation, Kind, Role
from gcsplan.plan.step import Step
from gcsplan.planner.steps.closed_form import MOST_UNKNOWNS, degree, has_recipe
from gcsplan.planner.steps.polynomial import Pattern
from gcsplan.planner.workspace import NORMED, Workspace, freedoms

# The unknown registers, and as many equations.
Block = tuple[list[int], list[Equation]]

# A formula for up to this many unknowns is as good as a block gets.
FEW_UNKNOWNS = 3

_POINT, _SCALAR = Kind.POINT, Kind.SCALAR
_DEFINITION, _FRAME = Role.DEFINITION, Role.FRAME


class Cost(NamedTuple):
    """What some blocks cost: the size of the `largest`, and how many freedoms are `numeric`."""

    largest: int
    numeric: int

    @staticmethod
    def of(steps: Sequence[Step]) -> Cost:
        """The cost of the blocks that these steps solve."""
        largest = max([step.size for step in steps], default=0)
        return Cost(largest, sum([step.size for step in steps if not step.closed_form]))

    @property
    def is_hard(self) -> bool:
        """Whether it has more than formulas for a few unknowns, which beat any numeric block."""
        return self.numeric > 0 or self.largest > FEW_UNKNOWNS

    def beats(self, other: Cost) -> bool:
        """Whether these blocks are to be preferred."""
        return (self.is_hard, self) < (other.is_hard, other)


class Unmatched(Exception):
    """Rounding has passed dependent equations as independent: they do not match their unknowns."""


def pattern_of(unknowns: Sequence[int], equations: Sequence[Equation]) -> tuple[Pattern, list[int]]:
    """What blocks of one form have in common, and this one's `inputs_of`. It must be small."""
    registers = [ONE, ZERO, *unknowns]
    pattern = []
    for equation in equations:
        slots = equation.slots
        numbers = [_position(registers, register) - 2 for register in slots]
        pattern.append((equation.formula, tuple(numbers)))
    return tuple(pattern), registers[2 + len(unknowns) :]


def _position(registers: list[int], register: int) -> int:
    """Where a register is among a few, to which it is added if it is new."""
    wanted = register
    for i in range(len(registers)):
        each = registers[i]
        if each == wanted:
            return i
    registers.append(register)
    return len(registers) - 1


def inputs_of(unknowns: Sequence[int], equations: Sequence[Equation]) -> list[int]:
    """The known registers that a block reads, but for 0 and 1, in the order met."""
    read = dict.fromkeys([ONE, ZERO, *unknowns, *[i for each in equations for i in each.slots]])
    return list(read)[2 + len(unknowns) :]


def split(block: Block) -> list[Block]:
    """The smallest blocks in solving order. A unit vector's components stay together."""
    unknowns, equations = block
    if len(unknowns) <= FEW_UNKNOWNS and _is_full(unknowns, equations):
        return [block]
    wanted = set(unknowns)
    pieces = triangular_blocks([_reads(equation, wanted) for equation in equations])
    if pieces is None:
        raise Unmatched
    return [(registers, [equations[i] for i in rows]) for rows, registers in pieces]


def _is_full(unknowns: list[int], equations: list[Equation]) -> bool:
    for equation in equations:
        slots = equation.slots
        for register in unknowns:
            if register not in slots:
                return False
    return True


def _reads(equation: Equation, wanted: set[int]) -> list[int]:
    registers = equation.slots
    for node in equation.nodes:
        if node.kind in NORMED:
            registers += node.registers
    return list({register: None for register in registers if register in wanted})


def block_size(work: Workspace, block: Block) -> int:
    """How many freedoms a block finds together.

    Those of helpers that it defines, or that it reads from the sketch, do not count.
    """
    unknowns, equations = block
    node_of = work.system.node_of
    own = helping = 0
    whole = set()
    for register in unknowns:
        node = node_of[register]
        assert node is not None
        if node.kind is _POINT or node.kind is _SCALAR:
            count = 1
        else:
            count = 0 if node in whole else freedoms(node)
            whole.add(node)
        own += count
        if node.helper:
            helping += count
    for equation in equations:
        if equation.role >= _FRAME:
            own -= 1
        # Once points have been substituted into a definition, its helper carries their freedom.
        elif helping and equation.role is _DEFINITION and not is_substituted(equation):
            own, helping = own - 1, helping - 1
    return max(own, 0)


def is_substituted(equation: Equation) -> bool:
    """Whether substitution has made an equation, from two others."""
    return equation.residual is equation.formula


def is_reading(block: Block) -> bool:
    """Whether a block only asks for the angle between directions that are already placed."""
    unknowns, equations = block
    slots = equations[0].slots
    return (
        unknowns == [slots[-1]]
        and slots.count(slots[-1]) == 1
        and equations[0].residual in READINGS
    )


def is_linear(equation: Equation, unknowns: Sequence[int]) -> bool:
    """Whether an equation is linear in `unknowns`, all of which it must read."""
    pattern, _ = pattern_of(unknowns, [equation])
    formula, slots = pattern[0]
    return degree(formula, slots, len(unknowns)) <= 1


def has_formula(block: Block) -> bool:
    """Whether a block needs no iteration: it is a reading, has a closed form, or is linear."""
    unknowns, equations = block
    if is_reading(block):
        return True
    if len(unknowns) <= MOST_UNKNOWNS and has_recipe(pattern_of(unknowns, equations)[0]):
        return True
    wanted = set(unknowns)
    for equation in equations:
        if not is_linear(equation, [i for i in dict.fromkeys(equation.slots) if i in wanted]):
            return False
    return True
