"""Read the plain statements that make up nearly all of a large file, without tokens.

A plain statement is one line of ASCII, with its keyword in lower case, in one of these forms:

    point A ~ (1.5, -2)
    parallel(L, M)
    distance(A, B) = 5

A constraint may have a label. Any other line, and any with a fault, is left to `statement_reader`,
which has the whole grammar and would read a plain one alike.
"""

from __future__ import annotations

import math

from gcsplan.language.tokens import number_end
from gcsplan.model.expressions import Measure
from gcsplan.model.limits import MAX_NAME_LENGTH, MAX_STATEMENT_LENGTH
from gcsplan.model.measures import MEASURES
from gcsplan.model.predicates import PREDICATES
from gcsplan.model.statements import Comparison, Constraint, Declaration, Predicate

_MEASURES, _PREDICATES = MEASURES.words, PREDICATES.words
_LONGEST_NAME, _LONGEST_STATEMENT = MAX_NAME_LENGTH, MAX_STATEMENT_LENGTH


class PlainReader:
    """A cursor in one line at a time. `names` has the one copy of each name that is read."""

    def __init__(self, names: dict[str, str]) -> None:
        self._names = names
        self._code = "#"
        self._at = 0

    def statement(self, text: str, line: int) -> Declaration | Constraint | None:
        """The statement that a line holds, if that is a plain one."""
        if len(text) > _LONGEST_STATEMENT:
            return None
        self._code, self._at = text + "#", 0
        found: Declaration | Constraint | None
        word = self._word()
        if self._takes(":"):
            found = self._constraint(self._word(), word, line) if word else None
        else:
            found = self._point(line) if word == "point" else self._constraint(word, "", line)
        return found if self._takes("#") else None

    def _point(self, line: int) -> Declaration | None:
        name = self._name()
        if not (name and self._takes("~") and self._takes("(")):
            return None
        sketch, more = [], True
        while more and (value := self._number()) is not None:
            sketch.append(value)
            more = self._takes(",")
        if more or not (2 <= len(sketch) <= 3 and self._takes(")")):
            return None
        return Declaration("point", name, (), tuple(sketch), line)

    def _constraint(self, word: str, label: str, line: int) -> Constraint | None:
        objects = self._objects()
        if not objects:
            return None
        if not self._takes("="):
            name = _PREDICATES.get(word)
            return Predicate(name, objects, label, line) if name else None
        name, value = _MEASURES.get(word), self._number()
        if name is None or value is None:
            return None
        return Comparison(Measure(name, objects), "=", value, label, line)

    def _objects(self) -> tuple[str, ...]:
        """Read `(A, B, …)`. Anything else gives no names."""
        names = []
        more = self._takes("(")
        while more and (name := self._name()):
            names.append(name)
            more = self._takes(",")
        return tuple(names) if names and self._takes(")") else ()

    def _takes(self, sign: str) -> bool:
        """Whether a sign comes next, and is then passed."""
        at = self._start()
        if self._code[at] != sign:
            return False
        self._at = at + 1
        return True

    def _name(self) -> str:
        word = self._word()
        return self._names.setdefault(word, word)

    def _word(self) -> str:
        """Read a word that starts with no digit. It is empty if none comes next."""
        code, start = self._code, self._start()
        end = start
        while _is_in_word(code[end]):
            end += 1
        is_name = end - start <= _LONGEST_NAME and not "0" <= code[start] <= "9"
        self._at = end if is_name else start
        return code[start : self._at]

    def _number(self) -> float | None:
        code, start = self._code, self._start()
        digits = start + 1 if code[start] == "-" else start
        if not "0" <= code[digits] <= "9":
            return None
        self._at = number_end(code, digits)
        value = float(code[start : self._at])
        return value if math.isfinite(value) else None

    def _start(self) -> int:
        at = self._at
        while self._code[at] == " ":
            at += 1
        return at


def _is_in_word(c: str) -> bool:
    return "a" <= c <= "z" or "0" <= c <= "9" or "A" <= c <= "Z" or c == "_"
