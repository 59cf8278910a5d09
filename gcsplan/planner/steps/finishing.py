"""From a list of steps to a construction: names, needs, branch points and outputs."""

from __future__ import annotations

from gcsplan.model.system import SIDE, Equation, Shape, System
from gcsplan.plan.construction import Construction, Driver, Output, Step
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
    if idle := tuple(name for name in system.constraints if name not in mentioned):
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
        conditions=[
            ground.condition(restated.get(e, e)) for e in system.equations + system.conditions
        ],
        driving=driving,
        notes=notes,
    )


def _connect(steps: list[Step], roles: list[str]) -> None:
    """A sign belongs to the first step that reads it; later readers need that step."""
    writer: dict[int, int] = {}
    for number, step in enumerate(steps):
        step.id = f"s{number + 1}"
        reads = dict.fromkeys(step.reads())
        needs = {writer[register] for register in reads if register in writer}
        step.needs = tuple([steps[i].id for i in sorted(needs)])
        step.signs = tuple([i for i in reads if roles[i] == SIDE and i not in writer])
        for register in (*step.writes(), *step.signs):
            writer[register] = number


def _output(system: System, ground: Cluster, shape: Shape) -> Output:
    points = [i for name in shape.points for i in system.shapes[name].nodes[0].registers]
    own = [register for node in shape.nodes for register in node.registers]
    if shape.kind in ("circle", "arc", "sphere"):
        layout, registers = "centre", points[: system.space] + own + points[system.space :]
    elif points:
        layout, registers = "corners" if shape.kind == "plane" else "ends", points
    else:
        layouts = {"var": "number", "point": "position", "line": "direction", "plane": "normal"}
        layout, registers = layouts[shape.kind], own
    return Output(shape.kind, layout, ground.locate(registers))
