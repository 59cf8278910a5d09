"""Some constraints of a saved sketch on their own: whether they hold, and a fit to them."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gcsplan.cad.draft import Draft
from gcsplan.cad.freecad.constraints import translate
from gcsplan.cad.freecad.elements import END, START, SketchElement
from gcsplan.cad.freecad.geometry import declare, element_name, point_name
from gcsplan.cad.freecad.records import SavedConstraint
from gcsplan.cad.supplements import rank_and_independent
from gcsplan.cad.terms import argument_lists, equation, measure
from gcsplan.errors import InputError
from gcsplan.figure.equations import Equations
from gcsplan.figure.subfigure import weights_of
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
# An element whose points are nearer than this share of the sketch's size has collapsed.
_COLLAPSED = 1e-5
# A smaller singular value of the scaled Jacobian is zero, and a smaller rate is no motion.
_SINGULAR = 1e-6
_STILL = 1e-4


class SubsketchFit(NamedTuple):
    """The elements that a fit has moved, and the `error` that remains, relative to the size.

    The `loose` elements are not wholly determined.
    """

    elements: dict[int, SketchElement]
    error: float
    loose: frozenset[int] = frozenset()


class SubsketchFitter:
    """Fits elements to constraints, within one `budget` of statements for a whole document."""

    def __init__(self) -> None:
        self.budget = MAX_STATEMENTS

    def _draft(
        self, elements: Mapping[int, SketchElement], constraints: Sequence[SavedConstraint]
    ) -> Draft:
        draft = Draft(2)
        used = [i for c in constraints for i, _ in c.references if i in elements]
        for index in dict.fromkeys(used):
            declare(draft, index, elements[index])
        for each in constraints:
            draft.state(f"c{each.number}", translate(draft, elements, {}, each, each.value))
        self.budget -= len(draft.objects) + len(draft.constraints)
        return draft

    def rank(
        self, elements: Mapping[int, SketchElement], constraints: Sequence[SavedConstraint]
    ) -> int:
        """The rank of the constraints' equations, where the elements are."""
        return rank_and_independent(self._draft(elements, constraints).statements())[0]

    @np.errstate(all="ignore")
    def fit(
        self,
        elements: Mapping[int, SketchElement],
        constraints: Sequence[SavedConstraint],
        size: float,
        moving: Collection[int] = (),
        more: Sequence[Constraint] = (),
    ) -> SubsketchFit:
        """Fit the `moving` elements to the constraints and to `more`, by least squares."""
        draft = self._draft(elements, constraints)
        draft.shown.update([element_name(index, elements[index].kind) for index in moving])
        named = {name for c in draft.constraints for each in argument_lists(c) for name in each}
        lengths = _kept_lengths(draft, moving, named)
        statements = draft.statements([*more, *lengths], fix_held=False)
        try:
            system, _ = lower(statements)
        except InputError:
            return SubsketchFit({index: elements[index] for index in moving}, np.inf)
        system.equations = [
            system.equation(_angle_error, e.arguments, e.role) if e.residual is r.turned else e
            for e in system.equations
        ]
        nodes = {index: _nodes(system, index, elements[index]) for index in moving}
        helpers = [node for node in system.nodes if node.helper]
        unknown = [*helpers, *[node for own in nodes.values() for node in own]]
        equations, weights = _equations(system, unknown, size)
        x = equations.gather(system.values)
        if len(weights) and system.equations:
            x = project(equations, x, weights, limit=_ITERATIONS).x
        values = equations.scatter(x, system.values)
        moved = {index: _moved(system, values, index, elements[index]) for index in moving}
        if not moving:
            return SubsketchFit({}, _error(system, values, size))
        if any([_is_collapsed(element, size) for element in moved.values()]):
            error = 1.0
        else:
            # A translation depends on how things lie, so it is made again.
            error = self.fit({**elements, **moved}, constraints, size, (), more).error
        loose = _loose(system, moved, named, _motions(equations, x, weights))
        return SubsketchFit(moved, error, frozenset(loose))


def _kept_lengths(draft: Draft, moving: Collection[int], named: set[str]) -> list[Constraint]:
    """Equations that keep the length of each moving segment which is free to shrink.

    A line of no length would meet any constraint. `named` are the objects that statements name.
    """
    sized = {name for c in draft.constraints if _is_equal(c) for name in draft.uses(c)}
    lengths: list[Constraint] = []
    for name in sorted(draft.shown & {element_name(index, "segment") for index in moving}):
        own = draft.objects[name]
        if own.kind == "segment" and not (named.issuperset(own.points) or name in sized):
            length = math.dist(*map(draft.drawn, own.points))
            lengths.append(equation(measure("length", name), length))
    return lengths


def _angle_error(*arguments: Any) -> Number:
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


def _is_collapsed(element: SketchElement, size: float) -> bool:
    first, *others = element.points.values()
    return any([abs(z - first) < _COLLAPSED * size for z in others])


def _nodes(system: System, index: int, element: SketchElement) -> list[Node]:
    names = [point_name(index, element.kind, part) for part in element.points]
    if element.kind == "circle":
        names.append(element_name(index, element.kind))
    return [system.shapes[name].nodes[0] for name in names]


def _moved(
    system: System, values: Sequence[float], index: int, element: SketchElement
) -> SketchElement:
    numbers = [[values[i] for i in node.registers] for node in _nodes(system, index, element)]
    origin = complex(*system.origin)
    points = {part: complex(*own) + origin for part, own in zip(element.points, numbers)}
    return replace(
        element, points=points, radius=abs(numbers[-1][0]) if element.kind == "circle" else 0
    )


def _motions(equations: Equations, x: Floats, weights: Floats) -> dict[int, Floats]:
    """For each unknown register, its rate in each motion that keeps the equations."""
    m, n = equations.shape
    entries = np.nan_to_num(equations.linearise(x)[1] * weights[equations.columns])
    entries *= equations.row_scales(entries)[equations.rows]
    jacobian = dense(equations.rows, equations.columns, np.nan_to_num(entries), m, n)
    _, singular_values, directions = np.linalg.svd(jacobian, full_matrices=m < n)
    rank = np.count_nonzero(singular_values > _SINGULAR)
    return dict(zip(equations.registers, directions[rank:].T))


def _loose(
    system: System,
    elements: Mapping[int, SketchElement],
    named: Collection[str],
    rates: dict[int, Floats],
) -> Iterable[int]:
    """The elements that move. A line's end may slide along it, unless a statement names the end."""
    for index, element in elements.items():
        for node in _nodes(system, index, element):
            shifts = sum([rates[i] * 1j**k for k, i in enumerate(node.registers)])
            if element.kind == "segment" and node.name not in named:
                along = element.points[END] - element.points[START]
                shifts = np.imag(shifts * along.conjugate() / (abs(along) or 1))
            if np.abs(shifts).max(initial=0.0) > _STILL:
                yield index
