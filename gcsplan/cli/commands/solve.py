"""`gcsplan solve`: one solution, all of them, or their number."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import click

from gcsplan.api.best_fit import solved_or_fitted
from gcsplan.api.solution import Solution, Solutions, solutions_document
from gcsplan.backends.solver import BACKENDS
from gcsplan.cad import is_cad
from gcsplan.cli import options
from gcsplan.cli.reports.solution import listed_report, solution_report
from gcsplan.cli.solution_files import SUFFIXES, solution_file
from gcsplan.cli.streams import deliver, show, tell
from gcsplan.cli.watch import EXIT_INTERRUPTED, Watch
from gcsplan.errors import Complaint, InputError, NoSolution
from gcsplan.files.input import read_bytes
from gcsplan.json_text import json_text
from gcsplan.model.statements import has_tolerances
from gcsplan.pipeline.instance import Instance
from gcsplan.words import counted, listed

if TYPE_CHECKING:
    from gcsplan.backends.enumerate.enumeration import Enumeration


@dataclass
class _Outcome:
    """What a run has so far. `solutions` leaves out those that were counted or shown at once."""

    solutions: list[Solution] = field(default_factory=list)
    count: int = 0
    complete: bool = False
    notes: list[str] = field(default_factory=list)
    failure: NoSolution | None = None
    remarks: list[str] = field(default_factory=list)
    stopped: str = ""


@click.command()
@options.file_argument
@click.option("--all", "every", is_flag=True, help="List every solution, the sketch's first.")
@click.option("--limit", type=click.IntRange(min=1), metavar="N", help="Stop after N solutions.")
@click.option("--count", is_flag=True, help="Count the solutions without listing them.")
@click.option("--branch", metavar="CODE", help="Give the solution that --all lists under CODE.")
@click.option(
    "--best-fit", "fits", is_flag=True, help="With no solution, give the least-squares figure."
)
@options.method_option
@click.option(
    "--backend",
    type=click.Choice(BACKENDS),
    default="auto",
    help="What solves the blocks that have no formula; interval also proves.  [default: auto]",
)
@click.option(
    "--strategy",
    type=click.Choice(["block", "propagate", "global"]),
    help="How the back end interval goes through the blocks.  [default: propagate]",
)
@click.option(
    "--midpoint", is_flag=True, help="Let interval hand on points, not boxes; it proves nothing."
)
@click.option(
    "--timeout", type=float, metavar="SECONDS", help="Stop then, and write what has been found."
)
@options.json_option
@options.output_option
@options.set_option
@options.tolerance_option
@options.sketch_option
def solve(
    file: str,
    every: bool,
    limit: int | None,
    count: bool,
    branch: str | None,
    fits: bool,
    method: str | None,
    backend: str,
    strategy: str | None,
    midpoint: bool,
    timeout: float | None,
    as_json: bool,
    output: str | None,
    settings: tuple[str, ...],
    tolerance: str | None,
    sketch: str | None,
) -> None:
    """Solve FILE, a problem or a saved plan, as its sketch means it. Exits 1 with no solution.

    \b
    Examples:
      gcsplan example slot | gcsplan solve - --set span=60
      gcsplan example apollonius | gcsplan solve - --all --backend interval
      gcsplan solve plan.json --set width=80 -o part.dxf
    """
    suffix = options.suffix(output)
    if not _updates_sketch(file, output):
        options.refuse_overwriting(file, output)
    options.note_other_format(output, [".json", ".dxf", ".gcs"])
    drawn = suffix in SUFFIXES
    many = every or count
    as_json = as_json or suffix == ".json"
    _refuse_clashes(many, limit, branch, timeout, suffix)
    if fits and (many or branch is not None):
        raise InputError(
            Complaint("--best-fit gives one figure", "leave out --all, --count and --branch")
        )
    shown_at_once = every and not (count or as_json) and output in (None, "-")

    outcome = _Outcome()
    with Watch(timeout) as watch:
        source = options.open_source(file, method, sketch, settings, tolerance)

        def one() -> Solution:
            plan = source.plan
            watch.status = lambda: "solving"
            if not (strategy or midpoint):
                return plan.solve(source.values, backend=backend, branch=branch)
            enumeration = plan._evaluation.enumeration(source.values, backend, strategy, midpoint)
            return Solution(enumeration.program, enumeration.one(branch))

        try:
            if many:
                evaluation = source.plan._evaluation
                enumeration = evaluation.enumeration(source.values, backend, strategy, midpoint)
                _gather(enumeration, outcome, watch, limit, count, shown_at_once)
            else:
                solution = solved_or_fitted(source.instance, one) if fits else one()
                outcome = _Outcome([solution], count=1)
        except NoSolution as failure:
            outcome = _Outcome(complete=failure.complete, failure=failure)
        if outcome.solutions and (misses := outcome.solutions[0].misses):
            reason = f"the best fit misses {misses[0].id} by {misses[0].error:.4g}"
            outcome.failure = NoSolution("", (misses[0].id,), reason)
        elif outcome.failure and branch is None:
            _explain(outcome, source.instance)
    if watch.stopped:
        outcome.complete = False
        outcome.stopped = watch.stopped
        if not (outcome.count or outcome.failure):
            outcome.failure = NoSolution("", (), watch.stopped)

    if drawn and outcome.solutions:
        deliver(solution_file(source.problem, outcome.solutions[0], source.values, suffix), output)
    if as_json:
        entries = outcome.count if count else outcome.solutions
        notes = [*outcome.notes, *filter(None, [outcome.stopped]), *outcome.remarks]
        document = solutions_document(entries, outcome.complete, outcome.failure, notes)
        deliver(json_text(document), None if drawn else output)
    elif not drawn and (count or outcome.count):
        deliver(_text(outcome, every, count), output, for_people=True)
    _remark(outcome, options.shown_name(file), says_certified=many or as_json)
    if watch.interrupted:
        raise SystemExit(EXIT_INTERRUPTED)
    if outcome.failure:
        raise SystemExit(1)


def _updates_sketch(file: str, output: str | None) -> bool:
    """Whether the output is the problem's own `.gcs` text, which `solve` may replace."""
    if not (output and options.suffix(file) == options.suffix(output) == ".gcs"):
        return False
    # GeoSolver gives its XML the same suffix.
    return options.is_same_file(file, output) and not is_cad(read_bytes(file))


def _refuse_clashes(
    many: bool, limit: int | None, branch: str | None, timeout: float | None, suffix: str
) -> None:
    if limit and not many:
        raise InputError(Complaint("--limit needs a list to cut short", "add --all"))
    if many and branch is not None:
        raise InputError(Complaint("--branch gives one solution", "leave out --all and --count"))
    if many and suffix in SUFFIXES:
        mend = "pick one with --branch, or write .json"
        raise InputError(Complaint(f"a {suffix} file holds one solution", mend))
    if timeout is not None and not timeout > 0:
        raise InputError(Complaint(f"--timeout cannot be {timeout:g}", "give seconds above 0"))


def _explain(outcome: _Outcome, instance: Instance) -> None:
    """Add what rounding or an outlier has to do with a failure."""
    from gcsplan.diagnosis.measurements import Measurements

    measurements = Measurements(instance)
    outcome.remarks = measurements.remarks()
    if has_tolerances(instance.statements) and measurements.outliers:
        # The step at which a plan fails is merely the first that has a spare measurement.
        names = tuple([miss.id for miss in measurements.outliers])
        outcome.failure = NoSolution("", names, f"no fit keeps {listed(names)} within tolerance")


def _gather(
    enumeration: Enumeration,
    outcome: _Outcome,
    watch: Watch,
    limit: int | None,
    count: bool,
    shown_at_once: bool,
) -> None:
    """Fill `outcome`, also if the run is stopped on the way."""
    # A product of independent parts can have more digits than Python prints unasked.
    sys.set_int_max_str_digits(0)
    watch.status = lambda: f"{counted(enumeration.so_far(), 'solution')} so far"
    try:
        if count and not limit:
            outcome.count = enumeration.count()
            return
        for solution in Solutions(enumeration):
            outcome.count += 1
            if shown_at_once:
                watch.aside(show, listed_report(solution, outcome.count))
            elif not count:
                outcome.solutions.append(solution)
            if outcome.count == limit:
                outcome.notes.append(f"stopped at the limit of {counted(limit, 'solution')}")
                return
    finally:
        if count and not outcome.count:
            outcome.count = enumeration.so_far()
        outcome.complete, outcome.failure = enumeration.complete, enumeration.failure
        outcome.notes[:0] = enumeration.notes


def _text(outcome: _Outcome, every: bool, count: bool) -> str:
    if count:
        return f"{outcome.count}\n"
    if not every:
        return solution_report(outcome.solutions[0])
    verdict = "complete" if outcome.complete else "incomplete: there may be more"
    reports = [listed_report(each, number) for number, each in enumerate(outcome.solutions, 1)]
    return "".join(reports) + f"{counted(outcome.count, 'solution')}, {verdict}\n"


def _remark(outcome: _Outcome, path: str, says_certified: bool) -> None:
    """Write the notes and any failure to standard error."""
    own = [note for solution in outcome.solutions for note in solution.notes]
    if not says_certified and any(solution.certified for solution in outcome.solutions):
        own.append("certified: a small box round this figure holds exactly one solution")
    for note in own:
        tell(f"note: {note}")
    for note in outcome.notes:
        tell(f"incomplete: {note}")
    if outcome.stopped and outcome.count:
        tell(f"incomplete: {outcome.stopped}")
    if outcome.failure:
        tell(f"{path}: {outcome.failure}")
    for remark in outcome.remarks:
        tell(f"note: {remark}")
