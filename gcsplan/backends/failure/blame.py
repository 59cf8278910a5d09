"""The earlier constraints that a failed step depends on: one adjoint sweep back through the plan.

The gap that a step cannot close has a derivative, or adjoint, by each of its inputs. Each earlier
step passes those on to its own inputs, and the equations with a multiplier that is not zero are the
ones whose values could close the gap. Adjoints that cancel, as they do beyond the ends of a given
distance, stop there. The cost is linear.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch, evaluate_rows
from gcsplan.numeric.formula import Call
from gcsplan.numeric.roles import CONSTANT, SCALING, SIDE
from gcsplan.numeric.tolerances import CANCELLED_ADJOINT, LARGEST_BLAMED, SINGULAR_GRADIENTS
from gcsplan.plan.step import Condition, Step

# The step of a central difference, as a share of a register's weight.
_DIFFERENCE = 1e-5


class AdjointSweep:
    """Collects in `constraints` those that a failure depends on, from the last step to the first.

    `adjoints` has each register's adjoint, with the sum of the sizes that went into it.
    """

    def __init__(self, registers: list[float], roles: str, scale: float) -> None:
        self.registers = registers
        self.roles = roles
        self.scale = scale
        self.adjoints: dict[int, tuple[float, float]] = {}
        self.constraints: dict[str, None] = {}

    def start(self, equations: Sequence[Condition], unknowns: Sequence[int]) -> bool:
        """Seed the adjoints from equations with no root. False unless they are singular here."""
        matrix, inputs = self._jacobian(equations, unknowns)
        if not np.isfinite(matrix).all():
            return False
        multipliers: Floats = np.ones(len(equations))
        if unknowns:
            left, sizes, _ = np.linalg.svd(matrix[:, : len(unknowns)])
            if len(sizes) == len(equations) and sizes[-1] > SINGULAR_GRADIENTS:
                return False
            multipliers = left[:, -1]
        self._carry(equations, multipliers, matrix[:, len(unknowns) :], inputs)
        return True

    def through(self, step: Step) -> None:
        """Pass the adjoints of what a step writes back to what it reads."""
        if not any(register in self.adjoints for register in step.writes()):
            return
        if not step.equations or len(step.equations) != len(step.unknowns):
            if any([self._through_call(call) for call in reversed(step.calls)]):
                self.constraints.update(dict.fromkeys(step.constraints))
            return
        adjoints = np.array([self._take(register) for register in step.unknowns])
        if not adjoints.any():
            return
        if len(adjoints) <= LARGEST_BLAMED:
            matrix, inputs = self._jacobian(step.equations, step.unknowns)
            if np.isfinite(matrix).all():
                multipliers = np.linalg.lstsq(matrix[:, : len(adjoints)].T, -adjoints, rcond=None)[
                    0
                ]
                self._carry(step.equations, multipliers, matrix[:, len(adjoints) :], inputs)
                return
        self.constraints.update(dict.fromkeys(step.constraints))

    def _weight(self, register: int) -> float:
        return self.scale if self.roles[register] in SCALING else 1.0

    def _jacobian(
        self, equations: Sequence[Condition], unknowns: Sequence[int]
    ) -> tuple[Floats, list[int]]:
        """The unit gradients by the unknowns and then the inputs, and those inputs."""
        read = (slot for e in equations for slot in e.slots if self.roles[slot] != SIDE)
        columns = list(dict.fromkeys([*unknowns, *read]))
        batch = Batch(equations, columns)
        matrix = np.zeros(batch.shape)
        entries = batch.linearise(batch.gather(self.registers))[1]
        np.add.at(matrix, (batch.rows, batch.columns), entries)
        matrix *= [self._weight(register) for register in columns]
        moving = [self.roles[register] != CONSTANT for register in columns]
        sizes = np.linalg.norm(matrix[:, moving], axis=1, keepdims=True)
        return matrix / np.where(sizes > 0, sizes, 1.0), columns[len(unknowns) :]

    def _carry(
        self, equations: Sequence[Condition], multipliers: Floats, matrix: Floats, inputs: list[int]
    ) -> None:
        """Blame the equations that have a multiplier, and add their adjoints to the inputs."""
        least = CANCELLED_ADJOINT * np.abs(multipliers).max()
        for equation, multiplier, row in zip(equations, multipliers.tolist(), matrix):
            if abs(multiplier) > least:
                self.constraints.update(dict.fromkeys(equation.constraints))
                for column in np.flatnonzero(row):
                    self._add(inputs[column], multiplier * row[column], abs(multiplier))

    def _through_call(self, call: Call) -> bool:
        adjoints = np.array([self._take(i) / self._weight(i) for i in call.outputs])
        if not adjoints.any():
            return False
        here = np.array([self.registers[i] for i in call.inputs])
        steps = _DIFFERENCE * np.diag([self._weight(i) for i in call.inputs])
        ahead, behind = (evaluate_rows(call.formula, here + sign * steps) for sign in (1, -1))
        for register, slopes in zip(call.inputs, np.nan_to_num(ahead - behind) / (2 * _DIFFERENCE)):
            self._add(register, slopes @ adjoints, np.abs(slopes) @ np.abs(adjoints))
        return True

    def _add(self, register: int, adjoint: float, size: float) -> None:
        total, sizes = self.adjoints.get(register, (0.0, 0.0))
        self.adjoints[register] = total + adjoint, sizes + size

    def _take(self, register: int) -> float:
        """Remove a register's adjoint and return it; 0 if it has cancelled."""
        adjoint, size = self.adjoints.pop(register, (0.0, 0.0))
        return adjoint if abs(adjoint) > CANCELLED_ADJOINT * size else 0.0
