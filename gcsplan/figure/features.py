"""The number that tells each condition's own size, by which its error is judged."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.figure.dimensions import Dimensions
from gcsplan.figure.layout import Layout
from gcsplan.model.system import ZERO
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.roles import CONSTANT, DISTANCE, LENGTH, UNIT


def features_of(layout: Layout, dimensions: Dimensions) -> list[np.ndarray]:
    """For each group of conditions, the position of the number that tells each one's size.

    That is its dimension or, for one with none, the smallest that its unknowns are in. An
    equation among vars has its largest constant. Failing those, it is a register that holds 0.
    """
    sizes = np.abs(dimensions.drawn)
    is_varying = np.zeros(len(sizes), bool)
    is_varying[dimensions.varying] = True
    is_telling = layout.has_role(DISTANCE) & ((sizes > dimensions.negligible) | is_varying)
    nothing = layout.place[ZERO]
    own = []
    for form in layout.groups:
        is_geometric = LENGTH in form.roles or UNIT in form.roles
        slots = form.slots_of(DISTANCE if is_geometric else CONSTANT + DISTANCE)
        if is_geometric:
            slots = np.where(is_telling[slots], slots, nothing)
        # Among zeros, one that varies is picked.
        own.append(_picked(slots, sizes[slots] + 1e-300 * is_varying[slots], nothing))
    # The smallest is written last.
    finest = np.full(len(sizes), nothing)
    pairs = [(np.empty(0, int), np.empty(0, int))]
    pairs += [(row, at) for form, at in zip(layout.groups, own) for row in form.slots_of(LENGTH)]
    unknowns, features = map(np.concatenate, zip(*pairs))
    order = np.argsort(np.where(sizes[features] > 0, -sizes[features], -np.inf), kind="stable")
    finest[unknowns[order]] = features[order]
    for form, at in zip(layout.groups, own):
        near = finest[form.slots_of(LENGTH)]
        ranks = np.where(sizes[near] > 0, -sizes[near], -np.inf)
        at[:] = np.where(at == nothing, _picked(near, ranks, nothing), at)
    return own


def _picked(slots: np.ndarray, ranks: Floats | Sequence[float], nothing: int) -> np.ndarray:
    """From each column of `slots`, the one of the highest rank."""
    if not len(slots):
        return np.full(slots.shape[1], nothing)
    return np.asarray(slots[np.argmax(ranks, axis=0), np.arange(slots.shape[1])])
