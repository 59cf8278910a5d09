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
    default="state",
    help="What the colours show.  [default: state]",
)
@options.method_option
@options.output_option
@options.set_option
@options.sketch_option
def draw(
    file: str,
    by: str,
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
    """
    check_output(file, output, ".svg")
    plan = open_plan(file, method, sketch, settings)
    deliver(picture_of(plan).svg(by == "cluster"), output)
