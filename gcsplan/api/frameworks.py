"""Bar frameworks from arrays and graphs, as `.gcs` text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gcsplan.errors import Complaint, InputError
from gcsplan.model.expressions import number_text
from gcsplan.numeric.arrays import Floats


def _numbers(given: Any, what: str, mend: str) -> Floats:
    try:
        numbers = None if np.iscomplexobj(given) else np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        numbers = None
    if numbers is None or not np.isfinite(numbers).all():
        raise InputError(Complaint(f"the {what} are not an array of finite numbers", mend))
    return numbers


def _positions(points: Any) -> Floats:
    mend = "give a row of 2 or 3 coordinates for each point"
    places = _numbers(points, "points", mend)
    if places.ndim != 2 or places.shape[1] not in (2, 3) or not len(places):
        raise InputError(Complaint(f"the points have the shape {places.shape}", mend))
    return places


def _ends(bars: Any, count: int) -> Any:
    mend = f"give a row for each bar, with the numbers of two points from 0 to {count - 1}"
    ends = _numbers(bars, "bars", mend)
    if ends.size and (ends.ndim != 2 or ends.shape[1] != 2):
        raise InputError(Complaint(f"the bars have the shape {ends.shape}", mend))
    ends = ends.reshape(-1, 2)
    is_no_point = (ends % 1 != 0) | (ends < 0) | (ends >= count)
    is_wrong = is_no_point.any(axis=1) | (ends[:, 0] == ends[:, 1])
    if is_wrong.any():
        row = int(is_wrong.argmax())
        a, b = map(number_text, ends[row].tolist())
        raise InputError(Complaint(f"bar {row} joins {a} and {b}", mend))
    return ends.astype(int)


def _lengths(lengths: Any, count: int) -> Floats:
    mend = f"give a length of 0 or more for each of the {count} bars"
    numbers = _numbers(lengths, "lengths", mend)
    if numbers.shape != (count,):
        raise InputError(Complaint(f"the lengths have the shape {numbers.shape}", mend))
    if (numbers < 0).any():
        row = int((numbers < 0).argmax())
        raise InputError(Complaint(f"bar {row} has the length {numbers[row]:g}", mend))
    return numbers


def _text(
    names: Sequence[str], space: int, places: Floats | None, ends: Any, lengths: Floats
) -> str:
    lines = [f"space {space}"]
    if places is None:
        lines += [f"point {name}" for name in names]
    else:
        for name, row in zip(names, places.tolist()):
            lines.append(f"point {name} ~ ({', '.join(map(number_text, row))})")
    for number, ((a, b), length) in enumerate(zip(ends.tolist(), lengths.tolist())):
        lines.append(f"bar{number}: distance({names[a]}, {names[b]}) = {number_text(length)}")
    return "\n".join(lines)


def arrays_text(points: Any, bars: Any, lengths: Any) -> str:
    """The text of the problem that `Problem.from_arrays` makes. Raises `InputError`."""
    places = _positions(points)
    ends = _ends(bars, len(places))
    if lengths is None:
        lengths = np.linalg.norm(places[ends[:, 0]] - places[ends[:, 1]], axis=1)
    names = [f"P{i}" for i in range(len(places))]
    return _text(names, places.shape[1], places, ends, _lengths(lengths, len(ends)))


def graph_text(graph: Any, space: int | None) -> str:
    """The text of the problem that `Problem.from_networkx` makes. Raises `InputError`."""
    import networkx

    drawn = None
    if hasattr(graph, "realization") and hasattr(graph, "graph"):  # a framework of PyRigi's
        drawn = {node: list(place) for node, place in graph.realization().items()}
        graph = graph.graph() if callable(graph.graph) else graph.graph
    if not isinstance(graph, networkx.Graph) or not len(graph):
        raise InputError(Complaint("this is no graph with nodes", "give a networkx.Graph"))
    nodes = list(graph)
    drawn = drawn or networkx.get_node_attributes(graph, "pos")
    undrawn = [node for node in nodes if node not in drawn]
    if drawn and undrawn:
        mend = "give one to every node, or to none"
        raise InputError(Complaint(f"node {undrawn[0]!r} has no `pos`", mend))
    places = _positions([drawn[node] for node in nodes]) if drawn else None
    own_space = (space or 2) if places is None else places.shape[1]
    if space not in (None, own_space) or own_space not in (2, 3):
        raise InputError(
            Complaint(f"the space cannot be {space}", "give 2 or 3, as each `pos` has")
        )
    number = {node: k for k, node in enumerate(nodes)}
    edges = list(graph.edges(data="length"))
    ends = _ends([(number[a], number[b]) for a, b, _ in edges], len(nodes))
    missing = [(a, b) for a, b, length in edges if length is None]
    if places is None and missing:
        if len(missing) < len(edges):
            mend = "give every edge a `length`, or every node a `pos`"
            raise InputError(Complaint(f"the edge {missing[0]!r} has no `length`", mend))
        # A bare graph stands for a generic framework.
        places = np.random.default_rng(0).uniform(0, 10, (len(nodes), own_space)).round(6)
    lengths = [length for _, _, length in edges]
    if places is not None:
        for row, (a, b) in enumerate(ends):
            if lengths[row] is None:
                lengths[row] = np.linalg.norm(places[a] - places[b])
    return _text(_names(nodes), own_space, places, ends, _lengths(lengths, len(edges)))


def _names(nodes: list[Any]) -> list[str]:
    """A point's name for each node: its own if it is a string, or else with P before it.

    If any such name is unusable, the nodes are numbered in order instead.
    """
    names = [node if isinstance(node, str) else f"P{node}" for node in nodes]
    are_usable = all([re.fullmatch(r"[A-Za-z_]\w{0,199}", name, re.ASCII) for name in names])
    is_distinct = len(set(names)) == len(names)
    return names if are_usable and is_distinct else [f"P{i}" for i in range(len(nodes))]
