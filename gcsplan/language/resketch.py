"""Put new sketch values into a problem's own text, and leave every other character where it is."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, islice

from gcsplan.language.parser import parse
from gcsplan.language.printer import sketch_text, to_text
from gcsplan.language.statement_reader import SHAPES, StatementReader
from gcsplan.language.tokens import Place, places, statement_tokens
from gcsplan.model.expressions import Expr, evaluate, leaves, number_text
from gcsplan.model.statements import Declaration, Statements

_Edit = tuple[Place, str]


class _SketchFinder(StatementReader):
    """Notes, in token numbers, where each declaration ends and where its sketch values stand."""

    def __init__(self) -> None:
        super().__init__()
        self.ends: dict[str, int] = {}
        self.values: dict[str, list[slice]] = {}
        self._current: list[slice] = []

    def declaration(self, kind: str, line: int) -> Declaration:
        self._current = []
        declaration = super().declaration(kind, line)
        self.ends[declaration.name] = self.at - 1
        self.values[declaration.name] = self._current
        return declaration

    def expression(self) -> Expr:
        start = self.at
        value = super().expression()
        self._current.append(slice(start, self.at))
        return value


def with_sketch(statements: Statements, sketches: Mapping[str, Sequence[float]]) -> str:
    """The source of `statements` with these sketches, flat as in `Declaration.sketch`.

    Comments, layout and line numbers stay. So does a value that is already right, and a sketch
    that uses params. Statements that have no source are printed first.
    """
    if not statements.source:
        statements = parse(to_text(statements), statements.path, allow_empty=True)
    changed: dict[int, dict[str, list[float]]] = defaultdict(dict)
    for name, sketch in sketches.items():
        declaration, values = statements.objects[name], [float(value) for value in sketch]
        size = _sketch_size(declaration, statements.space)
        if len(values) != size or not all(map(math.isfinite, values)):
            raise ValueError(f"the sketch of {name} needs {size} finite numbers, not {values}")
        if values and not any(leaf for old in declaration.sketch for leaf in leaves(old)):
            changed[declaration.line][name] = values
    lines = statements.source.split("\n")
    edits = [edit for line, new in changed.items() for edit in _edits(statements, lines, line, new)]
    for line, group in groupby(sorted(edits), key=lambda edit: edit[0].line):
        text, pieces, done = lines[line - 1], [], 0
        for place, replacement in group:
            pieces += [text[done : place.start], replacement]
            done = place.end
        lines[line - 1] = "".join(pieces) + text[done:]
    return "\n".join(lines)


def _sketch_size(declaration: Declaration, space: int) -> int:
    shape = SHAPES[declaration.kind]
    return 1 if shape.has_number else 0 if declaration.points else shape.positions * space


def _edits(
    statements: Statements, lines: list[str], line: int, sketches: dict[str, list[float]]
) -> Iterator[_Edit]:
    """The edits to the statement that starts on `line`."""
    _, tokens = next(statement_tokens(lines, line))
    finder = _SketchFinder()
    finder.statement(line, tokens)
    where = list(islice(places(lines, line), finder.at))
    for name, values in sketches.items():
        declaration = statements.objects[name]
        if not declaration.sketch:
            last = where[finder.ends[name]]
            yield last._replace(start=last.end), f" ~ {sketch_text(declaration.kind, values)}"
        for span, old, new in zip(finder.values[name], declaration.sketch, values):
            if not _equals(old, new, statements.unit):
                yield from _replacement(where[span], number_text(new))


def _equals(constant: Expr, value: float, unit: str) -> bool:
    try:
        return evaluate(constant, unit, lambda _: math.nan) == value
    except (ArithmeticError, ValueError):
        return False


def _replacement(old: list[Place], text: str) -> Iterator[_Edit]:
    """Edits that put `text` where the tokens at `old` are, and keep the line breaks among them."""
    rows = [list(row) for _, row in groupby(old, key=lambda place: place.line)]
    # A value that ran on needs a bracket that still runs on.
    texts = [text] if len(rows) == 1 else [f"({text}", *[""] * (len(rows) - 2), ")"]
    for row, new in zip(rows, texts):
        yield row[0]._replace(end=row[-1].end), new
