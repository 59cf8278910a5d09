"""One view of a scene as SVG elements: lines, then points, then the labels that find room."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping

import numpy as np

from gcsplan.pictures.camera import Camera
from gcsplan.pictures.labels import Room, around
from gcsplan.pictures.markup import escaped, tag, text_width
from gcsplan.pictures.scene import CONFLICTING, STATES, Item, Scene
from gcsplan.pictures.strokes import (
    ANGLE_RADIUS,
    angle_span,
    dimension_line,
    marker_data,
    path_data,
    strokes,
    unit,
)

# Beyond this many items, all but those that stand out go unlabelled and share their elements.
CROWD = 800
# How many pixels a dimension line may stand from what it measures, to either side.
_OFFSETS = [side * (24 + 20 * lane) for lane in range(5) for side in (1, -1)]
_MOST_LABELS_IN_CROWD = 60
# A bare drawing with more points and bodies than this does not name them.
_MOST_NAMED = 12
_LONG_NAME = 10
# With more labels than this, the names of curves go, and then the signs.
_BUSY = 130
# An edge shorter than this many pixels has no room for its name and signs.
_SHORT = 24


def label_rank(item: Item) -> int:
    """The priority of an item's label, from 0 to 4. Lower ranks take their room first."""
    if item.state == CONFLICTING:
        return 0
    if item.shape in ("point", "body") and len(item.name) <= _LONG_NAME:
        return 1
    if item.at_fault or (item.is_constraint and item.shape not in ("sign", "guide")):
        return 2
    return 3 if item.is_constraint else 4


def _label_size(item: Item) -> complex:
    size = 13 if label_rank(item) < 2 else 11
    return complex(text_width(item.text, size) + 2, size + 1)


class Drawing:
    """A scene as one camera sees it, with its labels and dimension lines laid out.

    With `clusters`, their colours by name, items are coloured by cluster and not by state. A `bare`
    drawing leaves out the constraints, but for bars, joints and those that stand out.
    """

    def __init__(
        self,
        scene: Scene,
        camera: Camera,
        clusters: Mapping[str, str] | None = None,
        bare: bool = False,
    ) -> None:
        self.scene, self.camera, self.clusters, self.bare = scene, camera, clusters, bare
        self._markers = {name: i for i, name in enumerate(clusters or ())}
        self.pixels = camera.project(np.array(scene.positions).reshape(-1, scene.space))
        self.crowded = len(scene.items) > CROWD
        self.items = [item for item in scene.items if self._is_shown(item)]
        self.items.sort(
            key=lambda item: (item.shape in ("point", "joint"), STATES.index(item.state))
        )
        self.room = Room(camera.width, camera.height)
        self.left_out = 0
        self._labels: list[str] = []
        self._cramped = {
            item.anchors[0]
            for item in scene.objects.values()
            if item.shape in ("segment", "arc")
            and abs(self.pixels[item.at[-1]] - self.pixels[item.anchors[0]]) < _SHORT / 2
        }
        self._lay_out()

    def _is_shown(self, item: Item) -> bool:
        is_annotation = item.is_constraint and item.shape not in ("bar", "joint")
        return item.stands_out or not (is_annotation and (self.bare or self.crowded))

    def _at(self, item: Item) -> list[complex]:
        return [self.pixels[i] for i in item.at]

    def _strokes(self, item: Item) -> list[list[complex]]:
        radius = 0.0
        if item.shape == "circle":
            radius = math.dist(*(self.scene.positions[i] for i in item.at)) * self.camera.scale
        return [list(line) for line in strokes(item, self._at(item), radius)]

    def _labelled(self) -> list[Item]:
        """The items that are to have labels, which are fewer in a busy drawing."""
        labelled = [
            i for i in self.items if i.text and not (self.bare and i.shape not in ("point", "body"))
        ]
        if self.crowded or (self.bare and len(labelled) > _MOST_NAMED):
            labelled = sorted((i for i in labelled if i.stands_out), key=label_rank)
            del labelled[_MOST_LABELS_IN_CROWD:]
        for rank in (4, 3):
            if len(labelled) > _BUSY:
                labelled = [i for i in labelled if label_rank(i) < rank or i.stands_out]
        return labelled

    def _lay_out(self) -> None:
        """Place the dimension lines and the labels, clear of what is drawn."""
        labelled = self._labelled()
        self.left_out = sum(bool(item.text) for item in self.scene.items) - len(labelled)
        for item in self.items:
            if item.shape == "dimension":
                item.offset = _OFFSETS[0]
            elif self.crowded:
                continue
            elif item.shape == "point":
                self.room.take(self.pixels[item.at[0]], 8 + 8j)
            else:
                for line in self._strokes(item):
                    self.room.draw(line)

        def order(item: Item) -> tuple[int, float]:
            """Short dimensions first, so that they lie inside the long ones."""
            if item.shape != "dimension":
                return label_rank(item), 0.0
            a, b = self._at(item)
            p, q = dimension_line(item, a, b, 1)
            return min(label_rank(item), 1), abs(q - p) - 1e6

        for item in sorted(labelled, key=order):
            size = _label_size(item)
            for places in self._places(item, size):
                self._label(item, self.room.find(places, size))

    def _label(self, item: Item, centre: complex | None) -> None:
        if centre is None:
            self.left_out += 1
            return
        if item.is_constraint:
            kind = "value"
        elif label_rank(item) < 2:
            kind = "name"
        else:
            kind = "minor-name"
        look, colour = self._look(item)
        self._labels.append(
            tag(
                "text",
                escaped(item.text),
                x=centre.real,
                y=centre.imag + 4,
                class_=f"{kind} {look}",
                color=colour,
            )
        )

    def _places(self, item: Item, size: complex) -> list[list[complex]]:
        """For each of an item's labels, where it may stand."""
        at = self._at(item)
        gaps = (4, 13, 26, 42, 60) if item.state == CONFLICTING else (4, 13)
        if item.shape == "dimension":
            at = list(self._choose_offset(item, at[0], at[1], size))
        if item.shape in ("bar", "dimension"):
            a, b = at
            side = unit(b - a) * 1j
            # The first choice is the side away from what is measured.
            side *= -1 if ((a - self.pixels[item.at[0]]) / side).real > 1e-6 else 1
            clear = side * (abs(side.real) * size.real + abs(side.imag) * size.imag + 4) / 2
            shares = (0.5, 0.38, 0.62, 0.27, 0.73)
            places = [a + (b - a) * share + s * clear for share in shares for s in (-1, 1)]
            if item.shape == "bar" and item.state != CONFLICTING:
                # Beside a short bar, a value would seem to belong to its neighbours.
                return [places if abs(b - a) > 1.6 * size.real + 12 else []]
            return [places + around((a + b) / 2, size, gaps)]
        if item.shape == "angle":
            start, sweep = angle_span(*at)
            middle = cmath.rect(1, start + sweep / 2)
            clear = complex(middle.real * size.real, middle.imag * size.imag) / 2
            rim = at[0] + middle * ANGLE_RADIUS
            return [[rim + clear + middle * gap for gap in (4, 14)] + around(rim, size, gaps)]
        anchors = item.anchors[:1] if item.shape == "ground" else item.anchors
        cramped = () if item.at_fault else self._cramped
        return [[] if i in cramped else around(self.pixels[i], size, gaps) for i in anchors]

    def _choose_offset(
        self, item: Item, a: complex, b: complex, size: complex
    ) -> tuple[complex, complex]:
        """Put a dimension line where it is least in the way, and return its ends."""
        room = self.room
        middle = complex(self.camera.width, self.camera.height) / 2

        def cost(offset: float) -> float:
            p, q = dimension_line(item, a, b, offset)
            centre = (p + q) / 2
            crossed = sum(room.crossed(p + d, q + d) for d in (0, 4 + 4j, -4 - 4j))
            crowding = min(room.cost(centre, size + 10 + 14j), 60)
            return crossed + crowding + abs(offset) / 5 - abs(centre - middle) / 25

        item.offset = min(_OFFSETS, key=cost)
        for line in self._strokes(item):
            room.draw(line)
        return dimension_line(item, a, b, item.offset)

    def _look(self, item: Item) -> tuple[str, str | None]:
        """An item's class and its own colour. A fault shows in either colouring."""
        if self.clusters is None or item.state == CONFLICTING:
            return item.state, None
        return "clustered", self.clusters.get(item.cluster)

    def _data(self, item: Item) -> str:
        if item.shape != "point":
            return path_data(self._strokes(item))
        if self.crowded and not item.stands_out:
            radius = 1.0
        elif self.bare:
            radius = 1.5
        else:
            radius = 3.2
        return marker_data(self.pixels[item.at[0]], radius, self._markers.get(item.cluster, 0))

    def _spotlight(self) -> list[str]:
        """A ring round conflicting items that are too small to be noticed."""
        conflicting = [item for item in self.items if item.state == CONFLICTING]
        places = [self.pixels[i] for item in conflicting for i in item.at + item.anchors]
        if not places or len(self.items) < 60:
            return []
        centre = sum(places) / len(places)
        reach = max(abs(place - centre) for place in places)
        ring = tag("path", d=marker_data(centre, reach + 16), class_="spotlight conflicting")
        return [ring] if reach < 50 else []

    def svg(self, x: float, y: float) -> str:
        """The drawing as an `svg` element, with its top left corner at `x`, `y`."""
        lines = self.scene.statements.source.split("\n")
        parts = []
        # Path data by class and colour, for the items that need no element of their own.
        shared: dict[tuple[str, str | None], list[str]] = {}
        for item in self.items:
            look, colour = self._look(item)
            look = f"{item.shape} {look}"
            if not (data := self._data(item)):
                continue
            if self.bare or (self.crowded and not item.stands_out):
                shared.setdefault((look, colour), []).append(data)
                continue
            stated = lines[item.line - 1].strip() if 0 < item.line <= len(lines) else ""
            hint = stated if item.is_constraint and stated else item.name
            title = tag("title", escaped(f"{hint[:200]} ({item.state})"))
            parts.append(tag("path", title, d=data, class_=look, color=colour))
        fine = " fine" if self.crowded else ""
        bulk = [
            tag("path", d="".join(data), class_=look + fine, color=colour)
            for (look, colour), data in shared.items()
        ]
        content = "\n".join(["", *bulk, *parts, *self._spotlight(), *self._labels, ""])
        size = {"width": self.camera.width, "height": self.camera.height}
        look = "gcs-figure tile" if self.bare else "gcs-figure"
        return tag("svg", content, x=x, y=y, **size, class_=look)
