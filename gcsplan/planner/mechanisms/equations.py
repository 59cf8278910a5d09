"""Equations on bodies, and the closing of loops, written in the amounts of screws."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from gcsplan.model.joint_kinds import JOINTS, held
from gcsplan.model.residuals import Residual
from gcsplan.model.system import Argument, Carried, Equation, Registers, Role
from gcsplan.numeric import poses
from gcsplan.numeric.formula import Formula, Number
from gcsplan.numeric.poses import Pose
from gcsplan.planner.mechanisms import loops
from gcsplan.planner.mechanisms.deferred_calls import IDENTITY
from gcsplan.planner.mechanisms.linkage import Hop, Linkage, directed, reverse
from gcsplan.planner.mechanisms.screws import ChainLink, Group, Port, Screw
from gcsplan.planner.workspace import Workspace

# For each unknown screw on a way, whether the way takes it forward.
_Senses = tuple[bool, ...]


def _pose(senses: _Senses, arguments: Iterator[Any]) -> Pose:
    """The pose at the end of a way, from its first pose and each screw's amount and next pose."""
    pose: Pose = next(arguments)
    for is_forward in senses:
        amount = directed(next(arguments), is_forward)
        pose = poses.compose(poses.screwed(pose, amount), next(arguments))
    return pose


@cache
def _on_ways(
    formula: Formula, ways: tuple[_Senses, ...], reads: tuple[tuple[int, Residual, int] | None, ...]
) -> Residual:
    """A formula whose inputs are plain, or each a coordinate of what the end of a way carries.

    The function takes the ways, and then for each input its number or its node's place.
    """

    def residual(*arguments: Any) -> Number:
        rest = iter(arguments)
        ends = [_pose(senses, rest) for senses in ways]
        inputs = []
        for read, x in zip(reads, rest):
            if read is None:
                inputs.append(x)
            else:
                way, carry, coordinate = read
                inputs.append(carry(ends[way], x)[coordinate])
        value: Number = formula(*inputs)[0]
        return value

    return residual


@cache
def _closing(name: str, first: _Senses, second: _Senses) -> Residual:
    def residual(*arguments: Any) -> Number:
        rest = iter(arguments)
        return held(name, poses.relative(_pose(first, rest), _pose(second, rest)))

    return residual


@cache
def _bridging(pair: loops.ElementPair, first: _Senses, second: _Senses) -> Residual:
    def residual(size: Number, *arguments: Any) -> Number:
        rest = iter(arguments)
        end = poses.relative(_pose(first, rest), _pose(second, rest))
        return loops.misses(pair, loops.frames_of(list(rest)), size, end)[0]

    return residual


class Restater:
    """Writes equations in the `unknown` screws.

    Any other screw on a way is one that the equation does not depend on.
    """

    def __init__(self, work: Workspace, linkage: Linkage, unknown: Container[Screw]) -> None:
        self._work, self._linkage, self._unknown = work, linkage, unknown

    def _way(self, hops: Sequence[Hop], end: Port) -> tuple[_Senses, list[Registers]]:
        """What `_pose` takes for a way from the frame of the group where it starts."""
        first, *between = self._linkage.poses_along(hops, None, end)
        senses, arguments = [], [first]
        for hop, pose in zip(hops, between):
            if hop.screw in self._unknown:
                senses.append(hop.is_forward)
                arguments += [hop.screw.amount.registers, pose]
            else:
                arguments[-1] = self._linkage.deferred.compose(arguments[-1], pose)
        return tuple(senses), arguments

    def _moving(self, equation: Equation) -> dict[int, tuple[ChainLink, Carried, int]]:
        """Its registers on unplaced bodies, each with its link, its node there, and its index."""
        linkage = self._linkage
        moving = {}
        for node in equation.nodes:
            if node in linkage.carriers:
                link, carried = linkage.carriers[node]
                if link.group is not linkage.ground.group:
                    for k, register in enumerate(node.registers):
                        moving[register] = link, carried, k
        return moving

    def equation(self, old: Equation, ways: Mapping[Group, Sequence[Hop]]) -> Equation:
        """An equation in the screws of the `ways` that lead to its bodies' groups.

        With no unknown screw on them, it keeps its form.
        """
        linkage, system = self._linkage, self._work.system
        moving = self._moving(old)
        links: dict[ChainLink, tuple[_Senses, list[Registers]]] = {
            link: self._way(ways[link.group], Port(link, IDENTITY))
            for link in dict.fromkeys([link for link, _, _ in moving.values()])
        }
        arguments: list[Argument]
        if not any([senses for senses, _ in links.values()]):
            at = {
                register: linkage.deferred.call(carried.function, links[link][1][0], carried.local)[
                    k
                ]
                for register, (link, carried, k) in moving.items()
            }
            residual = old.residual
            arguments = [
                at.get(a, a) if isinstance(a, int) else tuple([at.get(i, i) for i in a])
                for a in old.arguments
            ]
        else:
            number = {link: k for k, link in enumerate(links)}
            reads = [
                (number[moving[i][0]], moving[i][1].function, moving[i][2]) if i in moving else None
                for i in old.slots
            ]
            residual = _on_ways(
                old.formula, tuple([senses for senses, _ in links.values()]), tuple(reads)
            )
            arguments = [each for _, own in links.values() for each in own]
            arguments += [moving[i][1].local if i in moving else i for i in old.slots]
        return system.equation(residual, tuple(arguments), old.role, old.owners, old.invariant)

    def _ends(
        self, first: Port, second: Port, allows: Container[Screw]
    ) -> tuple[_Senses, _Senses, list[Registers]]:
        """The ways to two ports from halfway between them, which halves the degree."""
        ways = self._linkage.ways([first.link.group, second.link.group], allows)
        hops = reverse(ways[first.link.group]) + ways[second.link.group]
        half = len(hops) // 2
        back, one = self._way(reverse(hops[:half]), first)
        on, other = self._way(hops[half:], second)
        return back, on, one + other

    def closing(
        self, cut: Sequence[Screw], allows: Container[Screw], owners: tuple[str, ...]
    ) -> list[Equation]:
        """The equations of one screw or of a whole joint, whose ends the allowed screws reach."""
        chain = cut[0].chain
        kind, ends = chain.kind, (chain.first, chain.second)
        if len(cut) < len(chain.screws):
            kind = JOINTS[3]["revolute" if cut[0].is_turn else "slider"]
            ends = cut[0].first, cut[0].second
        first, second, arguments = self._ends(*ends, allows)
        system = self._work.system
        return [
            system.equation(_closing(name, first, second), tuple(arguments), Role.INCIDENCE, owners)
            for name in kind.holds
        ]

    def bridging(
        self, hops: Sequence[Hop], allows: Container[Screw], owners: tuple[str, ...]
    ) -> list[Equation]:
        """Equations that a way keeps the measures of its lasting pairs, in none of its screws."""
        start, end = hops[0].ports[0], hops[-1].ports[1]
        first, second, ends = self._ends(start, end, allows)
        way = self._linkage.way(hops, start, end)
        system = self._work.system
        arguments: tuple[Argument, ...] = (self._work.register(way.size), *ends, *way.between)
        return [
            system.equation(_bridging(pair, first, second), arguments, Role.INCIDENCE, owners)
            for pair in loops.invariant_pairs(way)
        ]
