"""A last motion for a loose figure: the free one that brings it nearest to the sketch."""

from __future__ import annotations

from gcsplan.model.system import Kind
from gcsplan.numeric.roles import LENGTH
from gcsplan.plan.step import RigidFit, Step
from gcsplan.planner.clusters import Cluster, Reduction
from gcsplan.planner.freedom.final_frame import free_speed, stillest_point
from gcsplan.planner.placement import move_calls


def fit_to_sketch(reduction: Reduction) -> bool:
    """Add the steps that move a figure as near to its sketch as its free motions allow.

    Returns False if an edit cannot rely on them: a free motion is left as a frame holds it, or
    params move the pivot, which drags the figure along.
    """
    work, task, ground = reduction.work, reduction.task, reduction.ground
    space, motions, blocked = work.space, task.motions, task.blocked
    if len(blocked) == motions.width:
        return True
    points = [node for node in task.nodes if node.kind is Kind.POINT and node.sketched]
    if any(e.relation != "=" and not e.invariant for e in task.checks):
        return not task.free_motions
    if len(points) < 2:
        return True
    slides = all(abs(x) < motions.tolerance for row in blocked.basis for x in row[:space])
    pivot = stillest_point(task) if len(blocked) == space else None
    if pivot and free_speed(task, pivot) >= motions.tolerance:
        pivot = None
    if not slides and not pivot:
        return not task.free_motions

    coordinates = tuple([register for point in points for register in point.registers])
    rotation = tuple(work.register(0.0) for _ in range(space * space))
    before = tuple(work.register(0.0, LENGTH) for _ in range(space))
    after = tuple(work.register(0.0, LENGTH) for _ in range(space))
    # A pivot may lie far from its sketch, which the settled figure has come away from.
    targets = work.system.values if pivot else work.sketch
    fit = RigidFit(
        ground.locate(coordinates),
        work.constants([targets[register] for register in coordinates]),
        ground.locate(pivot.registers) if pivot else (),
        bool(pivot) or not len(blocked),
        rotation + before + after,
    )
    nodes = [node for node in task.nodes if node.kind is not Kind.SCALAR]
    moved = Cluster(ground.name)
    calls = move_calls(work, ground, moved, nodes, (rotation, before, after), in_place=False)
    ground.at.update(moved.at)
    reduction.steps += [
        Step(
            op="fit", cluster=ground.name, text="find the motion that best fits the sketch", fit=fit
        ),
        Step(
            op="place-cluster",
            places=work.names(nodes),
            cluster=ground.name,
            text="move the figure by it",
            calls=tuple(calls),
        ),
    ]
    varying = {*work.system.params.values(), *[call.outputs[0] for call in work.system.definitions]}
    return not pivot or all([e.invariant or varying.isdisjoint(e.slots) for e in task.basis])
