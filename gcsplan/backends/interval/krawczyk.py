"""Interval Newton steps on a square system, for many boxes at once (Krawczyk 1969; Rump 1983).

With any matrix Y, every root in a box X with centre c lies in
K = c - Y f(c) + (I - Y J(X)) (X - c). If K is inside X, then X holds exactly one root, for every
value of the other registers within their intervals. Cubic in the unknowns, for each box.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Intervals, Mask
from gcsplan.backends.interval.evaluation import evaluate
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula, Number, trace
from gcsplan.numeric.tolerances import INFLATIONS
from gcsplan.plan.step import Condition


class _NotPolynomial(Exception):
    """A formula has no finite Taylor expansion in the wanted inputs."""


@cache
def _taylor(formula: Formula, wanted: tuple[int, ...]) -> Formula | None:
    """As `gradient`, with all terms past the linear one added to the value; None if not polynomial.

    It takes the offsets of the inputs `wanted` as further inputs. On a distance this leaves a
    quarter of the slack that the Jacobian over the box does.
    """

    def expand(inputs: list[Number]) -> list[Number]:
        centre = inputs[: formula.arity]
        values = formula.values(centre)
        offsets = dict(zip(wanted, inputs[formula.arity :]))
        change = [offsets.get(i, 0.0) for i in range(len(values))]
        rest: list[Number] = [0.0] * len(values)
        for at, (operator, *operands) in enumerate(formula.code, formula.arity):
            if operator == "const" or all(change[i] == 0 for i in operands):
                continue
            a, b = operands[0], operands[-1]
            for part in (change, rest):
                if operator in ("add", "sub"):
                    part[at] = part[a] + part[b] if operator == "add" else part[a] - part[b]
                elif operator == "neg":
                    part[at] = -part[a]
                elif operator == "mul":
                    part[at] = values[a] * part[b] + values[b] * part[a] + change[a] * change[b]
                elif operator == "div" and change[b] == 0:
                    part[at] = part[a] / values[b]
                else:
                    raise _NotPolynomial
        value, *slopes = gradient(formula, wanted)(*centre)
        return [value + rest[formula.outputs[0]], *slopes]

    try:
        return trace(formula.arity + len(wanted), expand)
    except _NotPolynomial:
        return None


def _inverses(matrices: Floats) -> Any:
    """Approximate inverses. Any matrix keeps the test sound, so a singular one is nudged."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        nudge = np.random.default_rng(0).normal(size=matrices.shape[1:])
        sizes = np.abs(matrices).max(axis=2, keepdims=True)
    try:
        return np.linalg.inv(matrices + 1e-10 * np.where(sizes > 0, sizes, 1.0) * nudge)
    except np.linalg.LinAlgError:
        return np.zeros_like(matrices)


def _times(matrices: Floats, vectors: Floats) -> Any:
    return np.einsum("kij,jk->ik", matrices, vectors)


class Krawczyk:
    """The Krawczyk operator of `equations`.

    Its boxes keep each register in its `row`, the unknowns first.
    """

    def __init__(self, equations: Sequence[Condition], row: Mapping[int, int]) -> None:
        self.size = size = len(equations)
        forms: dict[Formula, list[list[int]]] = {}
        for number, equation in enumerate(equations):
            rows = [row[slot] for slot in equation.slots]
            forms.setdefault(equation.formula, []).append([number, *rows])
        self._forms = []
        for formula, uses in forms.items():
            table = np.array(uses).T
            wanted = tuple(i for i, rows in enumerate(table[1:]) if rows.min() < size)
            self._forms.append((formula, wanted, table[0], table[1:]))

    def _linearise(self, boxes: Intervals, taylor: bool) -> tuple[Floats, Intervals, Intervals]:
        """A centre c, and f and J such that the equations lie in f + J (x - c) over each box."""
        n, count = self.size, boxes.shape[2]
        centre = ia.middle(boxes[:, :n])
        at_centre, offsets = boxes.copy(), np.zeros_like(boxes)
        at_centre[:, :n] = ia.exactly(centre)
        offsets[:, :n] = ia.sub(boxes[:, :n], at_centre[:, :n])
        # A last column takes the derivatives by what is not unknown.
        residuals, slopes = np.empty((2, n, count)), np.zeros((2, n, n + 1, count))
        for formula, wanted, numbers, table in self._forms:
            inputs = [at_centre[:, rows] for rows in table]
            if taylor and (expansion := _taylor(formula, wanted)):
                values = evaluate(expansion, inputs + [offsets[:, table[i]] for i in wanted])
                value = values.outputs[0]
            else:
                values = evaluate(gradient(formula, wanted), [boxes[:, rows] for rows in table])
                value = evaluate(formula, inputs).outputs[0]
            residuals[:, numbers] = np.where(values.broken, np.inf, value)
            for i, slope in zip(wanted, values.outputs[1:]):
                entries = np.s_[:, numbers, np.minimum(table[i], n)]
                slopes[entries] = ia.add(slopes[entries], slope)
        return centre, residuals, slopes[:, :, :n]

    def image(self, boxes: Intervals, taylor: bool = False) -> tuple[Intervals, Floats]:
        """K for each box, and the sizes of the Jacobian's entries by equation, unknown and box.

        With `taylor` K is narrower and still holds every root, but proves no root unique.
        """
        n = self.size
        centre, residuals, slopes = self._linearise(boxes, taylor)
        radius = ia.centred(boxes[:, :n])[1]
        value, value_radius = ia.centred(residuals)
        jacobian, sizes = ia.middle(slopes), np.maximum(slopes[0], slopes[1])
        # A sum of n products errs by less than this share of the sum of their sizes.
        error = 2 * (n + 4) * ia.ULP
        spread = ((0.5 * ia.width(slopes) + error * sizes) * radius).sum(axis=1)
        slack = value_radius + error * np.abs(value) + spread
        usable = np.isfinite(slack).all(axis=0)
        matrices = np.ascontiguousarray(jacobian.transpose(2, 0, 1))
        matrices[~usable] = np.eye(n)
        inverses = _inverses(matrices)
        reach = _times(np.abs(inverses), slack)
        reach += _times(np.abs(np.eye(n) - inverses @ matrices), radius)
        newton = centre - _times(inverses, value)
        image = ia.around(newton, reach * (1 + 2 * error) + 2 * ia.ULP * np.abs(newton))
        return np.where(usable, image, np.inf), sizes

    def verify(self, boxes: Intervals, units: Floats) -> Mask:
        """Whether a box round each one is proven to hold exactly one root.

        Those that are proven are narrowed to that root.
        """
        n = self.size
        proven = np.zeros(boxes.shape[2], bool)
        waiting, trial = np.arange(len(proven)), boxes.copy()
        for _ in range(INFLATIONS):
            if not len(waiting):
                break
            centre, radius = ia.centred(trial[:, :n])
            trial[:, :n] = ia.around(centre, 2 * radius + 1e-13 * (units + np.abs(centre)))
            image = self.image(trial)[0]
            inside = (image < trial[:, :n]).all(axis=(0, 1))
            boxes[:, :n, waiting[inside]] = image[:, :, inside]
            proven[waiting[inside]] = True
            waiting, trial = waiting[~inside], trial[:, :, ~inside]
            trial[:, :n] = np.maximum(boxes[:, :n, waiting], image[:, :, ~inside])
        return proven

    def converge(self, boxes: Intervals, steps: int) -> None:
        """Move the unknowns, as points, by plain Newton steps. One that fails stays put."""
        for _ in range(steps):
            centre = ia.middle(boxes[:, : self.size])
            boxes[:, : self.size] = ia.exactly(centre)
            moved = ia.middle(self.image(boxes)[0])
            boxes[:, : self.size] = ia.exactly(np.where(np.isfinite(moved), moved, centre))
