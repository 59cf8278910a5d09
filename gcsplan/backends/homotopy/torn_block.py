"""A torn block on a path: all but its driving values are constructed, stage by stage.

Near a tangency a stage's roots race and merge. The construction is then changed: that stage's
unknowns become driving values and its equations are left to meet, until the tangency is well past.
It is then taken back on whichever branch the path has come out (Imbach, Mathis and Schreck 2014).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gcsplan.backends.homotopy.deformation import Deformation
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.linear import dense
from gcsplan.numeric.tolerances import ALIKE
from gcsplan.plan.step import Stage

# By the least singular value of its unit gradients, a stage is given up, and then taken back.
_TANGENT, _CLEAR = 0.15, 0.25


class _BoundStage(NamedTuple):
    """A stage on positions in the block's vector. `rows` are the equations that it meets."""

    function: Callable[..., Any]
    inputs: list[int]
    outputs: list[int]
    rows: tuple[int, ...]


class TornBlock:
    """Constructs the stages of a block at points of a path.

    `signs` holds the branch of each stage in use. With none, all unknowns are driven.
    """

    def __init__(self, deformation: Deformation, stages: Sequence[Stage]) -> None:
        self._deformation = deformation
        self._equations = equations = deformation.block.equations
        position = equations.position
        self._stages = [
            _BoundStage(
                scalar_function(formula),
                [position[i] for i in inputs],
                [position[i] for i in outputs],
                rows,
            )
            for formula, inputs, outputs, rows in stages
        ]
        by_size: dict[int, list[int]] = {}
        for number, stage in enumerate(self._stages):
            by_size.setdefault(len(stage.outputs), []).append(number)
        # For the stages of each size, the rows and columns of their squares in the Jacobian.
        self._minors = [
            (
                numbers,
                np.array([self._stages[k].rows for k in numbers])[:, :, None],
                np.array([self._stages[k].outputs for k in numbers])[:, None, :],
            )
            for numbers in by_size.values()
        ]
        self.signs: dict[int, tuple[float, ...]] = {}
        self._used: list[int] = []
        self._met: list[int] = []

    def choose(self, y: Floats, entries: Floats) -> None:
        """Use the stages that are clear of a tangency at `y`, where the Jacobian has `entries`."""
        if not self._stages:
            return
        equations = self._equations
        unit = entries * equations.row_scales(entries)[equations.rows]
        jacobian = dense(equations.rows, equations.columns, unit, *equations.shape)
        signs = {}
        for numbers, rows, columns in self._minors:
            least = np.linalg.svd(jacobian[rows, columns], compute_uv=False)[:, -1]
            for k, singular_value in zip(numbers, least.tolist()):
                if k in self.signs and singular_value > _TANGENT:
                    signs[k] = self.signs[k]
                elif singular_value > _CLEAR and (branch := self._branch(k, y)):
                    signs[k] = branch
        if signs != self.signs:
            self.signs, self._used = signs, sorted(signs)
            self._met = [row for k in signs for row in self._stages[k].rows]

    def release(self) -> None:
        """Construct nothing until the next choice."""
        self.signs, self._used = {}, []

    def _branch(self, k: int, y: Floats) -> tuple[float, ...]:
        """The signs with which a stage gives what `y` has, if any do."""
        function, inputs, outputs, rows = self._stages[k]
        deformation = self._deformation
        x, offsets = deformation.state(y), deformation.offsets(y[-1])
        arguments = [*x[inputs].tolist(), *offsets[list(rows)].tolist()]
        weights = deformation.posed.weights[outputs]
        for signs in deformation.block.step.stages[k].branches():
            with suppress(ArithmeticError, ValueError):
                if np.abs((function(*arguments, *signs) - x[outputs]) / weights).max() < ALIKE:
                    return signs
        return ()

    def construct(self, y: Floats) -> tuple[Floats, Floats]:
        """The point with the driving values of `y`, and the residuals left to meet there."""
        deformation, signs = self._deformation, self.signs
        if not signs:
            return y, deformation.residuals(y)
        t = float(y[-1])
        x, offsets = deformation.state(y).tolist(), deformation.offsets(t).tolist()
        try:
            for k in self._used:
                function, inputs, outputs, rows = self._stages[k]
                values = function(*[x[i] for i in inputs], *[offsets[i] for i in rows], *signs[k])
                for i, value in zip(outputs, values):
                    x[i] = value
        except (ArithmeticError, ValueError):
            return y, np.full(len(offsets), np.nan)
        built = deformation.point(np.array(x[: len(y) - 1]), t)
        residuals = deformation.residuals(built)
        residuals[self._met] = 0.0
        return built, residuals
