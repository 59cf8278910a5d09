"""Derivatives of a solution by the params, carried forward through the plan's steps.

A formula passes them on by the chain rule, and a numeric block by the implicit function theorem.
The cost is that of one solve for each step, with a vector as long as the list of params.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from gcsplan.backends.evaluate.program import Program
from gcsplan.figure.adjustment import Response
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch, BoundFormula, evaluate_rows
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Call, Formula
from gcsplan.numeric.linear import factorise
from gcsplan.numeric.roles import SCALING, UNKNOWN
from gcsplan.numeric.tolerances import RANK_CUTOFF, SAME, UNMET_PUSH
from gcsplan.plan.figure import describe
from gcsplan.plan.step import Condition, RigidFit

# An imaginary part this small carries a derivative through arithmetic with no cancellation.
_IMAGINARY = 1e-60


@np.errstate(all="ignore")
def sensitivity(
    program: Program, x: Floats, registers: Sequence[float], given: Mapping[str, float]
) -> dict[str, dict[str, Any]]:
    """The derivatives of a solution, by param and then by object.

    The params `given` no longer follow their definitions. `x` is the figure as the layout gathers
    it; the `registers` behind it may be empty.
    """
    construction = program.construction
    built = bool(registers)
    rates = _Rates(program, registers or program.registers_of(x, given), given)
    if program.adjusts or not construction.steps:
        rates.best_fit()
    elif construction.is_loose or not (built and rates.through_steps()):
        rates.least_motion()
    # Such a param stood for an incidence: any change to it needs another plan.
    for limit in construction.limits:
        if limit.low == limit.high:
            rates.table[:, rates.table[limit.register] != 0] = np.nan

    found: dict[str, dict[str, Any]] = {param: {} for param in construction.params}
    for name, (_, layout, own, _) in construction.outputs.items():
        numbers = rates.values[list(own)] + 1j * _IMAGINARY * rates.table[list(own)].T
        described = describe(layout, numbers, construction.origin)
        for row, objects in enumerate(found.values()):
            objects[name] = _derivative(described, row)
    for name, (formula, slots, _) in construction.measures.items():
        wanted = tuple([k for k, register in enumerate(slots) if rates.table[register].any()])
        slopes = evaluate_rows(gradient(formula, wanted), rates.values[None, list(slots)])[0, 1:]
        for objects, rate in zip(found.values(), slopes @ rates.table[[slots[k] for k in wanted]]):
            objects[name] = float(rate)
    return found


def _derivative(described: Any, row: int) -> Any:
    if isinstance(described, dict):
        return {key: _derivative(part, row) for key, part in described.items()}
    rate = described[row].imag / _IMAGINARY + 0.0
    return rate if rate.ndim else float(rate)


@cache
def _slopes(formula: Formula, output: int, wanted: tuple[int, ...]) -> Formula:
    """The formula of one output's value, then its derivatives by the inputs `wanted`."""
    return gradient(Formula(formula.arity, formula.code, (output,)), wanted)


class _Rates:
    """Derivatives in a `table` with a row for each register and a column for each param."""

    def __init__(
        self, program: Program, registers: Sequence[float], given: Collection[str]
    ) -> None:
        self.program, self.construction = program, program.construction
        self.registers = list(registers)
        self.values = np.array(registers)
        self.size = program.size(program.layout.gather(registers))
        params = list(self.construction.params.values())
        self.table = np.zeros((len(registers), len(params)))
        self.table[params, range(len(params))] = 1.0
        for call in self.construction.defining(given):
            self._call(call)
            # A param that is defined by others can still be set itself.
            if call.outputs[0] in params:
                self.table[call.outputs[0], params.index(call.outputs[0])] = 1.0

    def _same(self, registers: Iterable[int], values: Iterable[float]) -> bool:
        return all(
            abs(value - self.registers[i]) <= SAME * max(abs(value), self._unit(i))
            for i, value in zip(registers, values)
        )

    def _unit(self, register: int) -> float:
        return self.size if self.construction.roles[register] in SCALING else 1.0

    def _call(self, call: Call) -> bool:
        """Pass the derivatives through a call. False if its results are not the solution's."""
        formula, inputs, outputs = call
        x, rates = self.values[None, list(inputs)], self.table[list(inputs)]
        wanted = np.flatnonzero(rates.any(axis=1))
        results = []
        for position, register in zip(formula.outputs, outputs):
            row = evaluate_rows(_slopes(formula, position, tuple(wanted.tolist())), x)[0]
            # A slope with no bound, at a tangency, does not touch a param that does not reach it.
            terms = np.where(rates[wanted] == 0, 0, row[1:, None] * rates[wanted])
            self.table[register] = terms.sum(0)
            results.append(row[0])
        return self._same(outputs, results)

    def through_steps(self) -> bool:
        """Pass the derivatives through every step.

        False if the solution is not what the steps give, as when it was followed there.
        """
        for step in self.construction.steps:
            if not all(map(self._call, step.calls)):
                return False
            if step.solver:
                self._block(step.equations, step.unknowns)
            if step.fit:
                self._fit(step.fit, self.program.fitters[step.id].targets)
        return True

    def _residual_rates(self, equations: Sequence[BoundFormula], unknowns: Sequence[int]) -> Floats:
        """How fast each residual changes while the unknowns stay."""
        self.table[list(unknowns)] = 0.0
        read = list(dict.fromkeys(i for equation in equations for i in equation.slots))
        moving = [i for i in read if self.table[i].any()]
        batch = Batch(equations, moving)
        entries = batch.linearise(batch.gather(self.registers))[1]
        residual_rates = np.zeros((len(equations), self.table.shape[1]))
        np.add.at(residual_rates, batch.rows, entries[:, None] * self.table[moving][batch.columns])
        return residual_rates

    def _block(self, equations: Sequence[Condition], unknowns: Sequence[int]) -> None:
        residual_rates = self._residual_rates(equations, unknowns)
        batch = Batch(equations, unknowns)
        entries = batch.linearise(batch.gather(self.registers))[1]
        factors = factorise(batch.rows, batch.columns, entries, len(unknowns))
        for param in np.flatnonzero(residual_rates.any(axis=0)).tolist():
            self.table[list(unknowns), param] = (
                factors.solve(-residual_rates[:, param]) if factors else np.nan
            )

    def _fit(self, fit: RigidFit, targets: Floats) -> None:
        """Pass the derivatives through a rigid fit.

        The best rotation R keeps `M Rᵀ` symmetric, where M holds the moments.
        """
        space, count = self.construction.space, self.table.shape[1]
        turn, before, after = np.split(np.array(fit.pose), [space * space, space * (space + 1)])
        points = np.array(fit.points).reshape(-1, space)
        self.table[before] = (
            self.table[list(fit.pivot)] if fit.pivot else self.table[points].mean(0)
        )
        self.table[after] = self.table[before] if fit.pivot else 0.0
        if not fit.turns:
            return
        rotation = self.values[turn].reshape(space, space)
        aims, arms = targets - self.values[after], self.values[points] - self.values[before]
        changes = np.einsum("pi,pjk->kij", aims, self.table[points] - self.table[before])
        changes -= np.einsum("ik,j->kij", self.table[after], arms.sum(axis=0))
        # For dR = W R with W skew: S W + W S is the skew part of `dM Rᵀ`, twice, where S = M Rᵀ.
        stiffness, axes = np.linalg.eigh(aims.T @ arms @ rotation.T)
        twists = axes.T @ changes @ rotation.T @ axes
        sums = stiffness[:, None] + stiffness
        is_determined = np.abs(sums) > RANK_CUTOFF * np.abs(sums).max()
        spins = np.where(is_determined, (twists - twists.transpose(0, 2, 1)) / sums, 0.0)
        self.table[turn] = (axes @ spins @ axes.T @ rotation).reshape(count, space * space).T

    def best_fit(self) -> None:
        """Fill in the change of the least-squares figure, to first order in the deviations too."""
        self.table[[role in UNKNOWN for role in self.construction.roles]] = 0.0
        part = self.program.whole(self.registers)
        adjustment = part.adjustment
        response = Response(adjustment, part.gather(self.registers))
        for param, residual_rate in enumerate(
            self._residual_rates(adjustment.conditions, part.unknowns).T
        ):
            self.table[part.unknowns, param] = response.motion(residual_rate)

    def least_motion(self) -> None:
        """Fill in the least change of the figure that keeps its equations; NaN if none does."""
        self.table[[role in UNKNOWN for role in self.construction.roles]] = 0.0
        part = self.program.whole(self.registers)
        manifold, equations, x = part.manifold, part.equations, part.gather(self.registers)
        entries = equations.linearise(x)[1]
        is_equation = np.isnan(manifold.margins)
        scales = equations.row_scales(entries, manifold.weights)
        for param, residual_rate in enumerate(
            self._residual_rates(part.conditions, part.unknowns).T
        ):
            velocity = manifold.velocity(x, residual_rate) if part.unknowns else None
            rate = velocity.rate if velocity else np.full(len(part.unknowns), np.nan)
            left = residual_rate + np.bincount(
                equations.rows, entries * rate[equations.columns], len(residual_rate)
            )
            unmet = np.abs(left * scales)[is_equation].max(initial=0.0)
            whole = np.abs(residual_rate * scales).max(initial=0.0)
            self.table[part.unknowns, param] = rate if unmet <= UNMET_PUSH * whole else np.nan
