"""Params for a sketch's named dimensions, and for all in its document that their formulas reach.

That is a spreadsheet's cells, a variable set's values, other sketches' dimensions, and any other
object's numbers. A formula is kept only if it gives the value that was saved.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from gcsplan.cad.draft import Draft, listing
from gcsplan.cad.fields import MAX_MAGNITUDE, Unreadable
from gcsplan.cad.freecad.formulas import Untranslatable, formula
from gcsplan.cad.freecad.objects import Document, DocumentObject
from gcsplan.cad.freecad.records import SavedConstraint, SavedSketch
from gcsplan.model.expressions import Expr, Leaf, Name, Operation, evaluate, leaves

_DIMENSIONS = {
    *("Distance", "DistanceX", "DistanceY", "Angle"),
    *("Radius", "Diameter", "SnellsLaw", "Weight"),
}
# For one document, as each of its sketches has a copy of all that it reaches.
MAX_REACHED = 200_000


class _Source(NamedTuple):
    """A value of an object, with the name that it should get. A cell has no `saved` value."""

    item: DocumentObject
    name: str
    formula: str
    saved: float | None
    # The number of the constraint, if it is one.
    number: int = 0


def _dimension(item: DocumentObject, constraint: SavedConstraint) -> _Source:
    paths = f"[{constraint.number - 1}]", f".{constraint.name}", f".<<{constraint.name}>>"
    text = next(filter(None, [item.formulas.get(f"Constraints{path}") for path in paths]), "")
    name = constraint.name or f"Constraint{constraint.number}"
    return _Source(item, name, text, constraint.value, constraint.number)


def _unquoted(word: str) -> str:
    return word.removeprefix("<<").removesuffix(">>")


class Sources:
    """The values in a document that a formula can refer to."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._of = cache(self._values)
        # How many more formulas may be parsed.
        self.budget = MAX_REACHED

    def find(self, owner: DocumentObject, path: Sequence[str]) -> _Source:
        """What a formula of `owner` means by this path. Raises `Untranslatable`."""
        document, first = self._document, path[0]
        other = None if first.startswith("<<") else document.items.get(first)
        for item, rest in (
            (other or document.labelled.get(_unquoted(first)), path[1:]),
            (owner, path),
        ):
            if item and (found := self._of(item).get(".".join(map(_unquoted, rest)))):
                return found
        raise Untranslatable

    def _values(self, item: DocumentObject) -> dict[str, _Source]:
        found = {}
        is_set = item.type == "App::VarSet"
        for key, node in item.properties.items():
            if node[0].tag in ("Float", "Integer", "Bool"):
                text = node[0].get("value", "")
                with suppress(ValueError):
                    saved = float(text == "true") if node[0].tag == "Bool" else float(text)
                    name = key if is_set else f"{item.label}_{key}"
                    found[key] = _Source(item, name, item.formulas.get(key, ""), saved)
        for cell in item.entries("cells", "Cells/Cell"):
            address, alias = cell.get("address", ""), cell.get("alias", "")
            text = cell.get("content", "").removeprefix("=")
            source = _Source(item, alias or f"{item.label}_{address}", text, None)
            found |= dict.fromkeys(filter(None, (address, alias)), source)
        with suppress(Unreadable):
            for each in [c for c in SavedSketch(item).constraints if c.type in _DIMENSIONS]:
                keys = f"Constraints.{each.name}", f"Constraints.[{each.number - 1}]"
                found |= dict.fromkeys(keys, _dimension(item, each))
        return found


class _Params:
    """The sources that one sketch reaches. Until they are named, they go by their numbers."""

    def __init__(self, sketch: DocumentObject, driving: set[int], sources: Sources) -> None:
        self._sketch, self._driving, self._sources = sketch, driving, sources
        self._keys: dict[_Source, str] = {}
        self.sources: dict[str, _Source] = {}
        # For each that has a value, after all that it uses: its expression, and that value.
        self.values: dict[str, tuple[Expr, float]] = {}
        # Those whose formula is dropped.
        self.frozen: set[str] = set()
        self._done: set[str] = set()

    def key(self, source: _Source) -> str:
        key = self._keys.setdefault(source, str(len(self._keys)))
        self.sources[key] = source
        return key

    def _parsed(self, source: _Source) -> Expr | None:
        def lookup(path: Sequence[str]) -> Expr:
            found = self._sources.find(source.item, path)
            # A reference dimension of this sketch would change with the figure.
            if found.item is self._sketch and found.number and found.number not in self._driving:
                raise Untranslatable
            return Name(self.key(found))

        self._sources.budget -= 1
        if self._sources.budget <= 0:
            return None
        try:
            return formula(source.formula, lookup)
        except Untranslatable:
            return None

    def work_out(self, first: str) -> None:
        """Find the value of a source and of all that it uses, depth first.

        What lies on a cycle of formulas keeps its saved value.
        """
        path = [first]
        parsed: dict[str, Expr | None] = {}
        done = self._done
        while path and first not in done:
            key = path[-1]
            if key not in parsed:
                parsed[key] = self._parsed(self.sources[key])
            used = [name for name in _names(parsed[key]) if name not in done]
            if not used:
                self._settle(path.pop(), parsed[key])
                done.add(key)
            elif used[0] in parsed:
                parsed.update(dict.fromkeys(path[path.index(used[0]) :]))
            else:
                path.append(used[0])

    def reached(self, keys: list[str]) -> tuple[list[str], set[str]]:
        """These sources and all that their formulas lead to; and those that some formula uses."""
        reached = list(keys)
        met = set(reached)
        used: set[str] = set()
        for key in reached:
            own = _names(self.values[key][0])
            used.update(own)
            reached += [name for name in dict.fromkeys(own) if name not in met]
            met.update(own)
        return reached, used

    def _settle(self, key: str, expr: Expr | None) -> None:
        """Keep a source's formula if it gives the saved value, and else that value alone."""

        def value_of(leaf: Leaf) -> float:
            assert isinstance(leaf, Name)
            return self.values[leaf.name][1]

        source = self.sources[key]
        with suppress(ArithmeticError, ValueError, KeyError):
            value = math.nan if expr is None else evaluate(expr, "mm", value_of)
            assert isinstance(value, float)
            saved = value if source.saved is None else source.saved
            if (
                expr is not None
                and abs(value) <= MAX_MAGNITUDE
                and math.isclose(value, saved, rel_tol=1e-10, abs_tol=1e-12)
            ):
                self.values[key] = expr, value
                return
        if source.formula or source.saved is None:
            self.frozen.add(key)
        if source.saved is not None and (source.number or abs(source.saved) <= MAX_MAGNITUDE):
            self.values[key] = source.saved, source.saved


def _names(expr: Expr | None) -> list[str]:
    return [] if expr is None else [leaf.name for leaf in leaves(expr) if isinstance(leaf, Name)]


def dimension_values(
    sketch: SavedSketch, constraints: list[SavedConstraint], draft: Draft, sources: Sources
) -> dict[int, Expr]:
    """The value of each dimension among `constraints`, by number. Params are added to `draft`."""
    dimensions = [each for each in constraints if each.type in _DIMENSIONS]
    params = _Params(sketch.item, {each.number for each in dimensions}, sources)
    keys = {each.number: params.key(_dimension(sketch.item, each)) for each in dimensions}
    for key in keys.values():
        params.work_out(key)
    reached, used = params.reached(list(keys.values()))
    names = {keys[each.number]: draft.fresh(each.name) for each in dimensions if each.name}
    # A dimension that only repeats a value of the same name is that value.
    repeats = set()
    for key, name in list(names.items()):
        expr = params.values[key][0]
        if (
            isinstance(expr, Name)
            and expr.name not in names
            and params.sources[expr.name].name == params.sources[key].name
        ):
            names[expr.name] = name
            repeats.add(key)
    for key in [key for key in reached if key in used and key not in names]:
        names[key] = draft.fresh(params.sources[key].name)
    for key in [key for key in params.values if key in names and key not in repeats]:
        draft.params[names[key]] = _renamed(params.values[key][0], names)
    if frozen := [names.get(x, params.sources[x].name) for x in reached if x in params.frozen]:
        draft.notes.append(
            "Values whose formulas reach another document, cannot be translated, or do not give "
            f"what was saved keep their saved values: {listing(frozen)}."
        )
    return {
        number: Name(names[key]) if key in names else _renamed(params.values[key][0], names)
        for number, key in keys.items()
    }


def _renamed(expr: Expr, names: dict[str, str]) -> Expr:
    if isinstance(expr, Operation):
        return Operation(expr.operator, tuple([_renamed(x, names) for x in expr.operands]))
    return Name(names[expr.name]) if isinstance(expr, Name) else expr
