"""A construction from the JSON of a saved plan, which is untrusted: every part is checked."""

from __future__ import annotations

import math
import reprlib
from typing import Any, TypeVar

from gcsplan.errors import Complaint, InputError
from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.expressions import LENGTH_UNITS
from gcsplan.model.system import Folding, Gauge, Limit, Registers, Tolerance, ToleranceKind
from gcsplan.numeric.formula import OPERATORS, Call, Formula
from gcsplan.numeric.roles import SIDE, RegisterRole
from gcsplan.plan.checksum import checksum
from gcsplan.plan.construction import Construction, Driver, Options, Output
from gcsplan.plan.figure import register_count
from gcsplan.plan.migration import from_version_1, with_keys_of_version_2
from gcsplan.plan.step import Condition, Locus, RegisterGroup, RigidFit, Stage, Step
from gcsplan.plan.validation import Damaged, check_wiring, require
from gcsplan.plan.writer import FORMAT, VERSION

T = TypeVar("T")

_MOST_SIGNS = 3
_MOST_NESTING = 20
_AGAIN = "write the plan again with `gcsplan decompose --format json`"
_TYPE_NAMES = {
    bool: "true or false",
    dict: "an object",
    int: "a whole number",
    list: "a list",
    str: "a text",
}
# The layouts that each kind of object may have.
_LAYOUTS = {
    "var": ("number",),
    "point": ("position",),
    "segment": ("ends",),
    "line": ("ends", "direction"),
    "plane": ("corners", "normal"),
    "cylinder": ("axis",),
    "body": ("body",),
    "frame": ("frame",),
    **dict.fromkeys(("circle", "arc", "sphere"), ("centre",)),
    **{keyword: (keyword,) for keyword in CURVES},
}


def _typed(value: Any, kind: type[T]) -> T:
    if type(value) is not kind:
        raise Damaged(f"{reprlib.repr(value)} stands where {_TYPE_NAMES[kind]} belongs")
    return value


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not math.isfinite(value):
        raise Damaged(f"{reprlib.repr(value)} stands where a number belongs")
    return float(value)


def _count(value: Any) -> int:
    require(0 <= _typed(value, int) < 2**31, "a count is out of range")
    return int(value)


def _texts(value: Any) -> tuple[str, ...]:
    return tuple([_typed(text, str) for text in _typed(value, list)])


def _positions(value: Any, bound: int) -> Registers:
    """A list of indices, each below `bound`."""
    for position in _typed(value, list):
        if type(position) is not int or not 0 <= position < bound:
            raise Damaged("a position is out of range")
    return tuple(value)


def _by_name(entries: Any) -> dict[str, list[Any]]:
    """A dict from lists that each start with a name."""
    named = {_typed(name, str): rest for name, *rest in _typed(entries, list)}
    require(len(named) == len(entries), "a name comes twice")
    return named


def _check_nesting(value: Any) -> None:
    level = [value]
    for _ in range(_MOST_NESTING):
        lists = [each.values() if type(each) is dict else each for each in level]
        level = [part for each in lists for part in each if type(part) in (dict, list)]
    require(not level, f"it is nested more than {_MOST_NESTING} deep")


def _formula(entry: Any) -> Formula:
    arity = _count(entry["inputs"])
    code: list[tuple[Any, ...]] = []
    for operator, *operands in _typed(entry["code"], list):
        if operator == "const":
            (value,) = operands
            code.append(("const", _number(value)))
        else:
            if OPERATORS.get(operator, (-1,))[0] != len(operands):
                raise Damaged(f"there is no operator {reprlib.repr(operator)} of these operands")
            code.append((operator, *_positions(operands, arity + len(code))))
    require(entry["outputs"], "a formula has no output")
    return Formula(arity, tuple(code), _positions(entry["outputs"], arity + len(code)))


class _Reader:
    """A reader of the entries of one document. Each method checks one kind, and builds it."""

    def __init__(self, program: Any) -> None:
        self.values = [_number(value) for value in _typed(program["values"], list)]
        # Whether the user has edited a step's `branch`.
        self.is_flipped = False
        self.roles = _typed(program["roles"], str)
        known = len(self.roles) == len(self.values) and set(self.roles) <= set(RegisterRole)
        require(known, "a register has no role")
        self.formulas = [_formula(entry) for entry in _typed(program["formulas"], list)]
        self.space = _typed(program["space"], int)
        require(self.space in (2, 3), "the space is not 2 or 3")

    def registers(self, value: Any) -> Registers:
        return _positions(value, len(self.values))

    def formula(self, number: Any) -> Formula:
        return self.formulas[_positions([number], len(self.formulas))[0]]

    def bound(self, number: Any, inputs: Any) -> tuple[Formula, Registers]:
        formula = self.formula(number)
        require(len(inputs) == formula.arity, "a formula gets the wrong number of inputs")
        return formula, self.registers(inputs)

    def call(self, entry: Any) -> Call:
        number, inputs, outputs = entry
        call = Call(*self.bound(number, inputs), self.registers(outputs))
        require(len(call.outputs) == len(call.formula.outputs), "a call has the wrong outputs")
        return call

    def foldings(self, entries: Any) -> list[Folding] | None:
        if entries is None:
            return None
        found = []
        for number, inputs, literals, outputs in _typed(entries, list):
            formula, numbers = self.formula(number), tuple(map(_number, _typed(literals, list)))
            fits = len(inputs) + len(numbers) == formula.arity
            require(fits and len(outputs) == len(formula.outputs), "a folding does not fit")
            found.append(Folding(formula, self.registers(inputs), numbers, self.registers(outputs)))
        return found

    def conditions(self, entries: Any) -> tuple[Condition, ...]:
        found = []
        for number, inputs, relation, constraints in _typed(entries, list):
            require(relation in ("=", ">", ">="), "unknown relation")
            formula, slots = self.bound(number, inputs)
            require(slots and len(formula.outputs) == 1, "a condition is not about one value")
            found.append(Condition(formula, slots, relation, _texts(constraints)))
        return tuple(found)

    def fit(self, entry: Any) -> RigidFit:
        parts = {key: self.registers(entry[key]) for key in ("points", "targets", "pivot", "pose")}
        fit = RigidFit(turns=_typed(entry["turns"], bool), **parts)
        space = self.space
        whole = fit.points and len(fit.points) == len(fit.targets) and len(fit.points) % space == 0
        require(
            whole and len(fit.pivot) in (0, space) and len(fit.pose) == space * (space + 2),
            "a fit has the wrong number of registers",
        )
        return fit

    def part(self, entry: Any) -> RegisterGroup:
        kind, frame, registers = entry
        lengths = {"point": self.space, "direction": self.space, "rotation": 2 * self.space - 2}
        require(len(registers) == lengths.get(kind), "a part does not fit its kind")
        return RegisterGroup(kind, _count(frame), self.registers(registers))

    def stage(self, entry: Any) -> Stage:
        number, inputs, outputs, equations = entry
        formula = self.formula(number)
        require(
            0 < formula.arity - len(inputs) - len(equations) <= _MOST_SIGNS
            and len(formula.outputs) == len(outputs) == len(equations),
            "a stage does not fit its formula",
        )
        rows = _positions(equations, len(self.values))
        return Stage(formula, self.registers(inputs), self.registers(outputs), rows)

    def locus(self, entry: Any) -> Locus:
        kind, point, registers, centre = entry
        require(kind in ("ball", "flat", "other"), "a locus is of no known kind")
        require(len(registers) == self.space, "a locus is not that of a point")
        return Locus(kind, _typed(point, str), self.registers(registers), _typed(centre, str))

    def step(self, entry: Any) -> Step:
        run = _typed(entry["run"], dict)
        step = Step(
            id=_typed(entry["id"], str),
            op=_typed(entry["op"], str),
            cluster=_typed(entry["cluster"], str),
            text=_typed(entry["text"], str),
            needs=_texts(entry["needs"]),
            places=_texts(entry["places"]),
            constraints=_texts(entry["constraints"]),
            size=_count(entry["size"]),
            closed_form=_typed(entry["closed_form"], bool),
            calls=tuple(map(self.call, _typed(run.get("calls", []), list))),
            unknowns=self.registers(run.get("unknowns", [])),
            equations=self.conditions(run.get("equations", [])),
            solver=run.get("solver", ""),
            fit=self.fit(run["fit"]) if "fit" in run else None,
            tests=self.conditions(run.get("tests", [])),
            signs=self.registers(run.get("signs", [])),
            sketched=not _typed(run.get("unsketched", False), bool),
            parts=tuple(map(self.part, _typed(run.get("parts", []), list))),
            stages=tuple(map(self.stage, _typed(run.get("stages", []), list))),
            loci=tuple(map(self.locus, _typed(run.get("loci", []), list))),
        )
        require(entry.get("drivers") == step.drivers, "a step miscounts its drivers")
        require(step.solver in ("", "linear", "newton"), "a step has an unknown solver")
        branch = _typed(entry["branch"], list)
        signed = len(branch) == len(step.signs) and all(x in (1, -1) for x in branch)
        require(signed, "a `branch` does not have 1 or -1 for each sign of its step")
        for sign, value in zip(step.signs, branch):
            self.is_flipped |= self.values[sign] != value
            self.values[sign] = float(value)
        return step

    def output(self, entry: Any) -> Output:
        kind, layout, registers, *source = entry
        require(len(source) <= (1 if kind == "body" else 0), "only a body has a source")
        counts = register_count(layout, self.space) if layout in _LAYOUTS.get(kind, ()) else ()
        require(len(registers) in counts, "an object does not have the layout of its kind")
        return Output(kind, layout, self.registers(registers), *_texts(source))

    def gauge(self, entry: Any) -> Gauge:
        number, inputs, place = entry
        formula, slots = self.bound(number, inputs)
        require(len(formula.outputs) == 1, "a measure is not one value")
        return Gauge(formula, slots, _count(place))

    def tolerance(self, entry: Any) -> Tolerance:
        constraint, kind, registers, number, inputs, arms = entry
        value, deviation, width = self.registers(registers)
        formula, slots = self.bound(number, inputs)
        require(len(formula.outputs) == 1 and bool(slots), "a deviation is not one value")
        require(len(arms) % (2 * self.space) == 0, "an arm does not have two ends")
        name = _typed(constraint, str)
        return Tolerance(
            name, ToleranceKind(kind), value, deviation, width, formula, slots, self.registers(arms)
        )

    def limit(self, entry: Any) -> Limit:
        register, low, high, constraint, text = entry
        bounds = (
            -math.inf if low is None else _number(low),
            math.inf if high is None else _number(high),
        )
        return Limit(
            self.registers([register])[0], *bounds, _typed(constraint, str), _typed(text, str)
        )


def damaged(what: str, path: str, mend: str = _AGAIN) -> InputError:
    """The error for a saved plan of which `what` is wrong."""
    return InputError(Complaint(f"this plan is damaged: {what:.200}", mend, path))


def from_document(document: Any, path: str) -> Construction:
    """The construction in a parsed document of any known version. Raises `InputError`.

    Counts and indices in `document` must be of type `int`.
    """
    found = document.get("format") if isinstance(document, dict) else None
    if found != FORMAT:
        what = f"a {found} document" if isinstance(found, str) else "JSON"
        raise InputError(Complaint(f"this is {what:.60}, not a plan", _AGAIN, path))
    version = document.get("version")
    if type(version) is int and version > VERSION:
        message = f"this plan has format version {version}; this gcsplan reads up to {VERSION}"
        raise InputError(Complaint(message, "upgrade gcsplan", path))
    try:
        require(type(version) is int and version > 0, "it has no version")
        construction = _construction(with_keys_of_version_2(document) if version == 1 else document)
        intact = document["checksum"] == checksum(document)
        if intact:
            check_wiring(construction)
            construction = from_version_1(construction) if version == 1 else construction
    except KeyError as error:
        raise damaged(f"the key {error} is missing", path) from None
    except Damaged as error:
        raise damaged(str(error), path) from None
    except (TypeError, ValueError, OverflowError):
        raise damaged("an entry has the wrong shape", path) from None
    if not intact:
        mend = f"only a step's `branch` may be edited: use --set for other values, or {_AGAIN}"
        raise damaged("it has been changed, and no longer matches its checksum", path, mend)
    return construction


def _construction(document: dict[str, Any]) -> Construction:
    program = document["program"]
    reader = _Reader(program)
    params = {name: register for name, (register,) in _by_name(program["params"]).items()}
    origin = tuple(map(_number, _typed(program["origin"], list)))
    require(len(origin) == reader.space, "the origin does not fit the space")
    require(program["unit"] in LENGTH_UNITS, "unknown unit")
    _check_nesting(_typed(document["diagnosis"], dict))
    _count(document["largest_block"])
    _typed(document["problem"]["source"], str)
    for value in _typed(document["problem"]["set"], dict).values():
        _number(value)
    steps = [reader.step(entry) for entry in _typed(document["steps"], list)]
    require(steps or not program["conditions"], "it has no steps")
    sketch = reader.values.copy()
    for register, value in _typed(program["sketch"], list):
        (place,) = reader.registers([register])
        require(reader.roles[place] != SIDE, "the sketch has a sign in it")
        sketch[place] = _number(value)
    senses = reader.conditions(program["senses"])
    require(all([sense.relation == ">" for sense in senses]), "a sense is no strict inequality")
    construction = Construction(
        method=_typed(document["method"], str),
        options=_options(document["options"]),
        has_reference=_typed(program["reference"], bool),
        sketch=sketch,
        drawn_by=dict(map(reader.registers, _typed(program["drawn_by"], list))),  # type: ignore[arg-type]
        senses=list(senses),
        is_loose=_typed(program["loose"], bool),
        unit=program["unit"],
        space=reader.space,
        origin=origin,
        values=reader.values,
        roles=reader.roles,
        params=dict(zip(params, reader.registers(list(params.values())))),
        definitions=[reader.call(entry) for entry in _typed(program["definitions"], list)],
        foldings=reader.foldings(program["foldings"]),
        limits=[reader.limit(entry) for entry in _typed(program["limits"], list)],
        steps=steps,
        outputs={name: reader.output(e) for name, e in _by_name(program["objects"]).items()},
        measures={name: reader.gauge(e) for name, e in _by_name(program["measures"]).items()},
        tolerances=[reader.tolerance(entry) for entry in _typed(program["tolerances"], list)],
        conditions=list(reader.conditions(program["conditions"])),
        driving=[
            Driver(_typed(d["name"], str), _count(d["freedoms"]))
            for d in _typed(document["driving"], list)
        ],
        notes=list(_texts(document["notes"])),
    )
    # The reference figure is that of the signs as they were saved.
    return construction.as_sketched() if reader.is_flipped else construction


def _options(entry: Any) -> Options:
    rigidity, fusion = _typed(entry["rigidity"], str), _typed(entry["fusion"], str)
    return Options(rigidity, fusion, _typed(entry["refine"], bool), _texts(entry["drive"]))
