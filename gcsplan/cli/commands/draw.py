"""`gcsplan draw`: one solution, or a sheet of them all, as SVG."""

from __future__ import annotations

from itertools import islice

import click

from gcsplan.api.plan import Plan
from gcsplan.api.solution import Solution
from gcsplan.cli import options
from gcsplan.cli.picture_files import check_output, open_plan, picture_of
from gcsplan.cli.streams import deliver, tell
from gcsplan.cli.watch import EXIT_INTERRUPTED, Watch
from gcsplan.pictures.picture import solutions_svg
from gcsplan.words import counted

# Unless told otherwise, a sheet has this many solutions, or fewer if their items exceed the budget.
_MOST_TILES, _SHEET_BUDGET = 144, 100_000


@click.command()
@options.file_argument
@click.option(
    "--by",
    type=click.Choice(["state", "cluster"]),
    help="What the colours show.  [default: state]",
)
@click.option("--all", "every", is_flag=True, help="Draw every solution, on one sheet.")
@click.option(
    "--limit",
    type=click.IntRange(1, 10_000),
    metavar="N",
    help="With --all, draw at most N.  [default: 144, fewer of a large figure]",
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    help="With --all, stop searching then, and draw what has been found.",
)
@options.method_option
@options.output_option
@options.set_option
@options.tolerance_option
@options.sketch_option
def draw(
    file: str,
    by: str | None,
    every: bool,
    limit: int | None,
    timeout: float | None,
    method: str | None,
    output: str | None,
    settings: tuple[str, ...],
    tolerance: str | None,
    sketch: str | None,
) -> None:
    """Draw FILE's solved figure and its constraints as SVG.

    With no solution it draws the sketch, and marks the constraints to blame.

    \b
    Examples:
      gcsplan example ponts | gcsplan draw - --by cluster -o ponts.svg
      gcsplan draw linkage.gcs --all -o assemblies.svg
    """
    if (limit or timeout) and not every:
        raise click.UsageError("--limit and --timeout go with --all")
    if by and every:
        raise click.UsageError("--by colours one figure, and does not go with --all")
    check_output(file, output, ".svg")
    plan = open_plan(file, method, sketch, settings, tolerance)
    if every and _draw_sheet(plan, limit, timeout, output):
        return
    deliver(picture_of(plan).svg(by == "cluster"), output)


def _draw_sheet(plan: Plan, limit: int | None, timeout: float | None, output: str | None) -> bool:
    """Write a sheet of the solutions. Returns False if the whole search found none."""
    statements = plan._problem._statements
    items = len(statements.objects) + len(statements.constraints)
    limit = limit or max(4, min(_MOST_TILES, _SHEET_BUDGET // (items + 1)))
    found: list[Solution] = []
    solutions = plan.solutions()
    with Watch(timeout) as watch:
        watch.status = lambda: f"{len(found)} so far"
        for solution in islice(solutions, limit + 1):
            found.append(solution)
    count = counted(len(found), "solution")
    if watch.stopped:
        remark = f"{count}, and there may be more: {watch.stopped}."
        tell(remark)
    elif len(found) > limit:
        remark = f"The first {limit} solutions. There are more; --limit sets how many are drawn."
    else:
        remark = f"{count}: {'there is no other' if solutions.complete else 'there may be more'}."
    if found:
        tiles = [(each.branch, each) for each in found[:limit]]
        deliver(solutions_svg(plan._evaluation.instance, tiles, [remark, *solutions.notes]), output)
    if watch.interrupted:
        raise SystemExit(EXIT_INTERRUPTED)
    if watch.stopped and not found:
        raise SystemExit(1)
    return bool(found)
