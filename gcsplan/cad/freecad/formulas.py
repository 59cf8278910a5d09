"""Named dimensions as params, and the formulas by which FreeCAD computes one from others.

A formula is kept if it uses only this sketch's dimensions and gives the value that was saved.
"""

from __future__ import annotations

import math
import re
from graphlib import CycleError, TopologicalSorter

from gcsplan.cad.draft import Draft, listing
from gcsplan.cad.freecad.document import SavedConstraint, SavedSketch
from gcsplan.errors import InputError
from gcsplan.language import parse
from gcsplan.model.expressions import Expr, Leaf, Name, evaluate, leaves

DIMENSIONS = {"Distance", "DistanceX", "DistanceY", "Angle", "Radius", "Diameter", "SnellsLaw"}
_MAX_FORMULA = 1000
_REFERENCE = re.compile(r"(<<[^<>]*>>|\w*)\.?Constraints(?:\.(\w+)|\.<<([^<>]*)>>|\[(\d{1,9})\])")


def dimension_values(
    sketch: SavedSketch, constraints: list[SavedConstraint], draft: Draft
) -> dict[int, Expr]:
    """The value of each dimension among `constraints`, by number. Params are added to `draft`."""
    dimensions = {c.number: c for c in constraints if c.type in DIMENSIONS}
    names = {c.number: draft.fresh(c.name) for c in dimensions.values() if c.name}
    numbers = {c.name: c.number for c in dimensions.values() if c.name}
    saved = {name: dimensions[number].value for number, name in names.items()}

    def spell(reference: re.Match[str]) -> str:
        owner, name, quoted, index = reference.groups()
        number = int(index) + 1 if index else numbers.get(name or quoted, 0)
        if owner not in ("", sketch.name, f"<<{sketch.label}>>") or number not in dimensions:
            return "?"
        if number not in names:
            names[number] = draft.fresh(f"Constraint{number}")
            saved[names[number]] = dimensions[number].value
        return names[number]

    values: dict[int, Expr] = {}
    frozen = []
    for number, dimension in dimensions.items():
        paths = f"[{number - 1}]", f".{dimension.name}", f".<<{dimension.name}>>"
        text = next(filter(None, (sketch.formulas.get(f"Constraints{p}") for p in paths)), "")
        formula = None
        if 0 < len(text) <= _MAX_FORMULA:
            formula = _checked(_REFERENCE.sub(spell, text), dimension.value, saved)
        if text and formula is None:
            frozen.append(names.get(number, f"Constraint{number}"))
        values[number] = dimension.value if formula is None else formula
    params = {name: values[number] for number, name in sorted(names.items())}
    try:
        TopologicalSorter({name: _names_in(value) for name, value in params.items()}).prepare()
    except CycleError:
        frozen += [name for name, value in params.items() if _names_in(value)]
        params = {name: saved[name] for name in params}
    draft.params |= params
    if frozen:
        draft.notes.append(
            "Dimensions whose formulas reach outside the sketch, or cannot be translated, "
            f"keep their saved values: {listing(frozen)}."
        )
    return values | {number: Name(name) for number, name in names.items()}


def _names_in(formula: Expr) -> list[str]:
    return [leaf.name for leaf in leaves(formula) if isinstance(leaf, Name)]


def _checked(text: str, value: float, saved: dict[str, float]) -> Expr | None:
    """`text` as an expression in the params `saved`, if it is one and it comes to `value`."""

    def param(leaf: Leaf) -> float:
        return saved[leaf.name if isinstance(leaf, Name) else ""]

    # A `#` reaches into another document, and here would hide the rest as a comment.
    if "#" in text or not text.isprintable():
        return None
    words = sorted(set(re.findall(r"\w+", text)) & saved.keys())
    program = "".join(f"param {word} = 1\n" for word in words) + f"param result' = {text}\npoint P'"
    try:
        formula = parse(program).params["result'"].value
        result = evaluate(formula, "mm", param)
    except (InputError, ArithmeticError, ValueError, KeyError):
        return None
    agrees = isinstance(result, float) and math.isclose(result, value, rel_tol=1e-10, abs_tol=1e-12)
    return formula if agrees else None
