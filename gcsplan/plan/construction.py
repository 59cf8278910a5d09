"""A plan as data: steps that each write some registers once, from registers written before."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import product
from typing import Any, NamedTuple, Protocol, TypeVar, cast

from gcsplan.model.system import Limit, Registers
from gcsplan.numeric.formula import Call, Formula

_Value = TypeVar("_Value")


class Condition(NamedTuple):
    """`formula(slots) relation 0`, on behalf of `constraints`."""

    formula: Formula
    slots: Registers
    relation: str
    constraints: tuple[str, ...]


class Fit(NamedTuple):
    """The motion that brings `points` nearest to `targets`, written to `pose`.

    `pose` is a rotation matrix by rows, the centre before, and the centre after. With a `pivot`
    the motion turns about that point; without `turns` it is a translation.
    """

    points: Registers
    targets: Registers
    pivot: Registers
    turns: bool
    pose: Registers


class Part(NamedTuple):
    """Registers of a numeric block that move together when their `frame` does.

    `kind` is `point`, `direction`, or `rotation`: the unit complex number or quaternion that turns
    `frame` into frame 0, which is the block's own. A register that the block does not read only
    holds the sketch of a coordinate that was substituted away.
    """

    kind: str
    frame: int
    registers: Registers


class Stage(NamedTuple):
    """A closed form within a torn block: its `outputs` meet the block's `equations`, by number.

    The formula takes `inputs`, then the value that each residual is to have, then its signs.
    """

    formula: Formula
    inputs: Registers
    outputs: Registers
    equations: tuple[int, ...]

    def branches(self) -> list[tuple[float, ...]]:
        count = self.formula.arity - len(self.inputs) - len(self.equations)
        return list(product((1.0, -1.0), repeat=count))


class Account(Protocol):
    """Works out the fields of a step that solving seldom reads."""

    def op(self) -> str: ...

    def text(self) -> str: ...

    def places(self) -> tuple[str, ...]: ...

    def equations(self) -> tuple[Condition, ...]: ...


class _Deferred:
    """A field that a step which lacks it gets from its account, when it is first read."""

    def __init__(self, default: object) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, step: Step | None, owner: type) -> object:
        if step is None:
            return self._default
        value = getattr(step._account, self._name)()
        setattr(step, self._name, value)
        return value


def _deferred(default: _Value) -> _Value:
    return cast(_Value, _Deferred(default))


_SHOWN = "id", "op", "needs", "places", "constraints", "size", "closed_form", "cluster", "text"


@dataclass(kw_only=True, repr=False)
class Step:
    """One step. `id`, `op`, `needs`, `places`, `constraints`, `size`, `closed_form`, `drivers`,
    `cluster` and `text` are public; the rest is how it is evaluated.

    It runs its `calls`. If those do not write its `unknowns`, `solver` names what solves its
    `equations` for them: `linear` or `newton`. Then its `tests` must hold. `signs` are the
    registers, each +1 or -1, that choose its branch; `sketched` says that a sketch chose them.
    A torn block has `stages`, which construct some of its unknowns from the others.
    """

    id: str = ""
    op: str = _deferred("")
    needs: tuple[str, ...] = ()
    places: tuple[str, ...] = _deferred(())
    constraints: tuple[str, ...] = ()
    size: int = 0
    closed_form: bool = True
    cluster: str = ""
    text: str = _deferred("")
    calls: tuple[Call, ...] = ()
    unknowns: Registers = ()
    equations: tuple[Condition, ...] = _deferred(())
    solver: str = ""
    fit: Fit | None = None
    tests: tuple[Condition, ...] = ()
    signs: Registers = ()
    sketched: bool = True
    parts: tuple[Part, ...] = ()
    stages: Sequence[Stage] = ()
    _account = cast("Account | None", None)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        return f"Step({', '.join(f'{name}={getattr(self, name)!r}' for name in _SHOWN)})"

    @property
    def drivers(self) -> int | None:
        """How many driving values the block is torn down to; None if it is not torn."""
        if not self.stages:
            return None
        return len(self.unknowns) - sum([len(stage.outputs) for stage in self.stages])

    def reads(self) -> list[int]:
        registers = [i for call in self.calls for i in call.inputs]
        for condition in self.equations + self.tests:
            registers += condition.slots
        if self.fit:
            registers += self.fit.points + self.fit.targets + self.fit.pivot
        return registers

    def writes(self) -> list[int]:
        registers: list[int] = []
        for call in self.calls:
            registers += call.outputs
        if self.solver:
            registers += self.unknowns
        return registers + list(self.fit.pose) if self.fit else registers


def deferred_step(account: Account) -> Step:
    """A step that has `account` for the fields that it works out, and defaults for the others."""
    step = object.__new__(Step)
    step._account = account
    return step


class Output(NamedTuple):
    """Where a solved object is: its keyword, and how its `registers` describe it.

    `layout` is `number`, `position`, `ends` (two points), `direction` (then an offset or a foot),
    `normal` (then an offset), `corners` (three points) or `centre` (then a radius, then any ends).
    """

    kind: str
    layout: str
    registers: Registers


class Driver(NamedTuple):
    """Freedoms that the constraints leave, and the plan takes from the sketch."""

    name: str
    freedoms: int


@dataclass(frozen=True, kw_only=True)
class Construction:
    """Everything that evaluation needs.

    `values` is the registers' first state: constants, signs and the sketch, less `origin`; `roles`
    has a letter for each. `definitions` bring constants up to date with `params`. `conditions` are
    the problem's own equations and inequalities, which every answer is checked against.
    """

    method: str
    unit: str
    space: int
    origin: tuple[float, ...]
    values: list[float]
    roles: str
    params: dict[str, int]
    definitions: list[Call]
    limits: list[Limit]
    steps: list[Step]
    outputs: dict[str, Output]
    conditions: list[Condition]
    driving: list[Driver]
    notes: list[str]

    @property
    def largest_block(self) -> int:
        return max([step.size for step in self.steps], default=0)
