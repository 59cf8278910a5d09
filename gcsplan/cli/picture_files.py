"""What `draw` and `view` share: from their arguments to a picture."""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.api.plan import Plan, decompose
from gcsplan.cli import options
from gcsplan.cli.streams import tell
from gcsplan.errors import Complaint, InputError
from gcsplan.pictures.picture import Picture


def check_output(file: str, output: str | None, suffix: str) -> None:
    """Raise `InputError` if the output is the input, or has the suffix of another format."""
    options.refuse_overwriting(file, output)
    if options.suffix(output) in options.FORMAT_SUFFIXES - {suffix}:
        mend = "`gcsplan draw` writes a .svg file, and `gcsplan view` a .html file"
        message = f"this would hold {suffix[1:].upper()}, but its suffix names another format"
        raise InputError(Complaint(message, mend, output or ""))


def open_plan(
    file: str,
    method: str | None,
    sketch: str | None,
    settings: Sequence[str],
    tolerance: str | None,
) -> Plan:
    """The plan of the problem that the arguments name."""
    problem = options.tell_warnings(
        options.open_problem(*options.read(file), sketch, settings, tolerance)
    )
    return decompose(problem, method or "auto")


def picture_of(plan: Plan) -> Picture:
    """A plan's picture. Any failure to solve it, and any notes, go to standard error."""
    picture = plan._picture()
    if picture.failure:
        tell(f"warning: {picture.failure}; the picture marks the constraints at fault")
    for note in picture.notes:
        tell(f"note: {note}")
    return picture
