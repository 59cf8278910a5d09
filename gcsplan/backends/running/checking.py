"""Conditions tested on registers. An error is the move that mends it, over the figure's size."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from gcsplan.numeric import machine
from gcsplan.numeric.batch import Floats, evaluate_rows
from gcsplan.numeric.derivatives import relative_error
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import array_function, machine_for, scalar_function
from gcsplan.plan.construction import Condition

# Every answer meets every constraint to this share of the figure's size.
TOLERANCE = 1e-9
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
    if relation == ">" and signed <= TOLERANCE / 100:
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


class Checker:
    """Many conditions, tested on an array of `registers` by one array expression for each form."""

    def __init__(self, conditions: Sequence[Condition], roles: str, first: Sequence[int]) -> None:
        self.conditions = conditions
        position = {register: i for i, register in enumerate(dict.fromkeys(first))}
        forms: dict[tuple[Formula, str, str], list[list[int]]] = {}
        for number, (formula, slots, relation, _) in enumerate(conditions):
            key = formula, "".join([roles[slot] for slot in slots]), relation
            row = [position.setdefault(slot, len(position)) for slot in slots]
            forms.setdefault(key, []).append([number, *row])
        self.position = position
        self.gather = gatherer(list(position))
        self._forms = []
        for (_, _, relation), rows in forms.items():
            table = np.array(rows, np.intp).T.copy()
            self._forms.append(
                (error_formula(conditions[rows[0][0]], roles), relation, table[0], table[1:])
            )

    def worst(self, x: Floats, size: float) -> float:
        worst = 0.0
        for formula, relation, _, slots in self._forms:
            for error in _extremes(formula, x, slots, size):
                if relation != "=" or not -worst <= error <= worst:
                    worst = max(worst, miss(error, relation))
        return worst

    def misses(self, x: Floats, size: float) -> list[float]:
        found = [0.0] * len(self.conditions)
        for formula, relation, numbers, slots in self._forms:
            inputs = np.column_stack([*x[slots], np.full(len(numbers), size)])
            for number, signed in zip(
                numbers.tolist(), evaluate_rows(formula, inputs)[:, 0].tolist()
            ):
                found[number] = miss(signed, relation)
        return found
