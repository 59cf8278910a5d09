"""Neighbourhoods in a large sketch, each settled onto its constraints on its own."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gcsplan.analysis.graph import incidence
from gcsplan.analysis.reference import layout_of
from gcsplan.analysis.structure import Structure
from gcsplan.figure.nearest import pulled
from gcsplan.figure.subfigure import ConditionGraph, Subfigure
from gcsplan.model.statements import inequalities
from gcsplan.model.system import Equation, Kind, Node
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.roles import DISTANCE

# The equations from which a sketch's typical error is taken.
_SAMPLE = 200


class Patch(NamedTuple):
    """The settled `values` of a neighbourhood, by register.

    The nodes that were asked for have at least `depth` others round them in it.
    """

    values: dict[int, float]
    depth: int


class Patches:
    """The patches that have been settled in a structure's sketch.

    `error` is by how much the sketch typically misses a constraint, and `length` is a typical
    dimension.
    """

    def __init__(self, structure: Structure) -> None:
        self._system = system = structure.system
        self._roles = "".join(system.roles)
        self._bounds = inequalities(structure.statements)
        self._settled: list[dict[int, float]] = []
        # For each node, its depth in each patch that holds it.
        self._depths: dict[Node, dict[int, int]] = {}
        sample = system.equations[:: len(system.equations) // _SAMPLE + 1]
        given = [system.values[i] for e in sample for i in e.slots if system.roles[i] == DISTANCE]
        self.length = float(np.median([abs(x) for x in given if x] or [structure.witness.scale]))
        part = self._part(sample, [])
        errors = part.manifold.project(part.gather(system.values), limit=0).errors
        self.error = self.length * float(np.median(errors)) if sample else 0.0

    @property
    def can_help(self) -> bool:
        """Whether the sketch is off all over, and yet shows positions."""
        is_drawn = all([node.sketched for node in self._system.nodes])
        return is_drawn and limits.NEARLY < self.error / self.length < limits.ROUGH

    def deepest(self, registers: Iterable[int]) -> Patch:
        """The patch in which these registers lie deepest; an empty one if none holds them all."""
        first, *others = [self._depths.get(node, {}) for node in self._nodes(registers)] or [{}]
        depths = [(min([each.get(k, 0) for each in others] + [own]), k) for k, own in first.items()]
        depth, number = max(depths, default=(0, 0))
        return Patch(self._settled[number] if depth else {}, depth)

    def settle(self, registers: Collection[int], depth: int) -> bool:
        """Add a patch in which these registers have that depth. False if it found no solution."""
        nodes = self._nodes(registers)
        inside = set(nodes)
        count = len(nodes) + depth
        for node in nodes:
            for other in [other for e in self._equations_at.get(node, ()) for other in e.nodes]:
                if other not in inside and len(nodes) < count:
                    inside.add(other)
                    nodes.append(other)
        near = dict.fromkeys([e for node in nodes for e in self._equations_at.get(node, ())])
        part = self._part([e for e in near if inside.issuperset(e.nodes)], nodes)
        if not part.unknowns:
            return False
        reached = part.solved(part.gather(self._system.values), pulled)
        if not reached.worst < limits.NEARLY:
            return False
        for place, node in enumerate(nodes):
            self._depths.setdefault(node, {})[len(self._settled)] = count - place
        self._settled.append(dict(zip(part.unknowns, reached.x.tolist())))
        return True

    @cached_property
    def _equations_at(self) -> dict[Node, list[Equation]]:
        return incidence([*self._system.equations, *self._system.conditions])

    def _nodes(self, registers: Iterable[int]) -> list[Node]:
        return list(dict.fromkeys(filter(None, [self._system.node_of[i] for i in registers])))

    def _part(self, equations: Sequence[Equation], nodes: Sequence[Node]) -> Subfigure:
        points = [node for node in nodes if node.kind is Kind.POINT]
        graph = ConditionGraph(
            layout_of(self._system, self._roles, equations, [], points, []), self._bounds
        )
        return Subfigure(graph, range(len(equations)), self._system.values, self.length)
