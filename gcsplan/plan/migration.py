"""Plans of format version 1, brought to version 2.

Version 1 stored no reference figure. Its `values` are the sketch, and its reference figure is the
one that its steps build from those. Its senses are read off that figure, once it can be built. Its
options are lost, but for the driving values that the user picked. So are the literals of its
constant expressions.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from gcsplan.model import residuals as r
from gcsplan.model.system import Registers, bind
from gcsplan.plan.construction import Construction, Options
from gcsplan.plan.step import Condition, Locus, Step

# Version 1 recorded that the user had picked driving values only by one of these notes.
_ALL_PICKED, _SOME_PICKED = "no pick is still open", " more can be picked; still open: "


def with_keys_of_version_2(document: dict[str, Any]) -> dict[str, Any]:
    """A document of version 1, with an empty entry for each key that it lacks."""
    added: dict[str, Any] = {"sketch": [], "senses": [], "drawn_by": []}
    added |= {"measures": [], "tolerances": []}
    added |= {"reference": False, "loose": False, "foldings": None}
    options = {**Options()._asdict(), "drive": []}
    return {**document, "options": options, "program": {**document["program"], **added}}


def from_version_1(construction: Construction) -> Construction:
    """A construction of version 1, with the new entries filled in as far as it shows them."""
    notes = construction.notes
    names = [driver.name for driver in construction.driving]
    is_picked = any([note == _ALL_PICKED or _SOME_PICKED in note for note in notes])
    points = {
        name: output.registers
        for name, output in construction.outputs.items()
        if output.layout == "position"
    }
    drawn = {tuple([construction.values[i] for i in own]): name for name, own in points.items()}
    picks = {name: _picked(name, points) for name in names if is_picked}
    held = {register for registers in picks.values() for register in registers}
    for step in construction.steps:
        step.loci = _loci(step, construction, drawn)
    return replace(
        construction,
        options=Options(drive=tuple([name for name in picks if picks[name]])),
        conditions=construction.conditions + _holding(construction.steps, held),
        is_loose=bool(names) and _ALL_PICKED not in notes,
    )


def _picked(name: str, points: dict[str, Registers]) -> Registers:
    """The registers of a driving value that is named as a point or a coordinate."""
    point, _, axis = name.rpartition(".")
    if point in points and axis in ("x", "y", "z"):
        return points[point]["xyz".index(axis) :][:1]
    return points.get(name, ())


def _holding(steps: list[Step], held: set[int]) -> list[Condition]:
    """The equations that read the registers `held` from the sketch."""
    if not held:
        return []
    same = bind(r.same, (0, 0))[0]
    return [
        equation
        for step in steps
        for equation in step.equations
        if equation.formula is same and not equation.constraints and equation.slots[0] in held
    ]


def _loci(
    step: Step, construction: Construction, drawn: dict[tuple[float, ...], str]
) -> tuple[Locus, ...]:
    """The loci of a step that finds a point by distances.

    Points are known by their sketch, as a cluster's copy of a point starts there.
    """
    space, own = construction.space, step.unknowns
    distance = bind(r.distance, ((0,) * space, (0,) * space, 0))[0]

    def name(registers: Registers) -> str:
        return drawn.get(tuple([construction.values[i] for i in registers]), "")

    if len(own) != space or not name(own):
        return ()
    loci = []
    for formula, slots, _, _ in step.equations:
        first, second = slots[:space], slots[space:-1]
        centre = ""
        if formula is distance and own in (first, second):
            centre = name(second if first == own else first)
        loci.append(Locus("ball" if centre else "other", name(own), own, centre))
    return tuple(loci)
