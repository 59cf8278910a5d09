"""A construction from the JSON of a saved plan, which is untrusted: every part is checked."""

from __future__ import annotations

import math
from typing import Any, TypeVar

from gcsplan.errors import Complaint, InputError
from gcsplan.model.expressions import LENGTH_UNITS
from gcsplan.model.system import Limit, Registers
from gcsplan.numeric.formula import OPERATORS, Call, Formula
from gcsplan.plan.construction import (
    Condition,
    Construction,
    Driver,
    Fit,
    Output,
    Part,
    Stage,
    Step,
)
from gcsplan.plan.figure import register_count
from gcsplan.plan.writing import FORMAT, VERSION

T = TypeVar("T")

_MOST_INPUTS = 100_000
_MOST_SIGNS = 3
_AGAIN = "write the plan again with `gcsplan decompose --format json`"


class _Damaged(Exception):
    pass


def _require(holds: object, what: str) -> None:
    if not holds:
        raise _Damaged(what)


def _typed(value: Any, kind: type[T]) -> T:
    _require(type(value) is kind, f"{value!r:.40} where {kind.__name__} belongs")
    return value  # type: ignore[no-any-return]


def _number(value: Any) -> float:
    _require(type(value) in (int, float) and math.isfinite(value), f"{value!r:.40} is no number")
    return float(value)


def _texts(value: Any) -> tuple[str, ...]:
    return tuple([_typed(text, str) for text in _typed(value, list)])


def _positions(value: Any, bound: int) -> Registers:
    positions = tuple(_typed(value, list))
    _require(
        all(type(i) is int and 0 <= i < bound for i in positions), "a position is out of range"
    )
    return positions


def _formula(entry: Any) -> Formula:
    arity = _typed(entry["inputs"], int)
    _require(0 <= arity <= _MOST_INPUTS, "a formula has too many inputs")
    code: list[tuple[Any, ...]] = []
    for operator, *operands in _typed(entry["code"], list):
        if operator == "const":
            (value,) = operands
            code.append(("const", _number(value)))
        else:
            _require(
                OPERATORS.get(operator, (-1,))[0] == len(operands),
                f"unknown operator {operator!r:.40}",
            )
            code.append((operator, *_positions(operands, arity + len(code))))
    _require(entry["outputs"], "a formula has no output")
    return Formula(arity, tuple(code), _positions(entry["outputs"], arity + len(code)))


def _check_block(step: Step) -> None:
    """Parts and stages stay within their block, and each stage reads only what is there by then."""
    if not step.parts and not step.stages:
        return
    what = f"the block of step {step.id} does not fit its parts or stages"
    read = {slot for equation in step.equations for slot in equation.slots}
    _require(all(read.intersection(part.registers) for part in step.parts), what)
    built = [i for stage in step.stages for i in stage.outputs]
    met = [i for stage in step.stages for i in stage.equations]
    pending = set(built)
    _require(len(pending) == len(built) == len(set(met)) and pending <= set(step.unknowns), what)
    _require(all(i < len(step.equations) for i in met), what)
    for stage in step.stages:
        _require(read.issuperset(stage.inputs) and pending.isdisjoint(stage.inputs), what)
        pending.difference_update(stage.outputs)


class _Reader:
    def __init__(self, program: Any) -> None:
        self.values = [_number(value) for value in _typed(program["values"], list)]
        self.roles = _typed(program["roles"], str)
        _require(
            len(self.roles) == len(self.values) and set(self.roles) <= set("cdsluv"), "bad roles"
        )
        self.formulas = [_formula(entry) for entry in _typed(program["formulas"], list)]
        self.space = _typed(program["space"], int)
        _require(self.space in (2, 3), "the space is not 2 or 3")
        self.ids: set[str] = set()

    def registers(self, value: Any) -> Registers:
        return _positions(value, len(self.values))

    def formula(self, number: Any) -> Formula:
        return self.formulas[_positions([number], len(self.formulas))[0]]

    def bound(self, number: Any, inputs: Any) -> tuple[Formula, Registers]:
        formula = self.formula(number)
        _require(len(inputs) == formula.arity, "a formula gets the wrong number of inputs")
        return formula, self.registers(inputs)

    def call(self, entry: Any) -> Call:
        number, inputs, outputs = entry
        call = Call(*self.bound(number, inputs), self.registers(outputs))
        _require(len(call.outputs) == len(call.formula.outputs), "a call has the wrong outputs")
        return call

    def conditions(self, entries: Any) -> tuple[Condition, ...]:
        found = []
        for number, inputs, relation, constraints in _typed(entries, list):
            _require(relation in ("=", ">", ">="), "unknown relation")
            found.append(Condition(*self.bound(number, inputs), relation, _texts(constraints)))
        return tuple(found)

    def fit(self, entry: Any) -> Fit:
        parts = {key: self.registers(entry[key]) for key in ("points", "targets", "pivot", "pose")}
        fit, space = Fit(turns=_typed(entry["turns"], bool), **parts), self.space
        whole = fit.points and len(fit.points) == len(fit.targets) and len(fit.points) % space == 0
        _require(
            whole and len(fit.pivot) in (0, space) and len(fit.pose) == space * (space + 2),
            "bad fit",
        )
        return fit

    def part(self, entry: Any) -> Part:
        kind, frame, registers = entry
        lengths = {"point": self.space, "direction": self.space, "rotation": 2 * self.space - 2}
        _require(len(registers) == lengths.get(kind), "bad part of a block")
        return Part(kind, _typed(frame, int), self.registers(registers))

    def stage(self, entry: Any) -> Stage:
        number, inputs, outputs, equations = entry
        formula = self.formula(number)
        _require(
            0 < formula.arity - len(inputs) - len(equations) <= _MOST_SIGNS
            and len(formula.outputs) == len(outputs) == len(equations),
            "a stage does not fit its formula",
        )
        rows = _positions(equations, len(self.values))
        return Stage(formula, self.registers(inputs), self.registers(outputs), rows)

    def step(self, entry: Any) -> Step:
        run = _typed(entry["run"], dict)
        step = Step(
            **{key: _typed(entry[key], str) for key in ("id", "op", "cluster", "text")},
            needs=_texts(entry["needs"]),
            places=_texts(entry["places"]),
            constraints=_texts(entry["constraints"]),
            size=_typed(entry["size"], int),
            closed_form=_typed(entry["closed_form"], bool),
            calls=tuple(map(self.call, _typed(run.get("calls", []), list))),
            unknowns=self.registers(run.get("unknowns", [])),
            equations=self.conditions(run.get("equations", [])),
            solver=run.get("solver", ""),
            fit=self.fit(run["fit"]) if "fit" in run else None,
            tests=self.conditions(run.get("tests", [])),
            signs=self.registers(run.get("signs", [])),
            sketched=not run.get("unsketched"),
            parts=tuple(map(self.part, _typed(run.get("parts", []), list))),
            stages=tuple(map(self.stage, _typed(run.get("stages", []), list))),
        )
        _check_block(step)
        _require(entry.get("drivers") == step.drivers, f"step {step.id} miscounts its drivers")
        _require(step.solver in ("", "linear", "newton"), f"step {step.id} has an unknown solver")
        square = 0 < len(step.equations) == len(step.unknowns) == len(set(step.unknowns))
        _require(square or not step.solver, f"the block of step {step.id} is not square")
        _require(
            step.id not in self.ids and self.ids.issuperset(step.needs),
            f"step {step.id} is out of order",
        )
        self.ids.add(step.id)
        branch = _typed(entry["branch"], list)
        _require(len(branch) == len(step.signs) and all(x in (1, -1) for x in branch), "bad branch")
        for sign, value in zip(step.signs, branch):
            self.values[sign] = float(value)
        return step

    def output(self, entry: Any) -> Output:
        kind, layout, registers = entry
        _require(len(registers) in register_count(_typed(layout, str), self.space), "bad object")
        return Output(_typed(kind, str), layout, self.registers(registers))

    def limit(self, entry: Any) -> Limit:
        register, low, high, constraint, text = entry
        bounds = (
            -math.inf if low is None else _number(low),
            math.inf if high is None else _number(high),
        )
        return Limit(
            self.registers([register])[0], *bounds, _typed(constraint, str), _typed(text, str)
        )


def from_document(document: Any, path: str) -> Construction:
    found = document.get("format") if isinstance(document, dict) else None
    if found != FORMAT:
        what = f"a {found} document" if isinstance(found, str) else "JSON"
        raise InputError(Complaint(f"this is {what:.60}, not a plan", _AGAIN, path))
    version = document.get("version")
    if type(version) is int and version > VERSION:
        message = f"this plan has format version {version}; this gcsplan reads up to {VERSION}"
        raise InputError(Complaint(message, "upgrade gcsplan", path))
    try:
        _require(version == VERSION, "it has no version")
        return _construction(document)
    except KeyError as error:
        what = f"the key {error} is missing"
    except (_Damaged, TypeError, ValueError, OverflowError) as error:
        what = str(error) if isinstance(error, _Damaged) else "an entry has the wrong shape"
    raise InputError(Complaint(f"this plan is damaged: {what}", _AGAIN, path))


def _construction(document: dict[str, Any]) -> Construction:
    program = document["program"]
    reader = _Reader(program)
    params = _typed(program["params"], dict)
    origin = tuple(map(_number, _typed(program["origin"], list)))
    _require(len(origin) == reader.space, "bad origin")
    _require(program["unit"] in LENGTH_UNITS, "unknown unit")
    _typed(document["diagnosis"], dict)
    _typed(document["problem"]["source"], str)
    for value in _typed(document["problem"]["set"], dict).values():
        _number(value)
    steps = [reader.step(entry) for entry in _typed(document["steps"], list)]
    _require(steps or not program["conditions"], "it has no steps")
    return Construction(
        method=_typed(document["method"], str),
        unit=program["unit"],
        space=reader.space,
        origin=origin,
        values=reader.values,
        roles=reader.roles,
        params=dict(zip(params, reader.registers(list(params.values())))),
        definitions=[reader.call(entry) for entry in _typed(program["definitions"], list)],
        limits=[reader.limit(entry) for entry in _typed(program["limits"], list)],
        steps=steps,
        outputs={name: reader.output(e) for name, e in _typed(program["objects"], dict).items()},
        conditions=list(reader.conditions(program["conditions"])),
        driving=[
            Driver(_typed(d["name"], str), _typed(d["freedoms"], int)) for d in document["driving"]
        ],
        notes=list(_texts(document["notes"])),
    )
