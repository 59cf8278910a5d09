"""Solve a part that fusion has found: choose whose frame to work in, and what the unknowns are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from gcsplan.analysis.graph import minimum_degree
from gcsplan.analysis.witness.motions import Motions
from gcsplan.model.residuals import distance
from gcsplan.model.system import Equation, Kind, Node, Role
from gcsplan.numeric.elimination import Echelon, Span
from gcsplan.planner.clusters import Assembly, Cluster, Vertex
from gcsplan.planner.condensation import posing, rigidification
from gcsplan.planner.freedom.frames import frame
from gcsplan.planner.steps.blocks import Block, block_size, has_formula
from gcsplan.planner.steps.emitting import emit
from gcsplan.planner.steps.refining import refine, unsplit
from gcsplan.planner.steps.substitution import substitute
from gcsplan.planner.workspace import Workspace, freedoms

# Frames are compared until this many nodes have been planned in all.
_COMPARISON_BUDGET = 600
# Past this many nodes, they are compared only for a block that would be the largest so far.
_LARGE_TASK = 120
# A larger square block has its rank taken only until one attempt has shown the part to be rigid.
_CHEAP_RANK = 40


class _Attempt(NamedTuple):
    cost: tuple[int, int]
    base: Cluster | None
    blocks: list[Block]
    equations: list[Equation]
    guards: list[Equation]


def solve_part(assembly: Assembly, part: Sequence[Vertex], thorough: bool) -> Cluster | None:
    """The cluster that the part is now in. None if the witness shows that it is not rigid.

    With `thorough`, poses are tried as unknowns, and linear relations are substituted.
    """
    nodes = [vertex for vertex in part if isinstance(vertex, Node)]
    bodies = [vertex for vertex in part if isinstance(vertex, Cluster)]
    inside = set(nodes)
    grounded = assembly.ground in bodies or all(node.kind is Kind.SCALAR for node in nodes)
    equations = [
        equation
        for equation in dict.fromkeys(e for node in nodes for e in assembly.open[node])
        if assembly.is_basis(equation)
        and (grounded or equation.invariant)
        and all(node in inside or node in assembly.scalars for node in equation.nodes)
    ]
    bases: Iterator[Cluster | list[Node]]
    if grounded:
        bases = iter([assembly.ground])
    else:
        bases = _bases(nodes, bodies, equations, assembly.work.space)
    space, large = assembly.work.space, len(assembly.task.nodes) > _LARGE_TASK
    # Among bars alone, the only linear relations to substitute are those of frames.
    chains = thorough and not (large and all(e.residual is distance for e in equations))
    # Among independent bars, only a hinge between two clusters in space can fool the count.
    counted = assembly.task.is_framework and (space == 2 or len(bodies) < 2)
    best = None
    for base in islice(bases, max(1, _COMPARISON_BUDGET // len(part))):
        for posed in (False, True):
            if posed and (not any(b is not base for b in bodies) or (best and not thorough)):
                continue
            if (
                posed
                and best
                and not any(_is_worth_posing(b, nodes, space) for b in bodies if b is not base)
            ):
                continue
            attempt = _attempt(
                assembly,
                base,
                nodes,
                bodies,
                equations,
                posed,
                thorough,
                chains,
                counted or best is not None,
            )
            if attempt and (best is None or attempt.cost < best.cost):
                best = attempt
            if best and best.cost <= (space, 0) and not best.cost[1]:
                break
        if best is None or (best.cost[0] <= space and not best.cost[1]):
            break
        if large and best.cost[0] <= assembly.largest_fused:
            break
    if best is None:
        return None
    assembly.largest_fused = max(assembly.largest_fused, best.cost[0])
    cluster = best.base or assembly.new_cluster()
    emit(assembly, cluster, best.blocks, best.equations, best.guards)
    return cluster


def _is_large_framework(assembly: Assembly) -> bool:
    return assembly.task.is_framework and len(assembly.task.nodes) > _LARGE_TASK


def _bases(
    nodes: list[Node], bodies: list[Cluster], equations: list[Equation], space: int
) -> Iterator[Cluster | list[Node]]:
    """Clusters to work in, largest first; then orders of the nodes for a new frame to start on."""
    inside = set(nodes)
    yield from sorted(
        bodies,
        key=lambda b: (
            -sum(n in inside for n in b.frontier) if len(b.frontier) < 50 else -50,
            -len(b.nodes),
        ),
    )
    bars = [e.nodes for e in equations if e.residual is distance and len(e.nodes) == 2]
    bars = [bar for bar in bars if bar[1].kind is Kind.POINT]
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


def _attempt(
    assembly: Assembly,
    base: Cluster | list[Node],
    nodes: list[Node],
    bodies: list[Cluster],
    stated: list[Equation],
    posed: bool,
    thorough: bool,
    chains: bool,
    proved: bool,
) -> _Attempt | None:
    work = assembly.work
    guards: list[Equation] = []
    equations = list(stated)
    if isinstance(base, Cluster):
        host = base
    else:
        host, motions = Cluster(""), Motions(work.witness, base)
        held, guards = frame(work, base, motions, Span(motions.tolerance))
        equations += held
    unknown = [node for node in nodes if not assembly.knows(host, node)]
    defined: dict[Equation, None] = {}
    for body in bodies:
        if body is not base:
            known = host.shared.get(body, [])
            others = [node for node in unknown if node in body.nodes]
            if posed and (not thorough or _is_worth_posing(body, known + others, work.space)):
                pose, own = posing(assembly, body, known + others)
                unknown = unknown + pose
                defined.update(dict.fromkeys(own))
            else:
                equations += rigidification(assembly, body, known, others)
    given = {equation.nodes[0] for equation in defined}
    norms = [norm for node in unknown if node not in given for norm in work.norms(node)]
    registers = [i for node in unknown for i in node.registers if i not in host.at]

    chosen = [*defined, *sorted(equations, key=lambda e: e.role < Role.FRAME), *norms]
    if len(chosen) != len(registers) or not (
        proved and (len(chosen) > _CHEAP_RANK or _is_large_framework(assembly))
    ):
        chosen = independent_on(work, registers, chosen)
    if len(chosen) < len(registers) or not registers:
        return None
    block: Block = registers, chosen
    taken: list[tuple[int, Equation]] = []
    if defined:
        block, taken = substitute(
            work,
            block,
            lambda e, _: e.role is Role.DEFINITION and (e in defined or e.residual is e.formula),
        )
    blocks = refine(work, block, chains) if assembly.options.refine else unsplit(block)
    blocks += [([i], [equation]) for i, equation in taken]
    sizes = [block_size(work, each) for each in blocks]
    cost = max(sizes), sum(size or 1 for size, each in zip(sizes, blocks) if not has_formula(each))
    return _Attempt(cost, base if isinstance(base, Cluster) else None, blocks, chosen, guards)


def independent_on(
    work: Workspace, registers: list[int], equations: list[Equation]
) -> list[Equation]:
    """Those that are independent on `registers`: the earliest, where there are more than enough."""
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


def _is_worth_posing(body: Cluster, nodes: Sequence[Node], space: int) -> bool:
    """A bar is cheaper as a distance; more than that has more freedoms than a pose."""
    return sum(freedoms(node) for node in nodes if node in body.nodes) > 2 * space
