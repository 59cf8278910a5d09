"""The rigid motion that brings points nearest to their sketch, in the sense of least squares."""

from __future__ import annotations

import math
from collections.abc import MutableSequence

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.kernels import gatherer
from gcsplan.numeric.tolerances import RANK_CUTOFF
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import RigidFit


class RigidFitter:
    """Writes the pose of a `fit`, for one figure or for rows of them."""

    def __init__(self, fit: RigidFit, construction: Construction) -> None:
        self.fit = fit
        self.space = construction.space
        self.gather = gatherer(fit.points)
        self.targets = gatherer(fit.targets)(construction.values).reshape(-1, self.space)
        self.mean = np.full(len(self.targets), 1 / len(self.targets))

    def __call__(self, registers: MutableSequence[float]) -> None:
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
            rotation = _in_space(moments[..., None]).ravel().tolist()
        for register, value in zip(self.fit.pose, rotation + before.tolist() + after.tolist()):
            registers[register] = value

    def rows(self, lines: Floats) -> Floats:
        """The pose for many figures at once, from lines of the fit's points and then its pivot."""
        fit, space, rows = self.fit, self.space, lines.shape[1]
        points = lines[: len(fit.points)].reshape(-1, space, rows)
        before = after = lines[len(fit.points) :]
        if not fit.pivot:
            before = points.mean(axis=0)
            after = np.broadcast_to(self.targets.mean(axis=0)[:, None], before.shape)
        rotation = np.tile(np.eye(space)[..., None], rows)
        if fit.turns:
            # The sum of (target - after)(point - before), with no array of targets for each row.
            arms = points - before
            about_origin = np.einsum("pi,pjr->ijr", self.targets, arms)
            moments = about_origin - after[:, None] * arms.sum(axis=0)
            turned = np.isfinite(moments).all(axis=(0, 1)) & moments.any(axis=(0, 1))
            best_rotations = _in_plane if space == 2 else _in_space
            rotation[..., turned] = best_rotations(moments[..., turned])
        return np.concatenate([rotation.reshape(-1, rows), before, after])


def _in_plane(moments: Floats) -> Floats:
    """The best rotation for each matrix of moments along the last axis."""
    (a, b), (c, d) = moments
    angle = np.arctan2(c - b, a + d)
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.array([[cosine, -sine], [sine, cosine]])


def _in_space(moments: Floats) -> Floats:
    """As `_in_plane`, by the singular value decomposition."""
    matrices = moments.transpose(2, 0, 1)
    left, spread, right = np.linalg.svd(matrices)
    # Points in line leave a turn open; the slight bias closes it with no turn at all.
    thin = spread[:, 1] < RANK_CUTOFF * spread[:, 0]
    bias = 1e-7 * spread[thin, :1, None] * np.eye(3)
    left[thin], _, right[thin] = np.linalg.svd(matrices[thin] + bias)
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    return np.asarray((left @ right).transpose(1, 2, 0), float)
