"""Which problems are networks of distances, and a sketch for one that has none."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gcsplan.analysis.networks.buildup import build_up
from gcsplan.analysis.networks.ranges import Ranges
from gcsplan.model import residuals as r
from gcsplan.model.selections import without_helpers
from gcsplan.model.sketch import read_off
from gcsplan.model.system import Equation, Kind, Node, Role, System
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch

# The least and the greatest distance, by the numbers of two points.
Bounds = dict[tuple[int, ...], tuple[float, float]]


def draw_network(system: System) -> bool:
    """Give the undrawn points of a network of distances a sketch. False if it is no such network.

    That is one with tolerances, with bounds, or with many spare distances. A plan alone would
    build those on too few of their data.
    """
    points = without_helpers(system.nodes)
    if system.bodies or not all([node.kind is Kind.POINT for node in points]):
        return False
    bounds, is_measured = _bounds(system, {node: i for i, node in enumerate(points)})
    if not bounds or not (is_measured or len(bounds) > (system.space + 0.5) * len(points)):
        return False
    drawn = np.array([[system.values[i] for i in node.registers] for node in points])
    anchors = _anchors(system, points)
    for a, b in _braces(anchors, drawn):
        bounds[a, b] = (math.dist(drawn[a], drawn[b]),) * 2
    low, high = np.array(list(bounds.values())).T
    is_exact = low == high
    is_finite = high < math.inf
    unit = float(np.median((low + high)[is_finite])) / 2 if is_finite.any() else 0.0
    weights = np.where(is_exact & ~is_exact.all(), limits.EXACT_RANGE, 1.0)
    if not (unit > 0 and (low <= high).all()):
        return False
    ranges = Ranges(np.array(list(bounds)), low / unit, high / unit, weights)
    if (figure := build_up(ranges, len(points), system.space)) is None:
        return False
    guides = anchors or [i for i, node in enumerate(points) if node.sketched]
    placed = [_placed(figure * unit, drawn, guides, mirrored) for mirrored in (False, True)]
    for each in placed:
        each[anchors] = drawn[anchors]
    _write(system, points, min(placed, key=lambda each: _misfit(system, points, each, guides)))
    return True


def _bounds(system: System, number: dict[Node, int]) -> tuple[Bounds, bool]:
    """The bounds on the distances, and whether any is an inequality or has a tolerance."""
    values = system.values
    widths = {each.value: values[each.width] for each in system.tolerances}
    stated = [e for e in (*system.equations, *system.conditions) if _is_range(e)]
    # Alone, measurements tell a fold better by their misses than by keeping to their tolerances.
    has_exact = any([e.residual is r.distance and e.slots[-1] not in widths for e in stated])
    bounds: Bounds = {}
    for equation in stated:
        pair = tuple(sorted([number[node] for node in equation.nodes]))
        length = values[equation.slots[-1]]
        width = widths.get(equation.slots[-1], 0.0) if has_exact else 0.0
        low, high = bounds.get(pair, (0.0, math.inf))
        if equation.residual is r.beyond:
            low = max(low, length)
        elif equation.residual is r.short_of:
            high = min(high, length)
        else:
            low, high = length - width, length + width
        bounds[pair] = low, high
    is_measured = any([e.relation != "=" or e.slots[-1] in widths for e in stated])
    return bounds, is_measured


def _is_range(equation: Equation) -> bool:
    is_between_points = len(equation.nodes) == 2 and equation.nodes[1].kind is Kind.POINT
    return is_between_points and equation.residual in (r.distance, r.beyond, r.short_of)


def _anchors(system: System, points: list[Node]) -> list[int]:
    """The points that have all their coordinates given, which become their sketch."""
    given = {
        e.slots[0]: system.values[e.slots[1]]
        for e in system.equations
        if e.residual is r.same and e.role in (Role.HELD, Role.DIMENSION) and len(e.nodes) == 1
    }
    anchors = [i for i, node in enumerate(points) if all([k in given for k in node.registers])]
    for register in [k for i in anchors for k in points[i].registers]:
        system.values[register] = given[register]
    return anchors


def _braces(anchors: list[int], drawn: Floats) -> Iterator[tuple[int, int]]:
    """Pairs whose distances make the anchors one rigid part: each with some that lie far apart."""
    corners = anchors[:1]
    while len(corners) < min(len(anchors), 2 * drawn.shape[1]):
        gaps = np.linalg.norm(drawn[anchors][:, None] - drawn[corners], axis=2).min(axis=1)
        corners.append(anchors[int(gaps.argmax())])
    yield from combinations(sorted(set(corners)), 2)
    for point in sorted(set(anchors).difference(corners)):
        yield from [(min(point, corner), max(point, corner)) for corner in corners]


def _placed(figure: Floats, drawn: Floats, guides: list[int], mirrored: bool) -> Floats:
    """The figure or its mirror image, moved so that the `guides` lie nearest to their sketch.

    With none, the first point is at the origin, the second on the x axis, and so on.
    """
    space = figure.shape[1]
    if mirrored:
        figure = figure * np.where(np.arange(space) == 0, -1, 1)
    if guides:
        before, after = figure[guides].mean(axis=0), drawn[guides].mean(axis=0)
        left, _, right = np.linalg.svd((figure[guides] - before).T @ (drawn[guides] - after))
    else:
        before, after = figure[0], np.zeros(space)
        right = np.eye(space)
        left, upper = np.linalg.qr((figure[1 : space + 1] - before).T, mode="complete")
        left[:, : upper.shape[1]] *= np.where(upper.diagonal() < 0, -1, 1)
    # The move is a rotation, and never a reflection.
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return np.asarray((figure - before) @ left @ right + after)


def _write(system: System, points: list[Node], figure: Floats) -> None:
    for node, position in zip(points, figure.tolist()):
        for register, value in zip(node.registers, position):
            system.values[register] = value
    read_off(system)


@np.errstate(all="ignore")
def _misfit(
    system: System, points: list[Node], figure: Floats, guides: list[int]
) -> tuple[float, float]:
    """By how much a figure misses the constraints, to three digits, and then the sketch."""
    trial = system.copy()
    _write(trial, points, figure)
    equations = [*trial.equations, *trial.conditions]
    batch = Batch(equations, [register for node in points for register in node.registers])
    residuals, entries = batch.linearise(batch.gather(trial.values))
    misses = np.where([e.relation == "=" for e in equations], residuals, np.minimum(residuals, 0))
    miss = np.nansum((misses * batch.row_scales(entries) / np.ptp(figure)) ** 2) + limits.SAME**2
    drawn = [[system.values[i] for i in points[k].registers] for k in guides]
    return round(math.log(miss), 3), float(np.linalg.norm(figure[guides].ravel() - np.ravel(drawn)))
