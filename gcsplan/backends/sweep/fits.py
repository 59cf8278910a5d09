"""The motion that best fits a figure to its sketch, for many rows at once."""

from __future__ import annotations

import numpy as np

from gcsplan.backends.evaluate.fitting import Fitter
from gcsplan.numeric.batch import Floats


def fit_rows(fitter: Fitter, lines: Floats) -> Floats:
    """The lines of the pose, from those of the fit's points and then its pivot."""
    fit, space, rows = fitter.fit, fitter.space, lines.shape[1]
    points = lines[: len(fit.points)].reshape(-1, space, rows)
    before = after = lines[len(fit.points) :]
    if not fit.pivot:
        before = points.mean(axis=0)
        after = np.broadcast_to(fitter.targets.mean(axis=0)[:, None], before.shape)
    rotation = np.tile(np.eye(space)[..., None], rows)
    if fit.turns:
        # The sum of (target - after)(point - before), with no array of targets for each row.
        arms = points - before
        moments = np.einsum("pi,pjr->ijr", fitter.targets, arms) - after[:, None] * arms.sum(axis=0)
        turned = np.isfinite(moments).all(axis=(0, 1)) & moments.any(axis=(0, 1))
        rotation[..., turned] = (_in_plane if space == 2 else _in_space)(moments[..., turned])
    return np.concatenate([rotation.reshape(-1, rows), before, after])


def _in_plane(moments: Floats) -> Floats:
    (a, b), (c, d) = moments
    angle = np.arctan2(c - b, a + d)
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.array([[cosine, -sine], [sine, cosine]])


def _in_space(moments: Floats) -> Floats:
    matrices = moments.transpose(2, 0, 1)
    left, spread, right = np.linalg.svd(matrices)
    # Points in line leave a turn open; the slight bias closes it with no turn at all.
    thin = spread[:, 1] < 1e-9 * spread[:, 0]
    bias = 1e-7 * spread[thin, :1, None] * np.eye(3)
    left[thin], _, right[thin] = np.linalg.svd(matrices[thin] + bias)
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    return np.asarray((left @ right).transpose(1, 2, 0), float)
