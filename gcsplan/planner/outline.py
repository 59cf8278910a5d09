"""From a list of steps to a construction: names, needs, branch points and outputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.analysis.rough_sketch import RoughSketch
from gcsplan.model.system import Equation, Registers, Shape, System
from gcsplan.numeric import buffers
from gcsplan.numeric.formula import packed
from gcsplan.numeric.roles import SIDE
from gcsplan.plan.construction import Construction, Driver, Options, Output
from gcsplan.plan.step import Condition, Step
from gcsplan.planner.clusters import Cluster
from gcsplan.planner.repair import repair
from gcsplan.planner.steps import wording
from gcsplan.planner.tearing import tear_blocks
from gcsplan.planner.workspace import Workspace

_SIDE = SIDE
# By kind, for an object that is made of points and for one that is not.
_LAYOUTS = {
    **dict.fromkeys(("circle", "arc", "sphere"), "centre"),
    "line": "ends",
    "segment": "ends",
    "plane": "corners",
    "cylinder": "axis",
}
_FREE_LAYOUTS = {"var": "number", "line": "direction", "plane": "normal"}


class Outline(NamedTuple):
    """What planning each part of a problem has added up to.

    `held` keep the user's driving values, and `restated` gives some equations another form.
    """

    steps: list[Step]
    driving: list[Driver]
    notes: list[str]
    held: list[Equation]
    restated: dict[Equation, Equation]
    is_loose: bool


def finish(
    work: Workspace,
    method: str,
    options: Options,
    ground: Cluster,
    outline: Outline,
    rough: RoughSketch | None,
) -> Construction:
    """The construction of an outline, whose figure is in the frame of `ground`.

    What a `rough` sketch leaves uncertain is read again.
    """
    steps, system = outline.steps, work.system
    if idle := _unmentioned(system.constraints, steps):
        # These only say again what another has said, as a second `fix` of one point does.
        steps.append(
            Step(op="check", constraints=idle, cluster=ground.name, text=wording.check(idle))
        )
    connect(steps, system.roles)
    tear_blocks(work, steps)
    sketch = work.with_sketch()
    if system.tolerances or rough:
        sketch = sketch.copy()
    for tolerance in system.tolerances:
        for register in (tolerance.value, tolerance.deviation):
            sketch[register] = system.values[register]
    if rough and rough.can_help:
        repair(work, steps, rough)
    return _construction(system, method, options, ground, outline, sketch)


def _unmentioned(constraints: list[str], steps: list[Step]) -> tuple[str, ...]:
    mentioned = {name for step in steps for name in step.constraints}
    return tuple([name for name in constraints if name not in mentioned])


def _construction(
    system: System,
    method: str,
    options: Options,
    ground: Cluster,
    outline: Outline,
    sketch: list[float],
) -> Construction:
    steps, restated = outline.steps, outline.restated
    return Construction(
        method=method,
        unit=system.unit,
        space=system.space,
        origin=system.origin,
        options=options,
        values=system.values,
        has_reference=False,
        sketch=sketch,
        drawn_by=dict(zip(ground.locate(tuple(system.drawn_by)), system.drawn_by.values())),
        roles="".join(system.roles),
        params=system.params,
        definitions=system.definitions,
        foldings=list(system.foldings.values()),
        limits=system.limits,
        steps=steps,
        outputs={name: _located(system, ground, shape) for name, shape in system.shapes.items()},
        measures={
            name: gauge._replace(slots=ground.locate(gauge.slots))
            for name, gauge in system.gauges.items()
        },
        tolerances=[
            each._replace(slots=ground.locate(each.slots), arms=ground.locate(each.arms))
            for each in system.tolerances
        ],
        conditions=_conditions(
            ground, system.equations + system.conditions + outline.held, restated
        ),
        senses=_conditions(ground, system.senses, restated),
        driving=outline.driving,
        is_loose=outline.is_loose,
        notes=outline.notes,
    )


def unplanned(system: System) -> Construction:
    """A construction with no steps, to lay out and check a figure that was found without any."""
    outline = Outline([], [], [], [], {}, is_loose=False)
    return _construction(system, "none", Options(), Cluster("ground"), outline, system.values)


def _conditions(
    ground: Cluster, equations: list[Equation], restated: dict[Equation, Equation]
) -> list[Condition]:
    return [ground.condition(restated.get(equation, equation)) for equation in equations]


def connect(steps: list[Step], roles: list[str]) -> None:
    """Give steps their ids, needs and signs.

    A sign belongs to the first step that reads it; later readers need that step.
    """
    ids = [f"s{number + 1}" for number in range(len(steps))]
    # The step that has written each register, and the last that has read from each step.
    arrays = np.full(len(roles), -1, np.intp), np.full(len(steps), -1, np.intp)
    writer, last_reader = buffers.integers(arrays[0]), buffers.integers(arrays[1])
    for number, step in enumerate(steps):
        needs: list[int] = []
        signs: Registers = ()
        for register in _inputs(step):
            if roles[register] is _SIDE and writer[register] < 0:
                signs += (register,)
                writer[register] = number
            earlier = writer[register]
            if 0 <= earlier != number and last_reader[earlier] != number:
                last_reader[earlier] = number
                needs.append(earlier)
        for register in _outputs(step):
            writer[register] = number
        needs.sort()
        step.id, step.signs = ids[number], signs
        step.needs = tuple([ids[earlier] for earlier in needs])


def _inputs(step: Step) -> Sequence[int]:
    """The registers that a step reads.

    A closed form's calls read all that its equations do, so those need not be worked out.
    """
    if step.solver or step.fit:
        return step.reads()
    if len(step.calls) == 1 and not step.tests:
        return step.calls[0].inputs
    read = [i for call in step.calls for i in call.inputs]
    return read + [i for test in step.tests for i in test.slots]


def _outputs(step: Step) -> Sequence[int]:
    is_one_call = len(step.calls) == 1 and not (step.solver or step.fit)
    return step.calls[0].outputs if is_one_call else step.writes()


def _located(system: System, ground: Cluster, shape: Shape) -> Output:
    output = output_of(system, shape)
    registers = ground.locate(output.registers)
    return (
        output
        if registers is output.registers
        else packed(Output, (output.kind, output.layout, registers, output.source))
    )


def output_of(system: System, shape: Shape) -> Output:
    """Where an object is among the system's own registers."""
    if shape.kind == "point":
        node = shape.nodes[0]
        return packed(Output, ("point", "position", node.registers, None))
    if shape.body or shape.curve:
        return Output(shape.kind, _LAYOUTS.get(shape.kind, shape.kind), shape.shown, shape.source)
    points = [i for name in shape.points for i in system.shapes[name].nodes[0].registers]
    own = [register for node in shape.nodes for register in node.registers]
    if not points:
        return Output(shape.kind, _FREE_LAYOUTS[shape.kind], tuple(own))
    layout = _LAYOUTS[shape.kind]
    if layout == "centre":
        # The radius comes after the centre, and before the ends of an arc.
        points = points[: system.space] + own + points[system.space :]
    elif layout == "axis":
        points += own
    return Output(shape.kind, layout, tuple(points))
