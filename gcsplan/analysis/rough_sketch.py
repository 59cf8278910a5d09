"""A large sketch that was planned as it is drawn: how rough it is, and its true local shape."""

from __future__ import annotations

import math
from statistics import median

from gcsplan.analysis.reference import layout_of
from gcsplan.analysis.structure import Structure
from gcsplan.figure.check import error_formula
from gcsplan.figure.nearest import relaxed
from gcsplan.figure.subfigure import ConditionGraph, Subfigure
from gcsplan.model.selections import of_kind, unsketched
from gcsplan.model.statements import inequalities
from gcsplan.model.system import Equation, Kind
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.roles import DISTANCE

# The equations from which a sketch's typical error is taken.
_SAMPLE = 200


class RoughSketch:
    """A structure's sketch, which typically misses a constraint by `error`."""

    def __init__(self, structure: Structure) -> None:
        self._system = system = structure.system
        self._statements = structure.statements
        sample = system.equations[:: len(system.equations) // _SAMPLE + 1]
        given = [system.values[i] for e in sample for i in e.slots if system.roles[i] == DISTANCE]
        self._length = median([abs(x) for x in given if x] or [structure.witness.scale])
        self.error = self._length * median(map(self._miss, sample)) if sample else 0.0

    def _miss(self, equation: Equation) -> float:
        """The move that would mend an equation, as a share of the typical length."""
        system = self._system
        error = scalar_function(error_formula(equation, system.roles))
        try:
            return abs(error(*[system.values[i] for i in equation.slots], self._length)[0])
        except (ArithmeticError, ValueError):
            return math.inf

    @property
    def can_help(self) -> bool:
        """Whether the sketch is off all over, and yet shows positions."""
        is_drawn = not unsketched(self._system.nodes)
        return is_drawn and limits.NEARLY < self.error / self._length < limits.ROUGH

    def relaxed(self) -> dict[int, float]:
        """By register, a figure in which each neighbourhood all but meets its constraints.

        It is still under a weak pull towards the sketch, which holds what is far off in place. So
        its cost grows only as its size. What is in a constraint that stays missed is left out.
        """
        system = self._system
        points = of_kind(system.nodes, Kind.POINT)
        equations = [*system.equations, *system.conditions]
        layout = layout_of(system, "".join(system.roles), equations, [], points, [])
        graph = ConditionGraph(layout, inequalities(self._statements))
        part = Subfigure(graph, range(len(equations)), system.values, self._length)
        x, errors, _ = relaxed(part.manifold, part.gather(system.values), limits.LOCAL_PULLS)
        figure = dict(zip(part.unknowns, x.tolist()))
        is_missed = ~(errors * self._length < limits.RELAXED * self.error)
        for column in part.equations.columns[is_missed[part.equations.rows]].tolist():
            figure.pop(part.unknowns[column], None)
        return figure
