"""Read statements from their tokens: the grammar, with no look at what names mean.

No word is reserved. A keyword is one only where a second word follows it, which never happens at
the start of a constraint; a predicate, measure or function is one only before a bracket.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from gcsplan.language.complaints import Complaints
from gcsplan.language.expression_reader import PI_SPELLINGS, RELATIONS, ExpressionReader
from gcsplan.language.faults import Fault
from gcsplan.language.plain_statements import PlainReader
from gcsplan.language.tokens import DIGITS, END, NUMBER, UNITS, add_statement, is_name, lowered
from gcsplan.language.wording import DECIMAL_MEND, did_you_mean, enumeration, quoted, with_article
from gcsplan.model.curves import bases
from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.expressions import LENGTH_UNITS, Expr, Measure
from gcsplan.model.limits import MAX_OBJECTS, MAX_VALUE
from gcsplan.model.predicates import PREDICATES
from gcsplan.model.statements import (
    Comparison,
    Constraint,
    Declaration,
    Param,
    Predicate,
    SplineBasis,
)


class DeclarationForm(NamedTuple):
    """How one kind of object is declared."""

    point_counts: Sequence[int]
    positions: int  # in the sketch of one declared without points
    has_number: bool  # whether its sketch is one number
    spaces: tuple[int, ...]
    usage: str


DECLARATIONS = {
    "var": DeclarationForm((0,), 0, True, (2, 3), "`var t` or `var t ~ 1.5`"),
    "point": DeclarationForm(
        (0,), 1, False, (2, 3), "`point A ~ (x, y)`, `point A ~ (x, y, z)` or `point A`"
    ),
    "line": DeclarationForm(
        (0, 2), 2, False, (2, 3), "`line L(A, B)`, `line L ~ (x, y) (x, y)` or `line L`"
    ),
    "segment": DeclarationForm((2,), 0, False, (2, 3), "`segment S(A, B)`"),
    "circle": DeclarationForm((1,), 0, True, (2,), "`circle C(O) ~ r`, with O its centre"),
    "arc": DeclarationForm((3,), 0, False, (2,), "`arc R(O, A, B)`: centre, start, end"),
    "plane": DeclarationForm(
        (0, 3), 2, False, (3,), "`plane P(A, B, C)` or `plane P ~ (x, y, z) (nx, ny, nz)`"
    ),
    "sphere": DeclarationForm((1,), 0, True, (3,), "`sphere S(O) ~ r`, with O its centre"),
    "cylinder": DeclarationForm(
        (2,), 0, True, (3,), "`cylinder C(A, B) ~ r`, with A and B on its axis"
    ),
    "body": DeclarationForm(
        (0,), 3, False, (2, 3), "`body b`, or `body b ~ (origin) (z axis) (x axis)`"
    ),
    "frame": DeclarationForm(
        (), 3, False, (2, 3), "`frame f(b) ~ (origin) (z axis) (x axis)`, on a body b"
    ),
} | {
    word: DeclarationForm(each.point_counts, 0, False, each.spaces, each.usage)
    for word, each in CURVES.items()
}
# For what a body can carry: the brackets of its sketch, which a radius may follow.
CARRIED = {
    "point": "(position)",
    "line": "(position) (position)",
    "plane": "(position) (normal)",
    "circle": "(centre) radius",
    "sphere": "(centre) radius",
    "cylinder": "(position) (axis) radius",
}
POSED = "body", "frame"
# These may state equations of their own, whose id is their name.
WITH_EQUATIONS = "arc", *CURVES
_USAGE = {kind: f"write {form.usage}" for kind, form in DECLARATIONS.items()} | {
    "param": "write `param w = 40`",
    "measure": "write `measure gap = distance(A, B)`",
    "tolerance": "write `tolerance 0.001`",
    "space": "write `space 2` or `space 3`",
    "unit": f"write `unit` and one of {enumeration(LENGTH_UNITS, 'or')}",
}
# Looking a word up gives the one copy of it that all statements share.
_KEYWORDS = {word: word for word in _USAGE if word != "tolerance"}
_PREDICATES = PREDICATES.words
_BASIS_WORDS = {
    "degree": "degree",
    "knots": "knots",
    "weights": "weights",
    "periodic": "is_periodic",
}
_CONSTRAINT_USAGE = "a constraint is a predicate, or two expressions with = <= >= < or > between"


class Setting(NamedTuple):
    """A `space` or `unit` statement."""

    keyword: str
    value: str
    line: int


class ReadStatements:
    """The statements that could be read. `unread` has the names that the others may declare."""

    def __init__(self) -> None:
        self.settings: list[Setting] = []
        self.declarations: list[Param | Declaration] = []
        self.constraints: list[Constraint] = []
        self.measures: list[Param] = []
        self.tolerances: list[Param] = []
        self.unread: set[str] = set()


def read_statements(lines: list[str], complaints: Complaints, first: int = 1) -> ReadStatements:
    """The statements from line `first` on. Each that cannot be read adds a complaint."""
    reader = StatementReader()
    reader.read(lines, complaints, first)
    # A param or var may take the name of pi, even after its first use: then read again.
    if taken := reader.names_of_pi:
        complaints.found.clear()
        reader = StatementReader(() if "pi" in taken else PI_SPELLINGS - taken)
        reader.read(lines, complaints, first)
    return reader.parsed


def sketch_space(declaration: Declaration) -> int:
    """The dimension that an object's sketch shows, or 0 if it shows none."""
    kind, count = declaration.kind, len(declaration.sketch)
    if not count:
        return 0
    if kind == "point":
        return count
    if kind in POSED:
        return 2 if count % 3 else 3
    positions = CARRIED[kind].count("(") if declaration.body else DECLARATIONS[kind].positions
    coordinates = count - 1 if DECLARATIONS[kind].has_number else count
    return coordinates // positions if positions else 0


def _point_counts(counts: Sequence[int]) -> str:
    if len(counts) > 2:
        return f"{counts[0]} to {counts[-1]:,} points"
    words = [("one", "two", "three", "four", "five")[count - 1] for count in counts if count]
    return f"{' or '.join(words)} {'points' if counts[-1] > 1 else 'point'}"


def _sets_tolerance(tokens: list[str]) -> bool:
    """Whether a statement is `tolerance …`, and no comparison on a param of that name."""
    if tokens[1] in (":", END) or lowered(tokens[0]) != "tolerance":
        return False
    return RELATIONS.keys().isdisjoint(tokens)


class StatementReader(ExpressionReader):
    """A reader of whole statements, which collects them in `parsed`."""

    def __init__(self, pi_spellings: Collection[str] = PI_SPELLINGS) -> None:
        super().__init__(pi_spellings)
        self.parsed = ReadStatements()
        # The spellings of pi that are declared as numbers.
        self.names_of_pi: set[str] = set()

    def read(self, lines: list[str], complaints: Complaints, first: int) -> None:
        """Read every statement from line `first` on, and complain of those that have a fault."""
        parsed, plain = self.parsed, PlainReader(self._names)
        line = first
        while line <= len(lines):
            last, item = line, plain.statement(lines[line - 1], line)
            if item is None:
                last = self._read_tokens(lines, line, complaints)
            elif isinstance(item, Declaration):
                parsed.declarations.append(item)
            else:
                parsed.constraints.append(item)
            if len(parsed.declarations) + len(parsed.measures) > MAX_OBJECTS:
                message = f"a problem may have at most {MAX_OBJECTS:,} objects and params"
                complaints.give_up(line, message, "split it into several problems")
            line = last + 1

    def _read_tokens(self, lines: list[str], line: int, complaints: Complaints) -> int:
        """Read any statement that starts on a line. Returns its last line."""
        tokens: list[str] = []
        last = add_statement(lines, line, tokens)
        try:
            if tokens:
                self.statement(line, tokens)
        except Fault as fault:
            complaints.add_fault(line, tokens, fault)
            if is_name(tokens[0]) and is_name(tokens[1]):
                self.parsed.unread.update(tokens[1:])
        return last

    def statement(self, line: int, tokens: list[str]) -> None:
        """Read the statement of these tokens into `parsed`."""
        self.tokens = tokens
        keyword = _KEYWORDS.get(lowered(tokens[0])) if is_name(tokens[1]) else None
        if keyword is None and not _sets_tolerance(tokens):
            self.parsed.constraints.append(self._constraint(line))
            return
        self.at = 1
        if keyword is None:
            keyword = "tolerance"
            if tokens[1] == "±":
                self.at += 1
            self.parsed.tolerances.append(Param(keyword, self.expression(), line))
        elif keyword in ("space", "unit"):
            self.parsed.settings.append(self._setting(keyword, line))
        else:
            while True:
                item = self._item(keyword, line)
                if tokens[self.at] != ",":
                    break
                if NUMBER.fullmatch(tokens[self.at - 1]) and self._follows_number(item):
                    raise Fault(self.at, "a second number follows the value", DECIMAL_MEND)
                self.at += 1
        if tokens[self.at] != END:
            raise self.leftover("the end of the line", _USAGE[keyword])

    def _item(self, keyword: str, line: int) -> Param | Declaration:
        """Read one of the things that a keyword declares into `parsed`."""
        item: Param | Declaration
        if keyword == "measure":
            item = self._param(keyword, line)
            self.parsed.measures.append(item)
            return item
        item = self._param(keyword, line) if keyword == "param" else self.declaration(keyword, line)
        self.parsed.declarations.append(item)
        return item

    def _follows_number(self, item: Param | Declaration) -> bool:
        """Whether the comma under the cursor stands between a value and a further number."""
        has_value = isinstance(item, Param) or bool(item.sketch)
        return (
            has_value and self.tokens[self.at + 1][0] in DIGITS and self.tokens[self.at + 2] != "("
        )

    def _setting(self, keyword: str, line: int) -> Setting:
        value = self.tokens[1].lower()
        if keyword == "space":
            value = value.removesuffix("d")
        if value not in (("2", "3") if keyword == "space" else LENGTH_UNITS):
            raise Fault(1, f"there is no {keyword} {quoted(self.tokens[1])}", _USAGE[keyword])
        self.at = 2
        return Setting(keyword, value, line)

    def _new_name(self, keyword: str) -> str:
        name = self.name_at(self.at)
        if not is_name(name):
            raise self.unexpected(self.at, "a name", _USAGE[keyword])
        if keyword in ("param", "var", "measure"):
            if name[0] in DIGITS:
                message = f"the name of a {keyword} cannot start with a digit"
                raise Fault(self.at, message, "it would read as a number: start it with a letter")
            if name in PI_SPELLINGS:
                self.names_of_pi.add(name)
        self.at += 1
        return name

    def _param(self, keyword: str, line: int) -> Param:
        name = self._new_name(keyword)
        if self.tokens[self.at] != "=":
            raise self.unexpected(self.at, "`=` and a value", _USAGE[keyword])
        self.at += 1
        param = Param(name, self.expression(), line)
        if self.tokens[self.at] == "±":
            mend = "give it to a dimension, as in `distance(A, B) = w ± 0.1`"
            raise Fault(self.at, f"a {keyword} has no tolerance", mend)
        return param

    def declaration(self, kind: str, line: int) -> Declaration:
        """Read the declaration of one object or var, from its name on."""
        tokens, form = self.tokens, DECLARATIONS[kind]
        name = self._new_name(kind)
        start = self.at
        points: tuple[str, ...] = ()
        if kind in POSED:
            return self._posed(kind, name, line)
        if tokens[start] == "(" and self._is_carried(kind):
            return self._carried(kind, name, line)
        if tokens[start] == "(" and form.point_counts != (0,):
            points = self.names_in_brackets()
        if len(points) not in form.point_counts:
            count = _point_counts(form.point_counts)
            raise Fault(start, f"{with_article(kind)} is defined by {count}", _USAGE[kind])
        basis = self._basis(len(points)) if kind == "spline" else None
        is_construction = kind != "var" and lowered(tokens[self.at]) == "construction"
        if is_construction:
            self.at += 1
        if tokens[self.at] != "~":
            return Declaration(kind, name, points, (), line, (), "", None, basis, is_construction)
        if points and not form.has_number:
            message = f"{with_article(kind)} through points has no sketch of its own"
            raise Fault(self.at, message, "sketch its points instead")
        self.at += 1
        if form.positions < 2:
            sketch = (self.expression(),) if form.has_number else self._position(kind)
        else:
            sketch, size = self._vectors(kind, 2)
            if len(sketch) == size:
                raise self.unexpected(self.at, "coordinates in brackets", _USAGE[kind])
        return Declaration(kind, name, points, sketch, line, (), "", None, None, is_construction)

    def _basis(self, count: int) -> SplineBasis:
        """Read what follows the poles of a spline, of which there are `count`."""
        tokens, start = self.tokens, self.at
        given: dict[str, Any] = {}
        while (word := tokens[self.at].lower()) in _BASIS_WORDS:
            attribute = _BASIS_WORDS[word]
            if attribute in given:
                raise Fault(self.at, f"`{word}` is given twice", "keep one")
            self.at += 1
            if word == "periodic":
                given[attribute] = True
            elif word == "degree":
                given[attribute] = self._degree()
            else:
                given[attribute] = self._listed(word)
        basis = SplineBasis(**given)
        if not all([isinstance(x, float) and abs(x) <= MAX_VALUE for x in basis.knots]):
            raise Fault(start, "a knot is a plain number", "write `knots (0, 0, 0, 1, 1, 1)`")
        if fault := bases.fault(basis, count):
            raise Fault(start, *fault)
        return basis

    def _degree(self) -> int:
        token = self.tokens[self.at]
        if not (token.isascii() and token.isdigit() and len(token) < 10 and int(token)):
            raise self.unexpected(self.at, "a whole number above 0", "write `degree 3`")
        self.at += 1
        return int(token)

    def _listed(self, word: str) -> tuple[Expr, ...]:
        tokens = self.tokens
        values: list[Expr] = []
        while tokens[self.at] == ("," if values else "("):
            self.at += 1
            values.append(self.expression())
        if not values or tokens[self.at] != ")":
            mend = f"write `{word} (…)`, with commas between them"
            raise self.unexpected(self.at, "`,` or `)`" if values else "`(`", mend)
        self.at += 1
        return tuple(values)

    def _is_carried(self, kind: str) -> bool:
        """Whether one name in brackets follows, and then a sketch that starts with a position."""
        tokens, at = self.tokens, self.at
        if tokens[at + 2 : at + 5] != [")", "~", "("] or kind not in CARRIED:
            return False
        if not DECLARATIONS[kind].has_number:
            return True
        # A radius may be in brackets too, but is followed by no other value.
        depth = 0
        for k in range(at + 4, len(tokens) - 1):
            token, after = tokens[k], tokens[k + 1]
            depth += (token == "(") - (token == ")")
            if not depth:
                if after[0] in "(." or after[0] in DIGITS:
                    return True
                return is_name(after.partition(".")[0]) and after.lower() not in UNITS
        return False

    def _carried(self, kind: str, name: str, line: int) -> Declaration:
        """Read an object on a body, from the bracket after its name."""
        (body,) = self.names_in_brackets()
        pattern = CARRIED[kind]
        self.at += 1
        sketch, size = self._vectors(kind, pattern.count("("))
        if len(sketch) < size * pattern.count("("):
            raise self.unexpected(
                self.at, "coordinates in brackets", f"write `{kind} {name}({body}) ~ {pattern}`"
            )
        if size not in DECLARATIONS[kind].spaces:
            raise Fault(
                self.at - 1, f"{with_article(kind)} does not exist in {size}D", _USAGE[kind]
            )
        if DECLARATIONS[kind].has_number:
            sketch += (self.expression(),)
        return Declaration(kind, name, (), sketch, line, (), body)

    def _posed(self, kind: str, name: str, line: int) -> Declaration:
        """Read a body or a frame. Its sketch is an origin, and then any axes that are given."""
        tokens = self.tokens
        body, source = "", None
        if kind == "frame":
            start = self.at
            bodies = self.names_in_brackets() if tokens[start] == "(" else ()
            if len(bodies) != 1:
                raise Fault(start, "a frame is on one body", _USAGE[kind])
            body = bodies[0]
        elif tokens[self.at][0] == '"':
            try:
                source = json.loads(tokens[self.at])
                source.encode()  # raises for a lone surrogate
            except ValueError:
                mend = r"close its quotes, and write \" for a quote and \u0023 for #"
                raise Fault(self.at, "this is no name in quotes", mend) from None
            self.at += 1
        sketch: tuple[Expr, ...] = ()
        if tokens[self.at] == "~":
            self.at += 1
            sketch, size = self._vectors(kind, 3)
            if len(sketch) > size * size:
                mend = "in the plane, give an origin and an x axis"
                raise Fault(self.at - 1, f"this {kind} has too many axes", mend)
        return Declaration(kind, name, (), sketch, line, (), body, source)

    def _vectors(self, kind: str, most: int) -> tuple[tuple[Expr, ...], int]:
        """Read up to `most` vectors in brackets. Returns their numbers, and how many each has."""
        tokens = self.tokens
        sketch = self._position(kind)
        size = len(sketch)
        while len(sketch) < most * size:
            if tokens[self.at] == "," and tokens[self.at + 1] == "(":
                self.at += 1
            start = self.at
            if tokens[start] != "(":
                break
            vector = self._position(kind)
            sketch += vector
            if len(vector) != size:
                message = "this sketch mixes 2D with 3D"
                raise Fault(start, message, "give both brackets the same number of coordinates")
        return sketch, size

    def _position(self, kind: str) -> tuple[Expr, ...]:
        tokens, start = self.tokens, self.at
        if tokens[start] != "(":
            raise self.unexpected(start, "coordinates in brackets", _USAGE[kind])
        coordinates = []
        while True:
            self.at += 1
            coordinates.append(self.expression())
            if tokens[self.at] != ",":
                break
        if tokens[self.at] != ")":
            mend = "separate coordinates by commas, and close their bracket"
            if tokens[self.at] == ";":
                mend = "separate coordinates by commas; a decimal comma must become a point"
            raise self.unexpected(self.at, "`,` or `)`", mend)
        if not 2 <= len(coordinates) <= 3:
            message = f"a position has 2 or 3 coordinates, not {len(coordinates)}"
            if len(coordinates) > 3:
                raise Fault(start, f"{message}: is there a decimal comma?", DECIMAL_MEND)
            raise Fault(start, message, _USAGE[kind])
        self.at += 1
        return tuple(coordinates)

    def _constraint(self, line: int) -> Constraint:
        tokens = self.tokens
        start, label = 0, ""
        if tokens[1] == ":":
            start, label = 2, tokens[0]
            if not is_name(label):
                raise self.unexpected(0, "a label", "a label is spelled like a name")
        constraint: Constraint
        if tokens[start + 1] == "(" and (name := _PREDICATES.get(lowered(tokens[start]))):
            self.at = start + 1
            constraint = Predicate(name, self.names_in_brackets(), label, line)
            mend = "a predicate is a whole statement, and has no value"
        else:
            self.at = start
            left = self.expression()
            relation = RELATIONS.get(tokens[self.at])
            if relation is None:
                raise self._no_relation(start, left)
            self.at += 1
            right = self.expression()
            tolerance = self._tolerance(relation) if tokens[self.at] == "±" else None
            constraint = Comparison(left, relation, right, label, line, tolerance)
            mend = "write one comparison a line, with an operator between any two values"
        if tokens[self.at] != END:
            raise self.leftover("the end of the line", mend)
        return constraint

    def _tolerance(self, relation: str) -> Expr:
        if relation != "=":
            mend = "write an equation with `±`, or move the bound"
            raise Fault(self.at, "an inequality has no tolerance", mend)
        self.at += 1
        tolerance = self.expression()
        if self.tokens[self.at] == "%":
            mend = "write a share as a product: `= w ± 0.01 * w`"
            raise Fault(self.at, "a tolerance is a length or an angle", mend)
        return tolerance

    def _no_relation(self, start: int, left: Expr) -> Fault:
        """What was most likely meant by a statement that is neither declaration nor comparison."""
        first, found = self.tokens[start], self.tokens[self.at]
        word = first.lower()
        if self.at == start + 1 and word in _USAGE:
            if start:
                return Fault(0, "only a constraint can have a label", "remove the label")
            return self.unexpected(self.at, f"more after {quoted(first)}", _USAGE[word])
        if self.at == start + 1 and word in _PREDICATES:
            return self.unexpected(self.at, "`(`", f"write the objects in brackets: {word}(…)")
        if self.at == start + 1 and is_name(found) and first[0] not in DIGITS:
            mend = did_you_mean(word, _USAGE) or (
                f"a declaration starts with {enumeration(_USAGE, 'or')}; a comment starts with `#`"
            )
            return Fault(start, f"no statement starts with {quoted(first)}", mend)
        if found == END and isinstance(left, Measure):
            message = f"`{left.name}` is a measure, and needs a value to be compared with"
            return Fault(self.at, message, "add one, such as `= 10`")
        if found == "±":
            return Fault(self.at, "a tolerance comes last", "write `distance(A, B) = 10 ± 0.1`")
        if found == "~":
            return Fault(self.at, "a sketch belongs in a declaration", _USAGE["point"])
        return self.leftover("`=` or an inequality", _CONSTRAINT_USAGE)
