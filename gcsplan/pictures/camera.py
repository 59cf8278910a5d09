"""From a scene's positions to pixels: an orthographic view, fitted to a frame."""

from __future__ import annotations

import math

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.pictures.scene import Scene

# About so many points are compared in choosing a view.
_SAMPLE = 60


def view_axes(azimuth: float, elevation: float) -> Floats:
    """The directions right and down on the screen, in space with z up. Angles are in radians."""
    c, s, up = math.cos(azimuth), math.sin(azimuth), math.sin(elevation)
    return np.array([[c, s, 0.0], [s * up, -c * up, -math.cos(elevation)]])


def clearest_view(scene: Scene) -> tuple[float, float]:
    """The azimuth and elevation of the oblique view in which the points crowd least."""
    positions = np.array(scene.positions).reshape(-1, 3) / scene.size
    sample = positions[:: len(positions) // _SAMPLE + 1]
    gaps = (sample[:, None] - sample[None]).reshape(-1, 3)

    def crowding(view: tuple[float, float]) -> float:
        return float(np.sum(1 / (0.003 + np.sum((gaps @ view_axes(*view).T) ** 2, axis=1))))

    azimuths = [quarter + a for quarter in range(0, 360, 90) for a in (25, 40, 62)]
    views = [(math.radians(a), math.radians(e)) for e in (22, 40) for a in azimuths]
    return min(views, key=lambda view: round(crowding(view), 6))


class Camera:
    """An orthographic view that fits a scene into a frame, less `margin` all round.

    The frame has a `width`, and a height within `heights`. A scene in space is seen from `view`, or
    else from where it is clearest.
    """

    def __init__(
        self,
        scene: Scene,
        width: float,
        heights: tuple[float, float],
        margin: float,
        view: tuple[float, float] | None = None,
    ) -> None:
        flat = np.diag([1.0, -1.0])
        self.axes = flat if scene.space == 2 else view_axes(*(view or clearest_view(scene)))
        outline = scene.outline() @ self.axes.T
        if not len(outline):
            outline = np.zeros((1, 2))
        low, high = outline.min(axis=0), outline.max(axis=0)
        span = np.maximum(high - low, scene.size * 1e-3 if (high > low).any() else scene.size)
        self.scale = float(min((np.array([width, heights[1]]) - 2 * margin) / span))
        self.width = width
        self.height = float(round(max(span[1] * self.scale + 2 * margin, heights[0])))
        self._middle = (low + high) / 2

    def project(self, positions: Floats) -> list[complex]:
        """The pixels of some positions, as complex numbers: x + iy, with y down."""
        xy = (positions @ self.axes.T - self._middle) * self.scale
        return [complex(x + self.width / 2, y + self.height / 2) for x, y in xy.tolist()]
