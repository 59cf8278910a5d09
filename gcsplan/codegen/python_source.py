"""A plan as one Python module that imports only `math`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from gcsplan.codegen.branch import StoredBranch
from gcsplan.codegen.header import param_lines, summary
from gcsplan.codegen.outputs import fields, results
from gcsplan.codegen.syntax import ARITHMETIC, Spelled, float_text, function, statements
from gcsplan.codegen.tables import Tables
from gcsplan.codegen.text import filled, in_docstring, packed, printable
from gcsplan.numeric.formula import Formula

_OPERATORS = {
    **ARITHMETIC,
    **{n: function("_" + n) for n in ("div", "sqrt", "root", "pow", "log", "sin", "cos", "atan2")},
    "abs": function("abs"),
    "select": lambda test, yes, no: Spelled(f"({yes.text} if {test.text} >= 0 else {no.text})"),
}
# The objects that the module's docstring names.
_MOST_LISTED = 40


def python_source(branch: StoredBranch, name: str, notes: Sequence[str]) -> str:
    """A module whose `solve` builds the figure on `branch`. Its docstring has the `notes`."""
    tables, construction = Tables(branch), branch.construction
    params = {param: branch.values[register] for param, register in construction.params.items()}
    objects = [
        (label, tuple(fields(output.layout, construction.space, len(output.registers))))
        for label, output in results(construction).items()
    ]
    first_param = dict(list(params.items())[:1])
    example = [f"figure = solve({first_param or ''})"]
    example += [f"print(figure[{label!r}])" for label, _ in objects[:1]]
    listed = []
    for (label, parts), output in zip(objects[:_MOST_LISTED], results(construction).values()):
        keys = ", ".join([field for field, _ in parts])
        listed.append(f"    {label}: {output.kind}" + (f" ({keys})" if keys else ""))
    if len(objects) > _MOST_LISTED:
        listed.append(f"    and {len(objects) - _MOST_LISTED} more")
    data = [
        *(f"_{key} = {_literal(x)}" for key, x in {**tables.constants, **tables.spans}.items()),
        _table("FORMULAS", [f"(_formula{i}, {f.arity})" for f, i in tables.formulas.items()]),
        _calls(tables),
        _table("VALUES", map(_literal, tables.first_values())),
        *(_table(key, map(_literal, rows)) for key, rows in tables.rows.items() if key != "CALLS"),
        _table("OBJECTS", map(repr, objects)),
        _table("FAILURES", map(repr, zip([s.id for s in construction.steps], tables.failures))),
        _table("REFUSALS", map(repr, tables.refusals)),
    ]
    optional = [filled(f"{asset}.py.in") for asset in tables.optional_parts()]
    return filled(
        "plan.py.in",
        summary=in_docstring(summary(branch, name, notes)),
        example=in_docstring(f"    {line}" for line in example),
        params=in_docstring(param_lines(branch)),
        objects=in_docstring(listed),
        defaults="".join(f"\n    {key!r}: {value!r}," for key, value in params.items()),
        optional="".join(part + "\n\n" for part in optional),
        formulas="".join(_function(*pair) for pair in tables.formulas.items()),
        tables="\n".join(data),
    )


def _literal(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_literal, value))})"
    return float_text(value) if isinstance(value, float) else repr(value)


def _table(name: str, items: Iterable[str]) -> str:
    return f"_{name} = (\n{packed(items)})"


def _calls(tables: Tables) -> str:
    lines = ["_CALLS = ("]
    for number, (formula, *registers) in enumerate(tables.rows["CALLS"]):
        if number in tables.remarks:
            lines.append(f"    # {printable(tables.remarks[number])}")
        lines.append(f"    ({formula}, {tuple(registers)}),")
    return "\n".join([*lines, ")"])


def _function(formula: Formula, number: int) -> str:
    body = "".join(f"    {line}\n" for line in statements(formula, _OPERATORS))
    return f"def _formula{number}(r, at):\n{body}\n\n"
