"""A closed-form plan as a SymPy script: a named formula for each value, in the earlier names.

Written out in the params alone, formulas double in length with every step. The script does that
on request.
"""

from __future__ import annotations

import builtins
import keyword
import re
from collections import Counter
from collections.abc import Sequence

from gcsplan.codegen.branch import StoredBranch
from gcsplan.codegen.exact import exact_number, fit_call, linear_call
from gcsplan.codegen.header import param_lines, summary
from gcsplan.codegen.outputs import number_names, results
from gcsplan.codegen.syntax import (
    ARITHMETIC,
    ATOM,
    PRODUCT,
    SIGN,
    Operator,
    Spelled,
    function,
    spell,
)
from gcsplan.codegen.text import Names, filled, identifier, in_docstring, packed, printable
from gcsplan.errors import Complaint, InputError
from gcsplan.numeric.formula import Call, Formula, Number, trace
from gcsplan.plan.step import Condition, Step

_HELD_TURN = (
    "the figure is loose, and keeps the turn that fits the sketch best at the defaults; for other"
    " params it is the figure of `gcsplan solve`, turned slightly"
)
_OWN_NAMES = re.findall(
    r"\w+",
    "Abs Piecewise Rational S Symbol atan2 cos log pi rad sin sqrt"
    " PARAMS FORMULAS CONDITIONS OUTPUTS param define require formula evaluate",
)
_LONGEST_CONDITION = 2000
_PLAIN = re.compile(r"-?\w+|Rational\([^()]*\)")
_INTEGER_ARITHMETIC = re.compile(r"[-+*() 0-9]+")


def _symbolic(a: Spelled) -> Spelled:
    """The operand as a SymPy number, if it is all integers, which Python divides to a float."""
    return Spelled(f"S({a.text})") if _INTEGER_ARITHMETIC.fullmatch(a.text) else a


def _product(a: Spelled, b: Spelled) -> Spelled:
    return Spelled(f"{a.within(ATOM)}**2", SIGN) if a == b else ARITHMETIC["mul"](a, b)


_OPERATORS: dict[str, Operator] = {
    **ARITHMETIC,
    "const": exact_number,
    "mul": _product,
    "div": lambda a, b: ARITHMETIC["div"](_symbolic(a), b),
    "pow": lambda a, b: Spelled(f"{_symbolic(a).within(ATOM)}**{b.within(ATOM)}", SIGN),
    "abs": function("Abs"),
    "sqrt": function("sqrt"),
    "root": function("sqrt"),
    "log": function("log"),
    "sin": lambda a: Spelled(f"sin(rad({a.text}))"),
    "cos": lambda a: Spelled(f"cos(rad({a.text}))"),
    "atan2": lambda y, x: Spelled(f"atan2({y.text}, {x.text}) * 180 / pi", PRODUCT),
    "select": lambda test, yes, no: Spelled(
        f"Piecewise(({yes.text}, {test.text} >= 0), ({no.text}, True))"
    ),
}


def sympy_source(branch: StoredBranch, name: str, notes: Sequence[str]) -> str:
    """The text of a SymPy script with the formulas of `branch`, and the `notes` in its docstring.

    Raises `InputError` unless every step has a formula.
    """
    construction = branch.construction
    for step in construction.steps:
        if step.solver == "newton":
            message = f"this plan has no exact formulas: step {step.id} ({step.text}) is numeric"
            mend = "--lang c and --lang python solve such steps; `gcsplan decompose` shows them all"
            raise InputError(Complaint(printable(message), mend))
    if construction.space == 3 and any(step.fit and step.fit.turns for step in construction.steps):
        notes = [*notes, _HELD_TURN]
    script = _Script(branch)
    return filled(
        "formulas.py.in",
        summary=in_docstring(summary(branch, name, notes)),
        params=in_docstring(param_lines(branch)),
        first=in_docstring([repr(next(iter(script.outputs), "A.x"))]),
        formulas="\n".join(script.lines),
        outputs=packed(f"{label!r}: {value.text}" for label, value in script.outputs.items()),
    )


class _Script:
    """The `lines` that define every value of a branch, and its `outputs` by name."""

    def __init__(self, branch: StoredBranch) -> None:
        self._construction = construction = branch.construction
        self._values = branch.values
        self.lines: list[str] = []
        self.outputs: dict[str, Spelled] = {}
        self._spelled: dict[int, Spelled] = {}
        self._variables = Names([*keyword.kwlist, *dir(builtins), *_OWN_NAMES])
        self._symbols = Names()
        self._counts: Counter[str] = Counter()
        self._labels = {
            register: label
            for name, (_, layout, registers, _) in construction.outputs.items()
            if layout in ("position", "number") and not any(construction.origin)
            for register, label in zip(
                registers, number_names(name, layout, construction.space, len(registers))
            )
        }

        self._heading("Params")
        for name, register in construction.params.items():
            if name not in branch.derived:
                default = exact_number(branch.values[register])
                self._spelled[register] = self._declare("param", name, default)
        for name, call in branch.derived.items():
            self._call(call, name, [name], always=True)
        self._heading("Dimensions")
        for call in branch.definitions:
            self._call(call, "dimension", [""] * len(call.outputs))
        for step in construction.steps:
            self._step(step)
        self._heading("Tangencies run as they are drawn")
        self._require(construction.senses, "sense")
        self._heading("The objects")
        for name, (_, layout, formula, registers) in results(construction).items():
            labels = number_names(name, layout, construction.space, len(registers))
            self.outputs.update(zip(labels, self._apply(formula, registers, name, labels)))
        self._drop_empty_heading()

    def _drop_empty_heading(self) -> None:
        if self.lines and self.lines[-1].startswith("#"):
            del self.lines[-2:]

    def _heading(self, text: str) -> None:
        self._drop_empty_heading()
        self.lines += ["", f"# {printable(text)}"]

    def _declare(self, how: str, label: str, value: Spelled) -> Spelled:
        """Write a line that calls the script's `param` or `define`, and give its variable."""
        name = identifier(label)
        variable = self._variables.fresh(name if name[0].isalpha() else "_" + name)
        self.lines.append(f"{variable} = {how}({self._symbols.fresh(label)!r}, {value.text})")
        return Spelled(variable)

    def _define(self, label: str, owner: str, value: Spelled) -> Spelled:
        """Define a value under its label or, if it has none, under a number within its `owner`."""
        if not label:
            self._counts[owner] += 1
        return self._declare("define", label or f"{owner}.t{self._counts[owner]}", value)

    def _step(self, step: Step) -> None:
        self._heading(f"{step.id}: {step.text}")
        space, calls = self._construction.space, list(step.calls)
        try:
            if step.solver:
                calls.append(linear_call(step, self._values))
        except ZeroDivisionError:
            raise _no_value(step.id) from None
        if step.fit:
            calls.append(fit_call(step.fit, space, self._values))
        # A point that a later step moves is named after its step too.
        provisional = {}
        if len(step.places) == 1 and len(step.unknowns) == space:
            output = self._construction.outputs.get(step.places[0])
            if output and output.layout == "position":
                labels = number_names(step.places[0], "position", space, space)
                provisional = {i: f"{x}@{step.id}" for i, x in zip(step.unknowns, labels)}
        for call in calls:
            labels = [self._labels.get(i) or provisional.get(i, "") for i in call.outputs]
            self._call(call, step.id, labels)
        self._require(step.tests, step.id)

    def _require(self, tests: Sequence[Condition], owner: str) -> None:
        for test in tests:
            (residual, *_) = self._apply(test.formula, test.slots, owner, None)
            if residual.text != "0" or test.relation == ">":
                label = ", ".join(test.constraints) or owner
                self.lines.append(f"require({label!r}, {residual.text}, {test.relation!r})")

    def _call(self, call: Call, owner: str, labels: Sequence[str], always: bool = False) -> None:
        results = self._apply(call.formula, call.inputs, owner, labels, always)
        self._spelled.update(zip(call.outputs, results))

    def _apply(
        self,
        formula: Formula,
        registers: Sequence[int],
        owner: str,
        labels: Sequence[str] | None,
        always: bool = False,
    ) -> list[Spelled]:
        """Define the outputs, unless they are single names or numbers; or `always`.

        With no `labels`, only spell them.
        """
        inputs = [self._spelled.get(i) or exact_number(self._values[i]) for i in registers]
        folded = _folded(formula, [each.text for each in inputs])
        named = {position: label for position, label in zip(folded.outputs, labels or ()) if label}

        def assign(position: int, value: Spelled) -> Spelled:
            if labels is None and len(value.text) < _LONGEST_CONDITION:
                return value
            return self._define(named.get(position, ""), owner, value)

        results = spell(folded, inputs, _OPERATORS, assign, squares=True)
        if labels is None:
            return results
        return [
            x if _PLAIN.fullmatch(x.text) and not always else self._define(label, owner, x)
            for x, label in zip(results, labels)
        ]


def _folded(formula: Formula, inputs: Sequence[str]) -> Formula:
    """The formula with inputs of 0, 1 and -1 folded away, and those spelled alike as one."""
    first: dict[str, int] = {}
    for position, text in enumerate(inputs):
        first.setdefault(text, position)

    def simplified(terms: list[Number]) -> list[Number]:
        return formula(*[float(x) if x in ("0", "1", "-1") else terms[first[x]] for x in inputs])

    try:
        return trace(len(inputs), simplified)
    except (ArithmeticError, ValueError):
        return formula


def _no_value(step: str) -> InputError:
    message = f"step {printable(step)} is singular for these params, so it has no formula"
    return InputError(Complaint(message, "give other values with --set"))
