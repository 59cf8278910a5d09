"""`gcsplan check`: the diagnosis of a problem, or of every sketch in a CAD document."""

from __future__ import annotations

import shlex
from collections.abc import Sequence

import click

from gcsplan import cad
from gcsplan.analysis.structure import Structure
from gcsplan.api.diagnosis import Diagnosis, diagnose
from gcsplan.api.problem import from_sketch
from gcsplan.cli import options
from gcsplan.cli.reports.diagnosis import (
    diagnosis_report,
    is_well_constrained,
    suggestions_report,
    wants_colour,
)
from gcsplan.cli.reports.structure import structural_document, structural_report
from gcsplan.cli.reports.tables import table
from gcsplan.cli.streams import deliver, show, tell
from gcsplan.errors import InputError
from gcsplan.json_text import json_text
from gcsplan.model.lowering import unknown_param


@click.command()
@options.file_argument
@options.json_option
@click.option("--strict", is_flag=True, help="Exit 1 unless the problem is well-constrained.")
@click.option("--suggest", is_flag=True, help="Print .gcs lines that take up the freedoms.")
@click.option("--structural", is_flag=True, help="Only match equations to unknowns, by counting.")
@options.set_option
@options.tolerance_option
@options.sketch_option
def check(
    file: str,
    as_json: bool,
    strict: bool,
    suggest: bool,
    structural: bool,
    settings: tuple[str, ...],
    tolerance: str | None,
    sketch: str | None,
) -> None:
    """Say what is over- or under-constrained in FILE. Exits 1 if constraints conflict.

    \b
    Examples:
      gcsplan example double_banana | gcsplan check -
      gcsplan check part.FCStd --sketch Sketch001 --suggest
    """
    if structural and (suggest or strict):
        raise click.UsageError("--structural goes with neither --suggest nor --strict")
    data, path = options.read(file)
    whole = sketch is None and not suggest and not structural and cad.is_cad(data)
    document = cad.CadFile(data, path, options.opens_links(path)) if whole else None
    if document and len(document.sketches or document.assemblies) > 1:
        every = [entry.read() for entry in document.entries]
        diagnoses = _check_all(every, path, settings, tolerance, as_json)
        if document.sketches:
            # They alone decide the exit code.
            diagnoses = diagnoses[: len(document.sketches)]
    else:
        if document and document.sketches:
            for name, _, _ in document.assemblies:
                tell(f"note: the document also has an assembly; check it with --sketch {name}")
        problem = options.open_problem(data, path, sketch, settings, tolerance)
        if structural:
            _check_structure(problem._structure, as_json)
            return
        diagnosis = diagnose(problem)
        diagnoses = [diagnosis]
        if as_json:
            extra = {"suggestions": diagnosis.suggestions} if suggest else {}
            deliver(json_text(diagnosis._document() | extra), None)
        elif suggest:
            deliver(suggestions_report(diagnosis), None)
        else:
            arguments = _arguments(file, sketch, settings, tolerance)
            show(diagnosis_report(diagnosis, problem._path, arguments, wants_colour()))
    if any(each._conflicting or (strict and not is_well_constrained(each)) for each in diagnoses):
        raise SystemExit(1)


def _arguments(
    file: str, sketch: str | None, settings: Sequence[str], tolerance: str | None
) -> str:
    """The arguments that name this problem, quoted for a shell."""
    words = [file]
    if sketch:
        words += ["--sketch", sketch]
    for setting in settings:
        words += ["--set", setting]
    if tolerance:
        words += ["--tolerance", tolerance]
    return shlex.join(words)


def _check_structure(structure: Structure, as_json: bool) -> None:
    if as_json:
        header = {"format": "gcsplan.structure", "version": 1}
        deliver(json_text(header | structural_document(structure)), None)
    else:
        show(structural_report(structure))


def _check_all(
    sketches: Sequence[cad.Sketch],
    path: str,
    settings: Sequence[str],
    tolerance: str | None,
    as_json: bool,
) -> list[Diagnosis]:
    """Report on several sketches in one table, and return their diagnoses."""
    problems = [
        options.with_tolerance_option(from_sketch(sketch, path), tolerance) for sketch in sketches
    ]
    values = options.parse_settings(settings, "mm")
    params = {name: None for problem in problems for name in problem._statements.params}
    if unknown := [name for name in values if name not in params]:
        raise InputError(unknown_param(name, params, path) for name in unknown)
    diagnoses = [
        diagnose(p.with_values({k: v for k, v in values.items() if k in p._statements.params}))
        for p in problems
    ]
    pairs = list(zip(sketches, diagnoses))
    if as_json:
        entries = [{"name": s.name, "label": s.label, "diagnosis": d._document()} for s, d in pairs]
        deliver(json_text({"format": "gcsplan.sketches", "version": 1, "sketches": entries}), None)
        return diagnoses
    rows = [
        (
            s.name,
            s.label,
            f"{d.status}, conflicting" if d._conflicting else d.status,
            d.dof,
            d.motions,
            d.redundancy,
            len(d.warnings),
        )
        for s, d in pairs
    ]
    show(table(("sketch", "label", "status", "dof", "motions", "redundancy", "warnings"), rows))
    warnings = [f"{s.name}: {warning}\n" for s, d in pairs for warning in d.warnings]
    if warnings:
        show("\n" + "".join(warnings))
    show(f"\nNext: gcsplan check {shlex.quote(path)} --sketch NAME, for one sketch in full\n")
    return diagnoses
