"""What a picture shows: an item for each object and constraint, hung on a list of positions.

Positions are kept as recipes, so that another figure of the same problem, such as a frame of a
motion, only changes their values.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np

from gcsplan.model.curves.kinds import CURVES, outline_in
from gcsplan.model.statements import Declaration, Predicate, Statements
from gcsplan.numeric.arrays import Floats

# Objects by name, as a `Solution` gives them.
Figure: TypeAlias = Mapping[str, Any]

DETERMINED, MOVABLE, REDUNDANT, CONFLICTING = STATES = (
    "determined",
    "movable",
    "redundant",
    "conflicting",
)


@dataclass(slots=True)
class Item:
    """An object or a constraint, drawn as `shape` on the positions `at`, with `text` at `anchors`.

    `uses` names the objects that it is about. It is complete after the plan's step number `step`.
    A dimension runs along `axis`, or else between its ends, `offset` pixels to their side.
    One that `stands_out` is drawn in full even in a crowd.
    """

    name: str
    shape: str
    at: tuple[int, ...]
    anchors: tuple[int, ...]
    text: str
    line: int
    uses: tuple[str, ...]
    is_constraint: bool = False
    state: str = DETERMINED
    cluster: str = "ground"
    step: int = 0
    stands_out: bool = False
    axis: int = -1
    offset: float = 0.0

    @property
    def at_fault(self) -> bool:
        """Whether it is redundant or conflicting."""
        return self.state in (REDUNDANT, CONFLICTING)


def arc_points(centre: Floats, start: Floats, end: Floats, count: int) -> Any:
    first, last = (math.atan2(p[1] - centre[1], p[0] - centre[0]) for p in (start, end))
    angles = first + np.linspace(0, (last - first) % math.tau, count)
    return centre + math.dist(centre, start) * np.column_stack([np.cos(angles), np.sin(angles)])


def across(normal: Floats) -> tuple[Floats, Floats]:
    """Two unit vectors at right angles to a unit vector in space, and to each other."""
    first: Any = np.cross(normal, [0.0, 0.0, 1.0] if abs(normal[2]) < 0.9 else [0.0, 1.0, 0.0])
    first = first / np.linalg.norm(first)
    second: Any = np.cross(normal, first)
    return first, second


def halfway(a: Floats, b: Floats) -> Floats:
    """The midpoint of two positions."""
    return (a + b) / 2


def _arc_middle(centre: Floats, start: Floats, end: Floats) -> Any:
    return arc_points(centre, start, end, 3)[1]


def _on_body(offset: Floats, centre: Floats, body: Any) -> Any:
    return centre + body["rotation"][:, :2] @ offset


def _on_axis(length: float, cylinder: Any) -> Any:
    return cylinder["point"] + length * cylinder["direction"]


def _on_rim(turn: float, centre: Floats, cylinder: Any) -> Any:
    u, v = across(cylinder["direction"])
    return centre + cylinder["radius"] * (
        math.cos(math.tau * turn) * u + math.sin(math.tau * turn) * v
    )


# One stroke for a cylinder, by its end and the turn there: a rim, a side, the other rim, a side.
_CYLINDER = [
    *[(0, k / 16) for k in range(17)],
    *[(1, k / 16) for k in range(25)],
    (0, 0.5),
]


class Scene:
    """The items that show one figure of a problem, and the positions that they are drawn on.

    `objects` are items by name, and `constraints` by id. `positions` belong to `figure`.
    """

    def __init__(self, statements: Statements, figure: Figure) -> None:
        self.statements = statements
        self.space = statements.space
        self.figure = figure
        self.objects: dict[str, Item] = {}
        self.constraints: dict[str, Item] = {}
        # The cluster of each of the plan's steps.
        self.clusters: list[str] = []
        self.positions: list[Floats] = []
        self._recipes: list[tuple[Callable[..., Any], tuple[str | int, ...]]] = []
        declared = statements.objects.values()
        for each in declared:
            if each.kind == "point":
                at = (self.place(np.asarray, each.name),)
                self.objects[each.name] = Item(each.name, "point", at, at, each.name, each.line, ())
            elif each.kind == "frame":
                at = (self.place(itemgetter("point"), each.name),)
                self.objects[each.name] = Item(each.name, "none", at, at, "", each.line, ())
        self.centre, self.size = self._extent()
        # The positions that each body carries.
        spots: dict[str, list[int]] = {d.name: [] for d in declared if d.kind == "body"}
        for each in declared:
            if each.kind not in ("point", "frame", "body"):
                self.objects[each.name] = self._curve(each)
            if each.body and each.kind not in ("line", "plane", "cylinder"):
                spots[each.body].append(self.objects[each.name].at[0])
        # A body that a joint names stands for the frame at its origin.
        joints = [c for c in statements.constraints if isinstance(c, Predicate) and c.name != "fix"]
        jointed = {name for joint in joints for name in joint.objects} if spots else ()
        for name, own in spots.items():
            if name in jointed:
                own.append(self.origin_of(name))
            self.objects[name] = self._body(statements.objects[name], own)

    def _extent(self) -> tuple[Floats, float]:
        """The figure's centre and size, from its points if it has several."""
        figure, declared = self.figure, self.statements.objects.values()
        flats = [figure[d.name]["point"] for d in declared if d.kind in ("line", "plane")]
        flats += [figure[d.name]["position"] for d in declared if d.kind == "body"]
        spread = np.array(self.positions if len(self.positions) > 1 else self.positions + flats)
        centre = spread.mean(axis=0) if len(spread) else np.zeros(self.space)
        width = float(np.ptp(spread, axis=0).max()) if len(spread) else 0
        radii = [
            figure[d.name]["radius"] for d in declared if d.kind in ("circle", "sphere", "cylinder")
        ]
        return centre, max([width, *radii]) or 1.0

    @property
    def items(self) -> list[Item]:
        """The objects, and then the constraints."""
        return [*self.objects.values(), *self.constraints.values()]

    def place(self, recipe: Callable[..., Any], *arguments: str | int) -> int:
        """Add a position, and return its number.

        The recipe makes it from objects, given by name, and earlier positions, given by number.
        """
        self._recipes.append((recipe, arguments))
        values = [self.figure[a] if isinstance(a, str) else self.positions[a] for a in arguments]
        self.positions.append(recipe(*values))
        return len(self.positions) - 1

    def _place_along(self, declaration: Declaration) -> tuple[int, ...]:
        """New positions that trace a conic or a spline."""
        names = (declaration.name, *declaration.points)
        first = len(self.positions)

        def recipe(*objects: Any) -> Floats:
            return outline_in(dict(zip(names, objects)), declaration, self.size).polyline

        self._recipes.append((recipe, names))
        self.positions.extend(recipe(*[self.figure[name] for name in names]))
        return tuple(range(first, len(self.positions)))

    def positions_in(self, figure: Figure) -> Floats:
        """All the positions, worked out for another figure of the same problem."""
        found: list[Floats] = []
        for recipe, arguments in self._recipes:
            made = recipe(*[figure[a] if isinstance(a, str) else found[a] for a in arguments])
            found.extend(np.atleast_2d(made))
        return np.array(found).reshape(-1, self.space)

    def _curve(self, declaration: Declaration) -> Item:
        kind, name, points = declaration.kind, declaration.name, declaration.points
        at = tuple(self.objects[point].at[0] for point in points)
        for point in points:
            # CAD readers name an edge's ends after it; one label says it all.
            if point.startswith(name + "_"):
                self.objects[point].text = ""
        if kind == "var":
            return Item(name, "none", (), (), "", declaration.line, ())
        if kind == "arc":
            anchor = self.place(_arc_middle, *at)
        elif kind in CURVES:
            kind, at = "curve", self._place_along(declaration)
            anchor = at[len(at) * 3 // 8]
        elif kind in ("circle", "sphere"):
            towards = np.array([0.6, 0.8] if self.space == 2 else [0.0, 0.0, 1.0])
            centre = at[0] if at else self.place(itemgetter("center"), name)
            anchor = self.place(lambda o, ball: o + ball["radius"] * towards, centre, name)
            kind, at = "circle", (centre, anchor)
        elif kind == "cylinder":
            ends = at or [
                self.place(partial(_on_axis, side * self.size / 8), name) for side in (-1, 1)
            ]
            at = tuple(
                [self.place(partial(_on_rim, turn), ends[end], name) for end, turn in _CYLINDER]
            )
            anchor = at[0]
        else:
            at = at or self._free_flat(name, kind)
            anchor = self.place(halfway, *at[:2])
        return Item(name, kind, at, (anchor,), name, declaration.line, points)

    def origin_of(self, name: str) -> int:
        """The number of the position of a frame, or of a body's own origin."""
        is_body = self.statements.objects[name].kind == "body"
        return self.place(itemgetter("position"), name) if is_body else self.objects[name].at[0]

    def _body(self, declaration: Declaration, spots: list[int]) -> Item:
        """A link round its frames and points. With fewer than two places, it is a small plate."""
        name = declaration.name
        distinct = {tuple((self.positions[i] / self.size).round(6)): i for i in spots}
        at = list(distinct.values())
        if len(at) < 2:
            centre = at[0] if at else self.origin_of(name)
            corners = np.array([(-1, -0.6), (2, -0.6), (2, 0.6), (-1, 0.6)]) * self.size / 16
            at = [self.place(partial(_on_body, corner), centre, name) for corner in corners]
        arms = np.array([self.positions[i] for i in at])
        arms -= arms.mean(axis=0)
        x, y = np.linalg.svd(arms, full_matrices=False)[2][:2] @ arms.T
        at = [at[k] for k in np.argsort(np.arctan2(y, x), kind="stable")]
        anchor = self.place(lambda *corners: np.mean(corners, axis=0), *at)
        return Item(name, "body", tuple(at), (anchor,), name, declaration.line, ())

    def _free_flat(self, name: str, kind: str) -> tuple[int, ...]:
        """Two positions on a line, or the corners of a square on a plane, near the figure."""
        centre, reach = self.centre, self.size * 0.55

        def on_line(line: Any, share: float) -> Any:
            point, u = line["point"], line["direction"]
            return point + u * ((centre - point) @ u + share * reach)

        def on_plane(plane: Any, s: float, t: float) -> Any:
            n = plane["normal"]
            u, v = across(n)
            return centre - n * ((centre - plane["point"]) @ n) + reach * (s * u + t * v)

        if kind == "line":
            return tuple(self.place(lambda x, s=s: on_line(x, s), name) for s in (-0.3, 0.9))
        corners = (1, 1), (1, -1), (-1, -1), (-1, 1)
        return tuple(self.place(lambda x, c=c: on_plane(x, *c), name) for c in corners)

    def outline(self) -> Floats:
        """Positions whose bounds are those of everything drawn."""
        extra = [np.array(self.positions).reshape(-1, self.space)]
        for item in self.objects.values():
            if item.shape == "arc":
                centre, start, end = (self.positions[i] for i in item.at)
                extra.append(arc_points(centre, start, end, 17))
            elif item.shape == "circle":
                centre, rim = (self.positions[i] for i in item.at)
                # Seen obliquely, a sphere's outline reaches beyond the ends of its axes.
                margin = 1.25 if self.space == 3 else 1
                axes = np.eye(self.space) * math.dist(centre, rim) * margin
                extra += [centre + axes, centre - axes]
        return np.concatenate(extra)
