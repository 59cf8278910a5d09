"""Recover external geometry that a file links to but does not store.

The saved sketch satisfies its constraints, so they are equations for what they refer to. Each
group of external pieces that constraints join is fitted to them, from an arbitrary but repeatable
start. What the equations leave open stays arbitrary, and so creates no accidental redundancy.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from itertools import islice, product

from gcsplan.cad.draft import Draft, Unmodelled, listing
from gcsplan.cad.freecad.constraints import translate
from gcsplan.cad.freecad.document import CENTER, EDGE, END, START, Geometry, SavedConstraint
from gcsplan.cad.freecad.fitting import Budget, Fit, fit
from gcsplan.cad.freecad.geometry import declare, geometry_name, operand, point_name
from gcsplan.cad.terms import holds
from gcsplan.numeric.partition import Partition

_STARTS = 6
_MAX_KIND_CHOICES = 4
# A fit works on dense matrices.
_MAX_GROUP_PIECES = 50
_GOOD_FIT = 1e-7


def settle(pieces: dict[int, Geometry], constraints: list[SavedConstraint]) -> dict[int, Geometry]:
    """The second reading of each stored external arc, where only that one fits the sketch."""
    uses: dict[int, list[SavedConstraint]] = {}
    for constraint in constraints:
        for index in {index for index, _ in constraint.references if index < 0}:
            uses.setdefault(index, []).append(constraint)
    size = _size(pieces)
    settled = {}
    for index, group in uses.items():
        if index in pieces and (alternative := pieces[index].alternative):
            known = _known(pieces, group)
            first, second = (
                fit(_equations(known | {index: reading}, {}, group)[0], [], size, Budget()).error
                for reading in (pieces[index], alternative)
            )
            if second <= _GOOD_FIT < first:
                settled[index] = alternative
    return settled


def _size(pieces: dict[int, Geometry]) -> float:
    corners = [position for piece in pieces.values() for position in piece.points.values()]
    widths = [max(axis) - min(axis) for axis in zip(*corners)]
    return max([0.0, *widths, *(piece.radius for piece in pieces.values())]) or 1.0


def _known(pieces: dict[int, Geometry], group: list[SavedConstraint]) -> dict[int, Geometry]:
    return {i: pieces[i] for constraint in group for i, _ in constraint.references if i in pieces}


def recover(
    pieces: dict[int, Geometry], constraints: list[SavedConstraint], draft: Draft, budget: Budget
) -> dict[int, Geometry]:
    """The external geometry that `constraints` use and `pieces` lacks; `draft` gets the remarks."""
    joined: Partition[int] = Partition()
    groups = joined.connect(
        constraints, lambda each: [i for i, _ in each.references if i < -2 and i not in pieces]
    )
    size = _size(pieces)
    recovered: dict[int, Geometry] = {}
    exact, partial, assumed, unfit = [], [], [], []
    for _, group in sorted(groups.items(), reverse=True):
        kinds = _possible_kinds(pieces, group)
        if len(kinds) > _MAX_GROUP_PIECES or budget.left <= 0:
            continue  # Its constraints are left out, each by name.
        found, result = _best_fit(pieces, group, kinds, size, budget)
        recovered |= found
        for index, geometry in found.items():
            name = geometry_name(index, geometry.kind)
            if result.error > _GOOD_FIT:
                unfit.append(name)
            elif any(loose.partition("_")[0] == name for loose in result.loose):
                partial.append(name)
            else:
                exact.append(name)
            if len(kinds[index]) > 1:
                assumed.append(f"{name} as a {'line' if geometry.kind == 'segment' else 'circle'}")
    _remark(draft, exact, partial, assumed, unfit)
    return recovered


def _remark(
    draft: Draft, exact: list[str], partial: list[str], assumed: list[str], unfit: list[str]
) -> None:
    if exact:
        draft.notes.append(
            "External geometry that the file does not store is recovered from the saved sketch "
            f"and held fixed: {listing(exact)}."
        )
    if partial:
        draft.notes.append(
            "External geometry that the file does not store is recovered in part and held fixed: "
            f"{listing(partial)}. What the saved sketch leaves open is chosen arbitrarily, so with "
            "other dimensions the sketch may move differently than in FreeCAD."
        )
    if assumed:
        draft.notes.append(f"The file does not say what kind of curve; taking {listing(assumed)}.")
    if unfit:
        draft.warnings.append(
            f"No position that fits the saved sketch was found for {listing(unfit)}, which the "
            "file does not store. The nearest is held fixed, so solving will move the sketch."
        )


def _possible_kinds(
    pieces: dict[int, Geometry], group: list[SavedConstraint]
) -> dict[int, tuple[str, ...]]:
    """What each missing piece can be, to judge by its uses; the likelier kind comes first."""
    hints: dict[int, set[str]] = {}
    for constraint in group:
        for place, (index, part) in enumerate(constraint.references):
            if index < -2 and index not in pieces:
                hints.setdefault(index, set()).update(_hints(pieces, constraint, place))
                hints[index].update({CENTER: ["arc"], END: ["curve"]}.get(part, []))
    kinds: dict[int, tuple[str, ...]] = {}
    for index, found in sorted(hints.items(), reverse=True):
        if "arc" in found:
            kinds[index] = ("arc",)
        elif "along" in found and "segment" not in found:
            kinds[index] = "segment", "arc"
        else:
            kinds[index] = ("segment",) if found else ("point",)
    return kinds


def _hints(pieces: dict[int, Geometry], constraint: SavedConstraint, place: int) -> Iterator[str]:
    """`segment` or `arc` if this use needs one, `along` if it needs the course of either."""
    references, kind = constraint.references, constraint.type
    known = [pieces[index].kind for index, _ in references if index in pieces]
    between_edges = all(part == EDGE for _, part in references)
    # There is no distance between two lines.
    if kind in ("Radius", "Diameter") or (
        kind == "Distance" and between_edges and known == ["segment"]
    ):
        yield "arc"
    elif kind == "Equal":
        yield "along" if not known else "segment" if known == ["segment"] else "arc"
    elif kind == "Angle" and len(references) < 3:
        yield "segment"
    elif kind in ("Tangent", "Perpendicular", "Angle", "SnellsLaw"):
        if place < 2 or kind == "SnellsLaw":
            yield "along"
    elif references[place].part == EDGE:
        yield "along" if kind in ("PointOnObject", "Distance") else "segment"


def _best_fit(
    pieces: dict[int, Geometry],
    group: list[SavedConstraint],
    kinds: dict[int, tuple[str, ...]],
    size: float,
    budget: Budget,
) -> tuple[dict[int, Geometry], Fit]:
    known = _known(pieces, group)
    anchors = [position for piece in known.values() for position in piece.points.values()]
    rng = random.Random(min(kinds))
    attempts = []
    for choice in islice(product(*kinds.values()), _MAX_KIND_CHOICES):
        for _ in range(_STARTS):
            guess = {
                index: _guess(kind, rng.choice(anchors or [(0.0, 0.0)]), size, rng)
                for index, kind in zip(kinds, choice)
            }
            draft, unknowns = _equations(known, guess, group)
            result = fit(draft, unknowns, size, budget)
            attempts.append((_moved(guess, result), result))
            if result.error <= _GOOD_FIT or budget.left <= 0:
                return attempts[-1]
    return min(attempts, key=lambda attempt: attempt[1].error)


def _guess(kind: str, near: tuple[float, float], size: float, rng: random.Random) -> Geometry:
    parts = {"point": [START], "segment": [START, END], "arc": [CENTER, START, END]}[kind]
    x, y = near
    points = {
        part: (x + size * rng.uniform(-0.5, 0.5), y + size * rng.uniform(-0.5, 0.5))
        for part in parts
    }
    return Geometry(kind, points, size * rng.uniform(0.2, 0.6))


def _equations(
    known: dict[int, Geometry], guess: dict[int, Geometry], group: list[SavedConstraint]
) -> tuple[Draft, list[str]]:
    """A draft of the group's statements alone, and the objects in it that are to be found."""
    draft, pieces = Draft(2), guess | known
    for index, geometry in guess.items():
        declare(draft, index, geometry)
    unknowns, rims = list(draft.objects), dict(draft.rims)
    for index, geometry in known.items():
        declare(draft, index, geometry)
    for constraint in group:
        try:
            operands = [operand(draft, pieces, reference) for reference in constraint.references]
            draft.state("", translate(draft, constraint, operands, constraint.value))
        except Unmodelled:
            continue  # The translation proper meets it again, and warns.
    used = set().union(*map(draft.uses, draft.constraints))
    for end, circle in rims.items():
        if end in used and circle in used:
            draft.state("", [holds("on", end, circle)])
    return draft, [name for name in unknowns if name in used]


def _moved(guess: dict[int, Geometry], result: Fit) -> dict[int, Geometry]:
    moved = {}
    for index, geometry in guess.items():
        points = {}
        for part, position in geometry.points.items():
            x, y = result.values.get(point_name(index, geometry.kind, part), position)
            points[part] = x, y
        name = geometry_name(index, geometry.kind)
        [radius] = result.values.get(name, [0.0]) if geometry.kind == "arc" else [0.0]
        moved[index] = Geometry(geometry.kind, points, abs(radius) or geometry.radius)
    return moved
