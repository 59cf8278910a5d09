"""Solve a part that fusion has found: choose whose frame to work in, and what the unknowns are.

Each choice is built and the one with the smallest block kept, within a budget. In a large
framework the blocks are counted first, and a choice is built only if it promises a smaller one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import filterfalse, islice
from typing import NamedTuple

from gcsplan.analysis.graph import minimum_degree
from gcsplan.analysis.witness.motions import twist_count
from gcsplan.model.residuals import distance
from gcsplan.model.selections import is_bar
from gcsplan.model.system import Equation, Kind, Node, Role
from gcsplan.numeric.elimination import Echelon
from gcsplan.planner.clusters import Cluster, Reduction, Vertex
from gcsplan.planner.condensation import pose_unknowns, rigidification
from gcsplan.planner.freedom.frames import own_frame
from gcsplan.planner.hinges import hinged, on_a_triangle
from gcsplan.planner.steps.blocks import Block, Cost, block_size, has_formula, is_substituted, split
from gcsplan.planner.steps.emission import emit
from gcsplan.planner.steps.refinement import refine, unsplit
from gcsplan.planner.steps.substitution import substitute
from gcsplan.planner.workspace import Workspace, freedoms

# Frames are compared until this many nodes have been planned in all.
_COMPARISON_BUDGET = 600
# Past this many nodes, they are compared only for a block that would be the largest so far.
_LARGE_TASK = 120
# A larger square block has its rank taken only until one attempt has shown the part to be rigid.
_CHEAP_RANK = 40
# A loop of hinges has so many points at least. With more, its equations grow too long to pay.
_FEWEST_JOINTS, MOST_JOINTS = 4, 16
# A frontier of this many nodes is not counted: it is taken to lie in the part as much as any does.
_LARGE_FRONTIER = 50

_DEFINITION, _FRAME = Role.DEFINITION, Role.FRAME

# A cluster to work in, or the nodes in the order in which a new frame is to stand on them.
_Base = Cluster | list[Node]


class PartPlan(NamedTuple):
    """The `blocks` that solve a part's `equations` in the frame of `base`, or in a new one."""

    cost: Cost
    base: Cluster | None
    blocks: list[Block]
    equations: list[Equation]
    guards: list[Equation]


def plan_part(reduction: Reduction, part: Sequence[Vertex], thorough: bool) -> PartPlan | None:
    """The best way found to solve a part, or None if the witness shows that it is not rigid.

    With `thorough`, poses are tried as unknowns, and linear relations are substituted.
    """
    return _PartPlanner(reduction, part, thorough).best()


def emit_part(reduction: Reduction, plan: PartPlan) -> Cluster:
    """Add the steps of a part's plan, and return the cluster that the part is now in."""
    reduction.largest_fused = max(reduction.largest_fused, plan.cost.largest)
    cluster = plan.base or reduction.new_cluster()
    emit(reduction, cluster, plan.blocks, plan.equations, plan.guards)
    return cluster


class _PartPlanner:
    """Compares the ways to solve one part, whose vertices are nodes and clusters ("bodies")."""

    def __init__(self, reduction: Reduction, part: Sequence[Vertex], thorough: bool) -> None:
        self._reduction, self._thorough = reduction, thorough
        self._space = reduction.work.space
        self._nodes = nodes = [vertex for vertex in part if isinstance(vertex, Node)]
        self._bodies = [vertex for vertex in part if isinstance(vertex, Cluster)]
        self._grounded = reduction.ground in self._bodies or all(
            node.kind is Kind.SCALAR for node in nodes
        )
        inside, scalars = set(nodes), reduction.scalars
        self._equations = [
            equation
            for equation in {e: None for node in nodes for e in reduction.unused_at[node]}
            if inside.issuperset(filterfalse(scalars.__contains__, equation.nodes))
            and reduction.is_basis(equation)
            and (self._grounded or equation.invariant)
        ]
        self._large = len(reduction.task.nodes) > _LARGE_TASK
        # Bars alone have no linear relations to substitute, and their blocks can be counted.
        self._only_bars = self._large and all(e.residual is distance for e in self._equations)

        are_points = all([node.kind is Kind.POINT for node in nodes])
        self._is_linkage = (
            thorough
            and are_points
            and _FEWEST_JOINTS <= len(nodes) <= MOST_JOINTS
            and all(map(is_bar, self._equations))
            and (self._grounded or bool(self._bodies or self._equations))
        )

    def best(self) -> PartPlan | None:
        reduction, nodes, bodies = self._reduction, self._nodes, self._bodies
        bases: Iterable[_Base] = [reduction.ground]
        if not self._grounded:
            bases = _bases(nodes, bodies, self._equations, self._space)
        if self._is_linkage and self._space == 2:
            # Whatever its base, such a part has one angle for each of the same bars and bodies.
            return self._attempt(next(iter(bases)), posed=True, proved=False)
        best = None
        for base in islice(bases, max(1, _COMPARISON_BUDGET // (len(nodes) + len(bodies)))):
            best = self._best_on(base, best)
            if best is None or self._is_finest(best):
                break
            if self._large and best.cost.largest <= reduction.largest_fused:
                break
        return best

    def _is_finest(self, attempt: PartPlan) -> bool:
        return attempt.cost.largest <= self._space and not attempt.cost.numeric

    def _best_on(self, base: _Base, best: PartPlan | None) -> PartPlan | None:
        """The best of `best` and the attempts on this base, with poses as unknowns and without."""
        others = [body for body in self._bodies if body is not base]
        worth_posing = self._thorough and any(self._is_worth_posing(b, self._nodes) for b in others)
        # Each is the size that the block is expected to have at least, and whether poses are used.
        choices = [(0, False), (0, True)] if others else [(0, False)]
        if self._thorough and self._only_bars and self._reduction.task.is_framework:
            choices = sorted([(self._counted_block(base, posed), posed) for _, posed in choices])
        for expected, posed in choices:
            if best and (expected >= best.cost.largest or (posed and not worth_posing)):
                continue
            attempt = self._attempt(base, posed, proved=best is not None)
            if attempt and (best is None or attempt.cost < best.cost):
                best = attempt
            if best and self._is_finest(best):
                break
        return best

    def _counted_block(self, base: _Base, posed: bool) -> int:
        """The size of the block that an attempt on a framework would leave.

        It can be counted, as a minimal part does not split.
        """
        space = self._space
        if isinstance(base, Cluster):
            unknown = [node for node in self._nodes if node not in base.nodes]
            size = space * len(unknown)
        else:
            unknown = self._nodes
            size = space * (len(unknown) - space)
        # Two points may yet have closed forms, which a pose never has.
        if posed and size > 2 * space:
            for body in self._bodies:
                if body is not base:
                    shared = base.shared.get(body, ()) if isinstance(base, Cluster) else ()
                    count = len(shared) + sum([node in body.nodes for node in unknown])
                    if count > 2:
                        size -= space * count - twist_count(space)
        return size

    def _is_worth_posing(self, body: Cluster, nodes: Sequence[Node]) -> bool:
        """Whether a body has more of these nodes than a bar, which is cheaper as a distance."""
        return sum([freedoms(node) for node in nodes if node in body.nodes]) > 2 * self._space

    def _attempt(self, base: _Base, posed: bool, proved: bool) -> PartPlan | None:
        """The part's plan on one base, or None if its equations do not determine it.

        With `posed`, bodies may have poses as unknowns. With `proved`, another attempt has shown
        that the part is rigid.
        """
        reduction, work = self._reduction, self._reduction.work
        guards: list[Equation] = []
        equations = list(self._equations)
        if isinstance(base, Cluster):
            host = base
        else:
            host = Cluster("")
            held, guards = own_frame(work, base)
            equations += held
        unknown = [node for node in self._nodes if not reduction.knows(host, node)]
        rigid, poses, defined = self._hold_bodies(base, host, unknown, posed)
        equations += rigid
        unknown += poses
        given = {equation.nodes[0] for equation in defined}
        norms = [norm for node in unknown if node not in given for norm in work.norms(node)]
        registers = [i for node in unknown for i in node.registers if i not in host.at]

        chosen = [*defined, *sorted(equations, key=lambda e: e.role < _FRAME), *norms]
        if len(chosen) != len(registers) or self._needs_rank(len(chosen), proved):
            chosen = independent_on(work, registers, chosen)
        if len(chosen) < len(registers) or not registers:
            return None
        if self._is_linkage:
            pieces = split((registers, chosen))
            blocks = [each for piece in pieces for each in self._hinged(piece, defined)]
        else:
            blocks = self._refined((registers, chosen), defined)
        sizes = [block_size(work, each) for each in blocks]
        hard = sum([size or 1 for size, each in zip(sizes, blocks) if not has_formula(each)])
        cluster = base if isinstance(base, Cluster) else None
        return PartPlan(Cost(max(sizes), hard), cluster, blocks, chosen, guards)

    def _hold_bodies(
        self, base: _Base, host: Cluster, unknown: list[Node], posed: bool
    ) -> tuple[list[Equation], list[Node], dict[Equation, None]]:
        """What keeps the clusters other than `base` rigid, in the frame of `host`.

        Returns equations among their nodes, the nodes of their poses, and the equations that
        define other nodes from a pose or a triangle.
        """
        reduction = self._reduction
        equations: list[Equation] = []
        poses: list[Node] = []
        defined: dict[Equation, None] = {}
        for body in self._bodies:
            if body is base:
                continue
            known = host.shared.get(body, [])
            others = [node for node in unknown if node in body.nodes]
            if posed and (not self._thorough or self._is_worth_posing(body, known + others)):
                pose, own = pose_unknowns(reduction, body, known + others)
                poses += pose
                defined.update(dict.fromkeys(own))
            elif self._is_linkage and self._space == 3 and len(known + others) > 3:
                bars, own = on_a_triangle(reduction, body, known, others)
                equations += bars
                defined.update(dict.fromkeys(own))
            else:
                if self._thorough and self._space == 3:
                    # A body is placed by the points that are mated, so they are its base.
                    others.sort(key=lambda node: -len(host.links.get(node, ())))
                equations += rigidification(reduction, body, known, others)
        return equations, poses, defined

    def _needs_rank(self, count: int, proved: bool) -> bool:
        """Whether a square block of `count` equations is to be tested at the witness."""
        framework = self._reduction.task.is_framework
        # Among independent bars, only a hinge between two clusters in space can fool the count.
        counted = framework and (self._space == 2 or len(self._bodies) < 2)
        if not (proved or counted):
            return True
        return count <= _CHEAP_RANK and not (framework and self._large)

    def _hinged(self, block: Block, defined: dict[Equation, None]) -> list[Block]:
        if has_formula(block):
            return [block]
        block, given = hinged(self._reduction.work, block, defined)
        return self._refined(block, defined | dict.fromkeys(given))

    def _refined(self, block: Block, defined: dict[Equation, None]) -> list[Block]:
        """A block's pieces in solving order. What is `defined` is substituted, and comes last."""
        work = self._reduction.work
        taken: list[Block] = []
        if defined:
            block, taken = substitute(
                work,
                block,
                lambda e, _: e.role is _DEFINITION and (e in defined or is_substituted(e)),
            )
        chains = self._thorough and not (self._only_bars or self._is_linkage)
        blocks = refine(work, block, chains) if self._reduction.options.refine else unsplit(block)
        return blocks + taken


def _bases(
    nodes: list[Node], bodies: list[Cluster], equations: list[Equation], space: int
) -> Iterator[_Base]:
    """Clusters to work in, largest first; then orders of the nodes for a new frame to start on."""
    inside = set(nodes)

    def overlap(body: Cluster) -> int:
        if len(body.frontier) >= _LARGE_FRONTIER:
            return _LARGE_FRONTIER
        return sum(node in inside for node in body.frontier)

    yield from sorted(bodies, key=lambda body: (-overlap(body), -len(body.nodes)))
    bars = [equation.nodes for equation in equations if is_bar(equation)]
    near: dict[Node, list[Node]] = {}
    for a, b in bars:
        near.setdefault(a, []).append(b)
        near.setdefault(b, []).append(a)
    for a, b in bars:
        thirds = [c for c in near[a] if c in near[b]] if space == 3 else []
        for third in thirds or [a]:
            yield list(dict.fromkeys([a, b, third, *near[a], *nodes]))
    if not bars and not bodies:
        yield nodes


def independent_on(
    work: Workspace, registers: list[int], equations: list[Equation]
) -> list[Equation]:
    """The equations that are independent on `registers`: the earliest, if there is a choice."""
    place = {register: i for i, register in enumerate(registers)}
    rows = equations
    if len(equations) > _CHEAP_RANK:
        sparse = minimum_degree(equations)
        place.update({i: at for node, at in sparse.items() for i in node.registers if i in place})
        if len(equations) == len(registers):
            rows = sorted(equations, key=lambda e: min(map(sparse.__getitem__, e.nodes)))
    echelon = Echelon(work.witness.tolerance, place.__getitem__)
    kept = {
        equation
        for equation in rows
        if echelon.add({i: x for i, x in work.witness.row(equation).items() if i in place})
    }
    return [equation for equation in equations if equation in kept]
