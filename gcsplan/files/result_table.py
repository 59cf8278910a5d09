"""A sweep's rows as CSV or as a NumPy archive, written a chunk at a time."""

from __future__ import annotations

import csv
import io
import re
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from typing import IO, Any

import numpy as np

from gcsplan.plan.figure import entry_names

Arrays = dict[str, np.ndarray]

# A spreadsheet would take a cell that starts like this for a formula.
_FORMULA = re.compile(r"\s*[=+\-@]")


def named_arrays(params: Mapping[str, Any], ok: np.ndarray, objects: Mapping[str, Any]) -> Arrays:
    """The columns of a sweep by name: the params, `ok`, and then the objects.

    A part of an object is named as in `L.direction`.
    """
    arrays = {**params, "row.ok" if "ok" in params or "ok" in objects else "ok": ok}
    for name, value in objects.items():
        if isinstance(value, dict):
            arrays.update({f"{name}.{key}": part for key, part in value.items() if key != "source"})
        else:
            arrays[name] = value
    return arrays


def csv_header(arrays: Arrays) -> bytes:
    """The header line, with a column for each number of each array."""
    names = [each for name, array in arrays.items() for each in entry_names(name, array.shape[1:])]
    text = io.StringIO()
    csv.writer(text).writerow(["'" + name if _FORMULA.match(name) else name for name in names])
    return text.getvalue().removesuffix("\r\n").encode("utf-8", "backslashreplace") + b"\n"


def csv_rows(arrays: Arrays) -> bytes:
    """The lines of one chunk. NaN is an empty cell.

    Numbers have 15 digits, which is all that a spreadsheet keeps.
    """
    columns = [a.reshape(len(a), -1) if a.ndim > 2 else a for a in arrays.values()]
    numbers = np.column_stack(columns) + 0.0  # the sum has no -0.0
    pattern = b",".join([b"%.15g"] * numbers.shape[1]) + b"\n"
    return b"".join([pattern % tuple(row.tolist()) for row in numbers]).replace(b"nan", b"")


def write_npz(file: IO[bytes], chunks: Iterable[Arrays], rows: int) -> None:
    """Write the chunks, of so many `rows` in all, as a NumPy archive.

    An archive holds each array whole, so the chunks wait in a temporary file.
    """
    with tempfile.TemporaryFile() as spool, zipfile.ZipFile(file, "w") as archive:
        # For each chunk, where it starts in the spool and how many rows it has.
        pieces: list[tuple[int, int]] = []
        samples: Arrays = {}
        for arrays in chunks:
            pieces.append((spool.tell(), len(next(iter(arrays.values())))))
            samples = samples or {name: array[:1].copy() for name, array in arrays.items()}
            for array in arrays.values():
                spool.write(array.tobytes())
        before = 0
        for name, sample in samples.items():
            # An entry made from a name alone has a fixed date, so the bytes are reproducible.
            entry = zipfile.ZipInfo(re.sub(r"[/\\\x00\ud800-\udfff]", "_", name) + ".npy")
            with archive.open(entry, "w", force_zip64=True) as member:
                shape = (rows, *sample.shape[1:])
                header = {"descr": sample.dtype.str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, header)
                for start, count in pieces:
                    spool.seek(start + before * count)
                    member.write(spool.read(sample.nbytes * count))
            before += sample.nbytes
