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
# The slot in which a routine leaves its lines.
_SHELF = -1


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
    "square": np.square,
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


def _negated(term: Term) -> tuple[str, tuple[Any, ...]]:
    """Minus a difference is the reverse difference, which mostly leaves the first unread."""
    if term.operator == "sub":
        return "sub", term.operands[::-1]
    if term.operator == "add" and not isinstance(term.operands[1], Term):
        return "sub", (-term.operands[1], term.operands[0])
    return "neg", (term,)


class Tape:
    """Computes `results` from the recorder's inputs. `buffers` counts the arrays that it needs."""

    def __init__(self, recorder: Recorder, results: Sequence[Number]) -> None:
        # Slots count up through inputs, results and buffers; down through the shelf and constants.
        self._slots: dict[Number, int] = {term: i for i, term in enumerate(recorder.inputs)}
        self._slots.update(dict.fromkeys(recorder.routines, _SHELF))
        self._constants: list[Any] = []
        self._first_buffer = len(recorder.inputs) + len(results)
        self._free: list[int] = []
        self.buffers = 0
        self._calls: list[tuple[Callable[..., Any], tuple[int, ...]]] = []
        for target, result in enumerate(results, len(recorder.inputs)):
            if isinstance(result, Term) and result not in self._slots:
                self._slots[result] = target
            else:
                self._calls.append((_IN_PLACE["copy"], (self._slot(result), target)))
        self._schedule(recorder)
        self._calls.reverse()
        self._constants.reverse()
        self._slots.clear()

    def _slot(self, value: Number) -> int:
        if value in self._slots:
            return self._slots[value]
        if not isinstance(value, Term):
            self._constants.append(np.array(value, float))
            slot = _SHELF - len(self._constants)
        elif self._free:
            slot = self._free.pop()
        else:
            slot, self.buffers = self._first_buffer + self.buffers, self.buffers + 1
        self._slots[value] = slot
        return slot

    def _schedule(self, recorder: Recorder) -> None:
        """Last term first: one takes a buffer where it is last read, and frees it where made."""
        slots, calls = self._slots, self._calls
        for term in reversed(recorder.terms.values()):
            out = slots.get(term)
            if out is None or term.operator == "input":
                continue
            if out >= self._first_buffer:
                self._free.append(out)
            operator, operands = term.operator, term.operands
            if operator == "neg":
                operator, operands = _negated(operands[0])
            elif operator == "mul" and operands[0] is operands[1]:
                operator, operands = "square", operands[:1]
            function = _boxed(recorder.routines[term]) if out == _SHELF else _IN_PLACE[operator]
            calls.append((function, (*map(self._slot, operands), out)))

    def run(self, inputs: Sequence[Floats], results: Sequence[Floats]) -> None:
        buffers, shelf = aligned(self.buffers, len(inputs[0])), [inputs[0]]
        v: list[Any] = [*inputs, *results, *buffers, *self._constants, shelf]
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
