"""Shrink a block by substituting away unknowns that one of its equations gives explicitly."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from gcsplan.model.system import ONE, ZERO, Equation, Kind, Role
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula, Number, trace
from gcsplan.planner.closed_form import degree
from gcsplan.planner.polynomial import input_count, pattern_of
from gcsplan.planner.workspace import Workspace

Block = tuple[list[int], list[Equation]]


def _arguments(slots: Sequence[int], quantities: Sequence[Number]) -> list[Number]:
    padded = [*quantities, 1.0, 0.0]
    return [padded[slot] for slot in slots]


@cache
def _coefficient(formula: Formula, slots: tuple[int, ...]) -> float:
    """Of quantity 0 in a pattern's equation, if that is a constant; else 0."""
    wanted = tuple(i for i, slot in enumerate(slots) if slot == 0)

    def slope(inputs: list[Number]) -> list[Number]:
        return [sum(gradient(formula, wanted)(*_arguments(slots, inputs))[1:], 0.0)]

    code = trace(max(slots) + 1, slope).code
    return code[0][1] if len(code) == 1 and code[0][0] == "const" else 0.0


@cache
def _composed(
    giver: tuple[Formula, tuple[int, ...]], taker: tuple[Formula, tuple[int, ...]]
) -> tuple[Formula, list[int]]:
    """`taker` with quantity 0 as `giver` gives it, and the inputs that it still reads."""
    count = input_count((giver, taker), 1)

    def substituted(inputs: Sequence[Number]) -> list[Number]:
        (rest,) = giver[0](*_arguments(giver[1], [0.0, *inputs]))
        value = -rest / _coefficient(*giver)
        return taker[0](*_arguments(taker[1], [value, *inputs]))

    whole = trace(count, substituted)
    read = {i for operator, *operands in whole.code if operator != "const" for i in operands}
    used = [i for i in range(count) if i in read or i in whole.outputs]

    def narrowed(inputs: list[Number]) -> list[Number]:
        return whole(*(inputs[used.index(i)] if i in used else 0.0 for i in range(count)))

    return trace(len(used), narrowed), used


def gives(equation: Equation, register: int) -> bool:
    return _coefficient(*pattern_of([register], [equation])[0][0]) != 0


def is_linear(equation: Equation, unknowns: Sequence[int]) -> bool:
    own = [register for register in unknowns if register in equation.slots]
    return degree(*pattern_of(own, [equation])[0][0], len(own)) <= 1


def substitute(
    work: Workspace, block: Block, eligible: Callable[[Equation, list[int]], bool]
) -> tuple[Block, list[tuple[int, Equation]]]:
    """The block that is left, and the unknowns taken out with their equations, in solving order.

    Equations with fewest unknowns go first. `eligible` sees an equation and its unknowns.
    """
    unknowns, equations = dict.fromkeys(block[0]), list(block[1])
    node_of = work.system.node_of
    taken: list[tuple[int, Equation]] = []

    def choices() -> tuple[int, Equation] | None:
        reads = {e: [i for i in dict.fromkeys(e.slots) if i in unknowns] for e in equations}
        for equation in sorted(equations, key=lambda e: len(reads[e])):
            if equation.role is not Role.NORM and eligible(equation, reads[equation]):
                for register in reads[equation]:
                    node = node_of[register]
                    tied = node and node.kind in (Kind.DIRECTION, Kind.FOOT)
                    if (
                        not tied
                        or (register == equation.slots[0] and equation.role is Role.DEFINITION)
                    ) and gives(equation, register):
                        return register, equation
        return None

    while len(unknowns) > 1 and (choice := choices()):
        register, giver = choice
        equations = [
            _replaced(work, register, giver, e) if register in e.slots else e
            for e in equations
            if e is not giver
        ]
        del unknowns[register]
        taken.append(choice)
    return (list(unknowns), equations), taken[::-1]


def _replaced(work: Workspace, register: int, giver: Equation, taker: Equation) -> Equation:
    pattern, inputs = pattern_of([register], [giver, taker])
    formula, used = _composed(*pattern)
    slots = tuple(inputs[i] for i in used if inputs[i] not in (ZERO, ONE))
    owners = tuple(dict.fromkeys(taker.owners + giver.owners))
    nodes = tuple(work.nodes_of(slots))
    return Equation(formula, slots, formula, slots, nodes, taker.role, owners, taker.invariant)
