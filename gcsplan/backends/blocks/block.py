"""Equations to be solved from the sketch: those of one step, or of a whole figure."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gcsplan.backends.blocks.similarities import Carrier
from gcsplan.model.residuals import unit_length
from gcsplan.model.system import bind
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.roles import CONSTANT, DISTANCE, FREE, LENGTH, SIDE
from gcsplan.numeric.tolerances import BLOCK_STARTS, MOST_BLOCK_STARTS, SAME
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import RegisterGroup, Step

# The restraints, as `Carrier.restrained` numbers them, under which a block's own frame may slide.
_SLIDING = (0, 1)
# A smaller change in the inputs' size says little of the block's: it may be the sketch's error.
_SLIGHT = 0.1


class PosedBlock(NamedTuple):
    """A block's start for particular inputs. Both vectors hold the drawn unknowns, then inputs.

    `drawn` has the inputs as drawn too, and `target` as they are. An unknown's weight is a distance
    that is large for it.
    """

    drawn: Floats
    target: Floats
    weights: Floats

    def at(self, unknowns: Floats) -> Floats:
        """The vector that the equations read, with these unknowns and the real inputs."""
        return np.concatenate([unknowns, self.target[len(unknowns) :]])

    def apart(self, first: Floats, second: Floats) -> float:
        """The greatest difference between two sets of unknowns, in units of their weights."""
        return float(np.max(np.abs(first - second) / self.weights))


class StepSystem:
    """The equations of a step's block, in `count` unknowns, with their sketch.

    It `is_sketched` if its start was drawn, or is the reference figure.
    """

    def __init__(self, step: Step, construction: Construction) -> None:
        self.step, self.space, self.all_roles = step, construction.space, construction.roles
        self.count = len(step.unknowns)
        self.is_sketched = step.sketched or construction.has_reference
        self.equations = Batch(step.equations, step.unknowns)
        registers, position = self.equations.registers, self.equations.position.copy()
        self.roles = "".join([construction.roles[i] for i in registers])
        self._sketch = [construction.values[i] for i in registers]
        # A sketch is met by no dimensions. Those of a reference figure go over to their new values
        # along with the other inputs, as they would in many small edits.
        known = SIDE if construction.has_reference else SIDE + DISTANCE + CONSTANT
        self._given = [i for i, role in enumerate(self.roles) if role in known]
        parts = [
            RegisterGroup(kind, frame, tuple([position.setdefault(i, len(position)) for i in own]))
            for kind, frame, own in step.parts
        ]
        lengths = [i for i, role in enumerate(self.roles) if role in (LENGTH, DISTANCE)]
        sketch = [construction.values[i] for i in position]
        inputs = range(self.count, len(registers))
        self._carrier = Carrier(parts, inputs, sketch, lengths, self.space)

    def pose(self, registers: Sequence[float], size: float) -> PosedBlock:
        """The start for the inputs in `registers`: the sketch, carried to where those are."""
        n, carrier = self.count, self._carrier
        target = [registers[i] for i in self.equations.registers]
        if self.step.parts:
            motions, scale = carrier.fit(target)
            # Scaling about the origin would throw a block that cannot slide far from its place.
            if not (self.restraint in _SLIDING and abs(scale - 1) > _SLIGHT):
                scale = 1.0
            drawn = carrier.carried(carrier.restrained(motions)[self.restraint], scale)
            size = scale * carrier.width or size
        else:
            drawn = self._sketch.copy()
        for i in self._given:
            drawn[i] = target[i]
        target[:n] = drawn[:n]
        weights = [
            size if role == LENGTH else max(abs(x), 1.0) if role == FREE else 1.0
            for role, x in zip(self.roles[:n], drawn)
        ]
        return PosedBlock(np.array(drawn), np.array(target), np.array(weights))

    @cached_property
    @np.errstate(all="ignore")
    def restraint(self) -> int:
        """The number of the first of `Carrier.restrained` that changes no residual; -1 if none."""
        carrier, equations = self._carrier, self.equations
        residuals, entries = equations.linearise(np.array(self._sketch))
        lengths = np.array([carrier.width if role == LENGTH else 1.0 for role in self.roles])
        scales = equations.row_scales(entries * lengths[equations.columns])
        for number, motions in enumerate(carrier.restrained(carrier.trial())):
            moved = equations.linearise(np.array(carrier.carried(motions, 1.0)))[0]
            if np.max(np.abs(moved - residuals) * scales) < SAME:
                return number
        return -1

    @cached_property
    def norms(self) -> list[int]:
        """The equations that keep an unknown vector's length at 1."""
        rows = []
        for row, (equation, slots) in enumerate(zip(self.step.equations, self.equations.slots)):
            reads_only_unknowns = max(slots, default=self.count) < self.count
            if reads_only_unknowns and equation.formula is bind(unit_length, [tuple(slots)])[0]:
                rows.append(row)
        return rows

    def scattered(self, posed: PosedBlock) -> Iterator[Floats]:
        """Seeded random values of the unknowns, near the sketch at first."""
        rng, n = np.random.default_rng(0), self.count
        for attempt in range(1, min(max(BLOCK_STARTS // n, 2), MOST_BLOCK_STARTS)):
            reach = min(0.1 * attempt, rng.uniform(0.3, 2.0))
            yield posed.target[:n] + posed.weights * rng.normal(size=n) * reach


def distinct(
    posed: PosedBlock, candidates: Iterable[tuple[Floats | None, bool]]
) -> Iterator[tuple[list[float], bool]]:
    """The candidates that are roots, each once, with whether the sketch leads to it."""
    found: list[Floats] = []
    for root, followed in candidates:
        if root is not None and all(posed.apart(root, old) > SAME for old in found):
            found.append(root)
            yield root.tolist(), followed
