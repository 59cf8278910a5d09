"""Whether the parts of a saved plan fit together as the back ends take for granted.

Each register is written once, before it is read, and by something that its role allows.
"""

from __future__ import annotations

from collections.abc import Iterable

from gcsplan.numeric.roles import CONSTANT, DISTANCE, SIDE, UNKNOWN
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Step

_GIVEN = CONSTANT + DISTANCE


class Damaged(Exception):
    """The error that says what is wrong with a saved plan."""


def require(holds: object, what: str) -> None:
    """Raise `Damaged` with the message `what`, unless a test `holds`."""
    if not holds:
        raise Damaged(what)


def check_wiring(construction: Construction) -> None:
    """Raise `Damaged` unless the registers are written and read in a valid order."""
    roles, params = construction.roles, list(construction.params.values())
    defined = [i for call in construction.definitions for i in call.outputs]
    defined += [i for folding in construction.foldings or () for i in folding.outputs]
    given = [*params, *defined, *[limit.register for limit in construction.limits]]
    given += [i for t in construction.tolerances for i in (t.value, t.stated, t.deviation, t.width)]
    require(_have(roles, given, _GIVEN), "a param or a dimension is not in a given register")
    require(len(set(params)) == len(params), "two params share a register")
    require(len(set(defined)) == len(defined), "a definition does not have registers of its own")
    drawn_by = construction.drawn_by
    drawn = _have(roles, drawn_by, UNKNOWN) and _have(roles, drawn_by.values(), _GIVEN)
    require(drawn, "a sketch that follows params is not that of an unknown")
    pending = set(defined)
    for call in [*(construction.foldings or ()), *construction.definitions]:
        inputs, outputs = call.inputs, call.outputs
        ready = pending.isdisjoint(inputs) and _have(roles, inputs, _GIVEN)
        require(ready, "a definition reads what is not yet known")
        pending.difference_update(outputs)
    require(
        all([abs(x) == 1 for x, role in zip(construction.values, roles) if role == SIDE]),
        "a sign is not 1 or -1",
    )
    _check_order(construction.steps, set(given), roles)


def _have(roles: str, registers: Iterable[int], allowed: str) -> bool:
    return all([roles[i] in allowed for i in registers])


def _check_order(steps: list[Step], given: set[int], roles: str) -> None:
    writer = dict.fromkeys(given, -1)
    for number, step in enumerate(steps):
        written = step.writes()
        if not (_have(roles, step.signs, SIDE) and _have(roles, written, UNKNOWN + _GIVEN)):
            raise Damaged(f"step {step.id} writes a register of another role")
        if step.unknowns or step.equations or step.solver or step.parts or step.stages:
            _check_block(step, written, roles)
        if step.loci and len(step.loci) != len(step.equations):
            raise Damaged(f"step {step.id} does not have a locus for each equation")
        before = len(writer)
        writer.update(dict.fromkeys([*written, *step.signs], number))
        if len(writer) - before != len(written) + len(step.signs):
            raise Damaged(f"step {step.id} writes a register a second time")
    numbers: dict[str, int] = {}
    for number, step in enumerate(steps):
        needed = {numbers.get(need) for need in step.needs}
        if None in needed or numbers.setdefault(step.id, number) != number:
            raise Damaged(f"step {step.id} is out of order")
        if not {writer.get(i, -1) for i in step.reads()} - {-1, number} <= needed:
            raise Damaged(f"step {step.id} reads from a step that it does not need")


def _check_block(step: Step, written: list[int], roles: str) -> None:
    unknowns = set(step.unknowns)
    read = {slot for equation in step.equations for slot in equation.slots}
    if not (
        0 < len(step.equations) == len(step.unknowns) == len(unknowns)
        and unknowns <= read.intersection(written)
        and _have(roles, unknowns, UNKNOWN)
        and all([e.relation == "=" and not unknowns.isdisjoint(e.slots) for e in step.equations])
    ):
        raise Damaged(f"step {step.id} does not have an equation for each unknown")
    if step.parts or step.stages:
        _check_tearing(step, read)


def _check_tearing(step: Step, read: set[int]) -> None:
    """Check that parts and stages stay within their block, and read only what is known by then."""
    what = f"the block of step {step.id} does not fit its parts or stages"
    require(all(read.intersection(part.registers) for part in step.parts), what)
    built = [i for stage in step.stages for i in stage.outputs]
    met = [i for stage in step.stages for i in stage.equations]
    pending = set(built)
    require(len(pending) == len(built) == len(set(met)) and pending <= set(step.unknowns), what)
    require(all(i < len(step.equations) for i in met), what)
    for stage in step.stages:
        require(read.issuperset(stage.inputs) and pending.isdisjoint(stage.inputs), what)
        pending.difference_update(stage.outputs)
