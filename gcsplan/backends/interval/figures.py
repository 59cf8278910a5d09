"""A plan's registers as boxes, and what the search and the certificate both do to them.

Boxes have the shape (2, registers, boxes). What no step has written yet is unbounded.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from gcsplan.backends.evaluate.rigid_fit import RigidFitter
from gcsplan.backends.evaluate.units import unit_of
from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Intervals, Mask
from gcsplan.backends.interval.boxes import relative_widths
from gcsplan.backends.interval.data import Data
from gcsplan.backends.interval.evaluation import Values, evaluate
from gcsplan.backends.interval.krawczyk import Krawczyk
from gcsplan.figure.check import error_formula
from gcsplan.numeric.formula import Call, Formula, trace
from gcsplan.numeric.rational import rational_outputs
from gcsplan.numeric.roles import DISTANCE, FREE, LENGTH
from gcsplan.numeric.tolerances import LARGEST_DENSE_PROOF, NEARLY
from gcsplan.plan.construction import Construction
from gcsplan.plan.literals import Literals
from gcsplan.plan.step import Condition, RigidFit, Step

# Boxes wider than this are narrowed by one Newton step on all steps so far.
_WRAPPED = 1e-9
# Entries of the Jacobians that are held at once, which bounds the memory.
_MOST_ENTRIES = 10**6


def is_explicit(step: Step) -> bool:
    """Whether its calls are all there is to a step: they have one value, whatever the inputs."""
    return not step.unknowns or not (step.solver or uses(step.calls, "root", "sqrt", "div"))


def uses(relations: Iterable[Call | Condition], *operators: str) -> bool:
    """Whether any of these formulas has one of the operators."""
    return any(not _operators(each.formula).isdisjoint(operators) for each in relations)


@cache
def _operators(formula: Formula) -> frozenset[str]:
    return frozenset([instruction[0] for instruction in formula.code])


def preparations(step: Step) -> list[Call]:
    """The calls of a step that its equations do not stand for."""
    solved = set() if is_explicit(step) else set(step.unknowns)
    return [call for call in step.calls if solved.isdisjoint(call.outputs)]


def apply(formula: Formula, slots: Sequence[int], boxes: Intervals) -> Values:
    """The values of a formula on the registers `slots` of every box."""
    return evaluate(formula, [boxes[:, i : i + 1] for i in slots])


def run(call: Call, boxes: Intervals) -> Values:
    """Write a call's outputs into the boxes, and return all its values."""
    values = apply(call.formula, call.inputs, boxes)
    for register, value in zip(call.outputs, values.outputs):
        boxes[:, register : register + 1] = value
    return values


@cache
def _definition(formula: Formula, output: int) -> Formula:
    """The residual that says a last input is one output of the formula."""
    return trace(formula.arity + 1, lambda x: [x[-1] - formula(*x[:-1])[output]])


class IntervalFigures:
    """The given numbers and the units of a plan, and the operations of its steps on boxes."""

    def __init__(
        self, construction: Construction, registers: Sequence[float], literals: Literals
    ) -> None:
        self.data = Data(construction, registers, literals)
        self.construction = construction
        self.registers = np.array(registers)
        roles, sizes = np.array(list(construction.roles)), np.abs(self.registers)
        largest_given = sizes[roles == DISTANCE].max(initial=0)
        self.scale = float(largest_given or sizes[roles == LENGTH].max(initial=0) or 1)
        self.units = np.where(np.isin(roles, (LENGTH, DISTANCE)), self.scale, 1.0)
        self.units[roles == FREE] = min(self.scale, 1.0)
        self.grains = np.array(
            [unit_of(*each, self.scale) for each in zip(roles, construction.values)]
        )
        self._systems: dict[int, tuple[list[int], Krawczyk]] = {}

    def start(self) -> Intervals:
        """One box with the given numbers, in which all that the steps write is unbounded."""
        boxes = self.data.boxes[:, :, None].copy()
        boxes[:, [i for step in self.construction.steps for i in step.writes()]] = np.inf
        return boxes

    @cached_property
    def rationals(self) -> dict[int, Fraction | None]:
        """The exact values of the registers that are rational, and the same on every branch."""
        steps = self.construction.steps
        values: dict[int, Fraction | None] = {
            i: None for step in steps for i in (*step.signs, *step.writes())
        }
        for formula, inputs, outputs in [call for step in steps for call in step.calls]:
            values |= {i: self.data[i].exact for i in inputs if i not in values}
            values.update(zip(outputs, rational_outputs(formula, [values[i] for i in inputs])))
        return values

    def widths(self, boxes: Intervals, registers: Sequence[int]) -> Intervals:
        """For each box, the width of the widest of these registers, as a share of the figure."""
        rows = list(registers)
        widths = relative_widths(boxes[:, rows], self.units[rows, None])
        return widths.max(axis=0, initial=0.0)  # type: ignore[no-any-return]

    def prepare(self, step: Step, boxes: Intervals) -> Mask:
        """Run the calls that precede a step's equations. False where one may have no value."""
        defined = np.ones((1, boxes.shape[2]), bool)
        for call in preparations(step):
            values = run(call, boxes)
            defined &= ~values.broken & np.isfinite(boxes[:, list(call.outputs)]).all(axis=(0, 1))
        return defined[0]  # type: ignore[no-any-return]

    def fit(self, fit: RigidFit, boxes: Intervals) -> None:
        """Write the pose of a fit into the boxes.

        Any rigid motion will do, so it is found in floats, and widened to hold a true rotation.
        """
        fitter = RigidFitter(fit, self.construction)
        for k, registers in enumerate(ia.middle(boxes).T.tolist()):
            fitter(registers)
            pose = np.array([registers[i] for i in fit.pose])
            boxes[:, list(fit.pose), k] = ia.exactly(pose)
        space = self.construction.space
        boxes[:, list(fit.pose[: space * space])] += 64 * ia.ULP
        if fit.pivot:
            boxes[:, list(fit.pose[space * space :])] = boxes[:, list(fit.pivot * 2)]

    def test(self, tests: Sequence[Condition], boxes: Intervals) -> tuple[Mask, Mask]:
        """Where the tests may hold, and where the inequalities among them are proven to."""
        possible, proven = np.ones((2, boxes.shape[2]), bool)
        for test in tests:
            values = apply(test.formula, test.slots, boxes)
            value = np.broadcast_to(values.outputs[0], (2, 1, len(proven)))[:, 0]
            if test.relation == "=":
                size = ia.exactly(np.full((1, 1), self.scale))
                inputs = [boxes[:, i : i + 1] for i in test.slots]
                error = evaluate(error_formula(test, self.construction.roles), [*inputs, size])
                possible &= (error.outputs[0][:, 0] >= -NEARLY).all(axis=0)
                continue
            # An interval's first entry is minus its lower bound.
            is_above = value[0] < 0 if test.relation == ">" else value[0] <= 0
            holds = np.ravel(~values.broken) & is_above
            if test.relation == ">":
                # To touch a strict bound is to break it, here as in the check of every answer.
                vague = np.ravel(values.broken) | (self.widths(boxes, test.slots) > NEARLY)
                vague |= test.bounds_numbers(self.construction.roles)
                possible &= holds | ((value[1] > 0) & vague)
            else:
                possible &= value[1] >= 0
            proven &= holds
        return possible, proven

    def tighten(self, last: int, boxes: Intervals, wanted: Mask) -> None:
        """Undo the growth of boxes along a chain of steps, which forget that errors are related."""
        steps = self.construction.steps
        wide = np.flatnonzero(wanted & (self.widths(boxes, steps[last].writes()) > _WRAPPED))
        if not len(wide) or last > LARGEST_DENSE_PROOF:
            return
        if last not in self._systems:
            self._systems[last] = _as_one_system(steps[: last + 1])
        registers, newton = self._systems[last]
        if newton.size > LARGEST_DENSE_PROOF:
            return
        parts = min(len(wide), 1 + len(wide) * newton.size**2 // _MOST_ENTRIES)
        for part in np.array_split(wide, parts):
            local = boxes[:, registers][:, :, part]
            image = np.minimum(newton.image(local, taylor=True)[0], local[:, : newton.size])
            boxes[:, np.array(registers[: newton.size])[:, None], part] = image


def _as_one_system(steps: Sequence[Step]) -> tuple[list[int], Krawczyk]:
    """The registers of these steps, unknowns first, and all their equations as one system."""
    unknowns: list[int] = []
    equations: list[Condition] = []
    for step in steps:
        for call in preparations(step):
            unknowns += call.outputs
            equations += [
                Condition(_definition(call.formula, k), (*call.inputs, output), "=", ())
                for k, output in enumerate(call.outputs)
            ]
        if not is_explicit(step):
            unknowns += step.unknowns
            equations += step.equations
    registers = list(dict.fromkeys(unknowns + [i for each in equations for i in each.slots]))
    return registers, Krawczyk(equations, {register: i for i, register in enumerate(registers)})
