"""A mechanism's equations, linearised in its screws at the witness: its freedoms and its blocks.

The twists round a loop add up to nothing, which gives six rows, or three in the plane. Any other
equation gives one, from the screws on the way between its bodies.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from operator import mul
from typing import Any, NamedTuple

from gcsplan.analysis.matching import triangular_blocks
from gcsplan.analysis.witness.configuration import Row
from gcsplan.analysis.witness.motions import Motions
from gcsplan.model.system import Equation, Kind
from gcsplan.numeric.elimination import Echelon
from gcsplan.numeric.poses import in_space
from gcsplan.numeric.vectors import cross
from gcsplan.planner.mechanisms.linkage import Hop, Linkage, Tree, spanning_tree
from gcsplan.planner.mechanisms.screws import Group, Screw
from gcsplan.planner.steps.blocks import Unmatched
from gcsplan.planner.workspace import NORMED, Workspace

# A screw's axis is worked out from several points, and is this many times less sure than they are.
_AXIS_UNCERTAINTY = 100


class Unknowns(NamedTuple):
    """Screws and other registers, to be found from the loops among them and these equations."""

    screws: list[Screw]
    registers: list[int]
    equations: list[Equation]


def loop_of(tree: Tree, chord: Screw) -> list[Hop]:
    """The loop that a screw outside a tree closes, starting with that screw."""
    ends = [chord.second.link.group, chord.first.link.group]
    climbed: tuple[dict[Group, Hop | None], ...] = {}, {}
    # The two ends climb in turn, so that the cost is that of the loop and not of the tree's depth.
    side = 0
    while ends[side] not in climbed[1 - side]:
        climbed[side][ends[side]] = hop = tree[ends[side]]
        if hop:
            ends[side] = hop.ports[0].link.group
        side = 1 - side
    ways = []
    for own in climbed:
        groups = list(own)
        count = groups.index(ends[side]) if ends[side] in own else len(groups)
        ways.append([hop for hop in list(own.values())[:count] if hop])
    return [Hop(chord, True), *[hop.reversed() for hop in ways[0]], *ways[1][::-1]]


class Rates:
    """The Jacobian of a mechanism by its screws and its other unknowns.

    `routes` has, for each equation that has been linearised, the screws between its bodies.
    """

    def __init__(self, work: Workspace, linkage: Linkage) -> None:
        self._work, self._linkage = work, linkage
        self._tolerance = _AXIS_UNCERTAINTY * work.witness.tolerance
        self.routes: dict[Equation, set[Screw]] = {}

    def groups_of(self, equation: Equation) -> list[Group]:
        """The groups of an equation's bodies, and the ground's if it reads what only that has."""
        carriers, ground = self._linkage.carriers, self._linkage.ground.group
        groups = [carriers[node][0].group for node in equation.nodes if node in carriers]
        is_placed = any([n not in carriers and n.kind is not Kind.SCALAR for n in equation.nodes])
        return [*groups, ground] if is_placed or not (groups and equation.invariant) else groups

    def _twist(self, hop: Hop, centre: Sequence[float]) -> list[float]:
        """A hop's twist about a centre, in the units and the order of `Motions`."""
        axis, scale = hop.screw.axis, self._work.witness.scale
        twist: Any = [*axis[3:], 0.0, 0.0, 0.0]
        if hop.screw.is_turn:
            twist = [*cross(axis[3:], [c - x / scale for c, x in zip(centre, axis)]), *axis[3:]]
        if self._work.space == 2:
            twist = [*twist[:2], twist[5]]  # two slides, and the turn about z
        return [x if hop.is_forward else -x for x in twist]

    def _loop_rows(self, hops: Sequence[Hop]) -> Iterator[Row]:
        turns = [hop for hop in hops if hop.screw.is_turn] or hops
        centre = [x / self._work.witness.scale for x in turns[0].screw.axis[:3]]
        twists = [self._twist(hop, centre) for hop in hops]
        largest = max([abs(x) for twist in twists for x in twist])
        for row in sorted(zip(*twists), key=lambda row: -max(map(abs, row))):
            yield {hop.screw.column: x / largest for hop, x in zip(hops, row)}

    def _row(self, equation: Equation, screws: Collection[Screw]) -> Row:
        witness, carriers = self._work.witness, self._linkage.carriers
        whole = witness.row(equation)
        row = {
            i: whole.get(i, 0.0) for n in equation.nodes if n not in carriers for i in n.registers
        }
        route = self.routes.get(equation)
        allowed = None if route is None else route.union(screws)
        ways = self._linkage.ways(self.groups_of(equation), allowed)
        self.routes[equation] = {hop.screw for hops in ways.values() for hop in hops}
        if self.routes[equation]:
            motions = Motions(witness, equation.nodes)
            centre: Any = in_space(motions.centre)
            for node in [node for node in equation.nodes if node in carriers]:
                shares = [whole.get(i, 0.0) for i in node.registers]
                wrench = [sum(map(mul, shares, rates)) for rates in zip(*motions.of(node))]
                for hop in ways[carriers[node][0].group]:
                    power = sum(map(mul, wrench, self._twist(hop, centre)))
                    row[hop.screw.column] = row.get(hop.screw.column, 0.0) + power
        normed = {i for node in equation.nodes if node.kind in NORMED for i in node.registers}
        return {i: x for i, x in row.items() if i in normed or abs(x) > self._tolerance}

    def _rows(self, unknowns: Unknowns) -> Iterator[tuple[Row, Equation | None]]:
        screws = dict.fromkeys(unknowns.screws)
        ends = [screw.first.link.group for screw in screws]
        if self._linkage.touches_ground(screws):
            ends.insert(0, self._linkage.ground.group)
        tree = spanning_tree(ends, screws)
        branches = {hop.screw for hop in tree.values() if hop}
        for chord in [screw for screw in screws if screw not in branches]:
            yield from [(row, None) for row in self._loop_rows(loop_of(tree, chord))]
        yield from [(self._row(equation, screws), equation) for equation in unknowns.equations]

    def split(self, unknowns: Unknowns) -> tuple[set[int], list[Unknowns]]:
        """The columns that are free, earliest first, and the rest in blocks in solving order."""
        columns = [screw.column for screw in unknowns.screws] + unknowns.registers
        place = {column: -k for k, column in enumerate(columns)}
        known: set[int] = set()
        echelon = Echelon(self._tolerance, place.__getitem__, known)
        rows = [
            ({i: x for i, x in row.items() if i in place}, e) for row, e in self._rows(unknowns)
        ]
        rows = [(row, equation) for row, equation in rows if echelon.add(row)]
        free: set[int] = set()
        for column in columns:
            if len(echelon) < len(columns) and echelon.add({column: 1.0}):
                free.add(column)
            known.add(column)
        pieces = triangular_blocks([[i for i in row if i not in free] for row, _ in rows])
        if pieces is None or len(rows) + len(free) != len(columns):
            raise Unmatched
        screws = {screw.column: screw for screw in unknowns.screws}
        return free, [
            Unknowns(
                [screws[i] for i in own if i in screws],
                [i for i in own if i not in screws],
                [equation for k in numbers if (equation := rows[k][1])],
            )
            for numbers, own in pieces
        ]
