"""Join the constructions of several problems, each of which may read what earlier ones build."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from gcsplan.model.system import Registers
from gcsplan.numeric.formula import Call
from gcsplan.numeric.roles import CONSTANT
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Condition, RigidFit, Step


def shifted(construction: Construction, first: int, bound: Mapping[int, int]) -> Construction:
    """The construction with registers numbered from `first`, but for those `bound` to earlier ones.

    Its `values`, `sketch` and `roles` are still those of its own registers alone.
    """
    new = [bound.get(i, first + i) for i in range(len(construction.values))]

    def moved(registers: Iterable[int]) -> Registers:
        return tuple([new[i] for i in registers])

    def is_own(outputs: Registers) -> bool:
        return outputs[0] not in bound

    c = construction
    return replace(
        c,
        drawn_by={new[i]: new[source] for i, source in c.drawn_by.items()},
        params={name: new[i] for name, i in c.params.items()},
        definitions=[_call(each, moved) for each in c.definitions if is_own(each.outputs)],
        foldings=[
            each._replace(inputs=moved(each.inputs), outputs=moved(each.outputs))
            for each in c.foldings or ()
            if is_own(each.outputs)
        ],
        limits=[each._replace(register=new[each.register]) for each in c.limits],
        steps=[_step(step, moved) for step in c.steps],
        outputs={name: o._replace(registers=moved(o.registers)) for name, o in c.outputs.items()},
        measures={name: g._replace(slots=moved(g.slots)) for name, g in c.measures.items()},
        tolerances=[
            each._replace(
                value=new[each.value],
                deviation=new[each.deviation],
                width=new[each.width],
                slots=moved(each.slots),
                arms=moved(each.arms),
            )
            for each in c.tolerances
        ],
        conditions=list(_conditions(c.conditions, moved)),
        senses=list(_conditions(c.senses, moved)),
    )


_Moved = Callable[[Iterable[int]], Registers]


def _call(call: Call, moved: _Moved) -> Call:
    return Call(call.formula, moved(call.inputs), moved(call.outputs))


def _conditions(conditions: Iterable[Condition], moved: _Moved) -> tuple[Condition, ...]:
    return tuple([each._replace(slots=moved(each.slots)) for each in conditions])


def _step(step: Step, moved: _Moved) -> Step:
    fit = step.fit
    if fit:
        fit = RigidFit(
            moved(fit.points), moved(fit.targets), moved(fit.pivot), fit.turns, moved(fit.pose)
        )
    return Step(
        op=step.op,
        places=step.places,
        constraints=step.constraints,
        size=step.size,
        closed_form=step.closed_form,
        cluster=step.cluster,
        text=step.text,
        calls=tuple([_call(call, moved) for call in step.calls]),
        unknowns=moved(step.unknowns),
        equations=_conditions(step.equations, moved),
        solver=step.solver,
        fit=fit,
        tests=_conditions(step.tests, moved),
        sketched=step.sketched,
        parts=tuple([part._replace(registers=moved(part.registers)) for part in step.parts]),
        stages=tuple(
            [s._replace(inputs=moved(s.inputs), outputs=moved(s.outputs)) for s in step.stages]
        ),
        loci=tuple([locus._replace(registers=moved(locus.registers)) for locus in step.loci]),
    )


def joined(parts: Sequence[tuple[int, Construction]]) -> Construction:
    """One construction from several, each `shifted` to the first register that it is paired with.

    Its steps are copies that are yet to be numbered and connected. It has the params of the first.
    """
    values: list[float] = []
    sketch: list[float] = []
    roles: list[str] = []
    for first, part in parts:
        unused = first - len(values)
        values += [0.0] * unused + part.values
        sketch += [0.0] * unused + part.sketch
        roles += [CONSTANT * unused, part.roles]
    every = [part for _, part in parts]
    return replace(
        every[0],
        values=values,
        sketch=sketch,
        roles="".join(roles),
        drawn_by={i: source for part in every for i, source in part.drawn_by.items()},
        definitions=[each for part in every for each in part.definitions],
        foldings=[each for part in every for each in part.foldings or ()],
        limits=[each for part in every for each in part.limits],
        steps=[step.copy() for part in every for step in part.steps],
        outputs={name: each for part in every for name, each in part.outputs.items()},
        measures={name: each for part in every for name, each in part.measures.items()},
        tolerances=[each for part in every for each in part.tolerances],
        conditions=[each for part in every for each in part.conditions],
        senses=[each for part in every for each in part.senses],
        driving=[each for part in every for each in part.driving],
        is_loose=any([part.is_loose for part in every]),
        notes=[each for part in every for each in part.notes],
    )
