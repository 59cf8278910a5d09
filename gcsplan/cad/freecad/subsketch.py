"""Some constraints of a saved sketch on their own: whether they hold, and pieces that make them."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gcsplan.cad.draft import Draft
from gcsplan.cad.freecad.constraints import translate
from gcsplan.cad.freecad.geometry import declare, piece_name, point_name
from gcsplan.cad.freecad.pieces import END, START, SketchElement
from gcsplan.cad.freecad.records import SavedConstraint
from gcsplan.cad.supplements import independent
from gcsplan.cad.terms import argument_lists, equation, measure
from gcsplan.errors import InputError
from gcsplan.figure.equations import Equations
from gcsplan.figure.part import weights_of
from gcsplan.model import residuals as r
from gcsplan.model.lowering import lower
from gcsplan.model.statements import Constraint, Predicate
from gcsplan.model.system import Node, System
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Number, atan2
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.linear import dense

MAX_STATEMENTS = 200_000
_ITERATIONS = 40
_CRUSHED = 1e-5


class SubsketchFit(NamedTuple):
    """`error` is relative to the sketch's size. The `loose` pieces are not wholly determined."""

    pieces: dict[int, SketchElement]
    error: float
    loose: frozenset[int] = frozenset()


class SubsketchFitter:
    """For the sketches of one document, which may between them try only so many statements."""

    def __init__(self) -> None:
        self.left = MAX_STATEMENTS

    def _draft(
        self, pieces: Mapping[int, SketchElement], constraints: Sequence[SavedConstraint]
    ) -> Draft:
        draft, knots = Draft(2), dict[int, int]()
        for index in dict.fromkeys(
            [i for c in constraints for i, _ in c.references if i in pieces]
        ):
            declare(draft, index, pieces[index])
        for each in constraints:
            draft.state(f"c{each.number}", translate(draft, pieces, knots, each, each.value))
        self.left -= len(draft.objects) + len(draft.constraints)
        return draft

    def rank(
        self, pieces: Mapping[int, SketchElement], constraints: Sequence[SavedConstraint]
    ) -> int:
        """Of these constraints, where the pieces are."""
        return independent(self._draft(pieces, constraints).statements())[0]

    @np.errstate(all="ignore")
    def fit(
        self,
        pieces: Mapping[int, SketchElement],
        constraints: Sequence[SavedConstraint],
        size: float,
        moving: Collection[int] = (),
        more: Sequence[Constraint] = (),
    ) -> SubsketchFit:
        """Move some pieces by least squares until the constraints hold, and some `more`."""
        draft = self._draft(pieces, constraints)
        draft.shown.update([piece_name(index, pieces[index].kind) for index in moving])
        named = {name for c in draft.constraints for each in argument_lists(c) for name in each}
        sized = {name for c in draft.constraints if _is_equal(c) for name in draft.uses(c)}
        # A line of no length would meet any constraint, so one that is free to keeps its length.
        lengths = [
            equation(measure("length", name), math.dist(*map(draft.drawn, own.points)))
            for name in sorted(draft.shown & {piece_name(index, "segment") for index in moving})
            if (own := draft.objects[name]).kind == "segment"
            and not (named.issuperset(own.points) or name in sized)
        ]
        statements = draft.statements([*more, *lengths], holding=False)
        try:
            system, _ = lower(statements)
        except InputError:
            return SubsketchFit({index: pieces[index] for index in moving}, np.inf)
        system.equations = [
            system.equation(_turned_wholly, e.arguments, e.role) if e.residual is r.turned else e
            for e in system.equations
        ]
        nodes = {index: _nodes(system, index, pieces[index]) for index in moving}
        helpers = [node for node in system.nodes if node.helper]
        equations, weights = _equations(
            system, [*helpers, *[n for own in nodes.values() for n in own]], size
        )
        x = equations.gather(system.values)
        if len(weights) and system.equations:
            x = project(equations, x, weights, limit=_ITERATIONS).x
        values = equations.scatter(x, system.values)
        moved = {index: _moved(system, values, index, pieces[index]) for index in moving}
        if not moving:
            return SubsketchFit({}, _error(system, values, size))
        # A translation depends on how things lie, so it is made again.
        is_crushed = any([_is_crushed(piece, size) for piece in moved.values()])
        error = (
            1.0 if is_crushed else self.fit({**pieces, **moved}, constraints, size, (), more).error
        )
        return SubsketchFit(
            moved, error, frozenset(_loose(system, moved, named, _motions(equations, x, weights)))
        )


def _turned_wholly(*arguments: Any) -> Number:
    """An angle's error, which unlike its polynomial does not vanish a half turn away."""
    return atan2(r.turned(*arguments), r.facing(*arguments))


def _equations(system: System, nodes: Iterable[Node], size: float) -> tuple[Equations, Floats]:
    unknowns = [i for node in nodes for i in node.registers]
    weights = weights_of("".join(system.roles), unknowns, np.array(system.values)[unknowns], size)
    return Equations(system.equations, unknowns), weights


def _error(system: System, values: Sequence[float], size: float) -> float:
    """The least move of anything that mends the worst equation; 1 if a guard fails."""
    guards = Equations([each for each in system.conditions if each.relation == ">"], [])
    if guards.shape[0] and not (guards.linearise(guards.gather(values))[0] > 0).all():
        return 1.0
    equations, weights = _equations(system, system.nodes, size)
    if not system.equations:
        return 0.0
    return project(equations, equations.gather(values), weights, limit=0).worst


def _is_equal(constraint: Constraint) -> bool:
    return isinstance(constraint, Predicate) and constraint.name == "equal"


def _is_crushed(piece: SketchElement, size: float) -> bool:
    first, *others = piece.points.values()
    return any([abs(z - first) < _CRUSHED * size for z in others])


def _nodes(system: System, index: int, piece: SketchElement) -> list[Node]:
    names = [point_name(index, piece.kind, part) for part in piece.points]
    names += [piece_name(index, piece.kind)] * (piece.kind == "circle")
    return [system.shapes[name].nodes[0] for name in names]


def _moved(
    system: System, values: Sequence[float], index: int, piece: SketchElement
) -> SketchElement:
    numbers = [[values[i] for i in node.registers] for node in _nodes(system, index, piece)]
    origin = complex(*system.origin)
    points = {part: complex(*own) + origin for part, own in zip(piece.points, numbers)}
    return replace(
        piece, points=points, radius=abs(numbers[-1][0]) if piece.kind == "circle" else 0
    )


def _motions(equations: Equations, x: Floats, weights: Floats) -> dict[int, Floats]:
    """For each unknown register, its rate in each motion that keeps the equations."""
    m, n = equations.shape
    entries = np.nan_to_num(equations.linearise(x)[1] * weights[equations.columns])
    entries *= equations.row_scales(entries)[equations.rows]
    jacobian = dense(equations.rows, equations.columns, np.nan_to_num(entries), m, n)
    _, strengths, directions = np.linalg.svd(jacobian, full_matrices=m < n)
    return dict(zip(equations.registers, directions[np.count_nonzero(strengths > 1e-6) :].T))


def _loose(
    system: System,
    pieces: Mapping[int, SketchElement],
    named: Collection[str],
    rates: dict[int, Floats],
) -> Iterable[int]:
    """The pieces that move. A line's end may slide along it, unless a statement names the end."""
    for index, piece in pieces.items():
        for node in _nodes(system, index, piece):
            shifts = sum([rates[i] * 1j**k for k, i in enumerate(node.registers)])
            if piece.kind == "segment" and node.name not in named:
                along = piece.points[END] - piece.points[START]
                shifts = np.imag(shifts * along.conjugate() / (abs(along) or 1))
            if np.abs(shifts).max(initial=0.0) > 1e-4:
                yield index
