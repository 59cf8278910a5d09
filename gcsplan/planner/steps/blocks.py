"""Turn a square set of equations into steps: split it by DM/SCC, and find each piece a formula."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from sys import intern

from gcsplan.analysis.matching import triangular_blocks
from gcsplan.model.builder import PROBES
from gcsplan.model.residuals import READINGS
from gcsplan.model.system import CONSTANT, SIDE, ZERO, Equation, Kind, Node, Role, bind
from gcsplan.numeric.formula import Call
from gcsplan.numeric.kernels import scalar_function
from gcsplan.plan.construction import Step
from gcsplan.planner.clusters import Assembly, Cluster, Outdone
from gcsplan.planner.steps import wording
from gcsplan.planner.steps.closed_form import has_recipe, recipe, side_formula
from gcsplan.planner.steps.drawn import as_drawn
from gcsplan.planner.steps.polynomial import pattern_of
from gcsplan.planner.steps.substitution import Block, is_linear, substitute
from gcsplan.planner.workspace import NORMED, Workspace, freedoms

# Substitution is quadratic in a block's size.
_MOST_TO_SUBSTITUTE = 400
_LONGEST_RELATION = 8


def split(work: Workspace, block: Block) -> list[Block]:
    """The smallest blocks in solving order. A unit vector's components stay together."""
    unknowns, equations = block
    wanted = set(unknowns)
    if len(unknowns) <= 3 and all([wanted.issubset(e.slots) for e in equations]):
        return [block]

    def reads(equation: Equation) -> list[int]:
        registers = equation.slots
        for node in equation.nodes:
            if node.kind in NORMED:
                registers += node.registers
        return list(filter(wanted.__contains__, dict.fromkeys(registers)))

    pieces = triangular_blocks([reads(equation) for equation in equations])
    assert pieces is not None, "independent equations can be matched"
    return [(registers, [equations[i] for i in rows]) for rows, registers in pieces]


def block_size(work: Workspace, block: Block) -> int:
    """Freedoms found together. Those of helpers defined here, or read from the sketch, are not."""
    unknowns, equations = block
    own = helping = 0
    wanted = set(unknowns)
    for node in work.nodes_of(unknowns):
        is_point = node.kind is Kind.POINT
        count = len(wanted.intersection(node.registers)) if is_point else freedoms(node)
        own += count
        helping += count if node.helper else 0
    for equation in equations:
        if equation.role >= Role.FRAME:
            own -= 1
        # Once points have been substituted into a definition, its helper carries their freedom.
        elif (
            helping
            and equation.role is Role.DEFINITION
            and equation.residual is not equation.formula
        ):
            own, helping = own - 1, helping - 1
    return max(own, 0)


def is_reading(block: Block) -> bool:
    """Whether a block only asks for the angle between directions that are already placed."""
    unknowns, equations = block
    slots = equations[0].slots
    return (
        unknowns == [slots[-1]]
        and slots.count(slots[-1]) == 1
        and equations[0].residual in READINGS
    )


def has_formula(block: Block) -> bool:
    unknowns, equations = block
    if is_reading(block):
        return True
    if len(unknowns) <= 6 and has_recipe(pattern_of(unknowns, equations)[0]):
        return True
    wanted = set(unknowns)
    return all(is_linear(e, [i for i in dict.fromkeys(e.slots) if i in wanted]) for e in equations)


def refine(work: Workspace, block: Block, chains: bool) -> list[Block]:
    """`split`; with `chains`, linear relations are substituted into what stays large or hard."""
    pieces = split(work, block)
    return [each for piece in pieces for each in _unchained(work, piece)] if chains else pieces


def _unchained(work: Workspace, block: Block) -> list[Block]:
    def merit(blocks: list[Block]) -> tuple[bool, int]:
        return not all(map(has_formula, blocks)), max(block_size(work, each) for each in blocks)

    best = [block]
    count = len(block[0])
    if count == 1 or count > _MOST_TO_SUBSTITUTE or (count <= work.space and has_formula(block)):
        return best
    if not any(_is_short_and_linear(equation, block[0]) for equation in block[1]):
        return best
    # A coefficient that varies can pass through zero, so it is divided by only at need.
    for steep in (False, True):
        rest, taken = substitute(work, block, _is_short_and_linear, steep)
        blocks = split(work, rest) + [([i], [equation]) for i, equation in taken]
        if taken and merit(blocks) < merit(best):
            best = blocks
        if merit(best) <= (False, 3):
            break
    return best


def _is_short_and_linear(equation: Equation, unknowns: list[int]) -> bool:
    own = [register for register in dict.fromkeys(equation.slots) if register in unknowns]
    return 0 < len(own) <= _LONGEST_RELATION and is_linear(equation, own)


def emit(
    assembly: Assembly,
    cluster: Cluster,
    blocks: Sequence[Block],
    originals: Sequence[Equation] = (),
    guards: Sequence[Equation] = (),
) -> None:
    """Add the steps that solve `blocks` in `cluster`, and the checks that each makes possible.

    `originals` are equations that the blocks hold in another form. `guards` belong to this frame.
    """
    work = assembly.work
    for equation in originals:
        assembly.use(equation)
    for block in blocks:
        unknowns, equations = block
        nodes = work.nodes_of(unknowns)
        for equation in equations if assembly.measures else ():
            for slot in equation.slots:
                if slot in assembly.measures:
                    assembly.steps.append(assembly.measures.pop(slot))
        step = _step(assembly, cluster, block, nodes)
        if step.size > assembly.ceiling:
            raise Outdone
        last = assembly.steps[-1] if assembly.steps else None
        if last and _continues(last, step):
            assembly.steps[-1] = _joined(last, step)
        else:
            assembly.steps.append(step)
        for equation in equations:
            assembly.use(equation)
        due = guards and [
            g for g in guards if all(i in cluster.at for n in g.nodes for i in n.registers)
        ]
        if due:
            assembly.steps[-1].tests += tuple(map(cluster.condition, due))
            guards = [guard for guard in guards if guard not in due]
        assembly.record(cluster, [node for node in nodes if node in assembly.open])
        emit_checks(assembly)


def _continues(last: Step, step: Step) -> bool:
    """Whether both only write out coordinates of one thing, which reads better as one step."""
    if last.op != step.op or last.cluster != step.cluster or not last.unknowns:
        return False
    copies = step.op in ("copy", "frame", "read-sketch") and last.places == step.places
    return step.op == "place-cluster" or (copies and len(step.unknowns) == 1)


def _joined(last: Step, step: Step) -> Step:
    places = tuple(dict.fromkeys(last.places + step.places))
    posed = step.op == "place-cluster"
    return replace(
        last,
        places=places,
        constraints=tuple(dict.fromkeys(last.constraints + step.constraints)),
        size=max(last.size, step.size),
        text=wording.posed(places) if posed else wording.joined(last.text, step.text),
        calls=last.calls + step.calls,
        unknowns=last.unknowns + step.unknowns,
        equations=last.equations + step.equations,
        tests=last.tests + step.tests,
    )


def _step(assembly: Assembly, cluster: Cluster, block: Block, nodes: list[Node]) -> Step:
    work = assembly.work
    system = work.system
    unknowns, equations = block
    calls: list[Call] = []
    if work.space == 3:
        equations = [_with_fresh_probe(assembly, cluster, e, calls) for e in equations]
    for register in unknowns:
        node = system.node_of[register]
        own = cluster is assembly.ground or (node and node.kind is Kind.SCALAR)
        cluster.at[register] = register if own else work.copy_of(register)
    targets = cluster.locate(unknowns)

    found = None
    inputs: list[int] = []
    if len(unknowns) <= 6:
        pattern, inputs = pattern_of(unknowns, equations)
        found = recipe(pattern)
    branch, solver = 0.0, ""
    if found is None and is_reading((unknowns, equations)):
        formula, slots = bind(READINGS[equations[0].residual], equations[0].arguments)
        calls.append(Call(formula, (*cluster.locate(slots[:-1]), ZERO), targets))
    elif found is None:
        solver = "linear" if has_formula((unknowns, equations)) else "newton"
    elif not found.two_roots:
        calls.append(Call(found.roots, cluster.locate(inputs), targets))
    else:
        try:
            drawn = as_drawn(work, equations, inputs + unknowns)
            (side,) = scalar_function(side_formula(pattern))(*drawn)
        except (ArithmeticError, ValueError):
            side = 0.0
        branch = -1.0 if side < 0 else 1.0
        # The reverse of a line is the same line, unless another frame has it too.
        reverses = found.mirrored and nodes[0] in assembly.unsigned and not assembly.clusters
        sign = work.register(branch, CONSTANT if reverses else SIDE)
        calls.append(Call(found.roots, (*cluster.locate(inputs), sign), targets))
    size = max(block_size(work, block), solver == "newton")
    op, text = wording.describe(work, (unknowns, equations), nodes, solver, branch != 0)
    return Step(
        op=intern(op),
        places=work.names(nodes),
        constraints=tuple(dict.fromkeys([owner for e in equations for owner in e.owners])),
        size=0 if op == "place-cluster" else size,
        closed_form=solver != "newton",
        cluster=cluster.name,
        text=text,
        calls=tuple(calls),
        unknowns=targets,
        equations=tuple([cluster.condition(equation) for equation in equations]),
        solver=solver,
        sketched=all([node.sketched for equation in equations for node in equation.nodes]),
    )


def _with_fresh_probe(
    assembly: Assembly, cluster: Cluster, equation: Equation, calls: list[Call]
) -> Equation:
    """Aim a cross product's probe by a direction that is already placed, if there is one.

    The sketch's probe would go blind, and flip the branch, once the figure turned a right angle.
    """
    probe = PROBES.get(equation.residual)
    if probe is None:
        return equation
    a, b, c, d, _ = equation.arguments
    node_of = assembly.work.system.node_of
    for tail, head in ((a, b), (c, d), (b, d) if a == c else (a, c) if b == d else (a, b)):
        if all(i in cluster.at or node_of[i] is None for i in tail + head):
            calls.append(assembly.work.call(probe, cluster.locate(tail), cluster.locate(head)))
            arguments = (a, b, c, d, calls[-1].outputs)
            return replace(equation, arguments=arguments, slots=sum(arguments, ()))
    return equation


def emit_checks(assembly: Assembly) -> None:
    """Test what has become testable. A guard joins the last step; a constraint gets its own."""
    if not assembly.ready:
        return
    ready, assembly.ready = assembly.ready, []
    stated: dict[Cluster, list[Equation]] = {}
    for cluster, equation in ready:
        if equation in assembly.unused:
            assembly.use(equation)
            if equation in assembly.lemmas:
                continue
            # An equation of the basis gets here when a lemma has done its work.
            quiet = equation in assembly.guards or equation not in assembly.checks
            if quiet and assembly.steps:
                last = assembly.steps[-1]
                last.tests += (cluster.condition(equation),)
                if equation not in assembly.checks:
                    last.constraints = tuple(dict.fromkeys(last.constraints + equation.owners))
            else:
                stated.setdefault(cluster, []).append(equation)
    for cluster, equations in stated.items():
        owners = tuple(dict.fromkeys(owner for e in equations for owner in e.owners))
        tests = tuple(map(cluster.condition, equations))
        assembly.steps.append(
            Step(
                op="check",
                constraints=owners,
                cluster=cluster.name,
                text=wording.check(owners),
                tests=tests,
            )
        )
