"""`gcsplan decompose`."""

from __future__ import annotations

import click

from gcsplan.api import plan as planning
from gcsplan.cli import options
from gcsplan.cli.plan_report import plan_report
from gcsplan.cli.streams import deliver, tell

_BY_SUFFIX = {".json": "json", ".dot": "dot", ".gv": "dot"}


@click.command()
@options.file_argument
@options.method_option
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "dot"]),
    help="How to write the plan.  [default: as OUT's suffix says, else text]",
)
@options.output_option
@options.set_option
@options.sketch_option
def decompose(
    file: str,
    method: str | None,
    form: str | None,
    output: str | None,
    settings: tuple[str, ...],
    sketch: str | None,
) -> None:
    """Write the plan that constructs FILE's figure.

    \b
    Example:
      gcsplan decompose problems/ponts.gcs --format dot | dot -Tsvg > plan.svg
    """
    options.refuse_overwriting(file, output)
    problem = options.open_problem(*options.read(file), sketch, settings)
    for warning in problem._warnings:
        tell(f"warning: {warning}")
    plan = planning.decompose(problem, method or "auto")
    form = form or _BY_SUFFIX.get(options.suffix(output), "text")
    writers = {"text": lambda: plan_report(plan), "json": plan.to_json, "dot": plan.to_dot}
    deliver(writers[form](), output, for_people=form == "text")
