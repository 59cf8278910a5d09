"""How each constraint is shown: as a bar, a draughtsman's dimension, or a sign by its objects."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np

from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.expressions import (
    Coordinate,
    Expr,
    Measure,
    Name,
    Operation,
    evaluate,
    expression_text,
    leaves,
)
from gcsplan.model.statements import (
    Comparison,
    Predicate,
    constraint_id,
    has_tolerances,
    objects_of,
)
from gcsplan.numeric.arrays import Floats
from gcsplan.pictures.markup import shortened
from gcsplan.pictures.scene import Item, Scene, halfway

# A rigid part of up to so many points is outlined, as a link of a mechanism.
_MOST_IN_A_LINK = 8
_SIGNS = {
    "horizontal": "H",
    "vertical": "V",
    "parallel": "∥",
    "perpendicular": "⊥",
    "equal": "=",
    "tangent": "T",
    "concentric": "◎",
    "midpoint": "mid",
    "symmetric": "sym",
    "coincident": "≡",
    "incident": "on",
}
_RELATIONS = {"=": "", "<=": "≤ ", ">=": "≥ ", "<": "< ", ">": "> "}


def _foot(p: Floats, a: Floats, b: Floats) -> Any:
    u = b - a
    return a + u * ((p - a) @ u / (u @ u or 1.0))


def _foot_on_plane(p: Floats, plane: Any) -> Any:
    return p - plane["normal"] * ((p - plane["point"]) @ plane["normal"])


def _turn(u: Floats, v: Floats) -> float:
    return float(u[0] * v[1] - u[1] * v[0])


def _crossing(a: Floats, b: Floats, c: Floats, d: Floats) -> Any:
    return a + (b - a) * (_turn(c - a, d - c) / (_turn(b - a, d - c) or math.inf))


def _arm(vertex: Floats, a: Floats, b: Floats) -> Floats:
    """The end of an angle's arm, which runs from the vertex along `ab` to reach that segment."""
    return a if (a - vertex) @ (b - a) > 0.01 * (b - a) @ (b - a) else vertex + 0.01 * (b - a)


def _contact(ball: Any, other: Any) -> Any:
    """Where a circle or sphere touches another, a line or a plane."""
    centre = ball["center"]
    if "normal" in other:
        return _foot_on_plane(centre, other)
    if "direction" in other:
        return _foot(centre, other["point"], other["point"] + other["direction"])
    gap = other["center"] - centre
    radius = ball["radius"] * gap / (np.linalg.norm(gap) or 1.0)
    return min(
        (centre + radius, centre - radius),
        key=lambda p: abs(math.dist(p, other["center"]) - other["radius"]),
    )


def _gap(ball: Any, other: Any) -> tuple[Floats, Floats]:
    """The nearest points of a circle or a sphere and of another object."""
    centre = ball["center"]
    is_round = isinstance(other, dict) and "radius" in other
    if is_round:
        near = other["center"]
    else:
        near = _contact(ball, other) if isinstance(other, dict) else other
    way = near - centre if math.dist(near, centre) else np.eye(len(centre))[0]
    way = way / np.linalg.norm(way)
    rims = [centre + sign * ball["radius"] * way for sign in (1, -1)]
    others = [near + sign * other["radius"] * way for sign in (1, -1)] if is_round else [near]
    return min(product(rims, others), key=lambda pair: math.dist(*pair))


class _MarkBuilder:
    """Gives each constraint's item its shape, its positions and its text."""

    def __init__(self, scene: Scene, params: Mapping[str, float], solved: bool) -> None:
        self.scene, self.params, self.solved = scene, params, solved
        self.deviates = has_tolerances(scene.statements)
        self.counts: Counter[str] = Counter()
        # The points of curves. A distance between any others is a framework's bar.
        self.outlined = {
            point
            for item in scene.objects.values()
            if item.shape in ("segment", "arc", "circle", "curve")
            for point in item.uses
        }

    def _kinds(self, mark: Item) -> set[str]:
        return {self.scene.statements.objects[name].kind for name in mark.uses}

    def predicate(self, mark: Item, predicate: Predicate) -> None:
        name = predicate.name
        own = [self.scene.objects[each] for each in mark.uses]
        points = [item.at[0] for item in own if item.shape == "point"]
        mark.text = _SIGNS.get(name, name)
        if name == "fix":
            mark.shape, mark.text = "ground", ""
            objects = self.scene.objects
            held = [objects[point] for item in own for point in item.uses or (item.name,)]
            mark.at = mark.anchors = tuple(
                dict.fromkeys(
                    i for each in held for i in (each.at if each.shape == "body" else each.anchors)
                )
            )
        elif self._kinds(mark) <= {"frame", "body"}:
            mark.shape, mark.at = "joint", tuple(map(self.scene.origin_of, mark.uses))
            mark.anchors = mark.at[:1]
            mark.text = shortened(predicate.label or name, 20)
        elif name in ("coincident", "on", "incident", "within", "knot") and points:
            mark.shape, mark.text = "ring", ""
            mark.at = mark.anchors = (points[0],)
        elif name in ("horizontal", "vertical") and points:
            mark.shape, mark.at = "guide", tuple(points)
            mark.anchors = (self.scene.place(lambda a, b: (2 * a + b) / 3, *points),)
        elif name == "rigid" and len(points) <= _MOST_IN_A_LINK:
            mark.shape, mark.at, mark.text = "bar", (*points, points[0]), ""
            mark.anchors = (self.scene.place(halfway, *points[:2]),)
        elif name == "collinear":
            mark.shape, mark.at, mark.text = "guide", tuple(points), ""
            mark.anchors = (self.scene.place(halfway, *points[:2]),)
        elif name in ("tangent", "perpendicular", "midpoint", "focus") and points:
            mark.anchors = (points[0],)
        elif name == "tangent" and self._kinds(mark).isdisjoint(["cylinder", *CURVES]):
            ball, other = sorted(mark.uses, key=lambda n: "radius" not in self.scene.figure[n])
            mark.anchors = (self.scene.place(_contact, ball, other),)
        elif len(mark.anchors) > 1:
            # Signs of one constraint share a number.
            self.counts[name] += 1
            mark.text += str(self.counts[name])

    def comparison(self, mark: Item, comparison: Comparison) -> None:
        left, relation, right = comparison.left, comparison.relation, comparison.right
        if self._is_constant(left) and not self._is_constant(right):
            left, right = right, left
            relation = relation.translate(str.maketrans("<>", "><"))
        drawn = self._measure(mark, left)
        if drawn is None:
            mark.anchors = mark.anchors[:1]
            whole = f"{expression_text(left)} {relation} {expression_text(right)}"
            mark.text = shortened(whole, 34)
            return
        form, measured = drawn
        if not self._is_constant(right):
            value = shortened(expression_text(right), 24)
        else:
            number = self._number(right)
            # A plan may have been solved for other values than the file's.
            if self.solved and relation == "=" and any(leaves(right)) and not self.deviates:
                number = measured
            value = f"{abs(number) if mark.shape == 'dimension' else number:.5g}"
        if comparison.tolerance is not None:
            value += f" ± {self._number(comparison.tolerance):.3g}"
        name = f"{right.name} = " if isinstance(right, Name) and right.name in self.params else ""
        mark.text = _RELATIONS[relation] + form.format(shortened(name, 20) + value)

    def reference(self, mark: Item, measure: Expr) -> None:
        """Show a reference dimension, which stands in brackets as on a drawing."""
        form, _ = self._measure(mark, measure) or ("{}", 0.0)
        if mark.shape == "sign":
            mark.anchors = mark.anchors[:1]
        elif mark.shape == "bar":
            mark.shape = "guide"
            mark.anchors = (self.scene.place(halfway, *mark.at),)
        if "=" in form:
            form = "{}"
        value = form.format(f"{self.scene.figure[mark.name]:.5g}")
        mark.text = f"({shortened(mark.name, 20)} = {value})"

    def _number(self, constant: Expr) -> Any:
        unit = self.scene.statements.unit
        return evaluate(constant, unit, lambda leaf: self.params[leaf.name])  # type: ignore[union-attr]

    def _is_constant(self, expr: Expr) -> bool:
        return all(isinstance(leaf, Name) and leaf.name in self.params for leaf in leaves(expr))

    def _measure(self, mark: Item, expr: Expr) -> tuple[str, float] | None:
        """Give `mark` the shape of a measure. Returns its label's form and its size as drawn."""
        objects, positions = self.scene.objects, self.scene.positions
        if isinstance(expr, Coordinate):
            mark.anchors = objects[expr.point].at
            return "xyz"[expr.axis] + " = {}", positions[mark.anchors[0]][expr.axis]
        if isinstance(expr, Operation) and expr.operator == "-" and self.scene.space == 2:
            match expr.operands:
                case Coordinate(first, axis), Coordinate(second, other) if axis == other:
                    mark.shape, mark.axis = "dimension", axis
                    a, b = mark.at = objects[first].at + objects[second].at
                    return "{}", positions[a][axis] - positions[b][axis]
        if not isinstance(expr, Measure) or "cylinder" in self._kinds(mark):
            return None
        own = [objects[name] for name in expr.objects]
        if expr.name in ("radius", "diameter"):
            mark.shape, mark.at = "radius", (own[0].at[0], *own[0].anchors)
            mark.anchors = own[0].anchors
            radius = math.dist(*(positions[i] for i in mark.at))
            return ("R {}", radius) if expr.name == "radius" else ("Ø {}", 2 * radius)
        if expr.name in ("angle", "signed_angle"):
            return self._angle(mark, own, expr.name == "signed_angle")
        if expr.name in ("distance", "signed_distance", "length") and (ends := self._ends(own)):
            framework = all(i.shape == "point" and i.name not in self.outlined for i in own)
            mark.shape = "bar" if framework or self.scene.space == 3 else "dimension"
            mark.at = ends
            return "{}", math.dist(*(positions[i] for i in ends))
        return None

    def _ends(self, own: list[Item]) -> tuple[int, ...]:
        if len(own) == 1:
            return () if own[0].shape == "arc" else own[0].at
        near, far = sorted(own, key=lambda item: (item.shape != "point", item.shape == "plane"))
        start = near.anchors[0]
        if any([item.shape in ("circle", "arc") for item in own]):
            return self._gap_ends(own)
        if far.shape == "point":
            return start, far.at[0]
        if far.shape == "plane":
            return start, self.scene.place(_foot_on_plane, start, far.name)
        if near.shape != "point" and self.scene.space == 3:
            return ()
        return start, self.scene.place(_foot, start, *far.at)

    def _gap_ends(self, own: list[Item]) -> tuple[int, ...]:
        """The ends of the shortest way from a circle or a sphere to another object."""
        ball, other = sorted(own, key=lambda item: item.shape not in ("circle", "arc"))
        return tuple(
            self.scene.place(lambda a, b, end=end: _gap(a, b)[end], ball.name, other.name)
            for end in (0, 1)
        )

    def _angle(self, mark: Item, own: list[Item], signed: bool) -> tuple[str, float] | None:
        scene, positions = self.scene, self.scene.positions
        if len(own) == 3:
            first, vertex, second = (item.at[0] for item in own)
        elif scene.space == 2:
            a, b, c, d = (positions[i] for i in own[0].at + own[1].at)
            meeting = _crossing(a, b, c, d)
            if not _turn(b - a, d - c) or math.dist(meeting, scene.centre) > scene.size:
                return None
            vertex = scene.place(_crossing, *own[0].at, *own[1].at)
            # Of the two opposite angles, take the one on the side where the lines are drawn.
            ahead = (a + b - 2 * meeting) @ (b - a) + (c + d - 2 * meeting) @ (d - c) >= 0
            lines = [item.at if ahead else item.at[::-1] for item in own]
            first, second = (scene.place(_arm, vertex, *ends) for ends in lines)
        else:
            return None
        mark.shape, mark.at = "angle", (vertex, first, second)
        u, v = (positions[i] - positions[vertex] for i in (first, second))
        sine = _turn(u, v) if scene.space == 2 else float(np.linalg.norm(np.cross(u, v)))
        return "{}°", math.degrees(math.atan2(sine if signed else abs(sine), u @ v))


def _plain_mark(scene: Scene, name: str, line: int, named: Iterable[str]) -> Item:
    """A sign with no text yet, beside each of the `named` that is an object."""
    uses = tuple([each for each in dict.fromkeys(named) if each in scene.objects])
    anchors = tuple([i for each in uses for i in scene.objects[each].anchors])
    return Item(name, "sign", (), anchors, "", line, uses, is_constraint=True)


def add_marks(scene: Scene, params: Mapping[str, float], solved: bool) -> None:
    """Add an item for each constraint and measure. `solved` says that the figure meets them."""
    builder = _MarkBuilder(scene, params, solved)
    for constraint in scene.statements.constraints:
        named = objects_of(constraint)
        mark = _plain_mark(scene, constraint_id(constraint), constraint.line, named)
        if isinstance(constraint, Predicate):
            builder.predicate(mark, constraint)
        else:
            builder.comparison(mark, constraint)
        scene.constraints[mark.name] = mark
    for name, measure in scene.statements.measures.items():
        named = objects_of(Comparison(measure.value, "=", 0.0))
        mark = _plain_mark(scene, name, measure.line, named)
        builder.reference(mark, measure.value)
        mark.name = f"measure {name}"
        scene.constraints[mark.name] = mark
