"""All isolated complex roots of a block, by a homotopy from a linear-product start system.

With probability one every isolated root ends a path. The answer is complete only if every path has
a known end: it diverges, or ends alone at a regular root, or with others at a multiple one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gcsplan.backends.enumerate.roots import polynomials
from gcsplan.backends.enumerate.roots.complex_paths import ComplexEnd, Ends, Target, follow
from gcsplan.backends.enumerate.roots.polynomials import Polynomial
from gcsplan.backends.enumerate.roots.start_system import (
    Complexes,
    ProductStructure,
    StartSystem,
    selections,
    structure,
)
from gcsplan.numeric import tolerances as limits

# Entries of the Jacobians of the paths that are followed at once, which bounds the memory.
_CHUNK = 200_000


class ComplexRoots(NamedTuple):
    """The ends of a homotopy's paths, as rows of the first variables' values.

    The `clustered` are those of the `isolated` roots that may stand for a multiple root, or for
    close ones. `uncertain` ends may lie on a continuum, or be no roots. Of the paths, `arrived`
    have a finite end.
    """

    isolated: Complexes
    clustered: Complexes
    uncertain: Complexes
    arrived: int = 0


class HomotopyForm(NamedTuple):
    """A restated system, with the linear systems that its paths start from.

    `eliminated` has each variable that is gone, with its value in the others. Each of `chosen`
    takes one form from each of the `products`, and starts one path.
    """

    equations: list[Polynomial]
    eliminated: list[tuple[int, Polynomial]]
    group_of: dict[int, int]
    products: ProductStructure
    chosen: list[list[int]]


def complex_roots(form: HomotopyForm, count: int, nonzero: list[Polynomial]) -> ComplexRoots:
    """The roots of a form, in its first `count` variables.

    Roots where one of `nonzero` vanishes do not matter.
    """
    found = clustered = uncertain = np.empty((0, count), complex)
    diverged = 0
    if not all(form.equations):
        return ComplexRoots(found, found, np.zeros((1, count), complex))
    if not form.chosen:
        return ComplexRoots(found, clustered, uncertain)
    with np.errstate(all="ignore"):
        for attempt in range(limits.COMPLEX_ATTEMPTS):
            x, kinds = _ends(form, attempt)
            x = x[:, :count]
            diverged = int((kinds == ComplexEnd.INFINITE).sum())
            for polynomial in nonzero:
                vanishes = np.abs(polynomials.value(polynomial, x.T)) < limits.ZERO_AT_SINGULAR_END
                kinds[(kinds == ComplexEnd.SINGULAR) & vanishes] = ComplexEnd.INFINITE
            regular, singular = x[kinds == ComplexEnd.REGULAR], x[kinds == ComplexEnd.SINGULAR]
            # Rounding can make one end at a multiple root look regular.
            ends = np.concatenate([singular, regular])
            multiple = _companions(ends, limits.SAME_SINGULAR_END)[: len(singular)] > 0
            found = np.concatenate([found, regular, singular[multiple]])
            close = regular[_companions(regular, 2 * limits.SAME) > 0]
            clustered = np.concatenate([singular[multiple], close])
            # Two paths with one regular end: one of them has jumped, and its own end is missing.
            jumped = regular[_companions(regular, limits.SAME_REGULAR_END) > 0]
            uncertain = np.concatenate([singular[~multiple], x[kinds == ComplexEnd.FAILED], jumped])
            # A lone singular end is worth one more attempt; a path that failed is worth them all.
            has_failures = len(jumped) or (kinds == ComplexEnd.FAILED).any()
            if not len(uncertain) or (attempt and not has_failures):
                break
    return ComplexRoots(found, clustered, uncertain, len(form.chosen) - diverged)


def cheapest(
    equations: list[Polynomial],
    groupings: Sequence[list[list[int]]],
    best: HomotopyForm | None = None,
    pairs: Sequence[list[int]] = (),
) -> HomotopyForm | None:
    """The form with the fewest paths, `best` included. None if none can be afforded.

    `pairs` are the variables of each point or direction in the plane.
    """
    if best and not best.chosen:
        return best
    for system, groups, changed in _restatements(equations, groupings, pairs):
        system, eliminated = polynomials.eliminate(system, groups)
        group_of = {k: number for number, group in enumerate(groups) for k in group}
        for variable, _ in eliminated:
            del group_of[variable]
        if best:
            most = len(best.chosen) - 1
        else:
            most = min(limits.MOST_COMPLEX_PATHS, limits.COMPLEX_WORK // (len(system) ** 2 + 1))
        products = structure(system, group_of)
        chosen = selections(products, Counter(group_of.values()), most)
        if chosen is not None:
            best = HomotopyForm(system, changed + eliminated, group_of, products, chosen)
            if not chosen:
                return best
    return best


def _restatements(
    equations: list[Polynomial], groupings: Sequence[list[list[int]]], pairs: Sequence[list[int]]
) -> Iterator[tuple[list[Polynomial], list[list[int]], list[tuple[int, Polynomial]]]]:
    """Systems with the same roots: their groups of variables, and the old variables in the new."""
    if pairs:
        count = sum(map(len, groupings[0]))
        system, changed = polynomials.isotropic(equations, pairs, count)
        singles = set(range(count + len(changed))).difference(dict(changed))
        yield system, [[k] for k in sorted(singles)], changed
    for grouping in groupings:
        for lifted in (True, False):
            groups = [group.copy() for group in grouping]
            system = equations
            if lifted:
                for group in groups:
                    system = polynomials.lift(system, group)
            yield system, groups, []


def _ends(form: HomotopyForm, attempt: int) -> Ends:
    """Where the paths end, in all the variables, those that were eliminated too."""
    order = sorted(form.group_of)
    x = np.zeros((len(order) + len(form.eliminated), len(form.chosen)), complex)
    kinds = np.full(len(form.chosen), ComplexEnd.REGULAR)
    if order:
        target = Target(form.equations, order)
        start = StartSystem(form.products, form.group_of, order, np.random.default_rng(attempt))
        width = _CHUNK // len(order) ** 2 + 1
        for first in range(0, len(form.chosen), width):
            part = slice(first, first + width)
            ends = follow(target, start, start.roots(form.chosen[part]), care=5.0**attempt)
            x[order, part], kinds[part] = ends.x.T, ends.kinds
    for variable, value in reversed(form.eliminated):
        x[variable] = polynomials.value(value, x)
    return Ends(x.T, kinds)


def _companions(x: Complexes, share: float) -> Any:
    """For each row, how many others lie within this share of its size."""
    reach = share * (1 + np.abs(x).max(axis=1, initial=0.0))
    key = x.real @ np.random.default_rng(0).dirichlet(np.ones(x.shape[1]))
    order = np.argsort(key)
    low, high = np.searchsorted(key[order], [key - reach, key + reach])
    return np.array(
        [
            (np.abs(x[order[a:b]] - row).max(axis=1) < near).sum() - 1
            for row, near, a, b in zip(x, reach, low, high)
        ]
    )
