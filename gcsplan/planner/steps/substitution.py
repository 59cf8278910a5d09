"""Shrink a block by substituting away unknowns that one of its equations gives explicitly."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from gcsplan.model.system import Equation, Kind, Role
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula, Number, trace
from gcsplan.planner.steps.blocks import Block, pattern_of
from gcsplan.planner.steps.closed_form import degree
from gcsplan.planner.steps.polynomial import input_count
from gcsplan.planner.workspace import Workspace

_STEEP = 0.01
# Formulas grow as they are put into each other; one this long is put into no other.
_LONGEST_FORMULA = 250


def _arguments(slots: Sequence[int], quantities: Sequence[Number]) -> list[Number]:
    padded = [*quantities, 1.0, 0.0]
    return [padded[slot] for slot in slots]


def _slope(formula: Formula, slots: Sequence[int], inputs: Sequence[Number]) -> Number:
    """By quantity 0, which is taken to be zero; `inputs` are the others."""
    wanted = tuple(i for i, slot in enumerate(slots) if slot == 0)
    return sum(gradient(formula, wanted)(*_arguments(slots, [0.0, *inputs]))[1:], 0.0)


@cache
def _has_constant_slope(formula: Formula, slots: tuple[int, ...]) -> bool:
    if degree(formula, slots, 1) != 1:
        return False
    code = trace(max(slots), lambda inputs: [_slope(formula, slots, inputs)]).code
    return len(code) == 1 and code[0][0] == "const"


@cache
def _composed(
    giver: tuple[Formula, tuple[int, ...]], taker: tuple[Formula, tuple[int, ...]]
) -> tuple[Formula, list[int]]:
    """`taker` with quantity 0 as `giver` gives it, and the inputs that it still reads."""
    count = input_count((giver, taker), 1)

    def substituted(inputs: Sequence[Number]) -> list[Number]:
        (rest,) = giver[0](*_arguments(giver[1], [0.0, *inputs]))
        value = -rest / _slope(*giver, inputs)
        return taker[0](*_arguments(taker[1], [value, *inputs]))

    whole = trace(count, substituted)
    read = {i for operator, *operands in whole.code if operator != "const" for i in operands}
    used = [i for i in range(count) if i in read or i in whole.outputs]

    def narrowed(inputs: list[Number]) -> list[Number]:
        return whole(*(inputs[used.index(i)] if i in used else 0.0 for i in range(count)))

    return trace(len(used), narrowed) if len(used) < count else whole, used


def gives(equation: Equation, register: int) -> bool:
    return _has_constant_slope(*pattern_of([register], [equation])[0][0])


def substitute(
    work: Workspace,
    block: Block,
    eligible: Callable[[Equation, list[int]], bool],
    steep: bool = False,
) -> tuple[Block, list[tuple[int, Equation]]]:
    """The block that is left, and the unknowns taken out with their equations, in solving order.

    Equations with fewest unknowns go first. `eligible` sees an equation and its unknowns.
    An unknown goes if its coefficient is a constant or, with `steep`, the largest at the sketch and
    far from zero at the witness; `eligible` must then take only linear equations.
    """
    unknowns = dict.fromkeys(block[0])
    node_of = work.system.node_of
    taken: list[tuple[int, Equation]] = []

    def is_tied(register: int, equation: Equation) -> bool:
        """A unit vector's components stay together, unless a pose gives them all."""
        node = node_of[register]
        posed = register == equation.slots[0] and equation.role is Role.DEFINITION
        return bool(node and node.kind in (Kind.DIRECTION, Kind.FOOT) and not posed)

    reads: dict[Equation, list[int]] = {}
    count: dict[Equation, int] = {}

    def noted(equation: Equation) -> Equation:
        reads[equation] = [i for i in dict.fromkeys(equation.slots) if i in unknowns]
        count[equation] = len(reads[equation])
        return equation

    def choices() -> tuple[int, Equation] | None:
        usable = []
        for equation in sorted(equations, key=count.__getitem__):
            short = len(equation.formula.code) <= _LONGEST_FORMULA
            if short and equation.role is not Role.NORM and eligible(equation, reads[equation]):
                usable.append(equation)
                for register in reads[equation]:
                    if not is_tied(register, equation) and gives(equation, register):
                        return register, equation
        for equation in usable if steep else ():
            drawn = work.witness.gradient_at(work.system.values, equation)
            register = max(reads[equation], key=lambda i: abs(drawn.get(i, 0.0)))
            least = min(abs(row.get(register, 0.0)) for row in (drawn, work.witness.row(equation)))
            if not is_tied(register, equation) and least > _STEEP:
                return register, equation
        return None

    equations = list(map(noted, block[1]))
    while len(unknowns) > 1 and (choice := choices()):
        register, giver = choice
        equations = [
            noted(_replaced(work, register, giver, e)) if register in reads[e] else e
            for e in equations
            if e is not giver
        ]
        del unknowns[register]
        taken.append(choice)
    return (list(unknowns), equations), taken[::-1]


def _replaced(work: Workspace, register: int, giver: Equation, taker: Equation) -> Equation:
    pattern, inputs = pattern_of([register], [giver, taker])
    formula, used = _composed(*pattern)
    slots = tuple([inputs[i] for i in used])
    owners = tuple(dict.fromkeys(taker.owners + giver.owners))
    nodes = tuple(work.nodes_of(slots))
    return Equation(formula, slots, formula, slots, nodes, taker.role, owners, taker.invariant)
