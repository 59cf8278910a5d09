"""`gcsplan compare`: a table of what each method of decomposition makes of some problems."""

from __future__ import annotations

import csv
import io
import time
from collections.abc import Callable
from typing import Any

import click

from gcsplan.api.plan import Plan, decompose
from gcsplan.api.problem import Problem
from gcsplan.cli import options
from gcsplan.cli.reports.tables import table
from gcsplan.cli.streams import deliver
from gcsplan.errors import NoSolution
from gcsplan.json_text import json_text
from gcsplan.planner.options import METHODS

_BY_SUFFIX = {".json": "json", ".csv": "csv"}
_Row = dict[str, Any]


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--method",
    "methods",
    type=click.Choice(METHODS),
    multiple=True,
    help="A method to compare; may be repeated.  [default: all]",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "csv"]),
    help="How to write the table.  [default: as OUT's suffix says, else text]",
)
@options.json_option
@click.option("--no-refine", is_flag=True, help="Do not split a cluster's blocks by matching.")
@click.option("--no-times", is_flag=True, help="Leave out the times, which vary from run to run.")
@options.output_option
@options.set_option
@options.sketch_option
def compare(
    files: tuple[str, ...],
    methods: tuple[str, ...],
    form: str | None,
    as_json: bool,
    no_refine: bool,
    no_times: bool,
    output: str | None,
    settings: tuple[str, ...],
    sketch: str | None,
) -> None:
    """Plan and solve each FILE by every method, and tabulate the results.

    \b
    Example:
      gcsplan example ponts | gcsplan compare - --format csv
    """
    if as_json and form not in (None, "json"):
        raise click.UsageError(f"--json contradicts --format {form}")
    for file in files:
        options.refuse_overwriting(file, output)
    problems = [options.open_problem(*options.read(file), sketch, settings) for file in files]
    rows = [
        _row(problem, method, not no_refine, not no_times)
        for problem in problems
        for method in dict.fromkeys(methods or METHODS)
    ]
    form = "json" if as_json else form or _BY_SUFFIX.get(options.suffix(output), "text")
    deliver(_WRITERS[form](rows), output, for_people=form == "text")


def _solves(plan: Plan) -> bool:
    try:
        plan.solve()
    except NoSolution:
        return False
    return True


def _row(problem: Problem, method: str, refine: bool, timed: bool) -> _Row:
    plan = decompose(problem, method, refine=refine)
    blocks = [step.size for step in plan.steps if step.size]
    row = {
        "file": problem._path,
        "method": method,
        "unknowns": sum(blocks),
        "clusters": len({step.cluster for step in plan.steps} - {"ground"}),
        "blocks": len(blocks),
        "largest_block": plan.largest_block,
        "solved": _solves(plan),
    }
    if timed:
        # The first run has filled caches that all methods share, so it is the second that is timed.
        start = time.process_time()
        plan = decompose(problem, method, refine=refine)
        planned = time.process_time()
        _solves(plan)
        row["planning_ms"] = round(1e3 * (planned - start), 1)
        row["solving_ms"] = round(1e3 * (time.process_time() - planned), 1)
    return row


def _as_text(rows: list[_Row]) -> str:
    cells = [list({**row, "solved": "yes" if row["solved"] else "no"}.values()) for row in rows]
    return table([key.replace("_", " ") for key in rows[0]], cells)


def _as_csv(rows: list[_Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({**row, "solved": str(row["solved"]).lower()} for row in rows)
    return text.getvalue()


_WRITERS: dict[str, Callable[[list[_Row]], str]] = {
    "text": _as_text,
    "csv": _as_csv,
    "json": lambda rows: json_text({"format": "gcsplan.comparison", "version": 1, "rows": rows}),
}
