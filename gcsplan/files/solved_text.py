"""A problem's own text, with a solution as its sketch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from gcsplan import language
from gcsplan.analysis.figure import drawn_as
from gcsplan.model.expressions import number_text
from gcsplan.model.statements import Statements


def solved_text(
    statements: Statements, figure: Mapping[str, Any], values: Mapping[str, float]
) -> str:
    """Comments and line numbers are kept. Params in `values` get those values."""
    places = [figure[name] for name, each in statements.objects.items() if each.kind == "point"]
    reach = (float(np.ptp(places, axis=0).max()) if places else 0.0) or 1.0
    drawn = drawn_as(statements, figure, reach).objects
    sketches: dict[str, Any] = {name: each.sketch for name, each in drawn.items() if each.sketch}
    lines = language.with_sketch(statements, sketches).split("\n")
    for name, number in values.items():
        _set_param(lines, statements.params[name].line - 1, number)
    return "\n".join(lines)


def _set_param(lines: list[str], first: int, value: float) -> None:
    """Replace what follows the `=`, which may run on inside brackets."""
    depth, head = 0, lines[first].partition("=")[0] + "= " + number_text(float(value))
    for number in range(first, len(lines)):
        code, mark, comment = lines[number].partition("#")
        depth += code.count("(") - code.count(")")
        lines[number] = head + (code[len(code.rstrip()) :] + mark + comment if mark else "")
        head = ""
        if depth <= 0:
            return
