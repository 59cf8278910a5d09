"""Which points a file puts on which curves. A tangency is regular only if it is stated there."""

from __future__ import annotations

from gcsplan.model.builder import Builder
from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.expressions import Measure
from gcsplan.model.statements import Comparison, Declaration, fixed_names
from gcsplan.model.views import Round

_ROUND = "arc", "circle", "sphere"


def _through(b: Builder, declaration: Declaration) -> tuple[str, ...]:
    """Those of the points that an object is declared by which lie on it."""
    if declaration.kind in CURVES:
        through: tuple[str, ...] = b.views[declaration.name].through
        return through
    # A round object is declared by its centre first.
    return declaration.points[1:] if declaration.kind in _ROUND else declaration.points


def _centre_name(declaration: Declaration) -> str:
    """The name of a round object's centre; its own name if a body carries it."""
    return declaration.points[0] if declaration.points else declaration.name


def _join_fixed(b: Builder) -> None:
    """Give one place to the fixed points that are drawn at one position."""
    objects = b.statements.objects
    fixed = [p for each in sorted(fixed_names(b.statements)) for p in (each, *objects[each].points)]
    first_at: dict[object, str] = {}
    for name in fixed:
        sketch = objects[name].sketch
        if objects[name].kind == "point" and sketch and not objects[name].body:
            place = tuple([float(f"{x:.12g}") if isinstance(x, float) else x for x in sketch])
            b.places.join(first_at.setdefault(place, name), name)


def note_points_on_curves(b: Builder) -> None:
    """Fill in the builder's `places`, `points_on` and `at_knots`, and circles' `centre_name`."""
    objects = b.statements.objects
    curves = [d for d in objects.values() if d.kind not in ("point", "var")]
    if not any(curve.kind in _ROUND or curve.kind in CURVES for curve in curves):
        return
    places = b.places
    pairs = [(d.name, p) for d in curves for p in _through(b, d)]
    for constraint in b.statements.constraints:
        if not isinstance(constraint, Comparison):
            name, names = constraint.name, constraint.objects
        elif isinstance(constraint.left, Measure) and constraint.right == 0.0:
            is_exact = constraint.relation == "=" and constraint.tolerance is None
            if not (constraint.left.name == "distance" and is_exact):
                continue
            name, names = "on", constraint.left.objects
        else:
            continue
        if name in ("coincident", "on", "incident", "within", "knot"):
            point, other = sorted(names, key=lambda each: objects[each].kind != "point")
            if objects[other].kind == "point":
                places.join(point, other)
            elif objects[point].kind == "point":
                pairs.append((other, point))
            if name == "knot":
                b.at_knots.setdefault(other, []).append(point)
        elif name == "midpoint" and len(names) == 2:
            curve, point = sorted(names, key=lambda each: objects[each].kind == "point")
            pairs.append((curve, point))
        elif name == "concentric":
            places.join(*[_centre_name(objects[each]) for each in names])
    _join_fixed(b)
    for each in curves:
        if isinstance(view := b.views[each.name], Round):
            view.centre_name = places.find(_centre_name(each))
    for curve, point in pairs:
        registers = b.system.shapes[point].nodes[0].registers
        b.points_on.setdefault(curve, {}).setdefault(places.find(point), registers)
