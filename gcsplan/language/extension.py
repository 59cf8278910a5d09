"""Append statements to a problem, in time that does not grow with the problem."""

from __future__ import annotations

from dataclasses import replace

from gcsplan.errors import InputError
from gcsplan.language.checks import check
from gcsplan.language.complaints import Complaints
from gcsplan.language.expression_reader import PI_SPELLINGS
from gcsplan.language.parser import parse
from gcsplan.language.statement_reader import WITH_EQUATIONS, ReadStatements, Setting, read_draft
from gcsplan.language.tokens import TooLong, normalise_line_ends
from gcsplan.model.limits import MAX_BYTES, MAX_LINES, MAX_OBJECTS
from gcsplan.model.statements import Statements, names_in


def extended(statements: Statements, text: str) -> Statements:
    """What `parse` gives for the source with `text` on further lines. Raises `InputError`."""
    old = statements.source.removesuffix("\n") + "\n" if statements.source else ""
    new = normalise_line_ends(text).removesuffix("\n") + "\n"
    try:
        added = (
            _on_their_own(statements, new, old.count("\n")) if len(old + new) <= MAX_BYTES else None
        )
    except (InputError, TooLong):
        added = None
    if added is None:
        # Only the whole text can word a complaint, or take a setting.
        return parse(old + new, statements.path, allow_empty=True)
    params = {name: each for name, each in added.params.items() if name not in statements.params}
    return replace(
        statements,
        params=statements.params | params if params else statements.params,
        objects=statements.objects | added.objects,
        measures=statements.measures | added.measures,
        constraints=statements.constraints + added.constraints,
        source=old + new,
    )


def _on_their_own(statements: Statements, text: str, skipped: int) -> Statements | None:
    """The new statements, and the declarations that they use; None if they bear on any others."""
    lines = [""] * skipped + text.split("\n")
    complaints = Complaints(lines, statements.path)
    draft = read_draft(lines, complaints, skipped + 1)
    declared = [*draft.declarations, *draft.measures]
    tables = statements.params, statements.objects, statements.measures
    names = {item.name for item in declared}
    labels = {each.label for each in draft.constraints if each.label}
    labels.update(
        [item.name for item in draft.declarations if getattr(item, "kind", "") in WITH_EQUATIONS]
    )
    is_taken = any([name in table for table in tables for name in names | set(PI_SPELLINGS)])
    is_taken |= bool(labels) and not labels.isdisjoint([c.label for c in statements.constraints])
    is_large = (
        len(lines) >= MAX_LINES
        or sum([len(table) for table in tables]) + len(declared) > MAX_OBJECTS
    )
    is_setting = draft.settings or draft.tolerances or names & set(PI_SPELLINGS)
    has_space = any(item.kind == "point" and item.sketch for item in statements.objects.values())
    if complaints.found or is_taken or is_large or is_setting or not has_space:
        return None
    _add_context(draft, statements, labels)
    draft.settings += [
        Setting("space", str(statements.space), 0),
        Setting("unit", statements.unit, 0),
    ]
    added = check(draft, complaints, "")
    return None if complaints.found else added


def _add_context(draft: ReadStatements, statements: Statements, labels: set[str]) -> None:
    waiting = [name for constraint in draft.constraints for name in names_in(constraint)]
    waiting += [name for item in (*draft.declarations, *draft.measures) for name in names_in(item)]
    waiting += labels
    met: set[str] = set()
    for name in waiting:
        item = statements.objects.get(name) or statements.params.get(name)
        if name not in met and (old := item or statements.measures.get(name)):
            met.add(name)
            (draft.declarations if item else draft.measures).append(old)  # type: ignore[arg-type]
            waiting += names_in(old)
