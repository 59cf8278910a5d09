"""A construction as the JSON of a saved plan. Registers are renumbered to leave out unused ones."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from gcsplan.model.system import ONE, ZERO, Folding, Limit, Tolerance
from gcsplan.numeric.formula import Call, Formula
from gcsplan.numeric.roles import SIDE
from gcsplan.plan.checksum import checksum
from gcsplan.plan.construction import Construction, Output
from gcsplan.plan.step import Condition, Step

FORMAT = "gcsplan.plan"
VERSION = 2


class _Writer:
    """A writer of entries, which numbers registers and formulas as it meets them."""

    def __init__(self, construction: Construction) -> None:
        self.values = construction.values
        self.registers = {ZERO: 0, ONE: 1}
        self.formulas: dict[Formula, int] = {}

    def numbered(self, registers: Iterable[int]) -> list[int]:
        return [self.registers.setdefault(i, len(self.registers)) for i in registers]

    def formula(self, formula: Formula) -> int:
        return self.formulas.setdefault(formula, len(self.formulas))

    def call(self, call: Call) -> list[Any]:
        return [self.formula(call.formula), self.numbered(call.inputs), self.numbered(call.outputs)]

    def condition(self, condition: Condition) -> list[Any]:
        formula, slots, relation, constraints = condition
        return [self.formula(formula), self.numbered(slots), relation, list(constraints)]

    def limit(self, limit: Limit) -> list[Any]:
        bounds = [x if math.isfinite(x) else None for x in (limit.low, limit.high)]
        return [*self.numbered([limit.register]), *bounds, limit.constraint, limit.text]

    def output(self, name: str, output: Output) -> list[Any]:
        entry = [name, output.kind, output.layout, self.numbered(output.registers)]
        return entry if output.source is None else [*entry, output.source]

    def tolerance(self, tolerance: Tolerance) -> list[Any]:
        return [
            tolerance.constraint,
            tolerance.kind.value,
            self.numbered((tolerance.value, tolerance.deviation, tolerance.width)),
            self.formula(tolerance.formula),
            self.numbered(tolerance.slots),
            self.numbered(tolerance.arms),
        ]

    def foldings(self, foldings: list[Folding]) -> list[Any]:
        """The entries of those foldings that lead to a register which is written out."""
        entries = [
            [self.formula(formula), self.numbered(inputs), list(literals), self.numbered(outputs)]
            for formula, inputs, literals, outputs in reversed(foldings)
            if any([i in self.registers for i in outputs])
        ]
        return entries[::-1]

    def step(self, step: Step) -> dict[str, Any]:
        run: dict[str, Any] = {
            "calls": [self.call(call) for call in step.calls],
            "unknowns": self.numbered(step.unknowns),
            "equations": [self.condition(condition) for condition in step.equations],
            "solver": step.solver,
            "tests": [self.condition(condition) for condition in step.tests],
            "signs": self.numbered(step.signs),
            "unsketched": not step.sketched,
            "parts": [[kind, frame, self.numbered(own)] for kind, frame, own in step.parts],
            "loci": [
                [kind, point, self.numbered(own), centre] for kind, point, own, centre in step.loci
            ],
            "stages": [
                [*self.call(Call(*stage[:3])), list(stage.equations)] for stage in step.stages
            ],
        }
        if step.fit:
            parts = step.fit._asdict().items()
            run["fit"] = {k: v if isinstance(v, bool) else self.numbered(v) for k, v in parts}
        return {
            "id": step.id,
            "op": step.op,
            "needs": list(step.needs),
            "places": list(step.places),
            "constraints": list(step.constraints),
            "size": int(step.size),
            "closed_form": step.closed_form,
            **({"drivers": step.drivers} if step.stages else {}),
            "cluster": step.cluster,
            "text": step.text,
            "branch": [int(self.values[sign]) for sign in step.signs],
            "run": {key: value for key, value in run.items() if value},
        }


def _program(writer: _Writer, construction: Construction) -> dict[str, Any]:
    """The `program` entry. It comes after the steps, as it lists the registers that they use."""
    program: dict[str, Any] = {
        "space": construction.space,
        "unit": construction.unit,
        "origin": list(construction.origin),
        "params": [[name, *writer.numbered([i])] for name, i in construction.params.items()],
        "definitions": [writer.call(call) for call in construction.definitions],
        "limits": [writer.limit(limit) for limit in construction.limits],
        "objects": [writer.output(name, each) for name, each in construction.outputs.items()],
        "measures": [
            [name, writer.formula(formula), writer.numbered(slots), place]
            for name, (formula, slots, place) in construction.measures.items()
        ],
        "tolerances": [writer.tolerance(each) for each in construction.tolerances],
        "conditions": [writer.condition(condition) for condition in construction.conditions],
        "senses": [writer.condition(condition) for condition in construction.senses],
        "drawn_by": [writer.numbered(pair) for pair in construction.drawn_by.items()],
        "reference": construction.has_reference,
        "loose": construction.is_loose,
    }
    program["foldings"] = construction.foldings and writer.foldings(construction.foldings)
    values, sketch = (
        [numbers[i] if math.isfinite(numbers[i]) else 0.0 for i in writer.registers]
        for numbers in (construction.values, construction.sketch)
    )
    program["values"] = values
    program["sketch"] = [
        [number, sketch[number]]
        for register, number in writer.registers.items()
        if sketch[number] != values[number] and construction.roles[register] != SIDE
    ]
    program["roles"] = "".join([construction.roles[i] for i in writer.registers])
    program["formulas"] = [
        {"inputs": f.arity, "code": [list(line) for line in f.code], "outputs": list(f.outputs)}
        for f in writer.formulas
    ]
    return program


def to_document(
    construction: Construction, diagnosis: dict[str, Any], problem: dict[str, Any]
) -> dict[str, Any]:
    """The JSON document of a plan, with its checksum."""
    writer = _Writer(construction)
    steps = [writer.step(step) for step in construction.steps]
    program = _program(writer, construction)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "method": construction.method,
        "options": {**construction.options._asdict(), "drive": list(construction.options.drive)},
        "diagnosis": diagnosis,
        "largest_block": int(construction.largest_block),
        "driving": [driver._asdict() for driver in construction.driving],
        "notes": construction.notes,
        "steps": steps,
        "program": program,
        "problem": {**problem, "set": {name: float(x) for name, x in problem["set"].items()}},
    }
    return {**document, "checksum": checksum(document)}
