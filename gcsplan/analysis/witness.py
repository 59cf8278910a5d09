"""A witness: a random figure with a problem's incidences, and nothing else special about it.

Ranks taken there are those of the problem for generic dimensions, with probability 1. It is made
by shaking the sketch and projecting it back onto the incidences, so it stays on the sketch's
branch of them (Michelucci and Foufou, the witness configuration method).
"""

from __future__ import annotations

import math
import random
import statistics
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gcsplan.model.lowering import typical_length
from gcsplan.model.residuals import READINGS, Residual, same
from gcsplan.model.system import FREE, LENGTH, Equation, Kind, Node, Role, System, bind
from gcsplan.numeric.batch import Batch, Floats, evaluate_rows
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.partition import Partition

Row = dict[int, float]

_SHAKES = (0.1, 0.03, 0.1, 0.01, 0.003, 0.3, 0.6, 1.0, 1.0)
_SATISFIED = 1e-9
_COLLAPSED = 1e-4
_FINEST_TOLERANCE = 1e-9


class Witness:
    """`values` for every register. Lengths are measured in `scale`; `tolerance` is the least
    number that is not taken for zero."""

    def __init__(
        self,
        system: System,
        values: list[float],
        scale: float,
        tolerance: float = _FINEST_TOLERANCE,
    ) -> None:
        self.system = system
        self.values = values
        self.scale = scale
        self.tolerance = tolerance
        self._rows: dict[Equation, Row] = {}

    def on(self, system: System) -> Witness:
        """This witness for a copy of its system, free to grow with it."""
        witness = Witness(system, self.values.copy(), self.scale, self.tolerance)
        witness._rows = self._rows
        return witness

    def weight(self, register: int) -> float:
        return _weight(self.system, register, self.scale)

    def row(self, equation: Equation) -> Row:
        """An equation's gradient by its unknowns, scaled so that its largest entry is 1."""
        row = self._rows.get(equation)
        if row is None:
            row = self._rows[equation] = self.gradient_at(self.values, equation)
        return row

    def gradient_at(self, values: Sequence[float], equation: Equation) -> Row:
        """Like `row`, at any values; empty where there is no gradient."""
        slots, node_of = equation.slots, self.system.node_of
        wanted = tuple([i for i, slot in enumerate(slots) if node_of[slot]])
        inputs = [values[slot] for slot in slots]
        try:
            if _is_read(equation):
                reading, _ = bind(READINGS[equation.residual], equation.arguments)
                inputs[-len(reading.outputs) :] = scalar_function(reading)(*inputs)
            _, *slopes = scalar_function(gradient(equation.formula, wanted))(*inputs)
        except (ArithmeticError, ValueError):
            return {}
        row: Row = {}
        for i, slope in zip(wanted, slopes):
            row[slots[i]] = row.get(slots[i], 0.0) + slope * self.weight(slots[i])
        largest = max(map(abs, row.values()), default=0.0)
        return {c: x / largest for c, x in row.items() if abs(x) > self.tolerance * largest}

    def prepare(self, equations: Iterable[Equation], shaken: Sequence[float] = ()) -> None:
        """Take many gradients at once. Those at `shaken` show when one has vanished altogether."""
        values, roles, node_of = self.values, self.system.roles, self.system.node_of
        groups: dict[tuple[Formula, str, Residual | None], list[Equation]] = {}
        for equation in equations:
            pattern = "".join([roles[slot] if node_of[slot] else "c" for slot in equation.slots])
            read = READINGS[equation.residual] if _is_read(equation) else None
            groups.setdefault((equation.formula, pattern, read), []).append(equation)
        for (formula, pattern, read), group in groups.items():
            wanted = tuple(i for i, role in enumerate(pattern) if role in "luv")
            slots = [[equation.slots[i] for i in wanted] for equation in group]
            inputs = np.array([[values[slot] for slot in equation.slots] for equation in group])
            if read:
                reading, _ = bind(read, group[0].arguments)
                inputs[:, -len(reading.outputs) :] = np.nan_to_num(evaluate_rows(reading, inputs))
            weights: Floats = np.array(
                [self.scale if pattern[i] == LENGTH else 1.0 for i in wanted]
            )
            if FREE in pattern:
                weights = np.array([[self.weight(slot) for slot in row] for row in slots])
            entries = _slopes(formula, wanted, inputs) * weights
            largest = np.max(np.abs(entries), axis=1, keepdims=True, initial=0.0)
            usual = largest
            if shaken:
                inputs[:, wanted] = [[shaken[slot] for slot in row] for row in slots]
                usual = np.abs(_slopes(formula, wanted, inputs) * weights)
                usual = np.maximum(largest, np.max(usual, axis=1, keepdims=True, initial=0.0))
            entries[np.abs(entries) <= self.tolerance * usual] = 0.0
            entries /= np.where(largest > 0, largest, 1.0)
            for equation, columns, numbers in zip(group, slots, entries.tolist()):
                row = dict(zip(columns, numbers))
                if len(row) < len(columns) or 0.0 in numbers:
                    row = dict.fromkeys(columns, 0.0)
                    for column, number in zip(columns, numbers):
                        row[column] += number
                    row = {c: x for c, x in row.items() if abs(x) > self.tolerance}
                self._rows[equation] = row


def _slopes(formula: Formula, wanted: tuple[int, ...], inputs: Floats) -> Floats:
    slopes = evaluate_rows(gradient(formula, wanted), inputs)[:, 1:]
    return np.where(np.isfinite(slopes), slopes, 0.0)


def _is_read(equation: Equation) -> bool:
    """Whether its last argument is to be read off the witness."""
    generic = equation.role >= Role.DIMENSION or not isinstance(equation.arguments[-1], int)
    return generic and equation.relation == "=" and equation.residual in READINGS


def _weight(system: System, register: int, scale: float) -> float:
    role = system.roles[register]
    return scale if role == LENGTH else abs(system.values[register]) or 1.0 if role == FREE else 1.0


class _Attempt(NamedTuple):
    unmet: int
    collapsed: int
    singular: bool
    tolerance: float
    values: list[float]
    shaken: list[float]
    worst: list[Equation]


def find_witness(system: System, also: Sequence[Equation] = ()) -> Witness:
    """A witness of `system`, which satisfies the dimensions in `also` at their own values."""
    reach = _reach(system)
    scale = statistics.median(reach.values()) if reach else typical_length(system)
    incidences = [e for e in system.equations if e.role <= Role.INCIDENCE and not _is_read(e)]
    incidences += [e for e in system.conditions if e.relation == "=" and e.role <= Role.INCIDENCE]
    incidences = [e for e in (*incidences, *also) if e.nodes]
    sizes = _sizes(system, reach, scale)
    rng = random.Random(2)
    while True:
        attempts = []
        for amount in _SHAKES:
            shaken = _shake(system, sizes, amount, rng)
            attempts.append(_project(system, incidences, shaken, sizes, scale))
            if not any(attempts[-1][:3]) or (len(attempts) > 2 and len(incidences) > 2000):
                break
        best = min(attempts, key=lambda attempt: attempt[:3])
        if not best.unmet or not best.worst:
            break
        # The incidences contradict each other. The witness does without the latest of those at
        # odds, which then counts as redundant, and is found to disagree when it is checked.
        incidences = [e for e in incidences if e.owners not in {w.owners for w in best.worst}]
    witness = Witness(system, best.values, scale, best.tolerance)
    witness.prepare(system.equations, best.shaken if incidences else ())
    return witness


def _reach(system: System) -> dict[int, float]:
    """For each point, by its first register: how far the sketch has it from its neighbours."""
    values = system.values
    reach: dict[int, float] = {}
    least = 1e-6 * typical_length(system)
    pairs = [[n for n in e.nodes if n.kind is Kind.POINT] for e in system.equations]
    pairs += [
        [system.shapes[p].nodes[0] for p in s.points] for s in system.shapes.values() if s.points
    ]
    for points in pairs:
        if len(points) > 1:
            a, b, space = points[0].registers[0], points[-1].registers[0], system.space
            length = math.dist(values[a : a + space], values[b : b + space])
            if length > least:
                reach[a] = min(length, reach.get(a, length))
                reach[b] = min(length, reach.get(b, length))
    # A pair drawn almost together is usually meant to coincide, and says nothing of size.
    floor = 0.02 * statistics.median(reach.values()) if reach else 0.0
    return {point: max(length, floor) for point, length in reach.items()}


def _sizes(system: System, reach: dict[int, float], scale: float) -> dict[int, float]:
    """For each unknown, the change that would alter the sketch beyond recognition.

    Shaking and projecting in these units keeps a small feature from being crushed by a large one.
    """
    values = system.values
    sizes = {}
    for node in system.nodes:
        first = node.registers[0]
        size = reach.get(first) or _weight(system, first, scale)
        if node.kind is Kind.SCALAR:
            size = abs(values[first]) or size
        elif node.kind is Kind.DIRECTION:
            # A line turns about the origin, which may be far away.
            size = min(1.0, 10 * scale / (scale + abs(values[node.registers[-1] + 1])))
        for register in node.registers:
            sizes[register] = size
    return sizes


def _shake(
    system: System, sizes: dict[int, float], amount: float, rng: random.Random
) -> list[float]:
    values = system.values.copy()
    for register, size in sizes.items():
        values[register] += amount * size * (2 * rng.random() - 1)
    return values


def _project(
    system: System,
    incidences: list[Equation],
    shaken: list[float],
    sizes: dict[int, float],
    scale: float,
) -> _Attempt:
    if not incidences:
        return _Attempt(0, 0, False, _FINEST_TOLERANCE, shaken, shaken, [])
    nodes = list(dict.fromkeys(node for equation in incidences for node in equation.nodes))
    unknowns = [register for node in nodes for register in node.registers]
    batch = Batch(incidences, unknowns)
    weights = np.array([sizes[register] for register in unknowns])
    x, errors, last_step = project(batch, batch.gather(shaken), weights)
    values = shaken.copy()
    for register, value in zip(unknowns, x.tolist()):
        values[register] = value

    unmet = [(e, error) for e, error in zip(incidences, errors.tolist()) if error > _SATISFIED]
    largest = max((error for e, error in unmet if e.owners), default=0.0)
    worst = [e for e, error in unmet if e.owners and error >= 0.1 * largest][-1:]
    # A double root is found to half the digits, and ranks there are only as sure as that.
    singular = _is_singular(batch, x, weights, last_step)
    tolerance = 1e-5 if singular else _FINEST_TOLERANCE
    collapsed = _count_collapsed(system, shaken, values, scale)
    return _Attempt(len(unmet), collapsed, singular, tolerance, values, shaken, worst)


def _is_singular(batch: Batch, x: Floats, weights: Floats, last_step: float) -> bool:
    """Whether the projection converged only linearly, as it does onto a double root."""
    if not 0 < last_step < 1e-6:
        return False
    nudged = x.copy()
    nudged[: len(weights)] += 1e-5 * weights * np.random.default_rng(0).uniform(-1, 1, len(weights))
    rounding = 1e-13 * (1 + float(np.max(np.abs(x[: len(weights)]) / weights)))
    return float(project(batch, nudged, weights, limit=3).errors.max()) > rounding


def _count_collapsed(system: System, before: list[float], after: list[float], scale: float) -> int:
    """Lengths and directions that the projection has shrunk to nothing, or turned inside out."""
    guards = [e for e in system.conditions if e.relation == ">" and e.role <= Role.INCIDENCE]
    guards = [e for e in guards if e.residual.__closure__ is None and e.nodes]
    batch = Batch(guards, [])
    old, new = (batch.linearise(batch.gather(values))[0] for values in (before, after))
    count = int(np.sum((old > 0) & ~(new > _COLLAPSED**2 * old)))
    places: Partition[Node] = Partition()
    for equation in system.equations:
        if equation.residual is same and len(equation.nodes) == 2:
            places.join(*equation.nodes)
    for equation in system.equations:
        points = [node for node in equation.nodes if node.kind is Kind.POINT]
        for a, b in combinations(points[:4], 2):
            apart = math.dist(*([after[i] for i in p.registers] for p in (a, b)))
            count += apart < _COLLAPSED * scale and places.find(a) is not places.find(b)
    return count
