"""Screws that a formula gives: from a loop, or from one equation that has no other unknown."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from functools import cache
from typing import Any

from gcsplan.model import residuals as r
from gcsplan.model.system import Equation, bind
from gcsplan.numeric.formula import Number
from gcsplan.numeric.kernels import outputs_at
from gcsplan.numeric.tolerances import LONGEST_CLOSED_LOOP, SAME_AXIS
from gcsplan.numeric.vectors import normalised
from gcsplan.planner.mechanisms import loops
from gcsplan.planner.mechanisms.linkage import Hop, Linkage, joints_of, reverse, shortest_way
from gcsplan.planner.mechanisms.screws import Screw
from gcsplan.planner.mechanisms.steps import StepWriter, harmonic, quadratic
from gcsplan.planner.workspace import Workspace
from gcsplan.words import listed


def _across(a: Number, b: Number, side: Number) -> list[Number]:
    """One of the two turns at which `a · cos + b · sin` is 0."""
    return normalised([b * side, -a * side])


def _linear_root(b: Number, c: Number, size: Number) -> Number:
    return -size * c / b


@cache
def _sampled(residual: r.Residual, places: tuple[int, ...], is_turn: bool) -> r.Residual:
    """The function to a residual's coefficients in the amount that is its argument at `places`.

    Last comes by how much a fourth amount misses them.
    """

    def sample(size: Number, *arguments: Any) -> list[Number]:
        fourth = (0.6, -0.8) if is_turn else (size / 2,)
        *values, last = [
            residual(*[amount if k in places else x for k, x in enumerate(arguments)])
            for amount in (*loops.samples(is_turn, size), fourth)
        ]
        a, b, c = loops.coefficients(is_turn, values)
        foreseen = harmonic(fourth, a, b, c) if is_turn else quadratic((0.5,), a, b, c, 1.0)
        return [a, b, c, last - foreseen]

    return sample


class ClosedForms:
    """Finds screws by formulas. Each method adds its steps, and returns whether it found any."""

    def __init__(self, work: Workspace, linkage: Linkage, steps: StepWriter) -> None:
        self._work, self._linkage, self._steps = work, linkage, steps

    def from_loops(self, screws: Sequence[Screw]) -> bool:
        """Solve as many of these screws as short loops among them give.

        Balls wait, and may need no solving.
        """
        unknown = self._linkage.screws
        count = len(unknown)
        allowed = set(screws)
        waiting = deque(sorted(screws, key=lambda screw: screw.chain.is_ball))
        idle: list[Screw] = []
        while waiting:
            screw = waiting.popleft()
            if screw not in unknown:
                continue
            if self._from_loop(screw, self._way_round(screw, allowed)):
                waiting.extendleft(reversed(idle))
                idle.clear()
            else:
                idle.append(screw)
        return len(unknown) < count

    def _way_round(self, screw: Screw, allowed: set[Screw]) -> list[Hop]:
        """The shortest way from a screw's second port to its first, or an empty one.

        It is sought from the end that has fewer screws.
        """
        ends = screw.second.link.group, screw.first.link.group
        start, goal = sorted(ends, key=lambda group: len(group.screws))
        allowed.remove(screw)
        hops = shortest_way(start, [goal], allowed, LONGEST_CLOSED_LOOP) or []
        allowed.add(screw)
        return hops if start is ends[0] else reverse(hops)

    def _from_loop(self, screw: Screw, hops: list[Hop]) -> bool:
        if not hops:
            return False
        linkage = self._linkage
        way = linkage.way(hops, screw.second, screw.first)
        if not (choice := loops.choose(screw.is_turn, way)):
            return False
        size = self._work.register(way.size)
        found = linkage.deferred.call(loops.solver(screw.is_turn, choice), size, *way.between)
        joints = joints_of([Hop(screw, True), *hops])
        if choice.is_single:
            self._steps.one_root(screw, found, joints, f"the loop of {listed(joints)}")
        else:
            self._steps.two_roots(screw, (*found, size), joints, f"the loop of {listed(joints)}")
        return True

    def from_equation(self, screw: Screw, old: Equation, restated: Equation) -> bool:
        """Solve a screw from the equation `old`, if that is `harmonic` or `quadratic` in it.

        `restated` is the same equation, written in the screw.
        """
        work, deferred, steps = self._work, self._linkage.deferred, self._steps
        own = screw.amount.registers
        size = work.register(2.0 ** round(math.log2(work.witness.scale)))
        places = tuple([k for k, argument in enumerate(restated.arguments) if argument == own])
        arguments = [(0,) if k in places else x for k, x in enumerate(restated.arguments)]
        found = deferred.call(_sampled(restated.residual, places, screw.is_turn), size, *arguments)
        (witnessed,), varied = deferred.values([found])
        strength = math.hypot(*witnessed[:2])
        lacks_square, _, lacks_constant, is_exact = (
            all([abs(x) <= SAME_AXIS * strength for x in both]) for both in zip(witnessed, *varied)
        )
        if not (strength and is_exact):
            return False
        source = listed(
            old.owners or [n.name for n in old.nodes if n not in self._linkage.carriers]
        )
        if lacks_square and not screw.is_turn:
            steps.one_root(
                screw, deferred.call(_linear_root, *found[1:3], size), old.owners, source
            )
        elif lacks_constant and screw.is_turn and old.residual is r.turn_is:
            side = work.register(self._facing_side(old, screw, *witnessed[:2]))
            steps.one_root(screw, deferred.call(_across, *found[:2], side), old.owners, source)
        else:
            steps.two_roots(screw, (*found[:3], size), old.owners, source)
        return True

    def _facing_side(self, old: Equation, screw: Screw, a: float, b: float) -> float:
        """The sign of the root that a given turn's guard allows, of two a half turn apart."""
        values = self._work.witness.values
        guard, slots = bind(r.turn_faces, old.arguments)
        (facing,) = outputs_at(guard, slots, values)
        cosine, sine = [values[i] for i in screw.amount.registers]
        return math.copysign(1.0, (b * cosine - a * sine) * facing)
