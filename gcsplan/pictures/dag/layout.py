"""A DAG in layers, after Sugiyama, Tagawa and Toda (1981): rank, order by barycentres, space out.

Each sweep is linear in the nodes and in the layers that edges cross.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

_SWEEPS = 6
_WIDEST_LAYER = 6
_BOX_GAP, _LANE_GAP = 16.0, 7.0


class LayeredLayout(NamedTuple):
    """A layer and a centre for each node, then for each bend. A route lists an edge's stops."""

    layer: list[int]
    x: list[float]
    routes: list[list[int]]


def transitive_reduction(needs: Sequence[Sequence[int]]) -> list[list[int]]:
    """The transitive reduction of a DAG whose nodes each need only earlier ones."""
    ancestors: list[int] = []
    kept: list[list[int]] = []
    for own in needs:
        # A set of nodes is the bits of an integer.
        reached = 0
        direct = []
        for need in sorted(own, reverse=True):
            if not reached >> need & 1:
                direct.append(need)
                reached |= ancestors[need] | 1 << need
        ancestors.append(reached)
        kept.append(direct[::-1])
    return kept


def _ranks(needs: Sequence[Sequence[int]]) -> list[int]:
    """Each node's layer: below all that it needs, and with few enough others."""
    layer: list[int] = []
    filled = [0] * (len(needs) + 1)
    for own in needs:
        rank = max((layer[need] + 1 for need in own), default=0)
        while filled[rank] == _WIDEST_LAYER:
            rank += 1
        filled[rank] += 1
        layer.append(rank)
    # A node sinks to just above its first reader, which shortens its edges.
    first_reader: dict[int, int] = {}
    for node in reversed(range(len(needs))):
        lower = range(first_reader.get(node, 0) - 1, layer[node], -1)
        rank = next((r for r in lower if filled[r] < _WIDEST_LAYER), layer[node])
        filled[layer[node]] -= 1
        filled[rank] += 1
        layer[node] = rank
        for need in needs[node]:
            first_reader[need] = min(first_reader.get(need, rank), rank)
    used = {rank: i for i, rank in enumerate(sorted(set(layer)))}
    return [used[rank] for rank in layer]


def _spaced(wanted: Sequence[float], gaps: Sequence[float]) -> list[float]:
    """The positions nearest to `wanted` that keep `gaps`, by pooling adjacent violators."""
    offsets = [0.0]
    for gap in gaps:
        offsets.append(offsets[-1] + gap)
    pools: list[tuple[float, int]] = []
    for x, offset in zip(wanted, offsets):
        total, count = x - offset, 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            more, others = pools.pop()
            total, count = total + more, count + others
        pools.append((total, count))
    bases = [total / count for total, count in pools for _ in range(count)]
    return [base + offset for base, offset in zip(bases, offsets)]


def lay_out(needs: Sequence[Sequence[int]], width: float) -> LayeredLayout:
    """The layout of a DAG of boxes of one `width`. Edges that leave a node share their bends."""
    layer = _ranks(needs)
    boxes = len(needs)
    bends: dict[tuple[int, int], int] = {}
    routes = []
    for node, own in enumerate(needs):
        for need in own:
            route = [need]
            for rank in range(layer[need] + 1, layer[node]):
                if (need, rank) not in bends:
                    bends[need, rank] = len(layer)
                    layer.append(rank)
                route.append(bends[need, rank])
            routes.append([*route, node])
    above: list[list[int]] = [[] for _ in layer]
    below: list[list[int]] = [[] for _ in layer]
    for upper, lower in dict.fromkeys(pair for route in routes for pair in pairwise(route)):
        above[lower].append(upper)
        below[upper].append(lower)
    rows: list[list[int]] = [[] for _ in range(max(layer, default=-1) + 1)]
    for node, rank in enumerate(layer):
        rows[rank].append(node)

    half = [(width + _BOX_GAP if node < boxes else _LANE_GAP) / 2 for node in range(len(layer))]
    x = [0.0] * len(layer)
    for sweep in range(2 * _SWEEPS + 1):
        neighbours, order = (below, rows[::-1]) if sweep % 2 else (above, rows)
        for row in order:
            wanted = {n: fmean([x[other] for other in neighbours[n]] or [x[n]]) for n in row}
            row.sort(key=wanted.__getitem__)
            gaps = [half[a] + half[b] for a, b in pairwise(row)]
            for node, place in zip(row, _spaced([wanted[n] for n in row], gaps)):
                x[node] = place
    left = min((place - reach for place, reach in zip(x, half)), default=0.0)
    return LayeredLayout(layer, [place - left for place in x], routes)
