"""`gcsplan emit`: a plan as C, Python or SymPy."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import click

from gcsplan.api.problem import Problem
from gcsplan.api.solution import Solution
from gcsplan.backends.follower import winds
from gcsplan.cli import options
from gcsplan.cli.streams import deliver, tell
from gcsplan.codegen.branch import StoredBranch, reaches, stored_branch
from gcsplan.codegen.c_source import c_source
from gcsplan.codegen.python_source import python_source
from gcsplan.codegen.sympy_source import sympy_source
from gcsplan.codegen.text import identifier, printable
from gcsplan.errors import Complaint, InputError, NoSolution, OutsidePlan
from gcsplan.files.solved_text import solved_text
from gcsplan.pipeline.evaluation import Evaluation, planned, with_strain_noted
from gcsplan.planner.options import METHODS

_WRITERS = {"c": c_source, "python": python_source, "sympy": sympy_source}
_BY_SUFFIX = {".c": "c", ".py": "python"}


@click.command()
@options.file_argument
@click.option(
    "--lang",
    type=click.Choice(list(_WRITERS), case_sensitive=False),
    help="The language.  [default: by the suffix of OUT, .c or .py]",
)
@click.option("--name", help="What the names in C start with.  [default: from FILE]")
@options.method_option
@options.output_option
@options.set_option
@options.tolerance_option
@options.sketch_option
def emit(
    file: str,
    lang: str | None,
    name: str | None,
    method: str | None,
    output: str | None,
    settings: tuple[str, ...],
    tolerance: str | None,
    sketch: str | None,
) -> None:
    """Write FILE, a problem or a saved plan, as code that needs no gcsplan.

    C and Python give a function from params to coordinates; SymPy gives exact formulas, if every
    step has one. --set changes the defaults.

    \b
    Examples:
      gcsplan example slot | gcsplan emit - --name slot --lang c -o slot.c
      gcsplan emit four_bar.gcs --lang sympy --set crank=30
    """
    lang = lang or _BY_SUFFIX.get(options.suffix(output))
    if lang is None:
        raise InputError(Complaint("emit needs a language", "add --lang c, python or sympy"))
    if name is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        mend = "start with a letter, and use only ASCII letters, digits and _"
        raise InputError(Complaint(f"--name cannot be {name!r}", mend))
    options.refuse_overwriting(file, output)
    source = options.open_source(file, method, sketch, settings, tolerance)
    branch, notes = _branch(source.plan._evaluation, source.values)
    text = _WRITERS[lang](branch, name or _name_of(file), notes)
    for note in notes:
        tell(f"note: {printable(note)}")
    deliver(text, output)


def _name_of(file: str) -> str:
    stem = os.path.basename(file).partition(".")[0]
    name = "figure" if stem in ("", "-") else identifier(stem)
    return name if name[0].isalpha() else "figure_" + name


def _branch(evaluation: Evaluation, values: Mapping[str, float]) -> tuple[StoredBranch, list[str]]:
    """The branch on which `solve` ends for these values, and what the user should know of it."""
    solver, given = evaluation.solver(), evaluation.given(values)
    try:
        found = with_strain_noted(solver.program, solver.solve(given, replanning=True))
    except OutsidePlan:
        return _branch(evaluation.planned_again(values), {})
    except NoSolution as failure:
        note = f"the defaults fail, so the sketch's branch is stored: {failure}"
        return stored_branch(solver.reference_program, given, None), [note]
    branch = stored_branch(solver.reference_program, given, found)
    if reaches(branch, found):
        return branch, list(found.notes)
    if winds(branch.construction):
        note = "no sketch can show whole turns, so the figure at the defaults may not be solve's"
        return stored_branch(solver.reference_program, given, None), [note]

    # The solver moved what the steps hold. The steps of a plan of the moved figure need not.
    notes = [*found.notes, "the plan was made again, with the solution as its sketch"]
    text = solved_text(evaluation.instance.statements, Solution(solver.program, found), given)
    method, chosen = evaluation.construction.method, evaluation.construction.options
    if method not in METHODS:
        method = "auto"
    solver = planned(Problem(text)._instance, method, chosen).solver()
    with suppress(NoSolution):
        found = solver.solve({})
        moved = stored_branch(solver.reference_program, {}, found)
        if reaches(moved, found):
            return replace(moved, sketch_follows_params=branch.sketch_follows_params), notes
    message = "this plan is singular for these values: `solve` gets there only without its steps"
    raise InputError(Complaint(message, "try other values with --set, or another --method"))
