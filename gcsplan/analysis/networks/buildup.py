"""Points placed one after another from their ranges to those before, by a beam search.

Each point has two mirror images, and an arc of places for each where a range is an interval. The
beam keeps the figures that miss least. Their latest points are fitted again as a new one arrives,
and all their points once the misses have grown, so errors do not pile up along a chain.

Lengths are in units of a typical range.
"""

from __future__ import annotations

import heapq
import math

import numpy as np

from gcsplan.analysis.networks.ranges import Ranges, finished, refit
from gcsplan.analysis.networks.rings import with_apexes
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats

# A mirroring is kept if it leaves less than this share of the cost.
_MIRROR_GAIN = 0.9


@np.errstate(all="ignore")
def build_up(ranges: Ranges, count: int, space: int) -> Floats | None:
    """The best figure found, a row for each of `count` points; None if they are not connected.

    Wider beams are tried until one meets every range, or finds the least miss a second time.
    """
    own = count  # Apexes are numbered from here on.
    ranges, count = with_apexes(ranges, count, space)
    order = _order(ranges, count)
    if len(order) < count:
        return None
    place = np.argsort(order)
    ends = np.sort(place[ranges.ends], axis=1)
    ranges = ranges._replace(ends=ends).among(np.lexsort((ranges.high - ranges.low, ends[:, 1])))
    is_own = np.array(order) < own
    best, least = None, math.inf
    for width in limits.BEAM_WIDTHS:
        if best is not None and width * len(ends) > limits.BEAM_WORK:
            break
        ceiling = limits.GROWTH**2 * max(least, limits.DRIFT)
        if (figure := _Beam(ranges, is_own, space, width).figure(ceiling)) is None:
            continue
        figure, cost = _mirrored_where_better(figure, ranges)
        is_repeat = abs(cost - least) < limits.DRIFT * cost
        if cost < least:
            best, least = figure, cost
        if least < limits.FOUND_COST or is_repeat or _is_noise(ranges, figure):
            break
    return None if best is None else best[0, place[:own]]


def _order(ranges: Ranges, count: int) -> list[int]:
    """The points in placing order: next is always the one that those before hold most firmly."""
    firmness = (1 / (1 + limits.LOOSE_RANGE * (ranges.high - ranges.low))).tolist()
    links: list[list[tuple[int, float]]] = [[] for _ in range(count)]
    for (a, b), firm in zip(ranges.ends.tolist(), firmness):
        if firm:
            links[a].append((b, firm))
            links[b].append((a, firm))
    first = max(range(count), key=lambda i: sum([firm for _, firm in links[i]]))
    hold = [0.0] * count
    placed: dict[int, None] = {}
    # Among points that are held alike, the one that was reached last comes first.
    waiting, clock = [(0.0, 0, first)], 0
    while waiting:
        point = heapq.heappop(waiting)[2]
        if point not in placed:
            placed[point] = None
            for other, firm in links[point]:
                if other not in placed:
                    hold[other] += firm
                    clock -= 1
                    heapq.heappush(waiting, (-hold[other], clock, other))
    return list(placed)


def _is_noise(ranges: Ranges, figure: Floats) -> bool:
    """Whether measurements miss alike all over. A fold would strain its own points far more."""
    misses = np.abs(ranges.misses(figure)[0][0])
    typical = float(np.median(misses))
    return (
        (ranges.low == ranges.high).all()
        and 0 < typical < limits.CREDIBLE
        and np.quantile(misses, 0.99) < 2 * limits.OUTLIER * typical
    )


def _placing_weights(ranges: Ranges) -> Floats:
    """How much each range counts in placing its point: a narrow one far more."""
    shares = (ranges.high - ranges.low + limits.NARROW_RANGE) ** -2.0
    return np.asarray(shares / shares.sum())


class _Beam:
    """One beam search, which keeps at most `width` partial figures.

    `ranges` are in the order of their later ends, and the narrowest first among those. A point that
    is not `is_own` is an apex.
    """

    def __init__(self, ranges: Ranges, is_own: np.ndarray, space: int, width: int) -> None:
        count = len(is_own)
        self._ranges, self._count, self._space, self._width = ranges, count, space, width
        self._starts = starts = np.searchsorted(ranges.ends[:, 1], np.arange(count + 1))
        # For each point, the earlier ones whose face it lies on one side of.
        rows = np.minimum(starts[:-1, None] + np.arange(space), starts[1:, None] - 1)
        self._faces = ranges.ends[rows, 0]
        # The side of an apex is that of a flat group's mirror image, which is much the same.
        self._has_side = is_own & is_own[self._faces].all(axis=1)
        # Under exact ranges, the narrowest beam drops the figures that cost far more than its best.
        self._prunes = width == limits.BEAM_WIDTHS[0] and bool((ranges.low == ranges.high).all())
        self._rng = np.random.default_rng(width)
        self._figures, self._costs = np.zeros((1, 1, space)), np.zeros(1)

    def figure(self, ceiling: float) -> Floats | None:
        """The best figure, in an array of one. None once all cost more than the `ceiling`."""
        # What the figures cost when they were last fitted whole, and for how many spare ranges.
        fitted, spare = 0.0, 1
        for point in range(1, self._count):
            self._add(point)
            now = max(int(self._starts[point + 1]) - self._space * point, 1)
            expected = fitted * max(now / spare, 1.0)
            if (
                point >= limits.WINDOW
                and self._costs[0] > limits.GROWTH * expected + limits.SAME**2
            ):
                ranges = self._ranges.among(slice(self._starts[point + 1]))
                self._keep(*refit(self._figures, ranges, 0, limits.BEAM_REFIT), point)
                fitted, spare = self._costs[0], now
                if fitted > ceiling:
                    return None
        return self._figures[:1]

    def _add(self, point: int) -> None:
        """Extend each figure by a point on either side, and keep the best."""
        own = self._ranges.among(slice(self._starts[point], self._starts[point + 1]))
        is_sampled = len(own.low) < self._space or bool((own.high > own.low).any())
        places, added = self._places(own, limits.ARC_SAMPLES if is_sampled else 1)
        figures = np.concatenate([np.repeat(self._figures, 2, axis=0), places[:, None]], axis=1)
        costs = np.repeat(self._costs, 2) + added
        if point <= self._space:
            # Until now the whole figure has a mirror image.
            figures, costs = figures[::2], costs[::2]
        if self._prunes:
            is_kept = costs <= limits.PRUNED_COST * (costs.min() + limits.FOUND_COST)
            figures, costs = figures[is_kept], costs[is_kept]
        is_strained = costs.min() > (1 + limits.WINDOW / point) * self._costs[0] + limits.MET_COST
        if is_sampled or is_strained:
            first = max(point + 1 - limits.WINDOW, 0)
            window = self._ranges.among(slice(self._starts[first], self._starts[point + 1]))
            others = np.maximum(costs - window.costs(figures), 0.0)
            figures, costs = refit(figures, window, first, limits.BEAM_REFIT)
            costs = costs + others
        self._keep(figures, costs, point)

    def _places(self, own: Ranges, samples: int) -> tuple[Floats, Floats]:
        """For each figure and each side, the best of some places for a point, and what it costs.

        Along the main axes of its neighbours, its coordinates follow from linear equations. What
        is left of its distance from their middle lies along the others.
        """
        neighbours, shares = self._figures[:, own.ends[:, 0]], _placing_weights(own)
        middle = shares @ neighbours
        arms = neighbours - middle[:, None]
        spread, axes = np.linalg.eigh(arms.transpose(0, 2, 1) @ (arms * shares[:, None]))
        spans = np.where(own.high < math.inf, own.high - own.low, 0.0)
        lengths = own.low + spans * self._rng.random((len(arms), samples, len(shares)))
        excess = lengths**2 - (arms * arms).sum(axis=2)[:, None]
        along = -(excess * shares / 2) @ arms @ axes / spread[:, None]
        is_open = spread <= limits.IDENTICAL * spread[:, -1:]
        is_open[:, 0] = True
        along = np.where(is_open[:, None], 0.0, along)
        height = np.sqrt(np.maximum(excess @ shares - (along * along).sum(axis=2), 0.0))
        across = self._rng.normal(size=along.shape) * is_open[:, None]
        across[..., 0] = np.abs(across[..., 0])
        across *= (height / np.linalg.norm(across, axis=2))[..., None]
        sides = np.concatenate([along + across, along - across], axis=1)
        places = middle[:, None] + sides @ axes.transpose(0, 2, 1)
        misses = own.beyond(np.linalg.norm(places[:, :, None] - neighbours[:, None], axis=3))
        costs = (misses * misses).sum(axis=2).reshape(-1, samples)
        best = np.arange(len(costs)), costs.argmin(axis=1)
        return places.reshape(-1, samples, self._space)[best], costs[best]

    def _keep(self, figures: Floats, costs: Floats, last: int) -> None:
        """Keep the cheapest figures, but only one of those whose latest points lie alike."""
        if len(figures) == 1:
            self._figures, self._costs = figures, costs
            return
        latest = slice(max(self._space, last - limits.TOLD_APART), last + 1)
        volumes = np.linalg.det(figures[:, self._faces[latest]] - figures[:, latest, None])
        sides = volumes[:, self._has_side[latest]] > 0
        kinds: dict[bytes, int] = {}
        for number in np.argsort(costs, kind="stable").tolist():
            kinds.setdefault(sides[number].tobytes(), number)
        kept = list(kinds.values())[: self._width]
        self._figures, self._costs = figures[kept], costs[kept]


def _mirrored_where_better(figure: Floats, ranges: Ranges) -> tuple[Floats, float]:
    """Try the most strained points on the other side of their neighbours, while that pays.

    A fit can carry a point of a nearly flat ring across it, and leave it there with a tiny miss.
    """
    figure, cost = finished(figure, ranges)
    tried: list[int] = []
    for _ in range(limits.MIRROR_ROUNDS):
        is_enough = cost < limits.FOUND_COST or len(tried) >= 3 * limits.MIRRORED
        if is_enough or _is_noise(ranges, figure):
            break
        strain = np.bincount(ranges.ends.ravel(), np.repeat(ranges.misses(figure)[0][0] ** 2, 2))
        strain[tried] = 0.0
        points = np.argsort(-strain)[: limits.MIRRORED].tolist()
        figures = np.repeat(figure, len(points), axis=0)
        for own, point in zip(figures, points):
            links = ranges.among((ranges.ends == point).any(axis=1))
            neighbours, shares = own[links.ends.sum(axis=1) - point], _placing_weights(links)
            arms = neighbours - shares @ neighbours
            normal = np.linalg.eigh(arms.T @ (arms * shares[:, None]))[1][:, 0]
            own[point] -= 2 * ((own[point] - shares @ neighbours) @ normal) * normal
        figures, costs = refit(figures, ranges, 0, limits.MIRROR_REFIT)
        other, other_cost = finished(figures[[costs.argmin()]], ranges)
        if other_cost < _MIRROR_GAIN * cost:
            figure, cost, tried = other, other_cost, []
        else:
            tried += points
    return figure, cost
