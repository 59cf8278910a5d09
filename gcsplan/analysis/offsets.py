"""The lowering of a problem, which decides on the way which lines and planes it makes parallel.

A distance between two of them has other equations if it does, and in the plane has none otherwise.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.incidences import find_witness
from gcsplan.errors import InputError
from gcsplan.model import residuals
from gcsplan.model.lowering import lower
from gcsplan.model.statements import Statements
from gcsplan.model.system import Equation, Role, System
from gcsplan.model.views import Offset, Pair

_ANGULAR = (residuals.turned, residuals.cone, residuals.slope, residuals.same)
_PARALLEL_DEGREES = 1e-4


class Lowered(NamedTuple):
    """A problem's system, and the pairs of lines and planes that it makes `parallel`.

    `angles` are the dimensions whose particular values it takes to make them so.
    """

    system: System
    parallel: frozenset[Pair]
    angles: list[Equation]


def lower_with_offsets(statements: Statements, values: Mapping[str, float]) -> Lowered:
    """Lower a problem, with each distance between parallels as an offset. Raises `InputError`."""
    system, offsets = lower(statements, values)
    if not offsets:
        return Lowered(system, frozenset(), [])

    # The distances themselves have no say in it.
    without = system.copy()
    asking = {offset.owners for offset in offsets}
    without.equations = [e for e in system.equations if e.owners not in asking]
    without.conditions = [e for e in system.conditions if e.owners not in asking]

    def parallel_at(witness: Witness) -> frozenset[Pair]:
        return frozenset(offset.pair for offset in offsets if _is_parallel(witness, offset))

    parallel = parallel_at(find_witness(without))
    with_angles = False
    if any(offset.pair not in parallel for offset in offsets):
        more = parallel_at(find_witness(without, _angles(without)))
        with_angles = more > parallel
        parallel |= more
    if wrong := [o for o in offsets if o.pair not in parallel and not o.may_be_skew]:
        raise InputError(
            statements.complaint(
                offset.line,
                "this distance is an offset, but nothing makes the two parallel",
                "add parallel(…) for them, or measure from a point",
            )
            for offset in wrong
        )
    if any(offset.may_be_skew and offset.pair in parallel for offset in offsets):
        system, _ = lower(statements, values, parallel)
    return Lowered(system, parallel, _angles(system) if with_angles else [])


def _angles(system: System) -> list[Equation]:
    """The equations of the given angles and coordinates."""
    return [e for e in system.equations if e.role is Role.DIMENSION and e.residual in _ANGULAR]


def _is_parallel(witness: Witness, offset: Offset) -> bool:
    ends = ([witness.values[i] for i in registers] for registers in offset.ends)
    angle = residuals.unsigned_angle(*ends)
    assert isinstance(angle, float)
    off = abs(angle - 90) if offset.line_and_plane else min(angle, 180 - angle)
    return off < _PARALLEL_DEGREES
