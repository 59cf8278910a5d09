"""Driving values: what the plan reads from the sketch where the constraints leave freedom.

Nodes are visited in an order that lets each be placed on its own wherever such an order exists.
A node gets the natural coordinates of its locus, an angle about a pivot or a slide along a line,
but only those that the witness shows to be free: exact ranks, kept in one growing echelon form.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from gcsplan.analysis.graph import Graph
from gcsplan.model import residuals as r
from gcsplan.model.system import Equation, Kind, Node, Role
from gcsplan.numeric.elimination import Echelon, Subspace
from gcsplan.plan.construction import Driver
from gcsplan.planner.clusters import Reduction
from gcsplan.planner.extension import links_of
from gcsplan.planner.freedom.frames import Hold, as_sketched, in_half_plane, on_ray
from gcsplan.planner.freedom.inputs import free_among
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace

# Gradients that are independent by less than this give a locus one normal, not two.
_SAME_NORMAL = 1e-6


def drive(reduction: Reduction, frame: Sequence[Equation]) -> Iterator[None]:
    """Add driving equations, yielding after each node's so that the planner can follow them up."""
    work, task, ground = reduction.work, reduction.task, reduction.ground
    # The basis gives this count exactly, where a long elimination might round it up.
    left = _freedom(reduction, frame)
    if not left:
        return
    nodes = [node for node in task.nodes if not reduction.knows(ground, node)]
    inside = set(nodes)
    equations = [e for e in (*task.basis, *frame) if any(node in inside for node in e.nodes)]
    order = _visiting_order(task, nodes, equations)

    position = {node: i for i, node in enumerate(order)}
    column = {i: -position[node] for node in order for i in node.registers}
    echelon = Echelon(work.witness.tolerance, column.__getitem__, ground.at)
    for equation in sorted(equations, key=lambda e: -max(position.get(n, -1) for n in e.nodes)):
        echelon.add(work.witness.row(equation))
    enough = len(echelon) + left

    for visited in order:
        for node in (visited.direction, visited):
            if len(echelon) >= enough:
                return
            if node and not reduction.is_hidden(node) and not reduction.knows(ground, node):
                _drive_node(reduction, node, echelon)
                yield


def _visiting_order(task: Task, nodes: list[Node], equations: list[Equation]) -> list[Node]:
    """The unplaced `nodes`: first the core that cannot be peeled, then the rest, inside out.

    Sketched nodes are preferred, then numbers, then what is near to the ground.
    """
    inside = set(nodes)
    graph = Graph(sorted(nodes, key=task.place.__getitem__), equations)
    grounded = [e for e in equations if not (e.invariant and inside.issuperset(e.nodes))]
    near = [node for equation in grounded for node in equation.nodes]
    place = graph.breadth_first(near)
    ranked = sorted(
        nodes, key=lambda node: (not node.sketched, node.kind is not Kind.SCALAR, place[node])
    )
    peeled, _ = graph.peel(ranked)
    loose = set(peeled)
    return [node for node in ranked if node not in loose] + peeled[::-1]


def _freedom(reduction: Reduction, frame: Sequence[Equation]) -> int:
    """How many driving values a task needs, once it has this frame."""
    task = reduction.task
    free = sum(len(node.registers) for node in task.nodes) - len(task.basis) - len(frame)
    if any(equation.role is Role.FRAME for equation in frame):
        return free
    # A cluster's frame has stopped whatever motions there are.
    return free - task.free_motions


def _drive_node(reduction: Reduction, node: Node, echelon: Echelon) -> None:
    """Drive what is free of a node: by its natural coordinates, and then by its plain ones."""
    work = reduction.work
    unknowns = [i for i in node.registers if i not in reduction.ground.at]
    plain = [as_sketched(work, register, Role.DRIVER) for register in unknowns]
    if not any(echelon.reduce(work.witness.row(equation)) for equation in plain):
        return
    name, (natural, guards) = _natural(reduction, node, unknowns)

    def take(candidates: list[Equation]) -> int:
        taken = free_among(work, candidates, echelon)
        for equation in taken:
            reduction.add_equation(equation)
        return len(taken)

    if count := take(natural):
        reduction.driving.append(Driver(name, count))
        if count == len(natural):
            for guard in guards:
                reduction.add_guard(guard)
    if count := take(plain):
        place = "position of " if node.kind in (Kind.POINT, Kind.OFFSET, Kind.FOOT) else ""
        reduction.driving.append(Driver(place + node.name, count))


def _natural(reduction: Reduction, node: Node, unknowns: list[int]) -> tuple[str, Hold]:
    """Coordinates on the locus that a node's links confine it to, and their name."""
    work, own = reduction.work, node.registers
    if len(unknowns) == 1:
        return "", ([], [])
    links = links_of(reduction, reduction.ground, [node])
    links = [link for link in links if link not in reduction.lemmas]
    if node.kind is Kind.DIRECTION and not links:
        return node.name, on_ray(work, (work.zero, own), Role.DRIVER)
    balls = [link for link in links if link.residual in (r.distance, r.touching)]
    centres = [next(p for p in link.arguments[:2] if p != own) for link in balls]
    if node.kind is Kind.POINT and links and len(balls) == len(links) and len(unknowns) == len(own):
        about = "–".join(pivot.name for pivot in work.nodes_of(sum(centres, ())))
        if len(links) == 1:
            hold = on_ray(work, (centres[0], own), Role.DRIVER)
            return f"angle of {node.name} about {about}", hold
        if work.space == 3:
            hold = in_half_plane(work, (centres[0], centres[1]), (centres[0], own), Role.DRIVER)
            return f"angle of {node.name} about {about}", hold
    return _slides(work, node, unknowns, links)


def _slides(
    work: Workspace, node: Node, unknowns: list[int], links: list[Equation]
) -> tuple[str, Hold]:
    """Coordinates along the tangents of a node's locus where it is drawn, and their name."""
    span = Subspace(_SAME_NORMAL)
    for link in (*work.norms(node), *links):
        for values in (work.system.values, work.witness.values):
            row = work.witness.gradient_at(values, link)
            if span.add([row.get(register, 0.0) for register in unknowns]):
                break
    if not span.basis:
        return "", ([], [])
    drawn = work.constants(work.system.values[i] for i in unknowns)
    zero = work.zero[: len(unknowns)]
    slides = [
        work.system.equation(
            r.perpendicular,
            (zero, work.constants(tangent), drawn, tuple(unknowns)),
            Role.DRIVER,
            invariant=False,
        )
        for tangent in span.complement(len(unknowns))
    ]
    return f"slide of {node.name}", (slides, [])
