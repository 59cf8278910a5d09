"""From a list of steps to a construction: names, needs, branch points and outputs."""

from __future__ import annotations

from gcsplan.model.system import SIDE, Equation, Shape, System
from gcsplan.plan.construction import Condition, Construction, Driver, Output, Step
from gcsplan.planner.clusters import Cluster
from gcsplan.planner.steps import wording
from gcsplan.planner.tearing import tear_blocks
from gcsplan.planner.workspace import Workspace


def finish(
    work: Workspace,
    method: str,
    ground: Cluster,
    steps: list[Step],
    driving: list[Driver],
    notes: list[str],
    restated: dict[Equation, Equation],
) -> Construction:
    system = work.system
    mentioned = {name for step in steps for name in step.constraints}
    if idle := tuple([name for name in system.constraints if name not in mentioned]):
        # These only say again what another has said, as a second `fix` of one point does.
        steps.append(
            Step(op="check", constraints=idle, cluster=ground.name, text=wording.check(idle))
        )
    _connect(steps, system.roles)
    tear_blocks(work, steps)
    return Construction(
        method=method,
        unit=system.unit,
        space=system.space,
        origin=system.origin,
        values=system.values,
        roles="".join(system.roles),
        params=system.params,
        definitions=system.definitions,
        limits=system.limits,
        steps=steps,
        outputs={name: _output(system, ground, shape) for name, shape in system.shapes.items()},
        conditions=_conditions(ground, system.equations + system.conditions, restated),
        driving=driving,
        notes=notes,
    )


def _conditions(
    ground: Cluster, equations: list[Equation], restated: dict[Equation, Equation]
) -> list[Condition]:
    return [ground.condition(restated.get(equation, equation)) for equation in equations]


def _connect(steps: list[Step], roles: list[str]) -> None:
    """A sign belongs to the first step that reads it; later readers need that step."""
    ids = [f"s{number + 1}" for number in range(len(steps))]
    writer = [-1] * len(roles)
    for number, step in enumerate(steps):
        needs, signs = set(), []
        for register in _inputs(step):
            earlier = writer[register]
            if earlier < 0:
                if roles[register] == SIDE:
                    signs.append(register)
                    writer[register] = number
            elif earlier != number:
                needs.add(earlier)
        for register in step.writes():
            writer[register] = number
        step.id, step.signs = ids[number], tuple(signs)
        step.needs = tuple([ids[earlier] for earlier in sorted(needs)])


def _inputs(step: Step) -> list[int]:
    """A closed form's calls read all that its equations do, so those need not be worked out."""
    if step.solver or step.fit:
        return step.reads()
    registers: list[int] = []
    for call in step.calls:
        registers += call.inputs
    for test in step.tests:
        registers += test.slots
    return registers


def _output(system: System, ground: Cluster, shape: Shape) -> Output:
    if shape.kind == "point":
        return Output("point", "position", ground.locate(shape.nodes[0].registers))
    points = [i for name in shape.points for i in system.shapes[name].nodes[0].registers]
    own = [register for node in shape.nodes for register in node.registers]
    if shape.kind in ("circle", "arc", "sphere"):
        layout, registers = "centre", points[: system.space] + own + points[system.space :]
    elif points:
        layout, registers = "corners" if shape.kind == "plane" else "ends", points
    else:
        layouts = {"var": "number", "line": "direction", "plane": "normal"}
        layout, registers = layouts[shape.kind], own
    return Output(shape.kind, layout, ground.locate(tuple(registers)))
