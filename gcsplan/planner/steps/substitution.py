"""Shrink a block by substituting away unknowns that one of its equations gives explicitly."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from heapq import heappop, heappush
from typing import Any

from gcsplan.model.system import Equation, Role
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula, Number, trace
from gcsplan.planner.steps.blocks import Block, pattern_of
from gcsplan.planner.steps.closed_form import degree
from gcsplan.planner.steps.polynomial import input_count, random_inputs
from gcsplan.planner.workspace import NORMED, Workspace

_NORM, _DEFINITION = Role.NORM, Role.DEFINITION
# A coefficient that varies is divided by only if it is larger than this.
_STEEP = 0.01
# Two rises differ if they do so by more than this share of the values that they come from.
_SAME_RISE = 1e-6
# Formulas grow as they are put into each other; one this long is put into no other.
_LONGEST_FORMULA = 250


def _arguments(slots: Sequence[int], quantities: Sequence[Number]) -> list[Number]:
    padded = [*quantities, 1.0, 0.0]
    return [padded[slot] for slot in slots]


def _slope(formula: Formula, slots: Sequence[int], inputs: Sequence[Number]) -> Number:
    """An equation's slope by quantity 0, which is taken to be zero; `inputs` are the others."""
    wanted = tuple(i for i, slot in enumerate(slots) if slot == 0)
    return sum(gradient(formula, wanted)(*_arguments(slots, [0.0, *inputs]))[1:], 0.0)


def _rise_varies(formula: Formula, slots: tuple[int, ...]) -> bool:
    """Whether a unit step in quantity 0 changes an equation by different amounts at two places.

    This test on numbers spares most equations the tracing of their slope.
    """
    try:
        heights: list[Any] = [
            formula(*_arguments(slots, [start + step, *random_inputs(max(slots), start)]))[0]
            for start in (0, 1)
            for step in (0.0, 1.0)
        ]
    except (ArithmeticError, ValueError):
        return False
    change = (heights[1] - heights[0]) - (heights[3] - heights[2])
    return bool(abs(change) > _SAME_RISE * max(map(abs, heights)))


@cache
def _has_constant_slope(formula: Formula, slots: tuple[int, ...]) -> bool:
    if _rise_varies(formula, slots) or degree(formula, slots, 1) != 1:
        return False
    code = trace(max(slots), lambda inputs: [_slope(formula, slots, inputs)]).code
    return len(code) == 1 and code[0][0] == "const"


@cache
def _explicit(formula: Formula, slots: tuple[int, ...]) -> Formula:
    """Quantity 0 from the others, by an equation that is linear in it."""

    def solved(inputs: list[Number]) -> list[Number]:
        (rest,) = formula(*_arguments(slots, [0.0, *inputs]))
        return [-rest / _slope(formula, slots, inputs)]

    return trace(max(slots), solved)


@cache
def _composed(
    giver: tuple[Formula, tuple[int, ...]], taker: tuple[Formula, tuple[int, ...]]
) -> tuple[Formula, list[int]]:
    """`taker` with quantity 0 as `giver` gives it, and the inputs that it still reads."""
    count = input_count((giver, taker), 1)

    def substituted(inputs: Sequence[Number]) -> list[Number]:
        explicit = _explicit(*giver)
        (value,) = explicit(*inputs[: explicit.arity])
        return taker[0](*_arguments(taker[1], [value, *inputs]))

    return narrowed(trace(count, substituted))


def narrowed(formula: Formula) -> tuple[Formula, list[int]]:
    """A formula on only those inputs that it reads, and their numbers."""
    read = {i for instruction in formula.code if instruction[0] != "const" for i in instruction[1:]}
    used = [i for i in range(formula.arity) if i in read or i in formula.outputs]
    if len(used) == formula.arity:
        return formula, used
    kept = [*used, *range(formula.arity, formula.arity + len(formula.code))]
    moved = dict(zip(kept, range(len(kept)))).__getitem__
    code = [
        each if each[0] == "const" else (each[0], *map(moved, each[1:])) for each in formula.code
    ]
    return Formula(len(used), tuple(code), tuple(map(moved, formula.outputs))), used


def substitute(
    work: Workspace,
    block: Block,
    eligible: Callable[[Equation, list[int]], bool],
    steep: bool = False,
) -> tuple[Block, list[Block]]:
    """The block that is left, and a block for each unknown that is taken out, in solving order.

    Equations with fewest unknowns go first. `eligible` sees an equation and its unknowns. An
    unknown goes if its coefficient is a constant or, with `steep`, the largest at the sketch and
    far from zero at the witness; `eligible` must then take only linear equations.
    """
    rest = _Shrinking(work, block, eligible)
    taken: list[Block] = []
    while len(rest.readers) > 1:
        choice = rest.constant_choice() or (rest.steep_choice() if steep else None)
        if not choice:
            break
        taken.append(rest.take(choice[0], choice[1]))
    return (list(rest.readers), list(rest.equations.values())), taken[::-1]


class _Shrinking:
    """A block's equations by row. Each is looked at once, and again only after it has changed."""

    def __init__(
        self, work: Workspace, block: Block, eligible: Callable[[Equation, list[int]], bool]
    ) -> None:
        self._work, self._eligible = work, eligible
        self.readers: dict[int, set[int]] = {register: set() for register in block[0]}
        self.equations: dict[int, Equation] = {}
        self._reads: dict[int, list[int]] = {}
        self._waiting: list[tuple[int, int]] = []
        # Eligible rows in which no unknown has a constant coefficient.
        self._varying: set[int] = set()
        for row, equation in enumerate(block[1]):
            self._put(row, equation)

    def _put(self, row: int, equation: Equation) -> None:
        reads = list({register: None for register in equation.slots if register in self.readers})
        for register in reads:
            self.readers[register].add(row)
        self.equations[row], self._reads[row] = equation, reads
        self._varying.discard(row)
        if equation.role is not _NORM:
            heappush(self._waiting, (len(reads), row))

    def constant_choice(self) -> tuple[int, int] | None:
        """An unknown with a constant coefficient, and the row that gives it."""
        while self._waiting:
            count, row = heappop(self._waiting)
            equation, reads = self.equations.get(row), self._reads[row]
            if not equation or count != len(reads) or len(equation.formula.code) > _LONGEST_FORMULA:
                continue
            if self._eligible(equation, reads):
                for register in reads:
                    if not self._is_tied(register, equation) and _gives(equation, register):
                        return register, row
                self._varying.add(row)
        return None

    def steep_choice(self) -> tuple[int, int] | None:
        """An unknown whose coefficient varies but is far from zero, and the row that gives it."""
        witness = self._work.witness
        for _, row in sorted([(len(self._reads[row]), row) for row in self._varying]):
            equation, reads = self.equations[row], self._reads[row]
            drawn = witness.gradient_at(self._work.system.values, equation)
            slopes = [abs(drawn.get(register, 0.0)) for register in reads]
            register = reads[slopes.index(max(slopes))]
            least = min(max(slopes), abs(witness.row(equation).get(register, 0.0)))
            if not self._is_tied(register, equation) and least > _STEEP:
                return register, row
        return None

    def _is_tied(self, register: int, equation: Equation) -> bool:
        """Whether a register must stay, as part of a unit vector that no pose gives whole."""
        node = self._work.system.node_of[register]
        posed = register == equation.slots[0] and equation.role is _DEFINITION
        return node is not None and node.kind in NORMED and not posed

    def take(self, register: int, row: int) -> Block:
        """Substitute an unknown into all other rows. Returns the block that then gives it."""
        giver = self.equations.pop(row)
        self._varying.discard(row)
        for other in sorted(self.readers.pop(register)):
            if other in self.equations and register in self._reads[other]:
                self._put(other, _replaced(self._work, register, giver, self.equations[other]))
        return [register], [giver]


def _gives(equation: Equation, register: int) -> bool:
    pattern, _ = pattern_of([register], [equation])
    return _has_constant_slope(*pattern[0])


def _replaced(work: Workspace, register: int, giver: Equation, taker: Equation) -> Equation:
    pattern, inputs = pattern_of([register], [giver, taker])
    formula, used = _composed(*pattern)
    return derived(work, formula, [inputs[i] for i in used], taker, giver)


def derived(
    work: Workspace, formula: Formula, registers: list[int], old: Equation, other: Equation
) -> Equation:
    """An equation that takes the place of `old`, and follows from that and the `other`."""
    slots = tuple(registers)
    owners = tuple(dict.fromkeys(old.owners + other.owners)) if other.owners else old.owners
    nodes = tuple(work.nodes_of(slots))
    return Equation(formula, slots, formula, slots, nodes, old.role, owners, old.invariant)
