"""The graph of a mechanism: groups of links, and the screws between them that are still unknown."""

from __future__ import annotations

import math
from collections.abc import Collection, Container, Iterable, Sequence
from functools import cache
from typing import NamedTuple

from gcsplan.model.residuals import Residual, body_pose
from gcsplan.model.system import Body, Carried, Joint, Node, Registers
from gcsplan.numeric import poses
from gcsplan.numeric.formula import Number
from gcsplan.numeric.poses import Pose
from gcsplan.numeric.vectors import Vector
from gcsplan.planner.mechanisms.deferred_calls import DeferredCalls
from gcsplan.planner.mechanisms.loops import Way
from gcsplan.planner.mechanisms.screws import (
    Chain,
    ChainLink,
    Group,
    Port,
    Screw,
    free_chain,
    joint_chain,
)
from gcsplan.planner.workspace import Workspace


class Hop(NamedTuple):
    """A screw on a way through the graph, which may take it from its second port to its first."""

    screw: Screw
    is_forward: bool

    @property
    def ports(self) -> tuple[Port, Port]:
        """Where the way enters it, and where it leaves."""
        screw = self.screw
        return (screw.first, screw.second) if self.is_forward else (screw.second, screw.first)

    def reversed(self) -> Hop:
        """The same screw, taken the other way."""
        return Hop(self.screw, not self.is_forward)


# For each group, the hop that leads to it from the root. A root has none.
Tree = dict[Group, Hop | None]
# The size of a way is at least this share of the figure's, even if all its screws meet.
_LEAST_SIZE = 1 / 8


def reverse(hops: Sequence[Hop]) -> list[Hop]:
    """The same way from its other end."""
    return [hop.reversed() for hop in hops[::-1]]


def joints_of(hops: Sequence[Hop]) -> tuple[str, ...]:
    """The ids of the joints on a way."""
    return tuple(dict.fromkeys([hop.screw.chain.name for hop in hops if hop.screw.chain.name]))


def directed(amount: Vector, is_forward: bool) -> Vector:
    """A screw's amount, or the one that undoes it."""
    return amount if is_forward else [*amount[:-1], -amount[-1]]


@cache
def _across(is_forward: bool) -> Residual:
    """The function that gives a group's pose in another's, from the screw between their ports."""

    def across(entry: Pose, amount: Vector, exit: Pose) -> list[Number]:
        return _welded(poses.screwed(entry, directed(amount, is_forward)), exit)

    return across


def spanning_tree(roots: Iterable[Group], screws: Container[Screw] | None = None) -> Tree:
    """A breadth-first forest on these screws or on all, from each root that is not yet reached."""
    tree: Tree = {}
    for root in roots:
        if root in tree:
            continue
        tree[root] = None
        waiting = [root]
        for group in waiting:
            for screw in group.screws:
                if screws is not None and screw not in screws:
                    continue
                other = screw.beyond(group)
                if other not in tree:
                    tree[other] = Hop(screw, screw.first.link.group is group)
                    waiting.append(other)
    return tree


def way_to(tree: Tree, group: Group) -> list[Hop]:
    """The hops from a tree's root to a group."""
    hops = []
    while hop := tree[group]:
        hops.append(hop)
        group = hop.ports[0].link.group
    return hops[::-1]


def shortest_way(
    start: Group, goals: Container[Group], allows: Container[Screw] | None, most: int = -1
) -> list[Hop] | None:
    """The way to the nearest of some groups by the allowed screws, in at `most` so many hops."""
    if start in goals:
        return []
    tree: Tree = {start: None}
    ring = [start]
    count = 0
    while ring and count != most:
        inner, ring = ring, []
        count += 1
        for group in inner:
            for screw in group.screws:
                if allows is not None and screw not in allows:
                    continue
                other = screw.beyond(group)
                if other not in tree:
                    tree[other] = Hop(screw, screw.first.link.group is group)
                    if other in goals:
                        return way_to(tree, other)
                    ring.append(other)
    return None


class Linkage:
    """The graph of some bodies and their joints. The `fixed` ones start in the ground's group.

    Each part that no joint ties to the ground gets a chain that leaves it free. `screws` are those
    that are unknown, and `carriers` gives each node on a body its link.
    """

    def __init__(
        self,
        work: Workspace,
        bodies: Sequence[Body],
        joints: Sequence[Joint],
        fixed: Collection[Body],
    ) -> None:
        self.deferred = DeferredCalls(work)
        self.ground = ChainLink()
        self._scale = work.witness.scale
        links = {body: ChainLink(body) for body in bodies}
        self.carriers: dict[Node, tuple[ChainLink, Carried]] = {
            each.node: (link, each) for body, link in links.items() for each in body.carries
        }
        origins: dict[Body, list[Registers]] = {body: [] for body in bodies}
        for joint in joints:
            for frame in (joint.first, joint.second):
                origins[frame.body].append(frame.pose[:3])
        chains = [joint_chain(work, joint, links, origins) for joint in joints]
        self.screws: dict[Screw, None] = {}
        # The joints whose screws all have a value, so that their equations hold.
        self.met: list[str] = []
        for body in fixed:
            self._merge(
                self.ground.group, links[body].group, self.deferred.call(body_pose, body.basis)
            )
        for chain in chains:
            self._add(chain)
        for chain in chains:
            if not chain.screws and chain.first.link.group is not chain.second.link.group:
                self._join(chain, chain.first, (), chain.second)
        tree = spanning_tree([self.ground.group, *[link.group for link in links.values()]])
        _, *unanchored = [group for group, hop in tree.items() if not hop]
        for group in unanchored:
            self._add(free_chain(work, self.ground, group.links[0]))

    def _add(self, chain: Chain) -> None:
        if chain.first.link.group is not chain.second.link.group:
            for screw in chain.screws:
                self.screws[screw] = None
                screw.first.link.group.screws[screw] = screw.second.link.group.screws[screw] = None

    def _remove(self, screw: Screw) -> None:
        for table in (self.screws, screw.first.link.group.screws, screw.second.link.group.screws):
            table.pop(screw, None)

    def touches_ground(self, screws: Iterable[Screw]) -> bool:
        """Whether any of them has an end in the ground's group."""
        return any([screw in self.ground.group.screws for screw in screws])

    def in_group(self, port: Port) -> Registers:
        """A port's pose in its group."""
        return self.deferred.compose(port.link.pose, port.pose)

    def between(self, first: Port, second: Port) -> Registers:
        """The pose of a port as another in its group sees it."""
        if first.link is second.link:
            return self.deferred.relative(first.pose, second.pose)
        return self.deferred.relative(self.in_group(first), self.in_group(second))

    def close(self, screw: Screw) -> None:
        """Merge the groups at a screw whose amount is known by now."""
        self._remove(screw)
        self._join(screw.chain, screw.first, screw.amount.registers, screw.second)

    def _join(self, chain: Chain, first: Port, amount: Registers, second: Port) -> None:
        """Merge the groups at two ports. The ground's keeps its frame, or else the larger."""

        def weight(port: Port) -> tuple[bool, int]:
            return port.link.group is self.ground.group, len(port.link.group.links)

        is_forward = weight(first) >= weight(second)
        host, guest = (first, second) if is_forward else (second, first)
        ends = self.in_group(host), self.in_group(guest)
        if amount:
            pose = self.deferred.call(_across(is_forward), ends[0], amount, ends[1])
        else:
            pose = self.deferred.call(_welded, *ends)
        if chain.name and self.screws.keys().isdisjoint(chain.screws):
            self.met.append(chain.name)
            guest.link.group.joined_by.append(chain.name)
        self._merge(host.link.group, guest.link.group, pose)

    def _merge(self, host: Group, guest: Group, pose: Registers) -> None:
        """Move the links of `guest`, which has this pose, into `host`.

        A joint whose bodies end in one group needs no more solving, and is only checked.
        """
        for link in guest.links:
            link.group, link.pose = host, self.deferred.compose(pose, link.pose)
        host.links += guest.links
        host.joined_by += guest.joined_by
        host.screws.update(guest.screws)
        for chain in [screw.chain for screw in guest.screws]:
            if chain.first.link.group is chain.second.link.group:
                for screw in chain.screws:
                    self._remove(screw)

    def poses_along(self, hops: Sequence[Hop], start: Port | None, end: Port) -> list[Registers]:
        """The poses before, between and after the screws of a way from a port or its group."""
        exits = [start, *[hop.ports[1] for hop in hops]]
        entries = [*[hop.ports[0] for hop in hops], end]
        return [self.between(a, b) if a else self.in_group(b) for a, b in zip(exits, entries)]

    def way(self, hops: Sequence[Hop], start: Port, end: Port) -> Way:
        """Some hops from one port to another, with the poses between their screws."""
        between = self.poses_along(hops, start, end)
        witnessed, varied = self.deferred.values(between)
        longest = max([self._scale * _LEAST_SIZE, *[math.hypot(*pose[:3]) for pose in witnessed]])
        turns = [hop.screw.is_turn for hop in hops]
        return Way(turns, between, witnessed, varied, 2.0 ** round(math.log2(longest)))

    def ways(
        self, groups: Iterable[Group], allows: Container[Screw] | None = None
    ) -> dict[Group, list[Hop]]:
        """The hops to each of some groups from one of them: the ground's, if it is among them."""
        base, *others = sorted(
            dict.fromkeys(groups), key=lambda g: (g is not self.ground.group, -len(g.screws))
        )
        tree: Tree = {base: None}
        for group in others:
            hops = shortest_way(group, tree, allows)
            assert hops is not None
            tree.update({hop.ports[0].link.group: hop.reversed() for hop in hops})
        return {group: way_to(tree, group) for group in (base, *others)}


def _welded(entry: Pose, exit: Pose) -> list[Number]:
    return poses.compose(entry, poses.inverse(exit))
