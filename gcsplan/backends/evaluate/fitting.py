"""The rigid motion that brings points nearest to their sketch, in the sense of least squares."""

from __future__ import annotations

import math

import numpy as np

from gcsplan.backends.evaluate.checking import gatherer
from gcsplan.plan.construction import Construction, Fit


class Fitter:
    def __init__(self, fit: Fit, construction: Construction) -> None:
        self.fit = fit
        self.space = construction.space
        self.gather = gatherer(fit.points)
        self.targets = gatherer(fit.targets)(construction.values).reshape(-1, self.space)
        self.mean = np.full(len(self.targets), 1 / len(self.targets))

    def __call__(self, registers: list[float]) -> None:
        points = self.gather(registers).reshape(-1, self.space)
        before, after = self.mean @ points, self.mean @ self.targets
        if self.fit.pivot:
            before = after = np.array([registers[i] for i in self.fit.pivot])
        rotation = np.eye(self.space).ravel().tolist()
        moments = (self.targets - after).T @ (points - before)
        if self.fit.turns and self.space == 2:
            (a, b), (c, d) = moments.tolist()
            if length := math.hypot(a + d, c - b):
                cosine, sine = (a + d) / length, (c - b) / length
                rotation = [cosine, -sine, sine, cosine]
        elif self.fit.turns and np.isfinite(moments).all() and moments.any():
            # Points in line leave a turn open; the slight bias closes it with no turn at all.
            left, spread, right = np.linalg.svd(moments)
            if spread[1] < 1e-9 * spread[0]:
                left, _, right = np.linalg.svd(moments + 1e-7 * spread[0] * np.eye(3))
            left[:, 2] *= np.sign(np.linalg.det(left @ right))
            rotation = (left @ right).ravel().tolist()
        for register, value in zip(self.fit.pose, rotation + before.tolist() + after.tolist()):
            registers[register] = value
