"""Tear a block into closed forms, a few driving values, and as many equations left to meet.

This is reparameterisation (Mathis, Schreck and Imbach 2012). Whatever has enough equations is
constructed. When nothing has, some coordinates of one point or rotation become driving values:
those that let most be constructed. Every choice of the first is tried while a budget lasts, which
bounds the work on a block of n unknowns by a multiple of n log n, for bounded degree.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np

from gcsplan.model.residuals import unit_length
from gcsplan.model.system import Registers, bind
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula, Number, trace
from gcsplan.numeric.kernels import scalar_function
from gcsplan.plan.step import Condition, Stage, Step
from gcsplan.planner.steps.blocks import pattern_of
from gcsplan.planner.steps.closed_form import has_recipe, recipe
from gcsplan.planner.steps.polynomial import Pattern, input_count
from gcsplan.planner.tearing.rotations import rotation_stage

# A block with more unknowns is not torn.
_LARGEST_TORN = 200
# Up to this many unknowns, so many first moves are each followed to the end.
_LARGEST_SEARCHED, _MOST_FIRST_CHOICES = 60, 12
# How many are compared: of later moves, and of the sets of equations that could give one group.
_MOST_RIVALS = 8
_MOST_SUBSETS = 6


class _Move(NamedTuple):
    """A way to finish a group: `outputs` from the equations `rows`, and the rest by driving."""

    group: int
    outputs: Registers
    rows: tuple[int, ...]


def tear(step: Step, sketch: Sequence[float]) -> tuple[Stage, ...]:
    """The stages of a numeric block; none if they would leave as many values to find as it has."""
    count = len(step.unknowns)
    if count > _LARGEST_TORN:
        return ()
    block = _GroupedBlock(step, sketch)
    start = _Progress(block)
    start.propagate()
    best = None
    firsts: list[_Move | None] = [None]
    if count <= _LARGEST_SEARCHED and start.open:
        firsts = list(start.choices()[:_MOST_FIRST_CHOICES])
    for first in firsts:
        progress = start.after(first) if first else start
        while progress.open and (best is None or progress.drivers < best.drivers):
            rivals = [progress.after(move) for move in progress.choices()[:_MOST_RIVALS]]
            progress = min(rivals, key=lambda rival: (rival.drivers, len(rival.open)))
        if not progress.open and (best is None or progress.drivers < best.drivers):
            best = progress
            if best.drivers <= 1:
                break
    if best is None or best.drivers >= step.size:
        return ()
    stages = [block.stage(move) for move in best.moves if move.outputs]
    return tuple(filter(None, stages)) if all(stages) else ()


class _GroupedBlock:
    """A block's unknowns in groups, each a part or a lone number, and its equations among them."""

    def __init__(self, step: Step, sketch: Sequence[float]) -> None:
        self._step, self._sketch = step, sketch
        self.equations = step.equations
        self._rotations: dict[_Move, Stage] = {}
        unknown = self._unknown = set(step.unknowns)
        # Where points share a coordinate, two parts may claim one register.
        owner = {i: part for part in reversed(step.parts) for i in part.registers if i in unknown}
        groups = [tuple([i for i in p.registers if owner.get(i) is p]) for p in step.parts]
        # A turn about an axis is no part, but its cosine and sine go together.
        turn = bind(unit_length, [(2, 3)])[0]
        groups += [e.slots for e in step.equations if e.formula is turn and e.slots[0] not in owner]
        grouped = {i for group in groups for i in group}
        self.groups = [g for g in groups if g] + [(i,) for i in step.unknowns if i not in grouped]
        number = {i: g for g, group in enumerate(self.groups) for i in group}
        self.reads = [{number[i] for i in e.slots if i in number} for e in self.equations]
        self.readers: list[list[int]] = [[] for _ in self.groups]
        for row, read in enumerate(self.reads):
            for group in read:
                self.readers[group].append(row)
        self._moves: dict[tuple[int, tuple[int, ...]], _Move] = {}

    def move(self, group: int, rows: tuple[int, ...]) -> _Move:
        """The most that these equations construct of a group, in the best conditioned way."""
        if (group, rows) not in self._moves:
            self._moves[group, rows] = self._best_move(group, rows)
        return self._moves[group, rows]

    def _best_move(self, group: int, rows: tuple[int, ...]) -> _Move:
        registers = self.groups[group]
        if len(registers) == 4 and (stage := rotation_stage(self._step, registers, rows)):
            move = _Move(group, registers, stage.equations)
            self._rotations[move] = stage
            return move
        slopes = {row: self._slopes(self.equations[row], registers) for row in rows}

        def volume(move: _Move) -> float:
            matrix = [[slopes[row].get(i, 0.0) for i in move.outputs] for row in move.rows]
            return abs(float(np.linalg.det(matrix)))

        for count in range(min(len(rows), len(registers)), 0, -1):
            moves = [
                _Move(group, outputs, chosen)
                for chosen in islice(combinations(rows, count), _MOST_SUBSETS)
                for outputs in combinations(registers, count)
                if all(any(i in slopes[row] for i in outputs) for row in chosen)
                and all(any(i in slopes[row] for row in chosen) for i in outputs)
            ]
            if len(moves) > 1:
                moves.sort(key=volume, reverse=True)
            for move in moves:
                if has_recipe(_with_residuals(self._pattern(move)[0])):
                    return move
        return _Move(group, (), ())

    def _slopes(self, equation: Condition, registers: Registers) -> dict[int, float]:
        """The equation's unit gradient by these registers, at the sketch."""
        # By all the unknowns, which is the one gradient that solving the block also compiles.
        wanted = tuple([k for k, slot in enumerate(equation.slots) if slot in self._unknown])
        slopes = {slot: 0.0 for slot in equation.slots if slot in registers}
        try:
            function = scalar_function(gradient(equation.formula, wanted))
            for k, slope in zip(wanted, function(*[self._sketch[i] for i in equation.slots])[1:]):
                if equation.slots[k] in slopes:
                    slopes[equation.slots[k]] += slope
            length = sum([x * x for x in slopes.values()]) ** 0.5
            return {register: x / length for register, x in slopes.items()}
        except (ArithmeticError, ValueError):
            return dict.fromkeys(slopes, 0.0)

    def _pattern(self, move: _Move) -> tuple[Pattern, list[int]]:
        equations: Any = [self.equations[row] for row in move.rows]
        return pattern_of(move.outputs, equations)

    def stage(self, move: _Move) -> Stage | None:
        if move in self._rotations:
            return self._rotations[move]
        pattern, inputs = self._pattern(move)
        formula = _closed_form(pattern)
        return Stage(formula, tuple(inputs), move.outputs, move.rows) if formula else None


class _Progress:
    """A tearing under way: the groups still `open`, and the moves that finished the others."""

    def __init__(self, block: _GroupedBlock) -> None:
        self.block = block
        self.open = set(range(len(block.groups)))
        self.moves: list[_Move] = []
        self.drivers = 0

    def after(self, move: _Move) -> _Progress:
        following = _Progress(self.block)
        following.open, following.moves = self.open.copy(), self.moves.copy()
        following.drivers = self.drivers
        following.propagate(following._make(move))
        return following

    def choices(self) -> list[_Move]:
        """A move for each open group: fewest driving values first, then most equations."""
        moves = [self._move(group) for group in sorted(self.open)]
        return sorted(moves, key=lambda m: (self._cost(m), -len(m.rows)))

    def propagate(self, waiting: list[int] | None = None) -> None:
        """Construct every group that needs no driving value, starting from those `waiting`."""
        waiting = sorted(self.open) if waiting is None else waiting
        while waiting:
            group = waiting.pop()
            if group in self.open and len(self._usable(group)) >= len(self.block.groups[group]):
                move = self._move(group)
                if not self._cost(move):
                    waiting += self._make(move)

    def _usable(self, group: int) -> tuple[int, ...]:
        """The equations that lack this group alone."""
        reads, unknown = self.block.reads, self.open
        return tuple([r for r in self.block.readers[group] if len(unknown & reads[r]) == 1])

    def _move(self, group: int) -> _Move:
        return self.block.move(group, self._usable(group))

    def _cost(self, move: _Move) -> int:
        return len(self.block.groups[move.group]) - len(move.outputs)

    def _make(self, move: _Move) -> list[int]:
        """Make a move. Returns the groups that it brings nearer to being constructed."""
        self.drivers += self._cost(move)
        self.moves.append(move)
        self.open.remove(move.group)
        block = self.block
        return [group for row in block.readers[move.group] for group in sorted(block.reads[row])]


@cache
def _with_residuals(pattern: Pattern) -> Pattern:
    """A pattern in which each equation equals a further input, instead of 0."""
    first = len(pattern) + input_count(pattern, len(pattern))
    return tuple([(_less(f), (*slots, first + k)) for k, (f, slots) in enumerate(pattern)])


@cache
def _closed_form(pattern: Pattern) -> Formula | None:
    """A stage's formula: from the pattern's inputs, a value for each residual, and a sign."""
    found = recipe(_with_residuals(pattern))
    if found is None:
        return None
    if found.two_roots:
        return found.roots
    single = found.roots
    return trace(single.arity + 1, lambda inputs: single(*inputs[:-1]))


@cache
def _less(formula: Formula) -> Formula:
    def difference(inputs: list[Number]) -> list[Number]:
        return [formula(*inputs[:-1])[0] - inputs[-1]]

    return trace(formula.arity + 1, difference)
