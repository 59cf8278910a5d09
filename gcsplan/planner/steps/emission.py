"""Add to a reduction the steps that solve some blocks, and the checks that become possible."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from gcsplan.model.builder import PROBES
from gcsplan.model.residuals import READINGS, same, turned
from gcsplan.model.system import ZERO, Equation, Kind, Node, Role, bind, nodes_in
from gcsplan.numeric.formula import Call, packed
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.roles import CONSTANT, SIDE
from gcsplan.plan.step import Step
from gcsplan.planner.clusters import CeilingExceeded, Cluster, Reduction
from gcsplan.planner.steps import wording
from gcsplan.planner.steps.blocks import (
    Block,
    block_size,
    has_formula,
    inputs_of,
    is_reading,
    is_substituted,
    pattern_of,
)
from gcsplan.planner.steps.closed_form import MOST_UNKNOWNS, Recipe, recipe, side_formula
from gcsplan.planner.steps.descriptions import BlockDescription
from gcsplan.planner.steps.drawn_values import redraw
from gcsplan.planner.steps.polynomial import Pattern
from gcsplan.planner.workspace import Workspace

_SCALAR, _NORM, _DEFINITION, _FRAME = Kind.SCALAR, Role.NORM, Role.DEFINITION, Role.FRAME


def emit(
    reduction: Reduction,
    cluster: Cluster,
    blocks: Sequence[Block],
    originals: Sequence[Equation] = (),
    guards: Sequence[Equation] = (),
) -> None:
    """Add the steps that solve some blocks in the frame of `cluster`, and the checks that follow.

    `originals` are equations that the blocks hold in another form. `guards` belong to that frame.
    """
    steps, measures, node_of = reduction.steps, reduction.measures, reduction.work.system.node_of
    for equation in originals:
        reduction.mark_used(equation)
    for block in blocks:
        unknowns, equations = block
        nodes = nodes_in(node_of, tuple(unknowns))
        if measures:
            steps += [measures.pop(i) for e in equations for i in e.slots if i in measures]
        _add_step(reduction, cluster, unknowns, equations, nodes)
        for equation in equations:
            reduction.mark_used(equation)
        if guards and (due := [guard for guard in guards if _is_testable(cluster, guard)]):
            steps[-1].tests += tuple([cluster.condition(guard) for guard in due])
            guards = [guard for guard in guards if guard not in due]
        reduction.record(cluster, [node for node in nodes if node in reduction.unused_at])
        emit_checks(reduction)


def _is_testable(cluster: Cluster, guard: Equation) -> bool:
    return all([i in cluster.at for node in guard.nodes for i in node.registers])


def _add_step(
    reduction: Reduction,
    cluster: Cluster,
    unknowns: list[int],
    equations: list[Equation],
    nodes: tuple[Node, ...],
) -> None:
    """Add the step of one block, or join it to the last step if both only write coordinates."""
    work, at = reduction.work, cluster.at
    calls: list[Call] = []
    if work.space == 3:
        equations = [_with_fresh_probe(reduction, cluster, e, calls) for e in equations]
    block = unknowns, equations
    for register in unknowns:
        at[register] = register if cluster is reduction.ground else _local_copy(work, register)
    registers = tuple(unknowns)
    targets = cluster.locate(registers)

    if len(unknowns) <= MOST_UNKNOWNS:
        pattern, known = pattern_of(unknowns, equations)
        found, side = _closed_form(pattern)
    else:
        known, found, side = inputs_of(unknowns, equations), None, None
    inputs = tuple([at.get(register, register) for register in known])
    solver = ""
    if found and side:
        branch = _branch(work, side, equations, known + unknowns)
        # The reverse of a line is the same line, unless another frame has it too.
        reverses = found.mirrored and nodes[0] in reduction.task.unsigned and not reduction.clusters
        inputs += (work.register(branch, CONSTANT if reverses else SIDE),)
    if found:
        calls.append(packed(Call, (found.roots, inputs, targets)))
    elif is_reading(block):
        formula, slots = bind(READINGS[equations[0].residual], equations[0].arguments)
        calls.append(Call(formula, (*cluster.locate(slots[:-1]), ZERO), targets))
    else:
        solver = "linear" if has_formula(block) else "newton"

    plain = _plain_op(work, equations, nodes[0], solver)
    size = 0
    if plain != "place-cluster":
        size = block_size(work, block)
        if not size and solver == "newton":
            size = 1
    if size > reduction.ceiling:
        raise CeilingExceeded
    outcome = plain or solver or ("two roots" if side else "one root")
    description = BlockDescription(work, registers, tuple(equations), outcome, targets, inputs)
    if plain and reduction.steps and _join(reduction.steps[-1], cluster, description):
        step = reduction.steps[-1]
        step.size = max(step.size, size)
    else:
        step = Step(description)
        step.cluster = cluster.name
        step.size = size
        step.sketched = _is_sketched(equations)
        if solver:
            step.solver = solver
            step.closed_form = solver != "newton"
        reduction.steps.append(step)
    step.calls += tuple(calls)
    step.unknowns += targets
    step.constraints = _with_owners(step.constraints, equations)


def _local_copy(work: Workspace, register: int) -> int:
    """The register for an unknown in a cluster. A scalar keeps its own in every frame."""
    node = work.system.node_of[register]
    return register if node and node.kind is _SCALAR else work.copy_of(register)


@cache
def _closed_form(pattern: Pattern) -> tuple[Recipe | None, Callable[..., list[float]] | None]:
    """The recipe, and for one with two roots the function whose sign tells them apart."""
    found = recipe(pattern)
    return found, scalar_function(side_formula(pattern)) if found and found.two_roots else None


def _branch(
    work: Workspace,
    side: Callable[..., list[float]],
    equations: list[Equation],
    registers: list[int],
) -> float:
    """The sign of the root that the sketch is on."""
    drawn = work.system.values
    values = [drawn[register] for register in registers]
    try:
        for equation in equations:
            # Only angles, and lengths that substitution has made into positions, bear on a sign.
            if equation.residual is turned or is_substituted(equation):
                redraw(work, equation, registers, values)
        return -1.0 if side(*values)[0] < 0 else 1.0
    except (ArithmeticError, ValueError):
        return 1.0


def _plain_op(work: Workspace, equations: list[Equation], node: Node, solver: str) -> str:
    """The op of a block that only writes out coordinates; empty for any other."""
    first = equations[0]
    single = len(equations) == 1
    if single and first.role is _DEFINITION:
        for givers in (work.poses, work.arms):
            if node not in givers and not givers.isdisjoint(first.nodes):
                return "place-cluster"
    op = "" if solver else "frame"
    for equation in equations:
        role = equation.role
        if op and role is not _NORM and role is not _FRAME:
            op = "read-sketch" if role > _FRAME else ""
    return op or ("copy" if single and first.residual is same else "")


def _join(last: Step, cluster: Cluster, description: BlockDescription) -> bool:
    """Join a block to the last step, and return whether that was about the same thing.

    Coordinates of one thing read better as one step.
    """
    first = last.description
    return (
        isinstance(first, BlockDescription)
        and last.cluster == cluster.name
        and first.take(description)
    )


def _is_sketched(equations: list[Equation]) -> bool:
    for equation in equations:
        for node in equation.nodes:
            if not node.sketched:
                return False
    return True


def _with_owners(constraints: tuple[str, ...], equations: list[Equation]) -> tuple[str, ...]:
    owners = list(constraints)
    for equation in equations:
        owners.extend(equation.owners)
    is_distinct = owners[0] != owners[1] if len(owners) == 2 else len(owners) < 2
    return tuple(owners) if is_distinct else tuple(dict.fromkeys(owners))


def _with_fresh_probe(
    reduction: Reduction, cluster: Cluster, equation: Equation, calls: list[Call]
) -> Equation:
    """Aim a cross product's probe by a direction that is already placed, if there is one.

    The sketch's probe would go blind, and flip the branch, once the figure turned a right angle.
    """
    probe = PROBES.get(equation.residual)
    if probe is None:
        return equation
    a, b, c, d, _ = equation.arguments
    node_of = reduction.work.system.node_of
    arrows = [(a, b), (c, d)]
    # Two arrows that share an end make a triangle, whose third side serves as well.
    if a == c:
        arrows.append((b, d))
    elif b == d:
        arrows.append((a, c))
    for tail, head in arrows:
        if all([i in cluster.at or node_of[i] is None for i in tail + head]):
            calls.append(reduction.work.call(probe, cluster.locate(tail), cluster.locate(head)))
            arguments = (a, b, c, d, calls[-1].outputs)
            return replace(equation, arguments=arguments, slots=sum(arguments, ()))
    return equation


def emit_checks(reduction: Reduction) -> None:
    """Test what has become testable. A guard joins the last step; a constraint gets its own."""
    if not reduction.ready:
        return
    ready, reduction.ready = reduction.ready, []
    stated: dict[Cluster, list[Equation]] = {}
    for cluster, equation in ready:
        if equation in reduction.unused:
            reduction.mark_used(equation)
            if equation in reduction.lemmas:
                continue
            # An equation of the basis gets here when a lemma has done its work.
            quiet = equation in reduction.guards or equation not in reduction.checks
            if quiet and reduction.steps:
                last = reduction.steps[-1]
                last.tests += (cluster.condition(equation),)
                if equation not in reduction.checks:
                    last.constraints = _with_owners(last.constraints, [equation])
            else:
                stated.setdefault(cluster, []).append(equation)
    for cluster, equations in stated.items():
        owners = _with_owners((), equations)
        tests = tuple([cluster.condition(equation) for equation in equations])
        reduction.steps.append(
            Step(
                op="check",
                constraints=owners,
                cluster=cluster.name,
                text=wording.check(owners),
                tests=tests,
            )
        )
