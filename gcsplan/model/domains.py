"""First values for vars at which the user's own equations can be evaluated at all."""

from __future__ import annotations

import random
from collections.abc import Sequence

import numpy as np

from gcsplan.model.system import Equation, System
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.roles import FREE

_TRIES = 300
# The random steps start with this size and grow by this factor, so near values are tried first.
_FIRST_STEP, _GROWTH = 0.3, 1.05
# One step in three also shrinks the value, for a domain that lies close to 0.
_SCALINGS = 1, 1, 0.01


def undefined(equations: Sequence[Equation], values: Sequence[float]) -> list[Equation]:
    """The equations that have no value or no gradient here, like the root of a negative number."""
    unknowns = dict.fromkeys([i for e in equations for n in e.nodes for i in n.registers])
    batch = Batch(equations, list(unknowns))
    residuals, entries = batch.linearise(batch.gather(values))
    with np.errstate(all="ignore"):
        defined = np.isfinite(residuals + batch.row_norms(entries))
    return [equation for equation, good in zip(equations, defined) if not good]


def with_vars(system: System) -> list[Equation]:
    """The equations that use a var."""
    own = {n for s in system.shapes.values() if s.kind == "var" for n in s.nodes}
    return [e for e in system.equations if not own.isdisjoint(e.nodes)] if own else []


def move_vars_into_domain(system: System) -> None:
    """Perturb the first values of vars at random, until their equations are all defined."""
    equations = with_vars(system)
    wrong = undefined(equations, system.values) if equations else []
    if not wrong:
        return
    rng = random.Random(4)
    for attempt in range(_TRIES):
        trial = system.values.copy()
        for slot in rng.choice(wrong).slots:
            if system.roles[slot] == FREE:
                trial[slot] += rng.gauss(0, 1) * _FIRST_STEP * _GROWTH**attempt
                trial[slot] *= rng.choice(_SCALINGS)
        still = undefined(equations, trial)
        if len(still) < len(wrong):
            system.values[:] = trial
            wrong = still
            if not wrong:
                return
