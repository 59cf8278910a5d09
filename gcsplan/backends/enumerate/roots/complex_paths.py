"""A tracker of all the paths of a complex homotopy at once (Sommese and Wampler 2005, chapter 2).

The homotopy is (1 - t) target + t start, in the time -log t, so that whatever happens near the end
is met at its own scale. A step is a cubic Hermite prediction and two Newton corrections; its length
follows from how fast those contract.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from gcsplan.backends.enumerate.roots.polynomials import Monomial, Polynomial
from gcsplan.backends.enumerate.roots.start_system import Complexes, StartSystem
from gcsplan.numeric import tolerances as limits

# Steps in the time -log t.
_FIRST_STRIDE, _LONGEST_STRIDE = 0.01, 2.0
# A step aims at this ratio of its two corrections, and at this relative size of the first.
_AIMED_CONTRACTION, _AIMED_ERROR = 0.01, 0.004
# A step that misses either aim by this factor is taken again, shorter.
_MOST_STRAIN = 5
# Newton steps on the target system, which show whether an end is a regular root.
_POLISHING_STEPS = 4


class ComplexEnd(IntEnum):
    """How a path ended: at a regular or a singular root, at infinity, or short of any end."""

    REGULAR = 0
    SINGULAR = 1
    INFINITE = 2
    FAILED = 3


class Ends(NamedTuple):
    """The last point of each path, as a row of `x`, and its `ComplexEnd`."""

    x: Complexes
    kinds: Any


class Target:
    """A square polynomial system on the `order` of variables, evaluated at many points at once."""

    def __init__(self, equations: Sequence[Polynomial], order: Sequence[int]) -> None:
        n = self._n = len(order)
        place = {variable: k for k, variable in enumerate(order)}
        terms: list[tuple[Monomial, int, float]] = []
        slopes: list[tuple[Monomial, int, float]] = []
        for i, equation in enumerate(equations):
            for monomial, x in equation.items():
                own = tuple([place[variable] for variable in monomial])
                terms.append((own, i, x))
                slopes += [(own[:j] + own[j + 1 :], i * n + k, x) for j, k in enumerate(own)]
        self._values, self._slopes = _table(terms, n, n), _table(slopes, n, n * n)
        # A root may be this many times further out than usual, and be reached that much later.
        self.spread = max(_spread(equation) for equation in equations)

    def __call__(self, x: Complexes, weight: Any) -> tuple[Complexes, Complexes]:
        """The values at each row of `x`, and the Jacobians times that row's `weight`."""
        columns = np.concatenate([x.T, np.ones((1, len(x)))])
        results = []
        for (factors, coefficients), first in ((self._values, 1.0), (self._slopes, weight)):
            monomials = first * columns[factors[0]]
            for factor in factors[1:]:
                monomials *= columns[factor]
            # Real coefficients act on real and imaginary parts alike, at half the cost.
            results.append((coefficients @ monomials.view(coefficients.dtype)).view(complex).T)
        return results[0], results[1].reshape(-1, self._n, self._n)


def _spread(equation: Polynomial) -> float:
    """The ratio of an equation's largest coefficient to its smallest."""
    sizes = [abs(x) for x in equation.values()]
    return max(sizes) / min(sizes)


def _table(terms: list[tuple[Monomial, int, float]], n: int, rows: int) -> tuple[Any, Any]:
    """Each monomial's factors, padded with the place of 1, and the coefficients by row."""
    number = {monomial: k for k, monomial in enumerate(dict.fromkeys(t[0] for t in terms))}
    factors = np.full((max(1, *map(len, number)), len(number)), n)
    for monomial, k in number.items():
        factors[: len(monomial), k] = monomial
    coefficients = np.zeros((rows, len(number)), np.result_type(*{type(t[2]) for t in terms}))
    for monomial, row, x in terms:
        coefficients[row, number[monomial]] += x
    return factors, coefficients


def _solve(matrices: Complexes, *sides: Complexes) -> Any:
    """For each right-hand side, the solution of each system; NaN where one is singular."""
    right = np.stack(sides, axis=2)
    try:
        return np.linalg.solve(matrices, right).transpose(2, 0, 1)
    except np.linalg.LinAlgError:
        singular = ~(np.abs(np.linalg.slogdet(matrices)[0]) > 0)
        matrices[singular], right[singular] = np.eye(matrices.shape[1]), np.nan
        return np.linalg.solve(matrices, right).transpose(2, 0, 1)


def _size(x: Complexes) -> Any:
    return np.abs(x).max(axis=1)


def follow(target: Target, start: StartSystem, x: Complexes, care: float = 1.0) -> Ends:
    """The ends of the paths from the rows of `x`. More `care` takes shorter steps."""

    def correct(x: Complexes, time: Any) -> Any:
        """Newton's step, and the path's velocity."""
        t = np.exp(-time)
        (f, df), (g, dg) = target(x, 1 - t), start(x, t)
        return _solve(df + dg, -(1 - t)[:, None] * f - g, g - t[:, None] * f)

    x = x.copy()
    time, stride = np.zeros(len(x)), np.full(len(x), _FIRST_STRIDE)
    velocity = correct(x, time)[1]
    # The cubic that predicts is x + h velocity + h² bend + h³ twist.
    bend, twist = np.zeros_like(x), np.zeros_like(x)
    going = np.arange(len(x))
    last = limits.LAST_TIME + 2 * np.log(target.spread)
    for _ in range(int(limits.COMPLEX_PATH_STEPS * care**0.25)):
        if not going.size:
            break
        h, old, old_velocity = stride[going, None], x[going], velocity[going]
        then = time[going] + h[:, 0]
        new = old + h * (old_velocity + h * (bend[going] + h * twist[going]))
        first = correct(new, then)[0]
        second, new_velocity = correct(new + first, then)
        new += first + second
        size = 1 + _size(new)
        error, left = _size(first) / size, _size(second) / size
        contraction = np.where(left < 1e-11, 0.0, left / error)
        # A badly conditioned path ends its corrections in rounding, which is not divergence.
        contraction = np.where(np.maximum(error, left) < 1e-8, 0.0, contraction)
        strain = care * np.maximum(contraction / _AIMED_CONTRACTION, error / _AIMED_ERROR)
        strain = np.nan_to_num(strain, nan=1e4)
        good = strain < _MOST_STRAIN
        # The error of a cubic prediction goes with the fourth power of the step.
        factor = np.clip(0.9 * (strain + 1e-9) ** -0.25, 0.3, 2.0)
        stride[going] = np.minimum(h[:, 0] * factor, _LONGEST_STRIDE)

        moved, h = going[good], h[good]
        chord = (new[good] - old[good]) / h
        before, after = old_velocity[good], new_velocity[good]
        bend[moved] = (before + 2 * after - 3 * chord) / h
        twist[moved] = (before + after - 2 * chord) / h**2
        x[moved], velocity[moved], time[moved] = new[good], after, then[good]

        size = 1 + _size(x[going])
        late = time[going] > limits.LATE_TIME
        converged = _size(velocity[going]) < 1e-7 * size
        diverged = size > limits.DIVERGED * target.spread
        done = late & (converged | diverged)
        stuck = stride[going] < np.where(late, 1e-3, 1e-10)
        going = going[~(done | stuck | (time[going] > last))]
    return _classified(target, x, velocity, time)


def _classified(target: Target, x: Complexes, velocity: Complexes, time: Any) -> Ends:
    """The ends with their kinds. Regular ones are polished."""
    size = 1 + _size(x)
    growth = (x.conj() * velocity).real.sum(axis=1) / (1 + (np.abs(x) ** 2).sum(axis=1))
    polished, ones = x.copy(), np.ones(len(x))
    for _ in range(_POLISHING_STEPS):
        values, jacobians = target(polished, ones)
        step = _solve(jacobians, -values)[0]
        polished += step
    regular = _size(step) < limits.REGULAR_STEP * size
    regular &= _size(polished - x) < limits.REGULAR_SHIFT * size
    jacobians = target(polished[regular], ones[regular])[1]
    jacobians = jacobians * (1 + np.abs(polished[regular]))[:, None, :]
    jacobians /= np.maximum(np.abs(jacobians).max(axis=2, keepdims=True), 1.0)
    spread = np.linalg.svd(jacobians, compute_uv=False)
    regular[regular] = spread[:, -1] > limits.REGULAR_SINGULAR_VALUE
    late = time > limits.LATE_TIME
    is_far = (late & (size > 30)) | ((time > 5) & (size > 1e5))
    diverges = (growth > 0.05) & is_far
    converges = late & (_size(velocity) < 0.01 * size)
    kinds = np.select(
        [regular, diverges, converges],
        [ComplexEnd.REGULAR, ComplexEnd.INFINITE, ComplexEnd.SINGULAR],
        ComplexEnd.FAILED,
    )
    return Ends(np.where(regular[:, None], polished, x), kinds)
