"""Steps for an aggregate: a block for each stage, in which a frame's pose is a real unknown."""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.model.system import Equation, Node, Registers
from gcsplan.planner.classic.graph import Aggregate, FrameVertex, FusionStage, GraphVertex, nodes_of
from gcsplan.planner.clusters import Cluster, Reduction
from gcsplan.planner.condensation import pose_unknowns, rotation_matrix
from gcsplan.planner.counting.rigidity import members
from gcsplan.planner.freedom.frames import Hold, own_frame
from gcsplan.planner.parts import independent_on
from gcsplan.planner.placement import move_calls, placing_step
from gcsplan.planner.steps.blocks import split
from gcsplan.planner.steps.emission import emit, emit_checks
from gcsplan.planner.steps.refinement import unsplit
from gcsplan.planner.steps.substitution import substitute


def solve_aggregate(reduction: Reduction, aggregate: Aggregate) -> Cluster:
    """Add an aggregate's steps, and return its cluster.

    That has the frame of the largest earlier aggregate that was fused into it, or a new one.
    """
    host = reduction.new_cluster()
    (fused, links), *extensions = aggregate.stages
    hold: Hold = [], []
    if not (base := adopt_largest_frame(reduction, host, fused)):
        hold = own_frame(reduction.work, nodes_of(fused))
    solve_stage(reduction, host, ([vertex for vertex in fused if vertex is not base], links), *hold)
    for stage in extensions:
        solve_stage(reduction, host, stage)
    # The graph, not the reduction, keeps track of what is shared.
    reduction.dissolve(host)
    reduction.interior.clear()
    return host


def adopt_largest_frame(
    reduction: Reduction, host: Cluster, vertices: list[GraphVertex]
) -> FrameVertex | None:
    """Give `host` the coordinates of the largest frame among `vertices`, and return that frame."""
    frames = [vertex for vertex in vertices if isinstance(vertex, FrameVertex)]
    base = max(frames, key=lambda each: len(each.inside), default=None)
    if base:
        host.at.update({i: base.local.at[i] for node in base.nodes for i in node.registers})
        reduction.record(host, base.nodes)
        emit_checks(reduction)
    return base


def solve_stage(
    reduction: Reduction,
    host: Cluster,
    stage: FusionStage,
    more: Sequence[Equation] = (),
    guards: Sequence[Equation] = (),
    refine: bool = False,
) -> None:
    """Add the steps that find a stage's vertices in `host`, from its links and `more` equations.

    With `refine`, its block is split whatever the options say.
    """
    work = reduction.work
    vertices, links = stage
    stated = [*(link.subject for link in links if link.subject), *more]
    stated = [equation for equation in stated if reduction.is_basis(equation)]
    read = {node for equation in stated for node in equation.nodes}
    tied = {link.ends for link in links if not link.subject}
    own = nodes_of(vertex for vertex in vertices if isinstance(vertex, Node))
    own = [node for node in own if not reduction.knows(host, node)]

    poses: dict[FrameVertex, tuple[Registers, ...]] = {}
    posed: list[Node] = []
    definitions: dict[int, Equation] = {}
    ties: list[Equation] = []
    for body in (vertex for vertex in vertices if isinstance(vertex, FrameVertex)):
        hidden = [node for node in body.inside if node in read]
        shown = [node for each in body.tied if (each, body) in tied for node in members(each)]
        pose, equations = pose_unknowns(reduction, body.local, hidden + shown)
        poses[body] = equations[0].arguments[1:4]  # its rotation, and its two centres
        posed += pose
        count = sum(len(node.registers) for node in hidden)
        definitions.update({equation.slots[0]: equation for equation in equations[:count]})
        ties += equations[count:]
    unknowns = [register for node in own + posed for register in node.registers]
    if not unknowns:
        return

    equations = [_on_frames(reduction, equation, definitions) for equation in stated]
    equations += [norm for node in posed for norm in work.norms(node)]
    norms = [norm for node in own for norm in work.norms(node)]
    spare: set[Equation] = set()
    if len(equations) + len(ties) + len(norms) > len(unknowns):
        # A line has more registers than freedoms. Its smallest components fix it best.
        ties.sort(key=lambda tie: abs(work.system.values[tie.slots[0]]))
        spare = {*ties, *norms}.difference(independent_on(work, unknowns, equations + ties + norms))
    block = unknowns, [e for e in equations + ties + norms if e not in spare]
    blocks = split(block) if refine or reduction.options.refine else unsplit(block)
    emit(reduction, host, blocks, stated, [*guards, *(tie for tie in ties if tie in spare)])
    _move_frames(reduction, host, poses)


def _move_frames(
    reduction: Reduction, host: Cluster, poses: dict[FrameVertex, tuple[Registers, ...]]
) -> None:
    """Add the steps that carry the nodes of frames into `host`, once their poses are known."""
    work = reduction.work
    for body, (turn, before, after) in poses.items():
        moving = [node for node in body.nodes if node not in host.nodes]
        rotation = work.call(rotation_matrix, host.locate(turn))
        motion = rotation.outputs, before, host.locate(after)
        calls = move_calls(work, body.local, host, moving, motion, host is reduction.ground)
        how = f"{body.name} moved with its frame"
        reduction.steps.append(placing_step(work, host, moving, how, [rotation, *calls]))
        reduction.record(host, moving)
        emit_checks(reduction)


def _on_frames(
    reduction: Reduction, equation: Equation, definitions: dict[int, Equation]
) -> Equation:
    """An equation with the poses of frames in place of the nodes inside them."""
    givers = [definitions[i] for i in dict.fromkeys(equation.slots) if i in definitions]
    if not givers:
        return equation
    # One unknown of a pose is listed too, since substitution always leaves one.
    unknowns = [*(giver.slots[0] for giver in givers), givers[0].slots[1]]
    (_, left), _ = substitute(
        reduction.work, (unknowns, [*givers, equation]), lambda e, _: e in givers
    )
    return left[-1]
