"""What people are told about a sweep that has run."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gcsplan.errors import InputError, NoSolution
from gcsplan.pipeline.sweep import Sweep

_MOST_LOCKS = 12


def _spelled(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.7g}" for name, value in values.items())


def remarks(run: Sweep) -> list[str]:
    """Lines on the rows that have no solution, and on where the mechanism locks."""
    count, locks = run.rows.count, run.locks()
    lines = []
    if run.first_failed is not None:
        where = " on the branch that was followed" if run.follows else ""
        lines.append(f"no solution{where} in {run.failed:,} of {count:,} rows")
    lines += [f"locks at {_spelled(lock.values)}" for lock in locks[:_MOST_LOCKS]]
    if len(locks) > _MOST_LOCKS:
        lines.append(f"and at {len(locks) - _MOST_LOCKS:,} more places")
    if run.first_failed is not None:
        given = dict(zip(run.rows.names, run.rows.at(np.array([run.first_failed]))[:, 0].tolist()))
        try:
            run.plan.solve(given)
            reason = "there is a solution, but this motion does not reach it"
        except NoSolution as failure:
            reason = str(failure)
        except InputError as error:
            reason = error.complaints[0].message
        lines.append(f"row {run.first_failed + 1:,}, {_spelled(given)}: {reason}")
    return lines
