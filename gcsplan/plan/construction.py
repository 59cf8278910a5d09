"""A plan as data: steps that each write some registers once, from registers written before."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from gcsplan.model.system import Folding, Gauge, Limit, Registers, Tolerance
from gcsplan.numeric.formula import Call
from gcsplan.plan.step import Condition, Step


class Output(NamedTuple):
    """Where a solved object is: its keyword, and how its `registers` describe it.

    `layout` is `number`, `position`, `ends` (two points), `direction` (then an offset or a foot),
    `normal` (then an offset), `corners` (three points), `centre` (then a radius, then any ends) or
    `axis` (two points and a radius). `body` has a body's basis and its own origin there, and
    `frame` that basis and the frame's origin, x axis and z axis. A body may have a `source`.
    """

    kind: str
    layout: str
    registers: Registers
    source: str | None = None


class Driver(NamedTuple):
    """Freedoms that the constraints leave, and the plan takes from the sketch."""

    name: str
    freedoms: int


class Options(NamedTuple):
    """What a plan was asked for beside its method, as the arguments of `decompose`."""

    rigidity: str = "witness"
    fusion: str = "minimal"
    refine: bool = True
    drive: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Construction:
    """A plan as the back ends see it: everything that evaluation needs.

    `values` is the registers' first state: constants, signs and a figure, less `origin`; `roles`
    has a letter for each. With `has_reference` that figure is the reference figure. Otherwise it is
    the best start for one that is known. `sketch` is `values` with the figure as it was drawn, and
    `drawn_by` gives the register that holds an unknown's sketch if that follows params.

    `definitions` bring constants up to date with `params`. `conditions` are the problem's own
    equations and inequalities, which every answer is checked against, and `senses` those that keep
    its tangencies as drawn. A figure `is_loose` if its steps hold something as it is in the
    reference figure, which an edit should move least.

    `foldings` say how the other constants came from literals; None if a saved plan does not tell.
    `tolerances` say which dimensions may deviate. `measures` are read off a finished figure.
    """

    method: str
    options: Options
    unit: str
    space: int
    origin: tuple[float, ...]
    values: list[float]
    has_reference: bool
    sketch: list[float]
    drawn_by: dict[int, int]
    roles: str
    params: dict[str, int]
    definitions: list[Call]
    foldings: list[Folding] | None
    limits: list[Limit]
    steps: list[Step]
    outputs: dict[str, Output]
    measures: dict[str, Gauge]
    tolerances: list[Tolerance]
    conditions: list[Condition]
    senses: list[Condition]
    driving: list[Driver]
    is_loose: bool
    notes: list[str]

    def as_sketched(self) -> Construction:
        """The same steps and signs, to be started from the sketch."""
        values = self.sketch.copy()
        for sign in [sign for step in self.steps for sign in step.signs]:
            values[sign] = self.values[sign]
        return replace(self, values=values, sketch=values, has_reference=False)

    def defining(self, given: Collection[str]) -> list[Call]:
        """The definitions that bring the constants up to date when these params are given."""
        held = {self.params[name] for name in given}
        params = set(self.params.values())
        calls = [call for call in self.definitions if call.outputs[0] not in held]
        return sorted(calls, key=lambda call: call.outputs[0] not in params)

    def following(self, names: Collection[str]) -> set[int]:
        """The registers of these params, and all that are defined from them."""
        reached = {self.params[name] for name in names}
        for _, inputs, outputs in self.defining(()):
            if not reached.isdisjoint(inputs):
                reached.update(outputs)
        return reached

    @property
    def names(self) -> list[str]:
        """The names of the objects and the measures, in the order in which users get them."""
        places = {name: (place, 1) for place, name in enumerate(self.outputs)}
        places |= {name: (gauge.place, 0) for name, gauge in self.measures.items()}
        return sorted(places, key=places.__getitem__)

    @property
    def points(self) -> list[Registers]:
        """The points by which a motion is measured: the user's own, and then bodies' anchors."""
        space, outputs = self.space, self.outputs.values()
        return [each.registers for each in outputs if each.layout == "position"] + [
            each.registers[k : k + space]
            for each in outputs
            if each.layout == "body"
            for k in range(0, space * space, space)
        ]

    @property
    def results(self) -> dict[str, Registers]:
        """The registers that each object and each measure is read from."""
        objects = {name: output.registers for name, output in self.outputs.items()}
        return objects | {name: gauge.slots for name, gauge in self.measures.items()}

    @property
    def largest_block(self) -> int:
        """The size of the largest step."""
        return max([step.size for step in self.steps], default=0)
