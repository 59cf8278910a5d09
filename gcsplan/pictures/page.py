"""One HTML file that holds a scene, its plan, source and findings, and the code that shows them."""

from __future__ import annotations

import json
import math
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from string import Template
from typing import Any, NamedTuple

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.pictures.camera import clearest_view
from gcsplan.pictures.dag.svg import plan_svg
from gcsplan.pictures.drawing import Drawing, label_rank
from gcsplan.pictures.figure_svg import asset, colours_of, fitted_camera
from gcsplan.pictures.loci import DrawnLocus
from gcsplan.pictures.markup import escaped
from gcsplan.pictures.scene import Item, Scene, across
from gcsplan.pictures.states import constraint_items
from gcsplan.plan.construction import Construction

_SCRIPTS = "strokes.js", "figure.js", "lists.js", "player.js", "page.js"


class Finding(NamedTuple):
    """A line of the diagnosis. `kind` is the word that heads it."""

    kind: str
    text: str
    items: Sequence[Item] = ()


class Film(NamedTuple):
    """An animation for the page's player, which starts at frame `rest`.

    `frames` hold the objects that differ from the scene's figure. One that `swings` plays to and
    fro.
    """

    name: str
    caption: str
    frames: Sequence[Mapping[str, Any]]
    rest: int
    swings: bool


class _Writer:
    """Turns a scene into the page's data: items by number, and their `page_positions`."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.numbers = {id(item): i for i, item in enumerate(scene.items)}

    def numbered(self, items: Iterable[Item]) -> list[int]:
        return [self.numbers[id(item)] for item in items]

    def page_positions(self, positions: Floats) -> list[Any]:
        return page_positions(self.scene, positions)

    def item(self, item: Item) -> list[Any]:
        """An item's fields, in the order of `ITEM_KEYS` in page.js."""
        uses = self.numbered(self.scene.objects[name] for name in item.uses)
        geometry = item.shape, item.at, item.anchors, item.axis, item.offset
        look = item.text, label_rank(item), item.state, item.stands_out, item.cluster
        return [item.name, item.is_constraint, item.line, item.step, uses, *geometry, *look]

    def locus(self, locus: DrawnLocus) -> dict[str, Any]:
        place, radius, normal = locus
        if normal is None:
            return {
                "centre": self.page_positions(place),
                "radius": round(radius / self.scene.size, 8),
            }
        if len(normal) == 2:
            ends = [place, place + self.scene.size * np.array([-normal[1], normal[0]])]
            return {"line": self.page_positions(np.array(ends))}
        u, v = (axis * self.scene.size / 4 for axis in across(normal))
        return {"plane": self.page_positions(place + np.array([u + v, u - v, -u - v, v - u]))}

    def film(self, film: Film) -> dict[str, Any]:
        scene = self.scene
        runs = np.array(
            [scene.positions_in(ChainMap(dict(each), dict(scene.figure))) for each in film.frames]
        )
        moves = np.abs(runs - np.array(scene.positions)).max(axis=(0, 2)) > 1e-8 * scene.size
        return {
            **film._asdict(),
            "moving": np.flatnonzero(moves).tolist(),
            "frames": self.page_positions(runs[:, moves]),
        }


def page_positions(scene: Scene, positions: Floats) -> list[Any]:
    """Positions as the page has them: about the figure's centre, in units of its size."""
    scaled = np.nan_to_num((positions - scene.centre) / scene.size)
    return list((np.round(scaled, 8) + 0.0).tolist())


def page_data(
    scene: Scene,
    construction: Construction,
    summary: str,
    findings: Sequence[Finding],
    loci: Sequence[Sequence[DrawnLocus]],
    films: Sequence[Film],
) -> dict[str, Any]:
    """All that the page's scripts show, ready to be written as JSON."""
    # Laying the figure out once gives each dimension its place.
    Drawing(scene, fitted_camera(scene))
    writer = _Writer(scene)
    position = {step.id: i for i, step in enumerate(construction.steps)}
    outline = scene.outline()
    return {
        "summary": summary,
        "graph": plan_svg(construction),
        "space": scene.space,
        "view": clearest_view(scene) if scene.space == 3 else (0, math.pi / 2),
        "unit": construction.unit,
        "centre": scene.centre.tolist(),
        "size": scene.size,
        "positions": writer.page_positions(outline[: len(scene.positions)]),
        "outline": writer.page_positions(outline[len(scene.positions) :]),
        "items": [writer.item(item) for item in scene.items],
        "clusters": list(colours_of(scene).items()),
        "source": scene.statements.source.removesuffix("\n").split("\n"),
        "steps": [
            {
                "id": step.id,
                "text": step.text,
                "cluster": step.cluster,
                "needs": [position[need] for need in step.needs],
                "items": writer.numbered(
                    [
                        *(scene.objects[n] for n in step.places),
                        *constraint_items(scene, step.constraints),
                    ]
                ),
                "loci": [writer.locus(locus) for locus in own],
            }
            for step, own in zip(construction.steps, loci)
        ],
        "findings": [{**each._asdict(), "items": writer.numbered(each.items)} for each in findings],
        "films": [writer.film(film) for film in films],
    }


def page_html(title: str, data: dict[str, Any], extension: tuple[str, str] | None = None) -> str:
    """The page for some `page_data`, as one HTML file.

    An `extension` is a further style sheet and script, which may talk to the page's server.
    """
    style, script = extension or ("", "")
    return Template(asset("page.html")).substitute(
        title=escaped(title),
        connections="'self'" if extension else "'none'",
        style=asset("figure.css") + asset("page.css") + style,
        # With no `<` in it, nothing that a user wrote can end the element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script="\n".join(
            [*map(asset, _SCRIPTS), script or "load(JSON.parse(byId('data').textContent));"]
        ),
    )
