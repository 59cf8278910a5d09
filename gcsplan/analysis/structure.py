"""A system with its witness and basis: the counts of a diagnosis, and a planner's input."""

from __future__ import annotations

from collections.abc import Mapping

from gcsplan.analysis.ranks.basis import find_basis
from gcsplan.analysis.witness.completion import complete_sketch
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.motions import Motions
from gcsplan.analysis.witness.shaking import find_witness, part_coincident
from gcsplan.errors import InputError
from gcsplan.model import residuals
from gcsplan.model.collecting import collecting_seldom
from gcsplan.model.lowering import lower
from gcsplan.model.statements import Statements
from gcsplan.model.system import Role, System
from gcsplan.model.views import Offset

_ANGULAR = (residuals.turned, residuals.cone, residuals.slope, residuals.same)
_PARALLEL_DEGREES = 1e-4


class Structure:
    @collecting_seldom()
    def __init__(self, statements: Statements, values: Mapping[str, float] | None = None) -> None:
        self.statements = statements
        self.values = dict(values or {})
        self.witness = _lower_with_witness(statements, self.values)
        self.system = system = self.witness.system
        self.basis = find_basis(self.witness, system.nodes, system.equations)
        motions = Motions(self.witness, system.nodes)
        self.motions = motions.degree(system.nodes) - len(motions.blocked(system.equations))
        unknowns = sum(len(node.registers) for node in system.nodes)
        self.dof = unknowns - len(self.basis.independent) - self.motions
        self.redundancy = len(self.basis.redundant)
        part_coincident(self.witness, self.basis.redundant)
        complete_sketch(self.witness, self.dof > 0)

    @property
    def status(self) -> str:
        if self.redundancy:
            return "over-constrained"
        return "under-constrained" if self.dof else "well-constrained"


def _is_parallel(witness: Witness, offset: Offset) -> bool:
    ends = ([witness.values[i] for i in registers] for registers in offset.ends)
    angle = residuals.unsigned_angle(*ends)
    assert isinstance(angle, float)
    off = abs(angle - 90) if offset.line_and_plane else min(angle, 180 - angle)
    return off < _PARALLEL_DEGREES


def _lower_with_witness(statements: Statements, values: Mapping[str, float]) -> Witness:
    """Lower a problem, settling on the way which lines and planes it makes parallel."""
    system, offsets = lower(statements, values)
    if not offsets:
        return find_witness(system)

    def parallel_at(system: System, with_angles: bool) -> tuple[Witness, frozenset[int]]:
        angles = [
            e for e in system.equations if e.role is Role.DIMENSION and e.residual in _ANGULAR
        ]
        witness = find_witness(system, angles if with_angles else ())
        witness.particular = with_angles
        return witness, frozenset(i for i, o in enumerate(offsets) if _is_parallel(witness, o))

    # The distances themselves have no say in it.
    without = system.copy()
    asking = {offset.owners for offset in offsets}
    without.equations = [e for e in system.equations if e.owners not in asking]
    without.conditions = [e for e in system.conditions if e.owners not in asking]
    _, parallel = parallel_at(without, False)
    with_angles = False
    if len(parallel) < len(offsets):
        # Angles and fixed positions can make lines parallel too, by their particular values.
        _, more = parallel_at(without, True)
        with_angles, parallel = more > parallel, more | parallel
    if wrong := [o for i, o in enumerate(offsets) if i not in parallel and not o.may_be_skew]:
        raise InputError(
            statements.complaint(
                offset.line,
                "this distance is an offset, but nothing makes the two parallel",
                "add parallel(…) for them, or measure from a point",
            )
            for offset in wrong
        )
    if any(offsets[i].may_be_skew for i in parallel):
        system, _ = lower(statements, values, parallel)
    return parallel_at(system, with_angles)[0]
