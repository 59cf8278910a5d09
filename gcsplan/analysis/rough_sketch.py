"""A large sketch that was planned as it is drawn: how rough it is, and its true local shape."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.analysis.reference import layout_of
from gcsplan.analysis.structure import Structure
from gcsplan.figure.nearest import relaxed
from gcsplan.figure.subfigure import ConditionGraph, Subfigure
from gcsplan.model.statements import inequalities
from gcsplan.model.system import Equation, Kind, Node
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.roles import DISTANCE

# The equations from which a sketch's typical error is taken.
_SAMPLE = 200


class RoughSketch:
    """A structure's sketch, which typically misses a constraint by `error`."""

    def __init__(self, structure: Structure) -> None:
        self._system = system = structure.system
        self._bounds = inequalities(structure.statements)
        sample = system.equations[:: len(system.equations) // _SAMPLE + 1]
        given = [system.values[i] for e in sample for i in e.slots if system.roles[i] == DISTANCE]
        self._length = float(np.median([abs(x) for x in given if x] or [structure.witness.scale]))
        part = self._part(sample, [])
        errors = part.manifold.project(part.gather(system.values), limit=0).errors
        self.error = self._length * float(np.median(errors)) if sample else 0.0

    @property
    def can_help(self) -> bool:
        """Whether the sketch is off all over, and yet shows positions."""
        is_drawn = all([node.sketched for node in self._system.nodes])
        return is_drawn and limits.NEARLY < self.error / self._length < limits.ROUGH

    def relaxed(self) -> dict[int, float]:
        """By register, a figure in which each neighbourhood all but meets its constraints.

        It is still under a weak pull towards the sketch, which holds what is far off in place. So
        its cost grows only as its size. What is in a constraint that stays missed is left out.
        """
        system = self._system
        points = [node for node in system.nodes if node.kind is Kind.POINT]
        part = self._part([*system.equations, *system.conditions], points)
        x, errors, _ = relaxed(part.manifold, part.gather(system.values), limits.LOCAL_PULLS)
        figure = dict(zip(part.unknowns, x.tolist()))
        is_missed = ~(errors * self._length < limits.RELAXED * self.error)
        for column in part.equations.columns[is_missed[part.equations.rows]].tolist():
            figure.pop(part.unknowns[column], None)
        return figure

    def _part(self, equations: Sequence[Equation], points: Sequence[Node]) -> Subfigure:
        layout = layout_of(self._system, "".join(self._system.roles), equations, [], points, [])
        graph = ConditionGraph(layout, self._bounds)
        return Subfigure(graph, range(len(equations)), self._system.values, self._length)
