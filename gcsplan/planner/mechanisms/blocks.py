"""A block of screws that has no closed form, as few equations in as few of them as will do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from gcsplan.model.system import Equation
from gcsplan.planner.mechanisms import loops
from gcsplan.planner.mechanisms.equations import Restater
from gcsplan.planner.mechanisms.linkage import Hop, Linkage, joints_of, reverse, spanning_tree
from gcsplan.planner.mechanisms.rates import Rates, Unknowns, loop_of
from gcsplan.planner.mechanisms.screws import Group, Screw
from gcsplan.planner.parts import independent_on
from gcsplan.planner.steps.blocks import Block, Unmatched
from gcsplan.planner.workspace import Workspace


class NumericBlock:
    """Writes the equations of a block of screws that has no closed form.

    The unknowns are the screws of a spanning tree, and each other screw closes a loop.

    A leg that keeps a measure between its ends, as a strut between two balls does, gives that
    equation and none of its screws.
    """

    def __init__(self, work: Workspace, linkage: Linkage, rates: Rates, unknowns: Unknowns) -> None:
        self._work, self._linkage, self._rates, self._unknowns = work, linkage, rates, unknowns
        self._screws = screws = dict.fromkeys(unknowns.screws)
        ends = [port.link.group for screw in screws for port in (screw.first, screw.second)]
        self._degree = Counter(ends)
        self._tree = spanning_tree(
            sorted(ends, key=lambda group: group is not linkage.ground.group), screws
        )
        branches = {hop.screw for hop in self._tree.values() if hop}
        self._chords = [screw for screw in screws if screw not in branches]

    def best(self) -> tuple[list[Screw], Block]:
        """The screws that it finds, and its registers and equations. Raises `Unmatched`."""
        legs = {chord: leg for chord in self._chords if (leg := self._leg(chord))}
        if legs and (found := self._attempt(legs)):
            return found
        if found := self._attempt({}):
            return found
        raise Unmatched

    def _leg(self, chord: Screw) -> list[Hop] | None:
        """The way through a screw between the nearest forks, if no equation needs part of it."""
        read = {screw for e in self._unknowns.equations for screw in self._rates.routes[e]}
        hops = [Hop(chord, True)]
        for _ in range(2):  # grow one end, and then the other
            while self._is_plain(group := hops[-1].ports[1].link.group):
                (screw,) = [
                    s for s in group.screws if s in self._screws and s is not hops[-1].screw
                ]
                hops.append(Hop(screw, screw.first.link.group is group))
            hops = reverse(hops)
        is_loop = hops[0].ports[0].link.group is hops[-1].ports[1].link.group
        is_needed = not read.isdisjoint([hop.screw for hop in hops])
        return None if is_loop or is_needed or not loops.invariant_pairs(self._way(hops)) else hops

    def _is_plain(self, group: Group) -> bool:
        """Whether a group only joins two screws, being neither a fork nor a root."""
        return self._degree[group] == 2 and self._tree[group] is not None

    def _way(self, hops: Sequence[Hop]) -> loops.Way:
        return self._linkage.way(hops, hops[0].ports[0], hops[-1].ports[1])

    def _cut(self, chord: Screw) -> list[Screw]:
        """The screws to leave out with a chord: its whole joint, if none is known or read."""
        screws, routes = chord.chain.screws, self._rates.routes
        is_whole = all([screw in self._screws for screw in screws])
        is_read = any([not routes[e].isdisjoint(screws) for e in self._unknowns.equations])
        return screws if is_whole and not is_read else [chord]

    def _attempt(self, legs: dict[Screw, list[Hop]]) -> tuple[list[Screw], Block] | None:
        work = self._work
        screws, registers, _ = self._unknowns
        cuts = {
            chord: [h.screw for h in legs[chord]] if chord in legs else self._cut(chord)
            for chord in self._chords
        }
        gone = {screw for cut in cuts.values() for screw in cut}
        kept = dict.fromkeys([screw for screw in screws if screw not in gone])
        norms = [norm for screw in kept for norm in work.norms(screw.amount)]
        unknowns = [i for screw in kept for i in screw.amount.registers] + registers
        equations = independent_on(work, unknowns, [*norms, *self._equations(legs, cuts, kept)])
        return (list(kept), (unknowns, equations)) if len(equations) == len(unknowns) else None

    def _equations(
        self, legs: dict[Screw, list[Hop]], cuts: dict[Screw, list[Screw]], kept: dict[Screw, None]
    ) -> Iterator[Equation]:
        work, linkage, rates = self._work, self._linkage, self._rates
        restater = Restater(work, linkage, kept)
        for chord, cut in cuts.items():
            owners = joints_of(loop_of(self._tree, chord))
            if chord in legs:
                yield from restater.bridging(legs[chord], kept, owners)
            else:
                yield from restater.closing(cut, kept, owners)
        for equation in self._unknowns.equations:
            allowed = rates.routes[equation].difference(self._screws).union(kept)
            yield restater.equation(equation, linkage.ways(rates.groups_of(equation), allowed))
