"""A plan as one C99 file that needs only libm."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

from gcsplan.codegen.branch import StoredBranch
from gcsplan.codegen.header import param_lines, summary
from gcsplan.codegen.syntax import ARITHMETIC, Spelled, float_text, function, statements
from gcsplan.codegen.tables import OPTIONAL, Tables
from gcsplan.codegen.text import Names, filled, identifier, packed, printable
from gcsplan.numeric.formula import Formula

_OPERATORS = {
    **ARITHMETIC,
    **{name: function(name) for name in ("sqrt", "root", "pow", "log")},
    **{name: function(name + "_degrees") for name in ("sin", "cos", "atan2")},
    "abs": function("fabs"),
    "select": lambda test, yes, no: Spelled(f"({test.text} >= 0 ? {yes.text} : {no.text})"),
}
# C99 promises string literals of 4095 bytes.
_LONGEST_STRING = 1000
# Each table's type of row, and a last row that nothing reads: C has no empty arrays.
_TYPES = {
    "PARAMS": ("Param", (0, 0, 0)),
    "DERIVED": ("Derived", (0, 0)),
    "LIMITS": ("Limit", (0, 0, 0)),
    "CHECKS": ("Check", (0, 0, 0)),
    "INDICES": ("int", 0),
    "FITS": ("Fit", (*[(0, 0)] * 4, 0)),
    "VARIABLES": ("Variable", (0, 0, 0)),
    "PARTS": ("Part", (0, 0, (0, 0))),
    "CELLS": ("Cell", (0, 0)),
    "BLOCKS": ("Block", (*[0] * 5, *[(0, 0)] * 4)),
    "GUARDS": ("Guard", (0, 0, 0, (0, 0))),
    "GIVEN": ("Given", (0, 0)),
    "STEPS": ("Step", ((0, 0), 0, 0, (0, 0))),
}


def c_source(branch: StoredBranch, name: str, notes: Sequence[str]) -> str:
    """The text of a C file that builds the figure on `branch`, with the `notes` in its comment.

    `name` is an identifier, which starts every name that the file exports.
    """
    tables = Tables(branch)
    upper, params = name.upper(), list(branch.construction.params)
    param_names = _enumerators(f"{upper}_PARAM_", params)
    output_names = _enumerators(f"{upper}_OUT_", tables.output_names)
    example = _example(name, param_names, output_names, tables)
    head = filled(
        "head.c",
        name=name,
        NAME=upper,
        summary=_in_comment(summary(branch, name, notes)),
        example="\n".join(f" *     {line}" for line in example),
        params=_in_comment(param_lines(branch)),
        param_names=_enum(param_names, params, f"{upper}_PARAMS"),
        output_names=_enum(output_names, tables.output_names, f"{upper}_OUTPUTS"),
    )
    optional = [filled(f"{asset}.c") for asset in tables.optional_parts()]
    texts = [
        _array(f"const char *const {name}_param_names", map(_string, params), "NULL"),
        _array(f"const char *const {name}_output_names", map(_string, tables.output_names), "NULL"),
        _array("static const char *const FAILURES", map(_string, tables.failures), "NULL"),
        _array("static const char *const REFUSALS", map(_string, tables.refusals), "NULL"),
    ]
    return head + filled(
        "plan.c",
        name=name,
        NAME=upper,
        constants="\n".join(_constants(tables)),
        formulas="\n".join(_function(*pair) for pair in tables.formulas.items()),
        tables="\n".join([*_tables(tables), *texts]),
        optional="".join(part + "\n" for part in optional),
    )


def _example(
    name: str, param_names: Sequence[str], output_names: Sequence[str], tables: Tables
) -> list[str]:
    """Lines that call the generated code, for the comment at its head."""
    upper = name.upper()
    lines = [f"double out[{upper}_OUTPUTS];"]
    if param_names:
        _, _, default = tables.rows["PARAMS"][0]
        lines += [f"double params[{upper}_PARAMS];", f"{name}_defaults(params);"]
        lines.append(f"params[{param_names[0]}] = {default!r};")
    lines.append(f"int code = {name}_solve({'params' if param_names else 'NULL'}, out);")
    lines.append(f"if (code != 0) puts({name}_explain(code));")
    if output_names:
        lines.append(f'else printf("%g\\n", out[{output_names[0]}]);')
    return lines


def _comment_text(text: str) -> str:
    """A text with nothing that opens or closes a comment, makes a trigraph or joins two lines."""
    return re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", printable(text)).replace("\\", "<U+005C>")


def _in_comment(lines: Iterable[str]) -> str:
    return "\n".join(f" * {_comment_text(line)}".rstrip() for line in lines)


def _string(text: str) -> str:
    """A C string literal of the text, in UTF-8."""
    data = text[:_LONGEST_STRING].encode("utf-8", "replace")
    escaped = re.sub(rb'[^ -~]|["\\?]', lambda match: b"\\%03o" % match[0][0], data)
    return f'"{escaped.decode()}"'


def _enumerators(prefix: str, labels: Sequence[str]) -> list[str]:
    """A distinct C name for each label. A label that is an identifier as it stands keeps it."""
    names = Names(label for label in labels if identifier(label) == label)
    return [prefix + (x if identifier(x) == x else names.fresh(identifier(x))) for x in labels]


def _enum(names: Sequence[str], labels: Sequence[str], count: str) -> str:
    lines = [f"    {name}, /* {_comment_text(label)} */" for name, label in zip(names, labels)]
    return "\n".join([*lines, f"    {count}"])


def _literal(value: Any) -> str:
    if isinstance(value, tuple):
        return "{" + ", ".join(map(_literal, value)) + "}"
    if isinstance(value, str):
        return f"'{value}'"
    return float_text(value) if isinstance(value, float) else str(value)


def _array(declaration: str, items: Iterable[str], last: str) -> str:
    return f"{declaration}[] = {{\n{packed([*items, last])}}};\n"


def _constants(tables: Tables) -> Iterable[str]:
    counted = "DERIVED", "LIMITS", "FITS", "BLOCKS", "GUARDS", "GIVEN", "STEPS"
    counts = {f"{table}_LENGTH": len(tables.rows[table]) for table in counted}
    for name, value in {**tables.constants, "SCRATCH": tables.scratch, **counts}.items():
        yield f"#define {name} {_literal(value)}"
    for name, span in tables.spans.items():
        yield f"static const Span {name} = {_literal(span)};"


def _function(formula: Formula, number: int) -> str:
    lines = statements(formula, _OPERATORS)
    body = "".join(f"    {'' if line[0] == 'r' else 'const double '}{line};\n" for line in lines)
    return f"static void formula{number}(double *r, const int *at)\n{{\n{body}}}\n"


def _tables(tables: Tables) -> Iterable[str]:
    formulas = [f"{{formula{i}, {f.arity}, {len(f.outputs)}}}" for f, i in tables.formulas.items()]
    yield _array("static const Formula FORMULAS", formulas, "{NULL, 0, 0}")
    calls, lines = tables.rows["CALLS"], []
    for number, row in enumerate(calls):
        if number in tables.remarks:
            lines.append(f"    /* {_comment_text(tables.remarks[number])} */\n")
        lines.append(f"    {', '.join(map(str, row))},\n")
    yield f"static const int CALLS[] = {{\n{''.join(lines)}    0,\n}};\n"
    starts = list(map(str, accumulate(map(len, calls), initial=0)))
    yield _array("static const int CALL_STARTS", starts[:-1], starts[-1])
    yield _array("static const Value VALUES", map(_literal, tables.first_values()), "{-1, 0}")
    # A table that no code reads would draw a warning.
    unread = [table for own in OPTIONAL.values() if not tables.rows[own[0]] for table in own]
    for table, (kind, last) in _TYPES.items():
        if table not in unread:
            rows = map(_literal, tables.rows[table])
            yield _array(f"static const {kind} {table}", rows, _literal(last))
