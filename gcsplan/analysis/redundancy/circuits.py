"""A small circuit through one equation: a set that is dependent, and has no dependent part.

A neighbourhood grows round the equation, best-linked node first, until the equation depends on
those inside. Finding the smallest circuit is NP-hard; reweighted least squares (Gorodnitsky and
Rao 1997) proposes a sparse one, and elimination decides. The cost depends on the neighbourhood,
not on the whole problem.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from gcsplan.analysis.graph import Incidence, minimum_degree
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.motions import twist_count
from gcsplan.model.system import Equation, Node
from gcsplan.numeric.elimination import Echelon
from gcsplan.numeric.linear import solve_linear

# Up to this many equations, elimination is cheaper than the least squares that would spare it.
FEW = 40
_REWEIGHTINGS = 12
# The merit of a link, which the nodes that it still lacks share. A step of depth costs as much.
_LINK_MERIT = 6
# A small neighbourhood is tested again once it has grown by this factor.
_RETESTED = 1.1
# In reweighted least squares: the damping, the miss at which the target is not in the span, and the
# least share of the largest stress that counts.
_DAMPING, _MOST_MISS, _LEAST_SHARE = 1e-13, 1e-5, 1e-6


def circuit_through(
    witness: Witness, at: Incidence, target: Equation, reach: int, sure: bool = True
) -> list[Equation] | None:
    """A circuit: `target`, and then the equations of `at` on which it depends.

    None if the nearest `reach` equations do not suffice. Where it is `sure` to depend on all of
    them together, a remainder is taken for rounding.
    """
    if not witness.row(target):
        return [target]
    for equations, last in _neighbourhoods(at, target, twist_count(witness.system.space), reach):
        if len(equations) > FEW and (support := _sparse_support(witness, equations, target)):
            found, closed = _express(witness, support, target)
            if closed:
                return found
        elif len(equations) > FEW and not last:
            continue
        found, closed = _express(witness, equations, target)
        if closed or (last and sure):
            return found
    return None


def _neighbourhoods(
    at: Incidence, target: Equation, width: int, reach: int
) -> Iterator[tuple[list[Equation], bool]]:
    """The equations inside a growing set of nodes when worth a test, and whether that is all."""
    inside: set[Node] = set()
    equations: dict[Equation, None] = {}
    merit: Counter[Node] = Counter()
    depth = dict.fromkeys(target.nodes, 0)
    waiting = [(-1e9, i, node) for i, node in enumerate(target.nodes)]
    clock = len(waiting)
    unknowns = tested = 0
    grounded = not target.invariant
    while waiting:
        node = heapq.heappop(waiting)[2]
        if node in inside:
            continue
        inside.add(node)
        unknowns += len(node.registers)
        for equation in at.get(node, ()):
            missing = [other for other in equation.nodes if other not in inside]
            if not missing:
                equations[equation] = None
                grounded |= not equation.invariant
            for other in missing:
                merit[other] += _LINK_MERIT // len(missing) or 1
                clock += 1
                # Without the depth, growth would run away along whatever is braced best.
                far = depth[other] = min(depth.get(other, clock), depth[node] + 1)
                heapq.heappush(waiting, (_LINK_MERIT * far - merit[other], clock, other))
        if len(inside) >= len(target.nodes):
            if len(equations) >= reach and waiting:
                yield list(equations), False
                return
            counted = len(equations) >= unknowns - (0 if grounded else width)
            if reach <= FEW and counted and len(equations) > _RETESTED * tested:
                tested = len(equations)
                yield list(equations), False
    yield list(equations), True


def _express(
    witness: Witness, equations: list[Equation], target: Equation
) -> tuple[list[Equation], bool]:
    """The equations that make up `target`, and whether nothing is left of it."""
    place = minimum_degree([*equations, target])
    column_place = {register: i for node, i in place.items() for register in node.registers}
    echelon = Echelon(witness.tolerance, column_place.__getitem__)
    if len(equations) > FEW:
        equations = sorted(equations, key=lambda e: min(map(place.__getitem__, e.nodes)))
    # Each row has a negative column of its own, which records how much of it a reduction takes.
    for tag, equation in enumerate(equations):
        echelon.add({**witness.row(equation), -1 - tag: 1.0})
    rest = echelon.reduce(witness.row(target))
    members = [equations[-1 - column] for column in rest if column < 0]
    return [target, *members], len(members) == len(rest)


def _sparse_support(
    witness: Witness, equations: Sequence[Equation], target: Equation
) -> list[Equation]:
    """A few of `equations` that seem to make up `target`, heaviest first; none if they cannot."""
    number: dict[int, int] = {}
    rows = [witness.row(equation) for equation in equations]
    counts = np.array([len(row) for row in rows])
    owner = np.repeat(np.arange(len(rows)), counts)
    column = np.array([number.setdefault(c, len(number)) for row in rows for c in row], int)
    entry = np.array([value for row in rows for value in row.values()])
    if not all(c in number for c in witness.row(target)):
        return []
    n = len(number)
    wanted = np.zeros(n)
    for c, value in witness.row(target).items():
        wanted[number[c]] = value
    # Every pair of entries in one row is a term of the normal matrix.
    left = np.repeat(np.arange(len(entry)), counts[owner])
    starts = np.cumsum(counts[owner]) - counts[owner]
    right = (np.cumsum(counts) - counts)[owner[left]] + np.arange(len(left)) - starts[left]
    diagonal = np.arange(n)
    places = np.concatenate([column[left], diagonal]), np.concatenate([column[right], diagonal])
    products, weights = entry[left] * entry[right], np.ones(len(rows))
    for turn in range(_REWEIGHTINGS):
        terms = np.concatenate([products * weights[owner[left]], np.full(n, _DAMPING)])
        motion = solve_linear(*places, terms, wanted)
        if motion is None:
            return []
        stress = weights * np.bincount(owner, entry * motion[column], len(rows))
        if turn == 0:
            miss = np.bincount(column, entry * stress[owner], n) - wanted
            if np.abs(miss).max() > _MOST_MISS:
                return []
        size = np.abs(stress) / np.abs(stress).max()
        # Weighing by nodes as well empties whole nodes, without which no equation can go.
        load = np.bincount(column, size[owner], n)
        lightest = np.ones(len(rows))
        np.minimum.at(lightest, owner, load[column] / load.max())
        weights = size * lightest + 1e-12
        weights /= weights.max()
    return [equations[i] for i in np.argsort(-size, kind="stable") if size[i] > _LEAST_SHARE]
