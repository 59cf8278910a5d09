"""Append statements to a problem, in time that does not grow with the problem."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from gcsplan.errors import InputError
from gcsplan.language.checks import check
from gcsplan.language.complaints import Complaints
from gcsplan.language.expression_reader import PI_SPELLINGS
from gcsplan.language.parser import parse
from gcsplan.language.statement_reader import (
    WITH_EQUATIONS,
    ReadStatements,
    Setting,
    read_statements,
)
from gcsplan.language.tokens import TooLong, normalise_line_ends
from gcsplan.model.limits import MAX_BYTES, MAX_LINES, MAX_OBJECTS
from gcsplan.model.source import Source
from gcsplan.model.statements import Statements, names_in


def extended(statements: Statements, text: str) -> Statements:
    """What `parse` gives for the source with `text` on further lines. Raises `InputError`."""
    new = normalise_line_ends(text).removesuffix("\n") + "\n"
    source, added = statements.text.appended(new), None
    if len(source.head) + len(source.tail) <= MAX_BYTES:
        with suppress(InputError, TooLong):
            added = _checked_alone(statements, new, statements.text.next_line - 1)
    if added is None:
        # Only the whole text can word a complaint, or take a setting.
        whole = parse(str(source), statements.path, allow_empty=True)
        # The text knows nothing of starts, or of a shared origin.
        origin = statements.origin if whole.space == statements.space else None
        return replace(whole, objects=whole.objects | statements.objects, origin=origin)
    params = {name: each for name, each in added.params.items() if name not in statements.params}
    return replace(
        statements,
        params=statements.params | params if params else statements.params,
        objects=statements.objects | added.objects,
        measures=statements.measures | added.measures,
        constraints=statements.constraints + added.constraints,
        text=source,
    )


def _checked_alone(statements: Statements, text: str, skipped: int) -> Statements | None:
    """The new statements with the declarations that they use, checked without the others.

    None if they have a fault, or bear on any other statement.
    """
    lines = [""] * skipped + text.split("\n")
    complaints = Complaints(lines, statements.path)
    parsed = read_statements(lines, complaints, skipped + 1)
    declared = [*parsed.declarations, *parsed.measures]
    tables = statements.params, statements.objects, statements.measures
    names = {item.name for item in declared}
    labels = {each.label for each in parsed.constraints if each.label}
    labels.update(
        [item.name for item in parsed.declarations if getattr(item, "kind", "") in WITH_EQUATIONS]
    )
    is_taken = any([name in table for table in tables for name in names | set(PI_SPELLINGS)])
    is_taken |= bool(labels) and not labels.isdisjoint([c.label for c in statements.constraints])
    is_large = (
        len(lines) >= MAX_LINES
        or sum([len(table) for table in tables]) + len(declared) > MAX_OBJECTS
    )
    is_setting = parsed.settings or parsed.tolerances or names & set(PI_SPELLINGS)
    has_space = any(item.kind == "point" and item.sketch for item in statements.objects.values())
    if complaints.found or is_taken or is_large or is_setting or not has_space:
        return None
    _add_context(parsed, statements, labels)
    parsed.settings += [
        Setting("space", str(statements.space), 0),
        Setting("unit", statements.unit, 0),
    ]
    added = check(parsed, complaints, Source())
    return None if complaints.found else added


def _add_context(parsed: ReadStatements, statements: Statements, labels: set[str]) -> None:
    """Add to `parsed` the old declarations that it uses, or whose names are among its labels."""
    waiting = [name for constraint in parsed.constraints for name in names_in(constraint)]
    waiting += [
        name for item in (*parsed.declarations, *parsed.measures) for name in names_in(item)
    ]
    waiting += labels
    met: set[str] = set()
    for name in waiting:
        if name in met:
            continue
        met.add(name)
        if item := statements.objects.get(name) or statements.params.get(name):
            parsed.declarations.append(item)
            waiting += names_in(item)
        elif measure := statements.measures.get(name):
            parsed.measures.append(measure)
            waiting += names_in(measure)
