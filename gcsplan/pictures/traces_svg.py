"""The curves that a sweep's points trace, under the figure in one of its positions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.pictures.drawing import Drawing
from gcsplan.pictures.figure_svg import WIDTH, fitted_camera, heading
from gcsplan.pictures.markup import CLUSTER_COLOURS, escaped, svg_document, tag
from gcsplan.pictures.scene import Scene
from gcsplan.pictures.strokes import marker_data, path_data

MOST_TRACES = 60
_LOCK_COLOUR = "#c81e2b"


def traces_svg(
    scene: Scene,
    traces: Mapping[str, Floats],
    runs: Sequence[slice],
    locked: Sequence[int],
    title: str,
    remarks: Sequence[str],
) -> str:
    """An SVG document of a scene over the curves of some points.

    Each point's positions are joined within each of `runs`, and ringed at the rows `locked`.
    """
    for positions in traces.values():
        # The camera frames the scene's positions, so some of each curve's join them.
        outermost = [*positions.argmin(axis=0), *positions.argmax(axis=0)]
        for position in positions[[*outermost, *range(0, len(positions), 40)]]:
            scene.place(position.copy)
    parts, top = heading(title, remarks)
    camera = fitted_camera(scene)
    for number, (name, positions) in enumerate(traces.items()):
        spots = [spot + 1j * top for spot in camera.project(positions)]
        # A line from a place to itself is drawn as a dot.
        lines = [spots[run] * (2 if len(spots[run]) == 1 else 1) for run in runs]
        curve = tag(
            "path",
            tag("title", escaped(name)),
            d=path_data(lines),
            class_="trace",
            fill="none",
            stroke=CLUSTER_COLOURS[number % len(CLUSTER_COLOURS)],
            stroke_width=1.6 if len(runs) < len(spots) else 3,
            stroke_linecap="round",
            stroke_linejoin="round",
        )
        parts.append(curve)
        if locked:
            rings = "".join([marker_data(spots[row], 4) for row in locked])
            parts.append(tag("path", d=rings, class_="lock", fill="#fff", stroke=_LOCK_COLOUR))
    parts.append(Drawing(scene, camera, bare=True).svg(0, top))
    return svg_document(WIDTH, top + camera.height + 12, title, parts)


def most_moved(positions: Mapping[str, Floats], size: float) -> list[str]:
    """The names of the points that move, furthest first."""
    reach = {name: float(np.ptp(each, axis=0).max()) for name, each in positions.items()}
    return sorted([name for name in reach if reach[name] > 1e-6 * size], key=lambda n: -reach[n])
