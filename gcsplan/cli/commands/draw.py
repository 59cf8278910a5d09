"""`gcsplan draw`."""

from __future__ import annotations

import click

from gcsplan.cli import options
from gcsplan.cli.picture_files import check_output, open_plan, picture_of
from gcsplan.cli.streams import deliver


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
@options.method_option
@options.output_option
@options.set_option
@options.sketch_option
def draw(
    file: str,
    by: str | None,
    every: bool,
    limit: int | None,
    method: str | None,
    output: str | None,
    settings: tuple[str, ...],
    sketch: str | None,
) -> None:
    """Draw FILE's solved figure and its constraints as SVG.

    With no solution it draws the sketch, and marks the constraints to blame.

    \b
    Example:
      gcsplan draw problems/ponts.gcs --by cluster -o ponts.svg
      gcsplan draw problems/apollonius.gcs --all -o circles.svg
    """
    if limit and not every:
        raise click.UsageError("--limit goes with --all")
    if by and every:
        raise click.UsageError("--by colours one figure, and does not go with --all")
    check_output(file, output, ".svg")
    picture = picture_of(open_plan(file, method, sketch, settings))
    deliver(picture.sheet(limit) if every else picture.svg(by == "cluster"), output)
