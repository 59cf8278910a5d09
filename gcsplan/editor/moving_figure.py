"""A solved figure, ready to be dragged by some of its objects."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import replace

import numpy as np

from gcsplan.analysis.reference import layout_of
from gcsplan.analysis.structure import Structure
from gcsplan.backends.evaluate.program import Found, Program
from gcsplan.editor.bodies import RigidParts, add_bodies
from gcsplan.editor.handles import handle_of
from gcsplan.figure.subfigure import ConditionGraph, Subfigure
from gcsplan.model.statements import inequalities
from gcsplan.model.system import Equation, Kind, System
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.continuation import Manifold
from gcsplan.numeric.pursuit import Pursuit
from gcsplan.numeric.roles import CONSTANT, LENGTH
from gcsplan.planner.outline import unplanned

_STOPPED = "the drag stopped short of where the constraints allow it to go"


class DragSetup:
    """What every drag of a problem needs, worked out once. Its sketch must be its solution."""

    def __init__(self, structure: Structure) -> None:
        self.system = structure.system.copy()
        self.bounds = inequalities(structure.statements)
        # Dimensions with tolerances keep the deviations of their best fit.
        self.system.values = list(structure.reference or self.system.values)
        self.program = Program(unplanned(self.system))
        self.rigidity = RigidParts(structure, self.system)
        self.start = self.program.layout.gather(self.system.values)


class MovingFigure:
    """The figure `x` of a problem, held by some objects that are taken at these `places`.

    The place of an object that is `spotted` is a spot on it; that of another is its first target.
    Only what is joined to them by something that can move is an unknown. `moving` names it.
    """

    def __init__(
        self, setup: DragSetup, x: Floats, places: Mapping[str, Floats], spotted: Container[str]
    ) -> None:
        self.program, self.x = setup.program, x
        layout = self.program.layout
        system, immobile = setup.system.copy(), setup.rigidity.immobile
        for register, value in zip(layout.registers.tolist(), x.tolist()):
            system.values[register] = value
        self._origin = np.array(system.origin)
        size = self.program.size(x)
        handles = [
            handle_of(system, name, at - self._origin, name in spotted, immobile)
            for name, at in places.items()
        ]
        goals = [goal for handle in handles for goal in handle.goals]
        exposed = {node for goal in goals for node in goal.nodes}
        ties, bodies, replaced = add_bodies(system, setup.rigidity, exposed, size)
        for register in [i for node in immobile for i in node.registers]:
            system.roles[register] = CONSTANT
        stated = [*system.equations, *system.conditions, *system.senses]
        equations = [e for e in stated if e not in replaced and not immobile.issuperset(e.nodes)]
        part = _joined_to(system, [*equations, *ties], goals, setup.bounds, size)

        number = {register: k for k, register in enumerate(part.unknowns)}
        # Each body that can move, with the places of its pose and of its points.
        self._bodies = [
            (body, np.array([number[i] for i in body.pose]), layout.place[body.inside])
            for body in bodies
            if body.pose[0] in number
        ]
        mobility = part.manifold.mobility.copy()
        for body, pose, _ in self._bodies:
            mobility[pose] = np.array(body.masses) ** -0.5
        shown = [i for i in part.unknowns if i in layout.position]
        # The unknowns that the figure shows: their places in the pursuit's vector, and in `x`.
        self._shown = np.array([number[i] for i in shown], int)
        self._positions = layout.place[shown]
        start = part.gather(system.values)
        manifold = replace(_clear_of_collapse(part, start), mobility=mobility)
        lengths = np.array([system.roles[i] == LENGTH for i in part.unknowns], bool)
        self._pursuit = Pursuit(manifold, len(goals), size, start, lengths) if number else None
        self._inputs = start[len(part.unknowns) :].copy()
        self._targets = [
            np.array([part.equations.position[i] for i in handle.target], int) - len(part.unknowns)
            for handle in handles
        ]
        moved = {*shown, *[i for body, _, _ in self._bodies for i in body.inside.flat]}
        outputs = self.program.construction.outputs
        self.moving = {name for name, o in outputs.items() if not moved.isdisjoint(o.registers)}
        self.moving.update(self.program.construction.measures)

    def frame(self, targets: list[Floats]) -> Found:
        """The figure once its handles have gone towards these targets."""
        pursuit, x, has_arrived = self._pursuit, self.x.copy(), True
        if pursuit:
            for positions, target in zip(self._targets, targets):
                self._inputs[positions] = target - self._origin
            has_arrived = pursuit.follow(self._inputs)
            x[self._positions] = pursuit.x[self._shown]
            for body, pose, inside in self._bodies:
                x[inside] = body.places(pursuit.x[pose])
        residual = self.program.check.residual(x)
        if residual <= limits.TOLERANCE:
            self.x = x
        else:
            has_arrived, residual = False, self.program.check.residual(self.x)
        return Found(self.x, residual, (), () if has_arrived else (_STOPPED,))


def _joined_to(
    system: System, equations: list[Equation], goals: list[Equation], bounds: set[str], size: float
) -> Subfigure:
    """The equations that share unknowns with the goals, and then the goals."""
    points = [node for node in system.nodes if node.kind is Kind.POINT and not node.helper]
    free = [node for shape in system.shapes.values() if not shape.points for node in shape.nodes]
    layout = layout_of(system, "".join(system.roles), [*equations, *goals], (), points, free)
    graph = ConditionGraph(layout, bounds)
    own = range(len(equations), len(equations) + len(goals))
    return Subfigure(graph, sorted({*graph.connected(own), *own}), system.values, size)


@np.errstate(all="ignore")
def _clear_of_collapse(part: Subfigure, start: Floats) -> Manifold:
    """The part's manifold, with a margin on each guard.

    A guard then stops a drag as an inequality does, so that no line or radius passes through 0.
    """
    manifold, least = part.manifold, limits.DRAG_CLEARANCE
    own = np.nan_to_num(part.margins(start))
    # What an earlier drag has shrunk goes no further. A far smaller feature may immobile halve.
    margins = np.clip(np.where(own > least / 4, own, own / 2), 0.0, least)
    return replace(manifold, margins=np.where(part.is_guard, margins, manifold.margins))
