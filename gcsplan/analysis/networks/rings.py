"""Nearly flat groups of points, such as a peptide's plane, made firm by points outside them.

Distances hardly feel a bend of a flat group. Among intervals it would bend in place of them,
and a fit would then creep towards its answer.
"""

from __future__ import annotations

from itertools import combinations, islice

import numpy as np

from gcsplan.analysis.networks.ranges import Ranges
from gcsplan.numeric import tolerances as limits

# A graph can have exponentially many cliques.
_MOST_GROUPS_PER_POINT = 4


def with_apexes(ranges: Ranges, count: int, space: int) -> tuple[Ranges, int]:
    """The ranges with those to further points, numbered from `count`, and the number of points.

    A group has exact distances between all its points, so its shape is known. It gets a point out
    along each axis on which it is thin.
    """
    import networkx

    is_exact = ranges.low == ranges.high
    if is_exact.all():
        return ranges, count
    graph = networkx.Graph()
    graph.add_weighted_edges_from(zip(*ranges.ends[is_exact].T.tolist(), ranges.low[is_exact]))
    ends, lengths = [], []
    for clique in islice(networkx.find_cliques(graph), _MOST_GROUPS_PER_POINT * count):
        if len(clique) < 3:
            continue
        group = sorted(clique)
        # Classical multidimensional scaling gives the group's shape along its principal axes.
        squares = networkx.to_numpy_array(graph, group) ** 2
        squares -= squares.mean(axis=0)
        spreads, axes = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
        widths = np.sqrt(np.maximum(spreads[::-1][:space], 0.0))
        is_thin = widths < limits.THIN * widths[0]
        if not is_thin[: len(group) - 1].any():
            continue
        apexes = np.eye(space)[is_thin] * widths[0] / 2
        places = np.vstack([axes[:, ::-1][:, :space] * widths, apexes])
        group += range(count, count + len(apexes))
        count += len(apexes)
        for i, j in combinations(range(len(group)), 2):
            if j >= len(group) - len(apexes):
                ends.append((group[i], group[j]))
                lengths.append(np.linalg.norm(places[i] - places[j]))
    if not ends:
        return ranges, count
    exact = np.array(lengths)
    added = Ranges(np.array(ends), exact, exact, np.full(len(ends), limits.EXACT_RANGE))
    return Ranges(*map(np.concatenate, zip(ranges, added))), count
