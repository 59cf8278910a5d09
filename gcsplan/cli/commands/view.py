"""`gcsplan view`: the figure, its diagnosis and its plan on one HTML page."""

from __future__ import annotations

import sys
import tempfile
import webbrowser
from pathlib import Path

import click

from gcsplan.cli import options
from gcsplan.cli.picture_files import check_output, open_plan, picture_of
from gcsplan.cli.streams import deliver, is_terminal, tell


@click.command()
@options.file_argument
@options.method_option
@options.output_option
@options.set_option
@options.tolerance_option
@options.sketch_option
def view(
    file: str,
    method: str | None,
    output: str | None,
    settings: tuple[str, ...],
    tolerance: str | None,
    sketch: str | None,
) -> None:
    """Explore FILE's figure, diagnosis and plan on one HTML page that needs no network.

    The page goes to OUT, or to standard output. If that is a terminal, it goes to a temporary file
    and opens in your browser.

    \b
    Example:
      gcsplan example double_banana | gcsplan view - -o banana.html
    """
    check_output(file, output, ".html")
    page = picture_of(open_plan(file, method, sketch, settings, tolerance)).html()
    if output or not is_terminal(sys.stdout):
        deliver(page, output)
        return
    path = Path(tempfile.mkdtemp(prefix="gcsplan-")) / "view.html"
    deliver(page, str(path))
    tell(f"wrote {path}")
    if not webbrowser.open(path.as_uri()):
        tell("no browser was found; open that file in one")
