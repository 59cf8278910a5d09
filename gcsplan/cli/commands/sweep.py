"""`gcsplan sweep`: solutions for many values of the params, as a table or a picture."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any

import click
import numpy as np

from gcsplan import language
from gcsplan.api.plan import Plan
from gcsplan.backends.sweep.rows import Columns, Range, Rows
from gcsplan.cli import options
from gcsplan.cli.reports.sweep import remarks
from gcsplan.cli.streams import deliver, destination, tell
from gcsplan.errors import Complaint, InputError
from gcsplan.files.result_table import Arrays, csv_header, csv_rows, named_arrays, write_npz
from gcsplan.files.value_table import read_value_table
from gcsplan.pipeline.sweep import Sweep
from gcsplan.pipeline.table import Table
from gcsplan.words import listed

_MOST_ROWS = 10**10
_SUFFIXES = (".csv", ".npz", ".svg")


@click.command()
@options.file_argument
@click.option(
    "--vary",
    "ranges",
    metavar="NAME=FROM:TO:ROWS",
    multiple=True,
    help="Take a param through evenly spaced values. Several make a grid.",
)
@click.option("--table", metavar="CSV", help="Take the values from a table headed by params.")
@click.option(
    "--jobs",
    type=click.IntRange(1, 256),
    default=1,
    metavar="N",
    help="Use N processes.  [default: 1]",
)
@click.option("-o", "--output", metavar="OUT", help="Write a .csv, .npz or .svg file.")
@options.method_option
@options.set_option
@options.tolerance_option
@options.sketch_option
def sweep(
    file: str,
    ranges: tuple[str, ...],
    table: str | None,
    jobs: int,
    output: str | None,
    method: str | None,
    settings: tuple[str, ...],
    tolerance: str | None,
    sketch: str | None,
) -> None:
    """Solve FILE, a problem or a saved plan, for many values of its params, and write CSV.

    Along one range it follows the branch and says where the mechanism locks. Rows with no
    solution are marked. Exits 1 if no row has one.

    \b
    Examples:
      gcsplan example four_bar | gcsplan sweep - --vary crank=0:360:1000 -o coupler.svg
      gcsplan sweep slot.gcs --table sizes.csv -o slots.npz
    """
    suffix = options.suffix(output) or ".csv"
    if suffix not in _SUFFIXES:
        raise InputError(
            Complaint(f"a sweep cannot be {suffix}", "write .csv, .npz or .svg", output or "")
        )
    if not ranges and table is None:
        raise InputError(
            Complaint("nothing is swept", "add --vary NAME=FROM:TO:ROWS or --table CSV")
        )
    if file == table == "-":
        raise InputError(Complaint("standard input cannot be both the problem and the table"))
    for source in (file, table):
        options.refuse_overwriting(source or "", output)
    opened = options.open_source(file, method, sketch, settings, tolerance)
    plan, fixed = opened.plan, opened.values
    rows = _rows(plan, ranges, table, fixed, settings)
    run = Sweep(plan._evaluation, rows, follow=len(ranges) == 1 and table is None)

    with ExitStack() as stack:
        pool = stack.enter_context(ProcessPoolExecutor(jobs)) if jobs > 1 else None
        chunks = partial(run.chunks, executor=pool, ahead=2 * jobs)
        try:
            said = (
                _write_picture(run, chunks, output)
                if suffix == ".svg"
                else _write_table(run, chunks, output)
            )
        except BrokenExecutor:
            mend = "it may have run out of memory: try fewer --jobs"
            raise InputError(Complaint("a process of the sweep was ended", mend)) from None
    for remark in said:
        tell(remark)
    if run.failed == rows.count:
        raise SystemExit(1)


def _rows(
    plan: Plan,
    ranges: Sequence[str],
    table: str | None,
    fixed: dict[str, float],
    settings: Sequence[str],
) -> Rows:
    construction = plan._construction
    axes: list[Range | Columns] = [_range(text, construction.unit) for text in ranges]
    if table is not None:
        data, path = options.read(table)
        names, values, ignored = read_value_table(
            data, path, construction.params, construction.unit
        )
        if ignored:
            tell(f"note: {path}: these columns are no params, and are left out: {listed(ignored)}")
        axes.insert(0, Columns(names, values))
    given = [*Rows(axes).names, *options.parse_settings(settings, construction.unit)]
    for name, count in Counter(given).items():
        if count > 1:
            mend = "give each param to one of --vary, --table and --set, once"
            raise InputError(Complaint(f"{name} is given twice", mend))
    if fixed:
        axes.insert(0, Columns(tuple(fixed), np.array(list(fixed.values()))[:, None]))
    rows = Rows(axes)
    if rows.count > _MOST_ROWS:
        raise InputError(Complaint(f"that is more than the limit of {_MOST_ROWS:,} rows"))
    return rows


def _range(text: str, unit: str) -> Range:
    name, _, rest = text.partition("=")
    mend = "write --vary NAME=FROM:TO:ROWS, as in crank=0:360:1000"
    if not name.strip() or rest.count(":") != 2:
        raise InputError(Complaint(f"--vary {text} is not a range", mend))
    start, stop, count = (language.parse_value(part, unit) for part in rest.split(":"))
    if count < 1 or count % 1:
        raise InputError(Complaint(f"--vary {text}: there cannot be {count:g} rows", mend))
    if not math.isfinite((stop - start) * count):
        raise InputError(Complaint(f"--vary {text}: the range is too wide"))
    return Range((language.normalise_name(name),), start, stop, int(count))


def _arrays(table: Table) -> Arrays:
    return named_arrays(table.params, table.ok, table)


def _csv(table: Table) -> tuple[bytes, bytes]:
    arrays = _arrays(table)
    return csv_header(arrays), csv_rows(arrays)


def _write_table(run: Sweep, chunks: Callable[..., Iterator[Any]], output: str | None) -> list[str]:
    """Run the sweep into a CSV or `.npz` file, and return the remarks on it."""
    with destination(output) as file:
        if options.suffix(output) == ".npz":
            write_npz(file, chunks(_arrays), run.rows.count)
        else:
            for number, (header, lines) in enumerate(chunks(_csv)):
                if number == 0:
                    file.write(header)
                file.write(lines)
    return remarks(run)


def _write_picture(
    run: Sweep, chunks: Callable[..., Iterator[Any]], output: str | None
) -> list[str]:
    """Run the sweep into an SVG file, and return the remarks on it."""
    from gcsplan.pictures.sweep_svg import sampler, sweep_svg

    samples = list(chunks(sampler(run)))
    said = remarks(run)
    if run.failed == run.rows.count:
        return [*said, "there is nothing to draw"]
    # The last remark explains one row, which is too much for a caption.
    caption = said[:-1] if run.failed else said
    deliver(sweep_svg(run, samples, caption[:5]), output)
    return said
