"""Change a problem's own text, and leave every other character on the line where it is."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, islice, pairwise
from typing import Any

from gcsplan.errors import InputError
from gcsplan.language.checks import may_have_decimal_comma
from gcsplan.language.parser import parse
from gcsplan.language.printer import sketch_text, to_text
from gcsplan.language.statement_reader import DECLARATIONS, StatementReader, sketch_space
from gcsplan.language.tokens import END, Place, places, statement_tokens
from gcsplan.model.expressions import Expr, evaluate, leaves, number_text
from gcsplan.model.source import Source
from gcsplan.model.statements import Comparison, Constraint, Declaration, Statements, with_params

_Edit = tuple[Place, str]


class _Statement(StatementReader):
    """The statement that starts on `line`, read again with the place of each of its tokens.

    `items` has the slice of tokens of each name that it declares, and `values` the slices of each
    item's expressions. Those of a constraint are under the empty name.
    """

    def __init__(self, lines: list[str], line: int) -> None:
        super().__init__()
        self._spans: list[slice] = []
        tokens = statement_tokens(lines, line)
        self.statement(line, tokens)
        self.where = list(islice(places(lines, line), tokens.index(END)))
        names = [item.name for item in (*self.parsed.declarations, *self.parsed.measures)]
        starts = [1]
        depth = 0
        for at, token in enumerate(tokens):
            depth += (token == "(") - (token == ")")
            if token == "," and not depth and tokens[at + 1] != "(":
                starts.append(at + 1)
        ends = [*[start - 1 for start in starts[1:]], len(self.where)]
        self.items = {name: slice(*span) for name, *span in zip(names, starts, ends)}
        self.values = {
            name: [span for span in self._spans if item.start <= span.start < item.stop]
            for name, item in (self.items or {"": slice(0, len(tokens))}).items()
        }

    def expression(self) -> Expr:
        start = self.at
        value = super().expression()
        self._spans.append(slice(start, self.at))
        return value


class _Text:
    """A source that is to be edited from line `first` on."""

    def __init__(self, source: Source, first: int) -> None:
        self._source, self._first = source, first
        self.lines = source.lines(first)

    def edited(self, edits: Iterable[_Edit]) -> Source:
        lines = self.lines
        for line, group in groupby(sorted(edits), key=lambda edit: edit[0].line):
            text = lines[line - 1]
            pieces = []
            done = 0
            for place, replacement in group:
                pieces += [text[done : place.start], replacement]
                done = place.end
            lines[line - 1] = "".join(pieces) + text[done:]
        return self._source.with_lines(self._first, lines)


def _rows(old: list[Place]) -> list[Place]:
    """The places of some tokens, merged into one on each line."""
    rows = [list(row) for _, row in groupby(old, key=lambda place: place.line)]
    return [row[0]._replace(end=row[-1].end) for row in rows]


def _replacement(old: list[Place], text: str) -> Iterator[_Edit]:
    """Edits that put `text` where the tokens at `old` are, and keep the line breaks among them."""
    rows = _rows(old)
    if len(rows) == 1:
        return zip(rows, [text])
    # Only an open bracket continues a statement on the next line.
    return zip(rows, [f"({text}", *[""] * (len(rows) - 2), ")"])


def with_sketch(
    statements: Statements, sketches: Mapping[str, Sequence[float]], keeps_params: bool = True
) -> Source:
    """The source of `statements` with these sketches, flat as in `Declaration.sketch`.

    A value that is already right stays. With `keeps_params`, so does a sketch that uses a param.
    Statements that have no source are printed first. The commas of a statement are spaced alike if
    one would now pass for a decimal comma.
    """
    if statements.text == Source():
        statements = parse(to_text(statements), statements.path, allow_empty=True)
    changed: dict[int, dict[str, list[float]]] = defaultdict(dict)
    for name, sketch in sketches.items():
        declaration, values = statements.objects[name], [float(value) for value in sketch]
        size = _sketch_size(declaration, statements.space)
        if len(values) != size or not all(map(math.isfinite, values)):
            raise ValueError(f"the sketch of {name} needs {size} finite numbers, not {values}")
        has_params = any(leaf for old in declaration.sketch for leaf in leaves(old))
        if values and not (has_params and keeps_params):
            changed[declaration.line][name] = values
    text = _Text(statements.text, min(changed, default=1))
    edits: list[_Edit] = []
    for line, new in changed.items():
        edits += _sketch_edits(statements, _Statement(text.lines, line), new)
    source = text.edited(edits)
    if statements.space == 2:
        return source
    # Whole numbers can make `(1.5,2, 3)` look like a position in the plane, `(1,2, 3)`.
    doubtful = [line for line in changed if may_have_decimal_comma(text.lines[line - 1])]
    if doubtful:
        return text.edited([edit for line in doubtful for edit in _spacing(text.lines, line)])
    return source


def _spacing(lines: list[str], line: int) -> Iterator[_Edit]:
    """Edits that put a space after each comma of a statement that has none."""
    for place, following in pairwise(_Statement(lines, line).where):
        is_comma = lines[place.line - 1][place.start : place.end] == ","
        if is_comma and (following.line, following.start) == (place.line, place.end):
            yield place, ", "


def _sketch_size(declaration: Declaration, space: int) -> int:
    form = DECLARATIONS[declaration.kind]
    if declaration.kind == "body":
        return space * space
    if form.has_number:
        return 1
    return 0 if declaration.points else form.positions * space


def _sketch_edits(
    statements: Statements, statement: _Statement, sketches: dict[str, list[float]]
) -> Iterator[_Edit]:
    for name, values in sketches.items():
        declaration = statements.objects[name]
        if missing := values[len(declaration.sketch) :]:
            last = statement.where[statement.items[name].stop - 1]
            text = sketch_text(declaration.kind, missing, statements.space)
            yield last._replace(start=last.end), f" {text}" if declaration.sketch else f" ~ {text}"
        for span, old, new in zip(statement.values[name], declaration.sketch, values):
            if not _equals(old, new, statements.unit):
                yield from _replacement(statement.where[span], number_text(new))


def _equals(constant: Expr, value: float, unit: str) -> bool:
    try:
        return evaluate(constant, unit, lambda _: math.nan) == value
    except (ArithmeticError, ValueError):
        return False


def with_values(statements: Statements, values: Mapping[str, float]) -> Statements:
    """The statements with numbers for these params, in their source too."""
    if not values:
        return statements
    text = _Text(statements.text, 1)
    edits: list[_Edit] = []
    for name, value in values.items():
        statement = _Statement(text.lines, statements.params[name].line)
        edits += _replacement(statement.where[statement.values[name][0]], number_text(float(value)))
    return replace(with_params(statements, values), text=text.edited(edits))


def with_side(statements: Statements, comparison: Comparison, is_right: bool, value: float) -> str:
    """The source, with a number for one side of a comparison."""
    text = _Text(statements.text, comparison.line)
    statement = _Statement(text.lines, comparison.line)
    old = statement.where[statement.values[""][1 if is_right else 0]]
    return str(text.edited(_replacement(old, number_text(value))))


def without(
    statements: Statements, names: Collection[str], constraints: Collection[Constraint]
) -> Statements:
    """The statements without these objects, params, measures and constraints.

    Their lines stay, so that the others keep their numbers. If only their sketches showed that the
    problem is in space, `space 3` is appended.
    """
    tables = statements.params, statements.objects, statements.measures
    gone = {constraint.line for constraint in constraints}
    lines = gone.union([table[name].line for table in tables for name in names if name in table])
    text = _Text(statements.text, min(lines, default=1))
    edits: list[_Edit] = []
    for line in lines:
        statement = _Statement(text.lines, line)
        kept = [item for name, item in statement.items.items() if name not in names]
        if kept:
            for name, item in statement.items.items():
                if name in names:
                    edits += _item_removal(statement.where, item, item.start < kept[-1].start)
        else:
            for row in _rows(statement.where):
                # All before the comment goes, as a semicolon may follow the last token.
                code = text.lines[row.line - 1].partition("#")[0]
                edits.append((Place(row.line, 0, len(code)), ""))
    params, objects, measures = (_less(table, names) for table in tables)
    source = text.edited(edits)
    if statements.space == 3 and not _reads_as_3d(source, text.lines, objects.values()):
        source = source.appended("space 3\n")
    return replace(
        statements,
        params=params,
        objects=objects,
        measures=measures,
        constraints=tuple([each for each in statements.constraints if each.line not in gone]),
        text=source,
    )


def _reads_as_3d(source: Source, lines: list[str], objects: Iterable[Declaration]) -> bool:
    """Whether a source is of a problem in space. It is read again only if no sketch shows that.

    Any `lines` that were left blank are of the unedited head, whose sketches were not in doubt.
    """
    for each in objects:
        if sketch_space(each) == 3 and not may_have_decimal_comma(lines[each.line - 1]):
            return True
    with suppress(InputError):
        return parse(str(source), allow_empty=True).space == 3
    return False


def _item_removal(where: list[Place], item: slice, is_followed: bool) -> Iterator[_Edit]:
    """Edits that remove an item of a list, with the comma after it or else the one before it."""
    old = where[item.start : item.stop + 1] if is_followed else where[item.start - 1 : item.stop]
    if is_followed and where[item.stop + 1].line == old[-1].line:
        old[-1] = old[-1]._replace(end=where[item.stop + 1].start)
    return ((row, "") for row in _rows(old))


def _less(table: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """The table without these names; the same object, if it has none of them."""
    if not any([name in table for name in names]):
        return table
    rest = table.copy()
    for name in names:
        rest.pop(name, None)
    return rest
