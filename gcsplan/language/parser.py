"""From text to checked `Statements`, and from the text of one value to a number."""

from __future__ import annotations

import math
import re
from typing import NoReturn

from gcsplan.errors import Complaint, InputError
from gcsplan.language.checks import check
from gcsplan.language.complaints import Complaints
from gcsplan.language.decoding import check_size
from gcsplan.language.expression_reader import ExpressionReader
from gcsplan.language.faults import Fault
from gcsplan.language.statement_reader import read_statements
from gcsplan.language.tokens import END, TooLong, normalise_line_ends, statement_tokens
from gcsplan.language.wording import quoted
from gcsplan.model.expressions import Coordinate, Leaf, evaluate
from gcsplan.model.gc_threshold import collecting_seldom
from gcsplan.model.limits import MAX_LINES
from gcsplan.model.source import Source
from gcsplan.model.statements import Statements

# Other programs use the suffix `.gcs` too, and word processors save rich text under any name.
_OTHER_FORMAT = re.compile(
    r'\s*+(?:(?P<XML><[?!\w])|(?P<RTF>\{\\rtf)|(?P<JSON>\{\s*")|(?P<PDF>%PDF))'
)
_VALUE_MEND = "give a number or a constant expression, such as 40, 1.5in, 30deg or sqrt(2)"


@collecting_seldom()
def parse(text: str, path: str = "<text>", *, allow_empty: bool = False) -> Statements:
    """The problem that `text` states. An `InputError` lists all that is wrong with it."""
    check_size(len(text), path)
    source = normalise_line_ends(text).removeprefix("\ufeff")
    lines = source.split("\n", MAX_LINES)
    if len(lines) > MAX_LINES and lines[-1]:
        message = f"the file has more than the limit of {MAX_LINES:,} lines"
        raise InputError(Complaint(message, "split it into several problems", path))
    complaints = Complaints(lines, path)
    if other := _OTHER_FORMAT.match(source):
        message = f"this is {other.lastgroup}, not a problem in the `.gcs` language"
        complaints.give_up(1, message, "write plain statements, such as `point A ~ (0, 0)`")
    try:
        parsed = read_statements(lines, complaints)
    except TooLong as error:
        complaints.give_up(error.line, str(error), "split it, and close every bracket")
    statements = check(parsed, complaints, Source.of(source, lines))
    if not (statements.objects or complaints.found or allow_empty):
        message = "the problem is empty: it declares no object"
        complaints.add_at_start(1, message, "start with a point, such as `point A ~ (0, 0)`")
    complaints.raise_any()
    return statements


def parse_value(text: str, unit: str) -> float:
    """The value of a constant expression, with lengths in `unit` and angles in degrees."""

    def refuse(reason: str, mend: str = _VALUE_MEND) -> NoReturn:
        raise InputError(Complaint(f"{quoted(text)} is not a value: {reason}", mend)) from None

    def refuse_leaf(leaf: Leaf) -> NoReturn:
        refuse(f"it uses {quoted(leaf.point if isinstance(leaf, Coordinate) else leaf.name)}")

    lines = [normalise_line_ends(text).replace("\n", " ")]
    reader = ExpressionReader()
    try:
        reader.tokens = statement_tokens(lines)
    except TooLong as error:
        refuse(str(error))
    if not reader.tokens:
        raise InputError(Complaint("the value is empty", _VALUE_MEND))
    try:
        expr = reader.expression()
        if reader.tokens[reader.at] != END:
            raise reader.leftover("the end of the value", _VALUE_MEND)
    except Fault as fault:
        complaints = Complaints(lines, "")
        complaints.add_fault(1, reader.tokens, fault)
        refuse(complaints.found[0].message, complaints.found[0].mend)
    try:
        value = evaluate(expr, unit, refuse_leaf)
    except InputError:
        raise
    except ZeroDivisionError:
        refuse("it divides by zero")
    except OverflowError:
        refuse("it is too large")
    except ValueError:
        refuse("a function or a power in it has no real value")
    if not isinstance(value, float) or not math.isfinite(value):
        refuse("it is too large")
    return value
