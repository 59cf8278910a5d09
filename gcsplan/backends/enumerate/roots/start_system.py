"""Linear-product start systems (Verschelde and Cools 1993; Morgan, Sommese and Wampler 1995).

Each equation is matched by a product of random linear forms that can make all its monomials. The
system's roots are those of the linear systems that take one form from each product. Where forms
keep to groups of variables, there are far fewer of those than Bézout's number.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcsplan.backends.enumerate.roots.polynomials import Polynomial, degree

Complexes: TypeAlias = NDArray[np.complex128]
# For each equation, for each of its forms, the groups of variables that the form has.
ProductStructure: TypeAlias = list[list[set[int]]]


def structure(equations: Sequence[Polynomial], group_of: dict[int, int]) -> ProductStructure:
    """For each equation, linear forms whose product has all its monomials."""
    products = []
    for equation in equations:
        forms: list[set[int]] = [set() for _ in range(degree(equation))]
        shapes = {tuple(sorted([group_of[k] for k in monomial])) for monomial in equation}
        # Mixed monomials come first, since they are the ones that keep the forms apart.
        for shape in sorted(shapes, key=lambda shape: (-len(shape), -len(set(shape)), shape)):
            free = list(forms)
            for group in sorted(shape, key=lambda group: not any(group in f for f in forms)):
                place = min(range(len(free)), key=lambda i: (group not in free[i], len(free[i])))
                free.pop(place).add(group)
        products.append(forms)
    return products


def selections(
    products: ProductStructure, sizes: dict[int, int], most: int
) -> list[list[int]] | None:
    """The ways to take one form of each product that leave the linear system regular.

    Those are the ways that can be matched to the variables. None if there are more than `most`.
    """
    # The matching is kept as the group that serves each equation. Each new form repairs it.
    serving: list[int] = []
    forms: list[set[int]] = [set().union(*product) for product in products]
    served: dict[int, list[int]] = {group: [] for group in sizes}

    def augment(equation: int) -> bool:
        came_by = dict.fromkeys(forms[equation], equation)
        waiting = sorted(came_by)
        for group in waiting:
            if len(served[group]) < sizes[group]:
                while True:
                    mover = came_by[group]
                    served[group].append(mover)
                    group, serving[mover] = serving[mover], group
                    if mover == equation:
                        return True
                    served[group].remove(mover)
            for other in served[group]:
                for option in forms[other]:
                    if option not in came_by:
                        came_by[option] = other
                        waiting.append(option)
        return False

    def narrow(equation: int, groups: set[int]) -> bool:
        before, forms[equation] = forms[equation], groups
        if serving[equation] in groups:
            return True
        served[serving[equation]].remove(equation)
        if augment(equation):
            return True
        forms[equation] = before
        served[serving[equation]].append(equation)
        return False

    for equation in range(len(products)):
        serving.append(-1)
        if not augment(equation):
            return []
    # An equation not yet decided may use any of its forms' groups, so no choice is a dead end.
    widest = forms.copy()
    found = []
    # The form tried for each equation so far, where -1 is none yet.
    taken = [-1]
    while taken:
        last = len(taken) - 1
        if last == len(products):
            found.append(taken[:-1])
            if len(found) > most:
                return None
            taken.pop()
            continue
        taken[last] += 1
        if taken[last] == len(products[last]):
            forms[last] = widest[last]
            taken.pop()
        elif narrow(last, products[last][taken[last]]):
            taken.append(-1)
    return found


class StartSystem:
    """A linear-product system with random coefficients.

    `forms[k, i]` is form k of equation i, on the `order` of variables and then 1.
    """

    def __init__(
        self,
        products: ProductStructure,
        group_of: dict[int, int],
        order: Sequence[int],
        rng: np.random.Generator,
    ) -> None:
        n = len(order)
        shape = max(map(len, products)), n, n + 1
        # Random phases here are also the gamma trick: no path meets a singularity before its end.
        self.forms = np.exp(2j * np.pi * rng.random(shape)) * rng.uniform(0.5, 1.0, shape)
        for i, product in enumerate(products):
            self.forms[len(product) :, i] = np.eye(n + 1)[n]
            for k, groups in enumerate(product):
                absent = [group_of[variable] not in groups for variable in order]
                self.forms[k, i, :n][absent] = 0.0
                self.forms[k, i] /= np.linalg.norm(self.forms[k, i])

    def roots(self, chosen: Sequence[Sequence[int]]) -> Complexes:
        """The root for each choice of one form from every equation, as a row."""
        rows = self.forms[np.array(chosen), np.arange(self.forms.shape[1])]
        roots: Any = np.linalg.solve(rows[:, :, :-1], -rows[:, :, -1:])
        return roots[:, :, 0]  # type: ignore[no-any-return]

    def __call__(self, x: Complexes, weight: Any) -> tuple[Complexes, Complexes]:
        """The values and Jacobians at each row of `x`, times that row's `weight`."""
        slopes = self.forms[:, :, :-1]
        factors = x @ slopes.transpose(0, 2, 1) + self.forms[:, None, :, -1]
        others = np.empty_like(factors)
        for k in range(len(factors)):
            others[k] = weight[:, None]
            for j, factor in enumerate(factors):
                if j != k:
                    others[k] *= factor
        jacobians = others.transpose(2, 1, 0) @ slopes.transpose(1, 0, 2)
        return others[0] * factors[0], jacobians.transpose(1, 0, 2)
