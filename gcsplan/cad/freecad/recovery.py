"""External geometry that a file links to but does not store.

It is taken from the solid, if the file has that and the saved sketch fits it. Otherwise the saved
sketch's constraints are equations for it: each group of elements that they join is fitted to them,
from an arbitrary but repeatable start. An edge whose slope is left open is made level or upright.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

from gcsplan.cad.draft import ALONG, Draft, listing
from gcsplan.cad.freecad.elements import CENTER, EDGE, END, START, SketchElement, conic
from gcsplan.cad.freecad.geometry import element_name
from gcsplan.cad.freecad.projection import projected
from gcsplan.cad.freecad.records import SavedConstraint, SavedSketch, is_external
from gcsplan.cad.freecad.subsketch import SubsketchFit, SubsketchFitter
from gcsplan.cad.terms import holds
from gcsplan.model.statements import Constraint
from gcsplan.numeric.partition import Partition

# A fit is tried from so many random starts, for each of so many choices of the elements' kinds.
_STARTS = 6
_MAX_KIND_CHOICES = 4
# What a fit leaves open is found with a dense matrix.
_MAX_GROUP_ELEMENTS = 50
# As a share of the sketch's size.
_GOOD_FIT = 1e-7

_NOT_STORED = "External geometry that the file does not store is"
_NOTES = {
    "solid": "External geometry is taken from the solids in the file, and held fixed: {}.",
    "exact": _NOT_STORED + " recovered from the saved sketch and held fixed: {}.",
    "partial": _NOT_STORED + " recovered in part and held fixed: {}. What the saved sketch leaves "
    "open is a guess, so with other dimensions the sketch may move differently than in FreeCAD.",
    "slope": "The file does not give an edge's slope; guessing {}.",
    "kind": "The file does not say what kind of curve; taking {}.",
}
_UNFIT = (
    "No position that fits the saved sketch was found for {}, which the file does not store. "
    "The nearest is held fixed, so solving will move the sketch."
)


def with_external(
    sketch: SavedSketch, constraints: list[SavedConstraint], draft: Draft, fitter: SubsketchFitter
) -> dict[int, SketchElement]:
    """The sketch's elements, with all that `constraints` use. `draft` gets the remarks."""
    recovery = _Recovery(sketch, constraints, fitter)
    recovery.read()
    recovery.recover()
    for key, names in recovery.remarks.items():
        if names and key in _NOTES:
            draft.notes.append(_NOTES[key].format(listing(names)))
        elif names:
            draft.warnings.append(_UNFIT.format(listing(names)))
    return recovery.elements


class _Recovery:
    def __init__(
        self, sketch: SavedSketch, constraints: list[SavedConstraint], fitter: SubsketchFitter
    ) -> None:
        self._sketch, self._constraints, self._fitter = sketch, constraints, fitter
        self.elements = dict(sketch.elements)
        self.remarks: dict[str, list[str]] = {key: [] for key in (*_NOTES, "unfit")}
        own = [element for element in self.elements.values() if element.points]
        places = [z for element in own for z in element.points.values()] or [0j]
        sizes = [abs(z - places[0]) for z in places] + [element.radius for element in own]
        self._size = max(sizes) or 1.0

    def read(self) -> None:
        """Take each element from its solid, and read it in the way that fits the saved sketch."""
        uses: dict[int, list[SavedConstraint]] = {}
        for constraint in self._constraints:
            for index in {index for index, _ in constraint.references if is_external(index)}:
                uses.setdefault(index, []).append(constraint)
        # An external element may be used only by a reference dimension.
        read = [
            i
            for c in self._sketch.constraints
            for i, _ in c.references
            if is_external(i) and c.active
        ]
        for index in sorted(set(read), reverse=True):
            stored = self._sketch.elements.get(index)
            element = stored or projected(self._sketch, index, self._size)
            if element is None or (stored and not stored.alternative):
                continue
            readings = [element, element.alternative] if element.alternative else [element]
            group = uses.get(index, [])
            if found := next((x for x in readings if self._fits(index, x, group)), stored):
                self.elements[index] = found
                if not stored:
                    self.remarks["solid"].append(element_name(index, found.kind))

    def _fits(self, index: int, element: SketchElement, group: list[SavedConstraint]) -> bool:
        if not group or self._fitter.budget <= 0:
            return True
        elements = self._known(group) | {index: element}
        return self._fitter.fit(elements, group, self._size).error <= _GOOD_FIT

    def _known(self, group: list[SavedConstraint]) -> dict[int, SketchElement]:
        used = [index for constraint in group for index, _ in constraint.references]
        return {index: self.elements[index] for index in used if index in self.elements}

    def recover(self) -> None:
        """Fit the elements that are still missing."""
        groups = Partition[int]().connect(
            self._constraints,
            lambda each: [
                i for i, _ in each.references if is_external(i) and i not in self.elements
            ],
        )
        fits = []
        for _, group in sorted(groups.items(), reverse=True):
            kinds = _possible_kinds(self.elements, group)
            # Otherwise its constraints are left out, each by name.
            if len(kinds) <= _MAX_GROUP_ELEMENTS and self._fitter.budget > 0:
                fit = self._best_fit(group, kinds)
                fits.append((group, kinds, fit))
                self.elements |= fit.elements
        for group, kinds, fit in fits:
            if fit.error <= _GOOD_FIT:
                self._straighten(group, fit)
            for index, element in fit.elements.items():
                name = element_name(index, element.kind)
                if fit.error > _GOOD_FIT:
                    self.remarks["unfit"].append(name)
                elif index in fit.loose:
                    self.remarks["partial"].append(name)
                else:
                    self.remarks["exact"].append(name)
                if len(kinds[index]) > 1:
                    word = "line" if element.kind == "segment" else "circle"
                    self.remarks["kind"].append(f"{name} as a {word}")

    def _best_fit(
        self, group: list[SavedConstraint], kinds: dict[int, tuple[str, ...]]
    ) -> SubsketchFit:
        known = self._known(group)
        anchors = [z for element in known.values() for z in element.points.values()] or [0j]
        rng = random.Random(min(kinds))
        attempts = []
        for choice in islice(product(*kinds.values()), _MAX_KIND_CHOICES):
            for _ in range(_STARTS):
                guess = {
                    index: _guess(kind, rng.choice(anchors), self._size, rng)
                    for index, kind in zip(kinds, choice)
                }
                attempts.append(self._fitter.fit(known | guess, group, self._size, guess))
                if attempts[-1].error <= _GOOD_FIT or self._fitter.budget <= 0:
                    return attempts[-1]
        return min(attempts, key=lambda attempt: attempt.error)

    def _straighten(self, group: list[SavedConstraint], fit: SubsketchFit) -> None:
        """Make loose edges level or upright, unless that would make a constraint redundant."""
        fitter = self._fitter
        kept: list[Constraint] = []
        for index in sorted(fit.loose, reverse=True):
            element = self.elements[index]
            if element.kind != "segment" or fitter.budget <= 0:
                continue
            name = element_name(index, element.kind)
            rank = fitter.rank(self.elements, self._constraints)
            along = element.points[END] - element.points[START]
            if min(abs(along.real), abs(along.imag)) <= _GOOD_FIT * abs(along):
                continue
            for axis, word in enumerate(("level", "upright")):
                more = [*kept, replace(holds(ALONG[axis], name), label=name)]
                start = self._known(group) | {index: _turned(element, axis)}
                found = fitter.fit(start, group, self._size, fit.elements, more)
                elements = self.elements | found.elements
                if found.error <= _GOOD_FIT and fitter.rank(elements, self._constraints) >= rank:
                    self.elements, kept = elements, more
                    self.remarks["slope"].append(f"{name} {word}")
                    break


def _turned(segment: SketchElement, axis: int) -> SketchElement:
    """A segment, turned about its middle by less than a right angle to run along an axis."""
    start, end = segment.points.values()
    half = abs(end - start) / 2 * 1j**axis
    half *= -1 if ((end - start) * half.conjugate()).real < 0 else 1
    return replace(segment, points={START: (start + end) / 2 - half, END: (start + end) / 2 + half})


def _guess(kind: str, near: complex, size: float, rng: random.Random) -> SketchElement:
    start, end = (near + size * complex(rng.random() - 0.5, rng.random() - 0.5) for _ in range(2))
    if kind == "point":
        return SketchElement(kind, {START: start}, is_guess=True)
    if kind == "segment":
        return SketchElement(kind, {START: start, END: end}, is_guess=True)
    span = [rng.uniform(0, 6), rng.uniform(0, 6)] if kind == "arc" else []
    return replace(conic("circle", start, end - start, 1j * (end - start), span), is_guess=True)


def _possible_kinds(
    elements: dict[int, SketchElement], group: list[SavedConstraint]
) -> dict[int, tuple[str, ...]]:
    """What each missing element can be, to judge by its uses; the likelier kind comes first."""
    hints: dict[int, set[str]] = {}
    with_ends = set()
    for constraint in group:
        for place, (index, part) in enumerate(constraint.references):
            if is_external(index) and index not in elements:
                hints.setdefault(index, set()).update(_hints(elements, constraint, place))
                hints[index].update({CENTER: ["round"], END: ["curve"]}.get(part, []))
                if part in (START, END):
                    with_ends.add(index)
    kinds: dict[int, tuple[str, ...]] = {}
    for index, found in sorted(hints.items(), reverse=True):
        curved = "arc" if index in with_ends else "circle"
        if "round" in found:
            kinds[index] = (curved,)
        elif "along" in found and "segment" not in found:
            kinds[index] = "segment", curved
        else:
            kinds[index] = ("segment",) if found else ("point",)
    return kinds


def _hints(
    elements: dict[int, SketchElement], constraint: SavedConstraint, place: int
) -> Iterator[str]:
    """What one use says of an element: it is a `segment`, is `round`, or either (`along`)."""
    references, kind = constraint.references, constraint.type
    known = [elements[index].kind for index, _ in references if index in elements]
    between_edges = all(part == EDGE for _, part in references)
    # There is no distance between two lines.
    if kind in ("Radius", "Diameter") or (
        kind == "Distance" and between_edges and known == ["segment"]
    ):
        yield "round"
    elif kind == "Equal":
        if not known:
            yield "along"
        else:
            yield "segment" if known == ["segment"] else "round"
    elif kind == "Perpendicular" and len(references) == 3 and references[2].part == EDGE:
        if place == 2:
            yield "segment"
    elif kind == "Angle" and len(references) < 3:
        yield "segment"
    elif kind in ("Tangent", "Perpendicular", "Angle", "SnellsLaw"):
        if place < 2 or kind == "SnellsLaw":
            yield "along"
    elif references[place].part == EDGE:
        yield "along" if kind in ("PointOnObject", "Distance") else "segment"
