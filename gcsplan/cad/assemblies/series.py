"""The motion that an `.asmt` file may store after its model: a row of numbers per coordinate."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gcsplan.cad.assemblies.records import CadPart
from gcsplan.cad.assemblies.rounding import ROUNDED, size_of
from gcsplan.numeric.arrays import Floats

_ROWS = "X", "Y", "Z", "Bryantx", "Bryanty", "Bryantz"
_LATEST_TIME = 1e9


def _rotations(angles: Floats) -> Floats:
    """A rotation matrix for each column of turns about x, y and z."""
    product = np.eye(3)
    for axis, own in enumerate(angles):
        turning = np.cross(np.eye(3), np.eye(3)[axis])
        sines, cosines = np.sin(own)[:, None, None], np.cos(own)[:, None, None]
        product = product @ (np.eye(3) + sines * turning + (1 - cosines) * turning @ turning)
    return product


@np.errstate(all="ignore")
def saved_times(text: str, parts: Mapping[str, CadPart]) -> list[float]:
    """The times in a series at which the parts, given by their paths, lie as they were saved.

    A file may be saved at any frame, and the teeth of its gears mesh as they do in that one.
    """
    rows: dict[tuple[str, str], str] = {}
    path = ""
    for line in text.split("\n"):
        key, rest = [*line.split(maxsplit=1), "", ""][:2]
        if key.endswith("Series"):
            path = rest.strip() if key == "PartSeries" else "-"
        else:
            rows.setdefault((path, key), rest)
    try:
        # The first column is the input, which was never solved.
        times = np.array(rows["", "Time"].split()[1:], float)
        is_saved = np.abs(times) < _LATEST_TIME
        size = size_of(parts.values(), ())
        for path, part in parts.items():
            words = [rows[path, key].split()[1:] for key in _ROWS]
            numbers = np.array(words, float).reshape(len(_ROWS), len(times))
            shifts = np.abs(numbers[:3].T - part.placement[:3, 3]).max(axis=1)
            turns = np.abs(_rotations(numbers[3:]) - part.placement[:3, :3]).max(axis=(1, 2))
            is_saved &= (shifts < ROUNDED * size) & (turns < ROUNDED)
    except (KeyError, ValueError):
        return []
    return list(times[is_saved].tolist())
