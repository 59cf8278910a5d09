"""Conditions tested on registers. An error is the move that mends it, over the figure's size."""

from __future__ import annotations

import math
import struct
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count
from operator import itemgetter
from typing import Any

import numpy as np

from gcsplan.numeric import machine
from gcsplan.numeric.batch import Floats, evaluate_rows
from gcsplan.numeric.derivatives import relative_error
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import array_function, machine_for, scalar_function
from gcsplan.numeric.tables import alike, slot_table
from gcsplan.plan.construction import Condition

# Every answer meets every constraint to this share of the figure's size.
TOLERANCE = 1e-9
# A strict bound that is met by less than this share is touched.
COLLAPSED = TOLERANCE / 100
# From these numbers of rows on, NumPy beats a loop in Python, and the compiled machine.
_FEW, _MANY = 12, 2000


def gatherer(registers: Sequence[int]) -> Callable[[Sequence[float]], Floats]:
    """A function that copies these registers to an array, some three times faster than NumPy."""
    if machine.COMPILED:
        return partial(machine.gather, tuple(registers))
    if len(registers) < 2:
        return lambda values: np.array([values[i] for i in registers], dtype=np.float64)
    pack, pick = struct.Struct(f"{len(registers)}d").pack, itemgetter(*registers)
    return lambda values: np.frombuffer(pack(*pick(values)))


def error_formula(condition: Condition, roles: str) -> Formula:
    pattern = "".join([roles[slot] for slot in condition.slots])
    return relative_error(condition.formula, pattern.translate(_STILL))


_STILL = str.maketrans("ds", "cc")


def miss(signed: float, relation: str) -> float:
    """By how much a signed error breaks its relation. Touching a strict bound is a whole miss."""
    if math.isnan(signed):
        return math.inf
    if relation == "=":
        return abs(signed)
    if relation == ">" and signed <= COLLAPSED:
        return max(-signed, 1.0)
    return max(-signed, 0.0)


def signed_error(formula: Formula, inputs: list[float]) -> float:
    try:
        return scalar_function(formula)(*inputs)[0]
    except (ArithmeticError, ValueError):
        return float(evaluate_rows(formula, np.array([inputs]))[0, 0])


def _extremes(formula: Formula, x: Floats, slots: Any, size: float) -> Sequence[float]:
    """Signed errors for the columns of `slots`, among them the least and the greatest."""
    if machine.COMPILED and slots.shape[1] < _MANY:
        try:
            return machine_for(formula).span(x, slots, size)
        except (ArithmeticError, ValueError):
            pass
    if slots.shape[1] < _FEW:
        return [signed_error(formula, [*row, size]) for row in x.take(slots).T.tolist()]
    with np.errstate(all="ignore"):
        errors = array_function(formula)(*x.take(slots), size)[0]
    return float(np.minimum.reduce(errors, None)), float(np.maximum.reduce(errors, None))


@dataclass(frozen=True, slots=True)
class Form:
    """Conditions, by `numbers`, that differ only in their `slots`: a column for each."""

    error: Formula
    relation: str
    roles: str
    numbers: np.ndarray
    slots: np.ndarray

    def slots_of(self, roles: str) -> np.ndarray:
        return self.slots[[role in roles for role in self.roles]]


class Checker:
    """Many conditions, tested on an array of `registers` by one array expression for each form.

    `first` are the registers that the array starts with; `place` has the position of any.
    """

    def __init__(self, conditions: Sequence[Condition], roles: str, first: Iterable[int]) -> None:
        self.conditions = conditions
        letters = np.frombuffer(roles.encode(), np.uint8)
        tables = list(_tables(conditions, letters))
        leading = np.fromiter(dict.fromkeys(first), np.intp)
        is_read = np.zeros(len(roles), bool)
        for _, slots in tables:
            is_read[slots] = True
        is_read[leading] = False
        self.registers = np.concatenate([leading, np.flatnonzero(is_read)])
        self.letters = letters[self.registers]
        self.place = np.zeros(len(roles), np.intp)
        self.place[self.registers] = np.arange(len(self.registers))
        self.gather = gatherer(self.registers.tolist())
        self.forms = []
        for numbers, slots in tables:
            sample = conditions[numbers[0]]
            pattern = "".join([roles[slot] for slot in sample.slots])
            positions = self.place[slots].T.copy()
            self.forms.append(
                Form(error_formula(sample, roles), sample.relation, pattern, numbers, positions)
            )

    @cached_property
    def position(self) -> dict[int, int]:
        return dict(zip(self.registers.tolist(), count()))

    def worst(self, x: Floats, size: float, far: float = 0.0) -> float:
        """Strict inequalities go by a size that is larger by `far`."""
        worst = 0.0
        for form in self.forms:
            formula, relation, slots = form.error, form.relation, form.slots
            for error in _extremes(formula, x, slots, size + far if relation == ">" else size):
                if relation != "=" or error != error:
                    worst = max(worst, miss(error, relation))
                elif not -worst <= error <= worst:
                    worst = abs(error)
        return worst

    def misses(self, x: Floats, sizes: Sequence[Floats]) -> Floats:
        """Of each condition, as a share of its entry in `sizes`, which has them form by form."""
        found = np.zeros(len(self.conditions))
        for form, size in zip(self.forms, sizes):
            errors = evaluate_rows(form.error, np.vstack([x[form.slots], size]).T)[:, 0]
            if form.relation != "=":
                errors = np.array([miss(error, form.relation) for error in errors.tolist()])
            found[form.numbers] = np.where(np.isnan(errors + size), np.inf, np.abs(errors))
        return found


def _tables(
    conditions: Sequence[Condition], letters: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The numbers and the slots of conditions that are alike in formula, relation and roles."""
    groups: defaultdict[tuple[Formula, str], list[int]] = defaultdict(list)
    for number, kind in enumerate(map(itemgetter(0, 2), conditions)):
        groups[kind].append(number)
    for members in groups.values():
        numbers, table = np.array(members), slot_table([conditions[i].slots for i in members])
        for rows in alike(letters[table]):
            yield numbers[rows], table[rows]
