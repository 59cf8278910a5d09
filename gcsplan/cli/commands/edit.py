"""`gcsplan edit`: the server of the live page."""

from __future__ import annotations

import gc
import threading
import webbrowser
from contextlib import suppress

import click

from gcsplan import cad, language
from gcsplan.cli import options
from gcsplan.cli.streams import deliver, tell
from gcsplan.errors import Complaint, InputError
from gcsplan.files.input import is_plan
from gcsplan.live.document import LiveDocument
from gcsplan.live.file import File
from gcsplan.live.server import Server

# Python's default thresholds. Other commands collect seldom, but a server runs for long.
_GC_THRESHOLDS = 700, 10, 10


@click.command()
@options.file_argument
@options.sketch_option
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="[default: any free one]"
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def edit(file: str, sketch: str | None, port: int, no_browser: bool) -> None:
    """Drag FILE's figure and edit its text in your browser, with its diagnosis and plan live.

    The page is served to this machine alone, until you press Ctrl+C. Its Save button writes FILE,
    or for a CAD file a new .gcs file beside it.

    \b
    Examples:
      gcsplan example jansen > leg.gcs && gcsplan edit leg.gcs
      gcsplan edit bracket.FCStd --sketch Sketch001
    """
    document = _document(file, sketch)
    try:
        server = Server(document, port)
    except OSError as error:
        mend = "give another --port, or none"
        raise InputError(
            Complaint(f"cannot listen on port {port}: {error.strerror}", mend)
        ) from None
    gc.set_threshold(*_GC_THRESHOLDS)
    with server, suppress(KeyboardInterrupt):
        deliver(server.address + "\n", None)
        tell("open this address in a browser; Ctrl+C stops the server")
        if not no_browser:
            # A browser in the terminal does not return until it is closed.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever()


def _document(file: str, sketch: str | None) -> LiveDocument:
    data, path = options.read(file)
    if cad.is_cad(data):
        picked = cad.CadFile(data, path, options.opens_links(path)).pick(sketch)
        warnings = picked.warnings + picked.notes
        return LiveDocument(
            picked.text, File.beside(file, picked.name if sketch else ""), False, warnings
        )
    if sketch is not None:
        raise InputError(Complaint("only a CAD document has sketches to pick from", "", path))
    if is_plan(data):
        raise InputError(
            Complaint("this is JSON, not a problem", "give the problem's own file", path)
        )
    text = language.normalise_line_ends(language.decode(data, path)).removeprefix("\ufeff")
    if file == "-":
        return LiveDocument(text, File.beside(file), is_saved=False)
    return LiveDocument(text, File(file, data), is_saved=True)
