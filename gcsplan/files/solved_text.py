"""A problem's own text, with a solution as its sketch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from gcsplan import language
from gcsplan.analysis.figure import drawn_as
from gcsplan.model.statements import Statements


def solved_text(
    statements: Statements, figure: Mapping[str, Any], values: Mapping[str, float]
) -> str:
    """The problem's source with `figure` as its sketch, and with these `values` for params.

    Comments and line numbers are kept.
    """
    places = [figure[name] for name, each in statements.objects.items() if each.kind == "point"]
    reach = (float(np.ptp(places, axis=0).max()) if places else 0.0) or 1.0
    drawn = drawn_as(statements, figure, reach).objects
    sketches: dict[str, Any] = {
        name: each.sketch for name, each in drawn.items() if each.sketch and not each.body
    }
    return str(language.with_sketch(language.with_values(statements, values), sketches))
