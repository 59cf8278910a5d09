"""Traced terms as a list of NumPy calls that allocate nothing.

Tracing has folded all that does not vary. A buffer is used again as soon as its value is dead,
the latest first, so the working set stays in the cache however long the plan is.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gcsplan.numeric.batch import Floats
from gcsplan.numeric.formula import Number, Term

_CACHE_LINE = 8


def _root(x: Floats, out: Floats) -> None:
    np.sqrt(x if np.minimum.reduce(x) >= 0 else np.maximum(x, 0.0), out)


def _wave(function: np.ufunc, zero: float) -> Callable[[Floats, Floats], None]:
    """Exactly 0 where the scalar function is, so that the same rows are singular."""

    def wave(degrees: Floats, out: Floats) -> None:
        half_turns = (degrees - zero) / 180
        function(np.radians(degrees), out)
        out[half_turns == np.rint(half_turns)] = 0.0

    return wave


_IN_PLACE: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "root": _root,
    "pow": np.power,
    "log": np.log,
    "sin": _wave(np.sin, 0),
    "cos": _wave(np.cos, 90),
    "atan2": lambda y, x, out: np.degrees(np.arctan2(y, x), out),
    "select": lambda test, yes, no, out: np.copyto(out, np.where(test >= 0, yes, no)),
    "max": lambda a, b, out: np.maximum(a, b, out=out),
    "min": lambda a, b, out: np.minimum(a, b, out=out),
    "copy": lambda x, out: np.copyto(out, x),
    "row": lambda table, row, out: np.copyto(out, table[0][int(row)]),
}


def aligned(count: int, rows: int) -> Floats:
    """An empty array whose lines each start on a cache line, which doubles vector stores' speed."""
    pitch = -(-rows // _CACHE_LINE) * _CACHE_LINE
    memory = np.empty(count * pitch + _CACHE_LINE)
    skip = -(memory.ctypes.data // memory.itemsize) % _CACHE_LINE
    return memory[skip : skip + count * pitch].reshape(count, pitch)[:, :rows]


class Recorder:
    """Hands out terms, and records what a formula cannot say."""

    def __init__(self) -> None:
        self.terms: dict[tuple[Any, ...], Term] = {}
        self.inputs: list[Term] = []
        self.routines: dict[Term, Callable[[Floats], Floats]] = {}

    def _new(self, operator: str, *operands: Number) -> Term:
        term = Term(self.terms, operator, operands)
        self.terms[operator, term.index, None] = term
        return term

    def input(self) -> Term:
        self.inputs.append(self._new("input"))
        return self.inputs[-1]

    def extreme(self, operator: str, values: Sequence[Number]) -> Number:
        """The `max` or `min` of values; NaN if any is."""
        still = [x for x in values if not isinstance(x, Term)]
        operands: list[Number] = [x for x in dict.fromkeys(values) if isinstance(x, Term)]
        if still:
            operands.append(float((np.max if operator == "max" else np.min)(still)))
        result = operands[0]
        for operand in operands[1:]:
            result = self._new(operator, result, operand)
        return result

    def routine(
        self, function: Callable[[Floats], Floats], operands: Sequence[Number], count: int
    ) -> list[Term]:
        """`function` maps an array with a line for each operand to one of `count` lines."""
        whole = self._new("routine", *operands)
        self.routines[whole] = function
        return [self._new("row", whole, float(i)) for i in range(count)]


def _absorb_sign(term: Term) -> None:
    """Make a negated difference the reverse difference, which mostly leaves the first unread."""
    inner: Any = term.operands[0] if term.operator == "neg" else None
    if inner and inner.operator == "sub":
        term.operator, term.operands = "sub", inner.operands[::-1]
    elif inner and inner.operator == "add" and not isinstance(inner.operands[1], Term):
        term.operator, term.operands = "sub", (-inner.operands[1], inner.operands[0])


class Tape:
    """Computes `results` from the recorder's inputs. `buffers` counts the arrays that it needs."""

    def __init__(self, recorder: Recorder, results: Sequence[Number]) -> None:
        terms = list(recorder.terms.values())
        for term in terms:
            _absorb_sign(term)
        last_use = {x.index: len(terms) for x in results if isinstance(x, Term)}
        for term in reversed(terms):
            if term.index in last_use:
                for operand in term.operands:
                    if isinstance(operand, Term):
                        last_use.setdefault(operand.index, term.index)

        # Slots count up through inputs, results and buffers, and down through constants.
        slots: dict[Number, int] = {term: i for i, term in enumerate(recorder.inputs)}
        self._constants: list[Any] = []
        first_buffer = len(slots) + len(results)
        self.buffers = 0
        free: list[int] = []

        def slot(value: Number) -> int:
            if value not in slots:
                self._constants.append(np.array(value, float))
                slots[value] = -len(self._constants)
            return slots[value]

        copies = []
        for target, result in enumerate(results, len(slots)):
            if isinstance(result, Term) and result not in slots:
                slots[result] = target
            else:
                copies.append((_IN_PLACE["copy"], (slot(result), target)))
        self._calls: list[tuple[Callable[..., Any], tuple[int, ...]]] = []
        self._boxes: list[int] = []
        for term in terms:
            if term.index not in last_use or term.operator == "input":
                continue
            operands = [slot(operand) for operand in term.operands]
            for operand, place in dict(zip(term.operands, operands)).items():
                dead = isinstance(operand, Term) and last_use[operand.index] == term.index
                if dead and place >= first_buffer:
                    free.append(place)
            if term.operator == "routine":
                self._constants.append(None)
                slots[term] = -len(self._constants)
                self._boxes.append(slots[term])
                function = _boxed(recorder.routines[term])
            else:
                function = _IN_PLACE[term.operator]
                if term.operator == "mul" and operands[0] == operands[1]:
                    function, operands = np.square, operands[:1]
                if term not in slots:
                    slots[term] = free.pop() if free else first_buffer + self.buffers
                    self.buffers = max(self.buffers, slots[term] - first_buffer + 1)
            self._calls.append((function, (*operands, slots[term])))
        self._calls += copies
        self._constants.reverse()

    def run(self, inputs: Sequence[Floats], results: Sequence[Floats]) -> None:
        rows = len(inputs[0])
        v: list[Any] = [*inputs, *results, *aligned(self.buffers, rows), *self._constants]
        shelf = [inputs[0]]
        for box in self._boxes:
            v[box] = shelf
        with np.errstate(all="ignore"):
            for function, places in self._calls:
                if len(places) == 3:
                    a, b, out = places
                    function(v[a], v[b], v[out])
                elif len(places) == 2:
                    function(v[places[0]], v[places[1]])
                else:
                    function(*[v[i] for i in places])


def _boxed(function: Callable[[Floats], Floats]) -> Callable[..., None]:
    """A routine's lines are read at once, so all routines can leave them on one shelf."""

    def call(*arguments: Any) -> None:
        *operands, shelf = arguments
        stacked = np.empty((len(operands), shelf[0].shape[-1]))
        for line, operand in zip(stacked, operands):
            line[:] = operand
        shelf[0] = function(stacked)

    return call
