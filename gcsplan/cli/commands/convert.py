"""`gcsplan convert`: a CAD sketch or a problem as `.gcs` text."""

from __future__ import annotations

import click

from gcsplan import cad
from gcsplan.cli import options
from gcsplan.cli.streams import deliver, tell
from gcsplan.errors import Complaint, InputError


@click.command()
@options.file_argument
@click.option(
    "--list", "listing", is_flag=True, help="Name the document's sketches and assemblies."
)
@options.output_option
@options.sketch_option
def convert(file: str, listing: bool, output: str | None, sketch: str | None) -> None:
    """Write a CAD sketch or assembly, or a .gcs file, as tidy .gcs text.

    \b
    Examples:
      gcsplan example slot | gcsplan convert -
      gcsplan convert part.FCStd --sketch Sketch001 -o profile.gcs
    """
    options.refuse_overwriting(file, output)
    options.note_other_format(output, [".gcs"])
    data, path = options.read(file)
    if not cad.is_cad(data):
        if listing:
            raise InputError(Complaint("only a CAD document has sketches to list", "", path))
        deliver(options.open_problem(data, path, sketch, ()).to_text(), output)
    elif listing:
        deliver("".join(each.name + "\n" for each in cad.CadFile(data, path).entries), output)
    else:
        chosen = cad.CadFile(data, path, options.opens_links(path)).pick(sketch)
        for warning in chosen.warnings + chosen.notes:
            tell(f"warning: {warning}")
        deliver(chosen.text, output)
