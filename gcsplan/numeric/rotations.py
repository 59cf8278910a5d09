"""The rotation in space that brings some vectors nearest to others (Horn 1987)."""

from __future__ import annotations

import numpy as np

from gcsplan.numeric.arrays import Floats


def best_quaternions(moments: Floats) -> Floats:
    """The best rotation, as a unit quaternion, for each matrix of a stack.

    A matrix is the sum of `before · afterᵀ` over the vectors.
    """
    trace, mirrored = np.trace(moments, axis1=1, axis2=2), moments.transpose(0, 2, 1)
    form = np.empty((len(moments), 4, 4))
    form[:, 0, 0] = trace
    form[:, 0, 1:] = form[:, 1:, 0] = (moments - mirrored)[:, (1, 2, 0), (2, 0, 1)]
    form[:, 1:, 1:] = moments + mirrored - trace[:, None, None] * np.eye(3)
    quaternions: Floats = np.linalg.eigh(form)[1][:, :, -1]
    return quaternions * np.where(quaternions[:, :1] < 0, -1.0, 1.0)
