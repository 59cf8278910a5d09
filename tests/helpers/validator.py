"""One judge for the plans of every method. It shares no algorithm with the planner."""

import math
from unittest import mock

import networkx
import numpy as np
from support import worst_violation

import gcsplan
from gcsplan.model.residuals import distance
from gcsplan.planner import methods

CARRIED = "body", "frame", "cylinder", "circle", "sphere"


def validated_plan(problem, method, **options):
    """Plan a problem, and assert all that holds of a plan without evaluating it."""
    with mock.patch.object(methods, "finish", wraps=methods.finish) as finish:
        plan = gcsplan.decompose(problem, method, **options)
    validate(problem, plan, finish.call_args.args[0].witness.values)
    return plan


def validate_wiring(problem, plan):
    """All that needs no witness."""
    assert networkx.is_directed_acyclic_graph(plan.to_networkx())
    _reads_only_what_it_needs(plan)
    structure = problem._structure
    named = {name for step in plan.steps for name in step.constraints}
    assert named == set(structure.system.constraints)
    assert sum(driver.freedoms for driver in plan._construction.driving) == structure.dof
    for step in plan.steps:
        assert len(step.equations) == len(step.unknowns), f"{step.text} is not square"
        assert step.size <= len(step.unknowns)


def validate(problem, plan, witness):
    validate_wiring(problem, plan)
    structure = problem._structure
    # A hinge reads the lengths of its bars, which the witness leaves as they are stated.
    witness = list(witness)
    for equation in structure.system.equations:
        if equation.residual is distance and len(equation.nodes) == 2:
            *ends, length = equation.arguments
            witness[length] = math.dist(*[[witness[i] for i in end] for end in ends])
    for step in plan.steps:
        if step.unknowns:
            assert _is_regular(step, witness), f"{step.text} is singular at the witness"


def _reads_only_what_it_needs(plan):
    construction, writer = plan._construction, {}
    for step in plan.steps:
        for register in step.writes():
            assert writer.setdefault(register, step.id) == step.id, "written twice"
    done = set()
    for step in plan.steps:
        assert done.issuperset(step.needs)
        for register in step.reads():
            if register in writer:
                assert writer[register] in (step.id, *step.needs), f"{step.text} reads too early"
        done.add(step.id)
    for output in construction.outputs.values():
        # What a body carries has its constant place there among them.
        assert any(register in writer for register in output.registers)
        assert output.kind in CARRIED or all(register in writer for register in output.registers)


def _is_regular(step, witness):
    """By central differences and a singular value decomposition."""

    def residual(equation, unknown, change):
        inputs = [witness[i] + change * (i == unknown) for i in equation.slots]
        return equation.formula(*inputs)[0]

    jacobian = np.zeros((len(step.unknowns),) * 2)
    for row, equation in enumerate(step.equations):
        for column, unknown in enumerate(step.unknowns):
            if unknown in equation.slots:
                h = 1e-5 * max(1.0, abs(witness[unknown]))
                rise = residual(equation, unknown, h) - residual(equation, unknown, -h)
                jacobian[row, column] = rise / (2 * h)
    for axis in (1, 0):
        lengths = np.linalg.norm(jacobian, axis=axis, keepdims=True)
        if not lengths.all():
            return False
        jacobian /= lengths
    return np.linalg.svd(jacobian, compute_uv=False)[-1] > 1e-7


def solved_shape(problem, plan):
    """The distances among a solution's points, which no motion changes; None without a solution."""
    try:
        solution = plan.solve()
    except gcsplan.NoSolution:
        return None
    assert worst_violation(problem, solution) < 1e-6
    points = [value for value in solution.values() if isinstance(value, np.ndarray)]
    return np.array([np.linalg.norm(a - b) for a in points for b in points])
