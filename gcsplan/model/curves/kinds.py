"""The kinds of curve, by keyword."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from gcsplan.model.curves.conics import Ellipse, Hyperbola, Parabola
from gcsplan.model.curves.curve import Curve
from gcsplan.model.curves.splines import Spline
from gcsplan.model.statements import Declaration
from gcsplan.numeric.nurbs import Nurbs

CURVES: dict[str, type[Curve]] = {
    kind.keyword: kind for kind in (Ellipse, Hyperbola, Parabola, Spline)
}


def outline_in(figure: Mapping[str, Any], declaration: Declaration, reach: float) -> Nurbs:
    """A curve as it is in a solved figure. One with no end is cut off after about `reach`."""
    points = np.array([figure[name] for name in declaration.points])
    return CURVES[declaration.kind].outline(declaration, points, figure[declaration.name], reach)
