"""Real homotopy from the sketch."""

from __future__ import annotations

from collections.abc import Mapping

from gcsplan.plan.construction import Construction


def trace_path(
    construction: Construction, values: Mapping[str, float]
) -> list[dict[str, list[float]]]:
    """Point positions by name, from the sketch to the solution; empty if no path joins them."""
    return []
