"""Whole pictures: a figure with its heading and key, or a sheet of solutions."""

from __future__ import annotations

import math
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from importlib.resources import files

from gcsplan.pictures.camera import Camera, clearest_view
from gcsplan.pictures.drawing import Drawing
from gcsplan.pictures.markup import cluster_colours, escaped, shortened, svg_document, tag
from gcsplan.pictures.scene import CONFLICTING, STATES, Scene
from gcsplan.pictures.strokes import marker_data, path_data

WIDTH, _MARGIN = 880, 20
_KEY_WIDTH, _MOST_KEYS = 140, 12
_MEANINGS = {"redundant": "(redundant)", "conflicting": "× conflicting"}


def asset(name: str) -> str:
    """The text of a style sheet, a script or a template that comes with the package."""
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def heading(title: str, remarks: Sequence[str]) -> tuple[list[str], float]:
    """The elements at the top, and the height that they take."""
    lines = [
        line
        for remark in remarks
        for line in textwrap.wrap(remark, 128, max_lines=3, placeholder=" …")
    ]
    name = escaped(shortened(title, 90))
    parts = [
        tag("style", asset("figure.css")),
        tag("text", name, x=_MARGIN, y=30, font_size=16, font_weight="bold", fill="#1c2330"),
    ]
    parts += [_remark(line, _MARGIN, 50 + 17 * i) for i, line in enumerate(lines)]
    return parts, 42 + 17 * len(lines)


def _remark(text: str, x: float, y: float, anchor: str | None = None) -> str:
    return tag("text", escaped(text), x=x, y=y, font_size=12, fill="#4a5362", text_anchor=anchor)


def _key(scene: Scene, clusters: Mapping[str, str] | None, top: float) -> tuple[str, float]:
    """The legend of the states or the clusters, and its height."""
    present = Counter(item.state for item in scene.items)
    states = STATES if clusters is None else (CONFLICTING,)
    # Each entry's text, class, colour and kind of marker.
    entries: list[tuple[str, str, str | None, int]] = [
        (_MEANINGS.get(state, state), state, None, 0) for state in states if present[state]
    ]
    named = [(name, "clustered", c, i) for i, (name, c) in enumerate((clusters or {}).items())]
    entries += named[:_MOST_KEYS]
    across = (WIDTH - 2 * _MARGIN) // _KEY_WIDTH
    parts = []
    for i, (text, look, colour, marker) in enumerate(entries):
        at = complex(_MARGIN + _KEY_WIDTH * (i % across), top + 10 + 20 * (i // across))
        parts.append(tag("path", d=path_data([[at, at + 34]]), class_=f"bar {look}", color=colour))
        if look not in _MEANINGS:
            dot = marker_data(at + 17, 3.5, marker)
            parts.append(tag("path", d=dot, class_=f"point {look}", color=colour))
        if i == len(entries) - 1 and len(named) > _MOST_KEYS:
            text += f", {len(named) - _MOST_KEYS} more"
        parts.append(_remark(text, at.real + 41, at.imag + 4))
    return tag("g", "".join(parts), class_="gcs-figure"), 20 * math.ceil(len(entries) / across)


def _triad(camera: Camera, corner: complex) -> str:
    """The axes of space, as they are seen."""
    parts = []
    for name, (x, y) in zip("xyz", camera.axes.T.tolist()):
        tip, label = (corner + reach * complex(x, y) for reach in (24, 33))
        parts.append(tag("path", d=path_data([[corner, tip]]), stroke="#7b8494"))
        parts.append(_remark(name, label.real, label.imag + 4, "middle"))
    return "".join(parts)


def fitted_camera(scene: Scene) -> Camera:
    """The camera for a whole picture of a scene, with room for any dimension lines."""
    dimensioned = any(item.shape == "dimension" for item in scene.constraints.values())
    return Camera(scene, WIDTH, (200, 680), 90 if dimensioned else 50)


def colours_of(scene: Scene) -> dict[str, str]:
    """The colour of each cluster that has something to show, in the plan's order."""
    shown = [item.cluster for item in sorted(scene.items, key=lambda item: item.step)]
    colours = cluster_colours(scene.clusters)
    return {name: colours[name] for name in dict.fromkeys(shown)}


def figure_svg(scene: Scene, title: str, remarks: Sequence[str], by_cluster: bool = False) -> str:
    """An SVG document of a scene, under a title and remarks, and over its key."""
    parts, top = heading(title, remarks)
    camera = fitted_camera(scene)
    clusters = colours_of(scene) if by_cluster else None
    drawing = Drawing(scene, camera, clusters)
    bottom = top + camera.height
    key, height = _key(scene, clusters, bottom)
    parts += [drawing.svg(0, top), key]
    if scene.space == 3:
        parts.append(_triad(camera, complex(WIDTH - 50, bottom - 36)))
    if drawing.left_out:
        note = f"Labels with no room: {drawing.left_out:,}. gcsplan view shows them on zooming in."
        parts.append(_remark(note, _MARGIN, bottom + height + 14))
        height += 20
    return svg_document(WIDTH, bottom + height + 12, title, parts)


def sheet_svg(tiles: Sequence[tuple[str, Scene]], title: str, remarks: Sequence[str]) -> str:
    """An SVG document of scenes in a grid, each over its caption, to one scale and view."""
    parts, top = heading(title, remarks)
    across = min(math.ceil(math.sqrt(len(tiles))), 8)
    side = max((WIDTH - 2 * _MARGIN) // across - 8, 200)
    view = clearest_view(tiles[0][1]) if tiles[0][1].space == 3 else None
    cameras = [Camera(scene, side, (side * 0.8, side * 0.8), 18, view) for _, scene in tiles]
    scale = min(camera.scale for camera in cameras)
    pitch = cameras[0].height + 26
    for i, ((caption, scene), camera) in enumerate(zip(tiles, cameras)):
        camera.scale = scale
        x, y = _MARGIN + (side + 8) * (i % across), top + pitch * (i // across)
        frame = {"x": x, "y": y, "width": side, "height": pitch - 8}
        tile = [
            tag("rect", **frame, rx=4, fill="none", stroke="#d5dae2"),
            Drawing(scene, camera, bare=True).svg(x, y),
            _remark(shortened(caption, side // 7), x + side / 2, y + pitch - 14, "middle"),
        ]
        parts.append(tag("g", tag("title", escaped(caption)) + "".join(tile), class_="solution"))
    width = max(WIDTH, 2 * _MARGIN + across * (side + 8) - 8)
    return svg_document(width, top + pitch * math.ceil(len(tiles) / across) + 12, title, parts)
