"""`gcsplan solve`."""

from __future__ import annotations

import click

from gcsplan.api.plan import Plan, decompose, is_plan, plan_from_bytes
from gcsplan.api.solution import solutions_document
from gcsplan.cli import options
from gcsplan.cli.solution_files import SUFFIXES, solution_file
from gcsplan.cli.solution_report import solution_report
from gcsplan.cli.streams import deliver, tell
from gcsplan.errors import Complaint, InputError, NoSolution
from gcsplan.formats.json_text import json_text


@click.command()
@options.file_argument
@options.method_option
@click.option(
    "--backend",
    type=click.Choice(["auto", "newton"]),
    default="auto",
    help="What solves the blocks that have no formula.  [default: auto]",
)
@options.json_option
@options.output_option
@options.set_option
@options.sketch_option
def solve(
    file: str,
    method: str | None,
    backend: str,
    as_json: bool,
    output: str | None,
    settings: tuple[str, ...],
    sketch: str | None,
) -> None:
    """Solve FILE, a problem or a saved plan, as its sketch means it. Exits 1 with no solution.

    \b
    Example:
      gcsplan solve problems/slot.gcs --set span=60
    """
    suffix = options.suffix(output)
    if suffix != ".gcs" or options.suffix(file) != ".gcs":
        options.refuse_overwriting(file, output)
    drawn = suffix in SUFFIXES
    as_json = as_json or suffix == ".json"
    plan, values = _open_plan(file, method, sketch, settings)
    try:
        solution = plan.solve(values)
    except NoSolution as failure:
        if as_json:
            deliver(
                json_text(solutions_document([], failure.complete, failure)),
                None if drawn else output,
            )
        tell(f"{plan._problem._path}: {failure}")
        raise SystemExit(1) from None
    for note in solution.notes:
        tell(f"note: {note}")
    if drawn:
        deliver(solution_file(plan._problem, solution, values, suffix), output)
    if as_json:
        deliver(solution.to_json(), None if drawn else output)
    elif not drawn:
        deliver(solution_report(solution), output, for_people=True)


def _open_plan(
    file: str, method: str | None, sketch: str | None, settings: tuple[str, ...]
) -> tuple[Plan, dict[str, float]]:
    data, path = options.read(file)
    if not is_plan(data):
        problem = options.open_problem(data, path, sketch, settings)
        for warning in problem._warnings:
            tell(f"warning: {warning}")
        return decompose(problem, method or "auto"), {}
    plan = plan_from_bytes(data, path)
    if sketch is not None or method not in (None, plan.method):
        mend = "to plan again, give the problem's own file"
        raise InputError(
            Complaint(f"this is a plan already, by the method {plan.method}", mend, path)
        )
    return plan, options.parse_settings(settings, plan._construction.unit)
