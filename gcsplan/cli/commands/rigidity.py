"""`gcsplan rigidity`: the verdicts of three tests of rigidity on some objects."""

from __future__ import annotations

import click

from gcsplan import language
from gcsplan.cli import options
from gcsplan.cli.streams import deliver, show
from gcsplan.json_text import json_text
from gcsplan.planner.counting.verdicts import Rigidity, rigidity_of
from gcsplan.words import counted, listed


@click.command()
@options.file_argument
@click.argument("objects", nargs=-1, metavar="[OBJECT]...")
@options.json_option
@options.set_option
@options.sketch_option
def rigidity(
    file: str,
    objects: tuple[str, ...],
    as_json: bool,
    settings: tuple[str, ...],
    sketch: str | None,
) -> None:
    """Say by three tests whether some of FILE's objects, or all, are rigid.

    Only the constraints among them count, and none that refers to the axes.

    \b
    Example:
      gcsplan example collinear_spheres | gcsplan rigidity - A C D E
    """
    problem = options.tell_warnings(options.open_problem(*options.read(file), sketch, settings))
    found = rigidity_of(problem._structure, [language.normalise_name(name) for name in objects])
    if as_json:
        deliver(json_text({"format": "gcsplan.rigidity", "version": 1, **found._asdict()}), None)
    else:
        show(_report(found, problem._path))


def _report(found: Rigidity, path: str) -> str:
    truth = found.verdicts["witness"]
    rows = {
        "degrees of freedom": f"{found.freedoms} by count",
        "degree of rigidity": str(found.degree_of_rigidity),
        "carries a frame": "yes" if found.carries_frame else "no",
    }
    for test, verdict in found.verdicts.items():
        rows[f"{test} test"] = verdict if verdict == truth else f"{verdict}; the witness disagrees"
    if found.redundancy:
        rows["witness test"] += f"; {counted(found.redundancy, 'redundant equation')}"
    if found.flexes:
        rows["witness test"] += f"; {counted(found.flexes, 'way')} to deform"
    constraints = counted(len(found.constraints), "constraint")
    head = f"{path}: {listed(found.objects)}, with {constraints}\n"
    return head + "".join(f"  {label:<20}{text}\n" for label, text in rows.items())
