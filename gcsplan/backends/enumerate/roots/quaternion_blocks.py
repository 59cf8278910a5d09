"""A block with an unknown quaternion, restated in terms of two points that it turns.

A quaternion enters equations only by products of its components, and those are affine in the
rotation's matrix. That matrix follows from where two vectors go. Where a cluster is held by three
points, the equations become distances among points, which need far fewer paths.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from gcsplan.backends.enumerate.roots.polynomials import (
    Expansion,
    NotPolynomial,
    Polynomial,
    normalised,
    plus,
    times,
    total,
    value,
    variables,
)
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.roles import UNIT
from gcsplan.numeric.tolerances import ZERO_TERM
from gcsplan.plan.step import Step

_Matrix = Sequence[Sequence[Polynomial]]


def _products(m: _Matrix) -> dict[tuple[int, int], Polynomial]:
    """The products of the components w, x, y and z, from the matrix of their rotation."""
    products = {}
    for i, j in combinations_with_replacement(range(4), 2):
        parts: list[tuple[Polynomial, int]]
        if i == j:
            parts = [({(): 1.0}, 1), *((m[k][k], 1 if i in (0, k + 1) else -1) for k in range(3))]
        elif i == 0:
            parts = [(m[(j + 1) % 3][j % 3], 1), (m[j % 3][(j + 1) % 3], -1)]
        else:
            parts = [(m[i - 1][j - 1], 1), (m[j - 1][i - 1], 1)]
        products[i, j] = _combination([p for p, _ in parts], [sign / 4 for _, sign in parts])
    return products


def _combination(polynomials: Sequence[Polynomial], shares: Any) -> Polynomial:
    """The linear combination of polynomials that has these coefficients."""
    return total((m, float(s) * x) for p, s in zip(polynomials, shares) for m, x in p.items())


class _Turning(Expansion):
    """An expansion that replaces products of a quaternion's components by entries of its matrix.

    Component i of quaternion k is the variable -1 - 4k - i, until it is multiplied. `sums` records
    the operands of every addition.
    """

    def __init__(self, *arguments: Any, matrices: Sequence[_Matrix]) -> None:
        super().__init__(*arguments)
        self.products = [_products(matrix) for matrix in matrices]
        self.sums: list[tuple[Polynomial, Polynomial]] = []
        self._rules.update(mul=self._times, add=self._plus)

    def _times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        product = times(a, b)
        for monomial, x in product.items():
            if len(product) == 1 and len(monomial) == 2 and monomial[1] < 0:
                (k, j), (other, i) = (divmod(-1 - variable, 4) for variable in monomial)
                if k == other:
                    return times(self.products[k][i, j], {(): x})
        return product

    def _plus(self, a: Polynomial, b: Polynomial) -> Polynomial:
        self.sums += [(a, b), (b, a)]
        return plus(a, b)


class TurnedPointForm:
    """A block's `equations` with two turned points in place of each quaternion.

    The variables are the `kept` unknowns, each over its unit, and then six for each quaternion.
    Raises `NotPolynomial` if the block has no quaternion, or uses one in some other way.
    """

    def __init__(
        self, step: Step, roles: str, registers: list[float], units: Floats, scale: float
    ) -> None:
        place = {register: k for k, register in enumerate(step.unknowns)}
        norms = [
            equation
            for equation in step.equations
            if len(equation.slots) == 4
            and all(i in place and roles[i] == UNIT for i in equation.slots)
        ]
        turns = [register for norm in norms for register in norm.slots]
        if not norms or len(set(turns)) < len(turns):
            raise NotPolynomial
        self._turns, self._units = [place[register] for register in turns], units
        self.kept = [k for k in place.values() if k not in self._turns]
        unknowns: dict[int, Polynomial] = {i: {(-1 - k,): 1.0} for k, i in enumerate(turns)}
        unknowns |= {step.unknowns[k]: {(n,): float(units[k])} for n, k in enumerate(self.kept)}
        others = [equation for equation in step.equations if equation not in norms]
        first = len(self.kept)

        def expanded(matrices: Sequence[_Matrix], count: int) -> tuple[_Turning, list[Polynomial]]:
            expansion = _Turning(unknowns, registers, count, matrices=matrices)
            return expansion, [*map(expansion, others), *expansion.added]

        # With the matrices' entries as variables, the sums show which vectors are turned.
        entries = first + np.arange(9 * len(norms)).reshape(-1, 3, 3)
        plain = [[[{(k,): 1.0} for k in row] for row in matrix] for matrix in entries.tolist()]
        sums = expanded(plain, first + entries.size)[0].sums  # type: ignore[arg-type]
        rigidity: list[Polynomial] = []
        matrices = []
        for k, own in enumerate(entries.tolist()):
            centre, vectors = _turned(sums, own, first, scale)
            ends = [[{(first + 6 * k + 3 * n + i,): scale} for i in range(3)] for n in range(2)]
            matrices.append(_matrix(centre, ends, vectors))  # type: ignore[arg-type]
            rigidity += _rigid_triangle(centre, ends, vectors)  # type: ignore[arg-type]
        expansion, equations = expanded(matrices, first + 6 * len(norms))
        if any(k < 0 for equation in equations for k in variables(equation)):
            raise NotPolynomial
        self._products = expansion.products
        self.equations = [
            {m: x for m, x in equation.items() if abs(x) > ZERO_TERM}
            for equation in equations + rigidity
        ]
        self.groups = [[k, k + 1, k + 2] for k in range(first, first + 6 * len(norms), 3)]
        self.groups += [[k] for k in range(first + 6 * len(norms), expansion.count)]

    def unknowns(self, x: Floats) -> Floats:
        """The block's own unknowns at real values of the variables."""
        found = np.empty(len(self._units))
        found[self.kept] = x[: len(self.kept)] * self._units[self.kept]
        for k, products in enumerate(self._products):
            outer = np.zeros((4, 4))
            for (i, j), product in products.items():
                outer[i, j] = outer[j, i] = value(product, x)
            row = outer[outer.diagonal().argmax()]
            found[self._turns[4 * k : 4 * k + 4]] = row / np.linalg.norm(row)
        return found


def _turned(
    sums: list[tuple[Polynomial, Polynomial]], entries: list[list[int]], first: int, scale: float
) -> tuple[list[Polynomial], list[Floats]]:
    """The unknown point that turned vectors are added to, if any, and the two commonest of them."""
    centre: list[Polynomial] = [{}, {}, {}]
    uses: Counter[tuple[float, ...]] = Counter()
    for turned, other in sums:
        for i, row in enumerate(entries):
            is_row = turned and set(turned) <= {(k,) for k in row}
            if is_row and max(variables(other), default=-1) < first:
                uses[tuple([turned.get((k,), 0.0) for k in row])] += 1
                if list(map(len, other)) == [1]:
                    centre[i] = other
    vectors: list[Floats] = []
    for vector in [*(np.array(v) for v, _ in uses.most_common()), *(scale * np.eye(3))]:
        spread = np.linalg.svd(np.array([*vectors, vector]), compute_uv=False)
        # The first must clear a higher bar, or no second could clear its own beside it.
        if len(vectors) < 2 and spread[-1] > (1e-3 if vectors else 2e-3) * scale:
            vectors.append(vector)
    return centre, vectors


def _rigid_triangle(
    centre: list[Polynomial], ends: _Matrix, vectors: list[Floats]
) -> list[Polynomial]:
    """Equations that keep `centre` and the `ends` as far apart as the origin and the `vectors`."""
    equations = []
    corners = list(zip([centre, *ends], [np.zeros(3), *vectors]))
    for (p, u), (q, v) in zip(corners, corners[1:] + corners[:1]):
        gaps = [plus(x, y, -1.0) for x, y in zip(p, q)]
        squares = [times(gap, gap) for gap in gaps]
        given: Polynomial = {(): float((u - v) @ (u - v))}
        equations.append(normalised(_combination([*squares, given], [1, 1, 1, -1])))
    return equations


def _matrix(centre: list[Polynomial], ends: _Matrix, vectors: list[Floats]) -> _Matrix:
    """The rotation that takes the two `vectors` to those from `centre` to the `ends`."""
    a, b = ([plus(x, c, -1.0) for x, c in zip(end, centre)] for end in ends)
    normal = [plus(times(a[i - 2], b[i - 1]), times(a[i - 1], b[i - 2]), -1.0) for i in range(3)]
    inverse = np.linalg.inv(np.array([*vectors, np.cross(vectors[0], vectors[1])]))
    return [[_combination(row, shares) for shares in inverse] for row in zip(a, b, normal)]
