"""Make a figure its problem's sketch, in the source too, without changing what the problem says."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gcsplan import language
from gcsplan.analysis.figure import Figure, sketch_of
from gcsplan.model.expressions import Expr, Leaf, Name, evaluate
from gcsplan.model.statements import Declaration, Statements, names_in, predicates
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.tolerances import IDENTICAL

# Further digits of the figure's size would only show its rounding.
_DIGITS = 15
_DEFAULT_AXES = {2: (1.0, 0.0), 3: (0.0, 0.0, 1.0, 1.0, 0.0, 0.0)}


def redrawn(
    statements: Statements, figure: Figure, names: Collection[str], size: float
) -> Statements:
    """The statements with the objects `names` sketched as they are in a figure of this size.

    A sketch that is right stays as it is written. So does that of a fixed object, and that of a
    rigid part whose shape follows params: its points get a `start` instead.
    """
    if not names:
        return statements
    fixed, shaped = _held_objects(statements)
    params, unit = param_values(statements), statements.unit
    digits = _DIGITS - math.ceil(math.log10(size))
    objects, sketches = {}, {}
    for name in names:
        declaration = statements.objects.get(name)
        if declaration is None or name in fixed or declaration.body:
            continue
        if declaration.points and declaration.kind not in ("circle", "sphere", "cylinder"):
            continue
        sketch = sketch_of(declaration, figure, size)
        old = declaration.start or tuple([_value(x, unit, params) for x in declaration.sketch])
        if not all(map(math.isfinite, sketch)) or _is_same(declaration, old, sketch, size):
            continue
        if declaration.kind in ("point", "circle", "sphere"):
            sketch = tuple([round(x, digits) + 0.0 for x in sketch])
        elif declaration.kind == "body":
            places = [digits] * statements.space + [_DIGITS] * len(sketch)
            sketch = tuple([round(x, count) + 0.0 for x, count in zip(sketch, places)])
        if name in shaped:
            objects[name] = replace(declaration, start=sketch)
        else:
            objects[name] = replace(declaration, sketch=sketch, start=())
            sketches[name] = sketch
    if not objects:
        return statements
    text = language.with_sketch(statements, sketches, keeps_params=False)
    return replace(statements, objects=statements.objects | objects, text=text)


def param_values(statements: Statements) -> dict[str, float]:
    """The value of each param, by name. The statements must have been lowered without complaint."""
    values: dict[str, float] = {}
    for name, param in statements.params.items():
        values[name] = _value(param.value, statements.unit, values)
    return values


def _value(expression: Expr, unit: str, params: dict[str, float]) -> float:
    def value(leaf: Leaf) -> float:
        assert isinstance(leaf, Name)
        return params[leaf.name]

    return evaluate(expression, unit, value)  # type: ignore[return-value]


def _is_same(
    declaration: Declaration, old: tuple[float, ...], new: tuple[float, ...], size: float
) -> bool:
    """Whether two sketches of an object show it in the same place, to within rounding."""
    if not old:
        return False
    if declaration.kind == "body":
        space = math.isqrt(len(new))
        axes = old[space:] or _DEFAULT_AXES[space]
        is_turned = len(axes) != len(new) - space or math.dist(axes, new[space:]) > IDENTICAL
        return not is_turned and math.dist(old[:space], new[:space]) <= IDENTICAL * size
    if declaration.kind not in ("line", "plane"):
        scale = abs(new[0]) if declaration.kind == "var" else size
        return math.dist(old, new) <= IDENTICAL * scale
    # Any of its points will do, and a vector of any length.
    (base, drawn), (own_base, vector) = np.reshape([old, new], (2, 2, -1))
    is_line = declaration.kind == "line"
    if is_line:  # it is sketched by two points, and a plane by a point and its normal
        drawn, vector = drawn - base, vector - own_base
    drawn, vector = drawn / np.linalg.norm(drawn), vector / np.linalg.norm(vector)
    along = (base - own_base) @ vector
    away = np.linalg.norm(base - own_base - along * vector) if is_line else abs(along)
    return bool(np.linalg.norm(drawn - vector) + away / size <= IDENTICAL)


def _held_objects(statements: Statements) -> tuple[set[str], set[str]]:
    """The objects that are fixed, and the points of rigid parts whose shape follows params."""
    objects, fixed, parts = statements.objects, set[str](), Partition[str]()
    rigid: list[str] = []
    for constraint in predicates(statements):
        if constraint.name == "fix":
            for name in constraint.objects:
                fixed.update([name], objects[name].points, objects[name].weighted_by)
        elif constraint.name == "rigid":
            rigid += constraint.objects
            for name in constraint.objects:
                parts.join(constraint.objects[0], name)
    follow = {parts.find(name) for name in rigid if names_in(objects[name])}
    return fixed, {name for name in rigid if parts.find(name) in follow}
