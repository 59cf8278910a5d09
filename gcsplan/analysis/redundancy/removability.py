"""The constraints that can go, one at a time, without freeing a figure.

The rank stays the same without some equations exactly if the stresses take any values on them.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from gcsplan.analysis.ranks.kernel import Kernel
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.model.held_objects import released_shapes
from gcsplan.model.system import Role
from gcsplan.numeric.tolerances import LEAST_STRESS


def removable_among(names: Collection[str], figure: Witness, redundancy: int) -> set[str]:
    """The removable ones among the members of dependencies that have this `redundancy` in all."""
    equations = [e for e in figure.system.equations if all([o in names for o in e.owners])]
    held = {e.nodes[0] for e in equations if e.role is Role.HELD and len(e.nodes) == 1}
    equations += [e for e in released_shapes(figure.system) if held.isdisjoint(e.nodes)]
    rows: dict[str, list[int]] = {}
    for row, equation in enumerate(equations):
        for owner in equation.owners:
            rows.setdefault(owner, []).append(row)
    by_count: dict[int, list[str]] = {}
    for name, own in rows.items():
        if len(own) <= redundancy:
            by_count.setdefault(len(own), []).append(name)
    if not by_count:
        return set()
    stresses = Kernel(figure, equations).stresses(max(by_count) + 2)
    removable = set()
    for members in by_count.values():
        sizes = np.linalg.svd(stresses[[rows[name] for name in members]], compute_uv=False)
        removable |= {name for name, size in zip(members, sizes[:, -1]) if size > LEAST_STRESS}
    return removable
