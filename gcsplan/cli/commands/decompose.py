"""`gcsplan decompose`: a problem's plan, as text, JSON or a graph."""

from __future__ import annotations

from collections.abc import Callable

import click

from gcsplan import language
from gcsplan.api import plan as planning
from gcsplan.cli import options
from gcsplan.cli.reports.plan import plan_report
from gcsplan.cli.streams import deliver, tell
from gcsplan.planner.options import FUSIONS, RIGIDITY_TESTS

_BY_SUFFIX = {".json": "json", ".dot": "dot", ".gv": "dot", ".svg": "svg"}


@click.command(context_settings={"allow_extra_args": True})
@options.file_argument
@options.method_option
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "dot", "svg"]),
    help="How to write the plan.  [default: as OUT's suffix says, else text]",
)
@click.option(
    "--drive",
    metavar="NAME...",
    multiple=True,
    help="Take these from the sketch where the figure is free: objects, or coordinates as A.x.",
)
@click.option(
    "--rigidity",
    type=click.Choice(RIGIDITY_TESTS),
    default="witness",
    show_default=True,
    help="The test of rigidity to trust.",
)
@click.option(
    "--fusion",
    type=click.Choice(FUSIONS),
    default="minimal",
    show_default=True,
    help="Fuse the first minimal rigid part, or the smallest of all.",
)
@click.option("--no-refine", is_flag=True, help="Do not split a cluster's blocks by matching.")
@click.option("--trace", is_flag=True, help="Narrate the planning on standard error.")
@options.output_option
@options.set_option
@options.tolerance_option
@options.sketch_option
@click.pass_context
def decompose(
    context: click.Context,
    file: str,
    method: str | None,
    form: str | None,
    drive: tuple[str, ...],
    rigidity: str,
    fusion: str,
    no_refine: bool,
    trace: bool,
    output: str | None,
    settings: tuple[str, ...],
    tolerance: str | None,
    sketch: str | None,
) -> None:
    """Write the plan that constructs FILE's figure.

    \b
    Examples:
      gcsplan example ponts | gcsplan decompose - --method ca --trace
      gcsplan decompose linkage.gcs --drive B.x -o plan.json
    """
    if context.args and not drive:
        raise click.UsageError(f"Got unexpected extra argument ({context.args[0]})")
    names = [name.strip() for each in (*drive, *context.args) for name in each.split(",")]
    options.refuse_overwriting(file, output)
    problem = options.tell_warnings(
        options.open_problem(*options.read(file), sketch, settings, tolerance)
    )
    plan = planning.decompose(
        problem,
        method or "auto",
        rigidity=rigidity,
        fusion=fusion,
        refine=not no_refine,
        drive=[language.normalise_name(name) for name in names if name],
        trace=tell if trace else None,
    )
    form = form or _BY_SUFFIX.get(options.suffix(output), "text")
    writers: dict[str, Callable[[], str]] = {
        "text": lambda: plan_report(plan),
        "json": plan.to_json,
        "dot": plan.to_dot,
        "svg": plan._repr_svg_,
    }
    deliver(writers[form](), output, for_people=form == "text")
    if form in ("dot", "svg"):
        for note in plan._construction.notes:
            tell(f"note: {note}")
