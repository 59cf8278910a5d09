"""Turn what the reader found into `Statements`, checking names, kinds and dimension.

Nothing here needs a value, so all that passes holds whatever `--set` later says.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from gcsplan.language.complaints import Complaints
from gcsplan.language.statement_reader import (
    DECLARATIONS,
    WITH_EQUATIONS,
    ReadStatements,
    Setting,
    sketch_space,
)
from gcsplan.language.wording import (
    DECIMAL_MEND,
    enumeration,
    quoted,
    undeclared_mend,
    with_article,
)
from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.expressions import Coordinate, Expr, Measure, Name, leaves
from gcsplan.model.forms import FormTable, kind_of
from gcsplan.model.limits import MAX_POINTS
from gcsplan.model.measures import MEASURES
from gcsplan.model.predicates import PREDICATES
from gcsplan.model.source import Source
from gcsplan.model.statements import Comparison, Declaration, Param, Predicate, Statements

_MOST_KINDS_LISTED = 6
_DECIMAL_COMMA = re.compile(r"(?<![\w.'])[0-9]++,[0-9]++(?!\.)")
_SPACED_COMMA = re.compile(r"~\s*+\([^()#]*,\s")


def check(parsed: ReadStatements, complaints: Complaints, text: Source) -> Statements:
    """The `Statements` of what was read, which are sound if no complaint has been added."""
    checker = _Checker(parsed, complaints)
    checker.check_declarations()
    checker.check_constraints()
    checker.check_measures()
    return Statements(
        checker.space,
        checker.unit,
        checker.in_order(checker.params),
        checker.objects,
        tuple(parsed.constraints),
        text,
        complaints.path,
        checker.in_order(checker.measures),
        checker.tolerance(),
    )


def _used_by(named: dict[str, Param], name: str) -> Iterator[str]:
    names = (leaf.name for leaf in leaves(named[name].value) if isinstance(leaf, Name))
    return filter(named.__contains__, dict.fromkeys(names))


def may_have_decimal_comma(line: str) -> bool:
    """Whether a sketch on a line of text is spaced like `(1,5, 2)`."""
    code = line.partition("#")[0]
    return bool(_DECIMAL_COMMA.search(code) and _SPACED_COMMA.search(code))


class _Checker:
    """The tables of names of one problem, and the checks that add to its `complaints`."""

    def __init__(self, parsed: ReadStatements, complaints: Complaints) -> None:
        self.parsed = parsed
        self.complaints = complaints
        self.params: dict[str, Param] = {}
        self.measures: dict[str, Param] = {}
        self.objects: dict[str, Declaration] = {}
        self.kinds: dict[str, str] = {}
        # Names and kinds whose fault has been reported, and would only be repeated.
        self.excused_names = set(parsed.unread)
        self.misplaced_kinds: set[str] = set()
        self._declare()
        unit = self._setting("unit")
        self.unit = unit.value if unit else "mm"
        self.space, self.why_space = self._space()

    def _declare(self) -> None:
        for item in self.parsed.declarations:
            name = item.name
            if name in self.kinds:
                self._refuse_twice(item)
            elif isinstance(item, Declaration):
                self.objects[name], self.kinds[name] = item, kind_of(item)
            else:
                self.params[name], self.kinds[name] = item, "param"
        for item in self.parsed.measures:
            if item.name in self.kinds:
                self._refuse_twice(item)
            else:
                self.measures[item.name] = item
                self.kinds[item.name] = "measure"

    def _refuse_twice(self, item: Param | Declaration) -> None:
        name = item.name
        other = self.params.get(name) or self.measures.get(name) or self.objects[name]
        first, second = sorted([other.line, item.line])
        message = f"{quoted(name)} is declared twice, first on line {first}"
        self.complaints.add(second, name, message, "rename or remove one", last=first == second)

    def tolerance(self) -> Param | None:
        stated = self.parsed.tolerances
        for each in stated:
            self._check_constant(each.value, each.line, "a tolerance")
            if each is not stated[0]:
                message = f"line {stated[0].line} already gives the tolerance"
                self.complaints.add_at_start(each.line, message, "keep one `tolerance`")
        return stated[0] if stated else None

    def _setting(self, keyword: str) -> Setting | None:
        settings = [setting for setting in self.parsed.settings if setting.keyword == keyword]
        for setting in settings:
            if setting.value != settings[0].value:
                message = f"line {settings[0].line} already says `{keyword} {settings[0].value}`"
                self.complaints.add_at_start(setting.line, message, f"keep one `{keyword}`")
        return settings[0] if settings else None

    def _space(self) -> tuple[int, str]:
        """The dimension, and the reason for it."""
        if stated := self._setting("space"):
            return int(stated.value), f"line {stated.line} says `space {stated.value}`"
        # The majority decides, so that the complaints fall on the odd ones out.
        votes = Counter([sketch_space(item) for item in self.objects.values()])
        del votes[0]
        if not votes:
            return 2, "that is the default without `space 3`"
        space = max(votes, key=votes.__getitem__)
        solid = [item for item in self.objects.values() if space == 3 == sketch_space(item)]
        lines = (self.complaints.lines[line - 1] for line in {item.line for item in solid})
        if solid and all(map(may_have_decimal_comma, lines)):
            if len(votes) == 1:
                message = "is this a position in 3D, or one in 2D with a decimal comma?"
                self.complaints.add(
                    solid[0].line, "(", message, f"add `space 3`, or {DECIMAL_MEND}"
                )
            else:
                space = 2
        example = next(item for item in self.objects.values() if sketch_space(item) == space)
        return space, f"{quoted(example.name)} on line {example.line} has {space} coordinates"

    def check_declarations(self) -> None:
        for item in self.parsed.declarations:
            if isinstance(item, Declaration):
                self._check_object(item)
            else:
                self._check_constant(item.value, item.line, "a param")

    def _check_object(self, item: Declaration) -> None:
        self._check_space(item)
        for value in item.sketch:
            if not isinstance(value, float):
                self._check_constant(value, item.line, "a sketch")
        if item.body and (kind := self._kind(item.body, item.line)) not in ("body", ""):
            message = f"{quoted(item.body)} is {with_article(kind)}, not a body"
            self.complaints.add(
                item.line,
                item.body,
                message,
                f"write {DECLARATIONS[item.kind].usage}",
                last=True,
            )
        if item.basis:
            self._check_weights(item.basis.weights, item.line)
        if item.points:
            # A spline may come back to a pole, and an arc of a conic may end at a vertex.
            if item.kind not in CURVES:
                self._check_distinct(f"this {item.kind}", item.points, item.line)
            for point in item.points:
                self._check_point(point, item.line, f"write {DECLARATIONS[item.kind].usage}")

    def _check_weights(self, weights: tuple[Expr, ...], line: int) -> None:
        for weight in weights:
            if not (isinstance(weight, Name) and self.kinds.get(weight.name) == "var"):
                self._check_constant(weight, line, "a weight that is no single var")

    def _check_space(self, item: Declaration) -> None:
        if self.space not in DECLARATIONS[item.kind].spaces:
            if item.kind not in self.misplaced_kinds:
                message = f"{with_article(item.kind)} does not exist in {self.space}D"
                self.complaints.add_at_start(item.line, message, self._space_mend())
            self.misplaced_kinds.add(item.kind)
        elif (space := sketch_space(item)) and space != self.space:
            message = f"2D is mixed with 3D: {quoted(item.name)} has {space} coordinates"
            mend = self._space_mend()
            if space == 3 and may_have_decimal_comma(self.complaints.lines[item.line - 1]):
                mend += "; if that is a decimal comma, write a point instead"
            self.complaints.add(item.line, item.name, message, mend)

    def _space_mend(self) -> str:
        return f"this problem is {self.space}D, because {self.why_space}"

    def _check_constant(self, expr: Expr, line: int, owner: str) -> None:
        for leaf in leaves(expr):
            if isinstance(leaf, Name):
                kind = self._kind(leaf.name, line)
                if kind in ("param", ""):
                    continue
                word, what = leaf.name, f"the {kind} {quoted(leaf.name)}"
            elif isinstance(leaf, Coordinate):
                word, what = leaf.point, f"a coordinate of {quoted(leaf.point)}"
            else:
                word, what = leaf.name, f"the measure `{leaf.name}`"
            message = f"{owner} may use only numbers and params, not {what}"
            mend = "to tie a value to the figure, write an equation; a `var` can name the value"
            self.complaints.add(line, word, message, mend, last=True)

    def check_constraints(self) -> None:
        labels: dict[str, int] = {}
        for constraint in self.parsed.constraints:
            if constraint.label:
                self._check_label(constraint.label, constraint.line, labels)
            if isinstance(constraint, Predicate):
                self._check_call(PREDICATES, constraint.name, constraint.objects, constraint.line)
            else:
                self._check_comparison(constraint)

    def _check_comparison(self, comparison: Comparison) -> None:
        self._check_side(comparison.left, comparison.line)
        self._check_side(comparison.right, comparison.line)
        if comparison.tolerance is not None and not isinstance(comparison.tolerance, float):
            self._check_constant(comparison.tolerance, comparison.line, "a tolerance")

    def check_measures(self) -> None:
        for measure in self.measures.values():
            self._check_expression(measure.value, measure.line, is_measure=True)

    def _check_side(self, side: Expr, line: int) -> None:
        if isinstance(side, float):
            return
        if isinstance(side, Measure):
            measure = side
            self._check_call(MEASURES, measure.name, measure.objects, line)
        else:
            self._check_expression(side, line)

    def _check_label(self, label: str, line: int, labels: dict[str, int]) -> None:
        if labels.setdefault(label, line) != line:
            message = f"the label {quoted(label)} is used twice, first on line {labels[label]}"
        elif (kind := self.kinds.get(label)) in WITH_EQUATIONS:
            own = self.objects[label].line
            message = f"{quoted(label)} already names the equation of the {kind} on line {own}"
        else:
            return
        self.complaints.add_at_start(line, message, "choose another label")

    def _check_expression(self, expr: Expr, line: int, is_measure: bool = False) -> None:
        for leaf in leaves(expr):
            if isinstance(leaf, Measure):
                self._check_call(MEASURES, leaf.name, leaf.objects, line)
            elif isinstance(leaf, Coordinate):
                self._check_point(leaf.point, line, "only a point has coordinates")
                if leaf.axis >= self.space:
                    self.complaints.add(line, "z", "there is no `.z` in 2D", self._space_mend())
            elif (kind := self._kind(leaf.name, line)) == "measure":
                if not is_measure:
                    message = f"{quoted(leaf.name)} only measures, and no constraint can use it"
                    mend = "write out what it measures, or make it a `var` with an equation"
                    self.complaints.add(line, leaf.name, message, mend)
            elif kind not in ("param", "var", ""):
                message = f"{quoted(leaf.name)} is {with_article(kind)}, not a number"
                mend = "use a measure of it, such as A.x, length(S), radius(C) or distance(A, B)"
                self.complaints.add(line, leaf.name, message, mend)

    def _check_point(self, name: str, line: int, mend: str) -> None:
        if (kind := self._kind(name, line)) not in ("point", ""):
            message = f"{quoted(name)} is {with_article(kind)}, not a point"
            self.complaints.add(line, name, message, mend)

    def _check_call(self, table: FormTable, name: str, objects: tuple[str, ...], line: int) -> None:
        try:
            match = table.find(name, objects, self.kinds, self.space)
        except KeyError:
            for argument in objects:
                self._kind(argument, line)
            return
        if match is None:
            kinds = tuple([self.kinds[argument] for argument in objects])
            if self.misplaced_kinds.isdisjoint(kinds):
                self._refuse_kinds(table, name, kinds, line)
        elif name in MAX_POINTS and len(objects) > MAX_POINTS[name]:
            message = f"`{name}` may have at most {MAX_POINTS[name]:,} points"
            self.complaints.add(line, name, message, "write several, with a few points in common")
        elif name != "fix":
            self._check_distinct(name, objects, line)

    def _refuse_kinds(self, table: FormTable, name: str, kinds: tuple[str, ...], line: int) -> None:
        given = ", ".join(kinds[:_MOST_KINDS_LISTED])
        if len(kinds) > _MOST_KINDS_LISTED:
            given += ", …"
        forms = [str(form) for form in table.forms[name] if self.space in form.spaces]
        other_space = 3 if self.space == 2 else 2
        if not forms or table.match(name, kinds, other_space):
            called = f"{name}({given})" if forms else name
            message, mend = f"`{called}` exists only in {other_space}D", self._space_mend()
        else:
            message = f"`{name}` does not take ({given})"
            mend = f"in {self.space}D there is {enumeration(dict.fromkeys(forms), 'or')}"
        self.complaints.add(line, name, message, mend)

    def _check_distinct(self, owner: str, objects: tuple[str, ...], line: int) -> None:
        # Most calls have two objects, which need no set.
        repeats = (
            objects[0] == objects[1] if len(objects) == 2 else len(set(objects)) < len(objects)
        )
        if repeats:
            [(name, _)] = Counter(objects).most_common(1)
            message = f"{quoted(name)} is given twice to {owner}"
            self.complaints.add(line, name, message, "name different objects", last=True)

    def _kind(self, name: str, line: int) -> str:
        """The kind of `name`. If it was never declared: an empty string, and a complaint."""
        kind = self.kinds.get(name, "")
        if not kind and name not in self.excused_names:
            self.excused_names.add(name)
            mend = undeclared_mend(name, self.kinds)
            self.complaints.add(line, name, f"{quoted(name)} is never declared", mend)
        return kind

    def in_order(self, named: dict[str, Param]) -> dict[str, Param]:
        """The params, or the measures, each after those that it uses: a depth-first search."""
        ordered: dict[str, Param] = {}
        for root in named:
            path = {} if root in ordered else {root: _used_by(named, root)}
            while path:
                name, unvisited = path.popitem()
                used = next((other for other in unvisited if other not in ordered), None)
                if used is None:
                    ordered[name] = named[name]
                    continue
                path[name] = unvisited
                if used in path:
                    names = list(path)
                    self._refuse_cycle(named[name], [name, *names[names.index(used) :]])
                else:
                    path[used] = _used_by(named, used)
        return ordered

    def _refuse_cycle(self, first: Param, cycle: list[str]) -> None:
        kind = self.kinds[first.name]
        shown = cycle if len(cycle) <= 8 else [*cycle[:4], "…", *cycle[-3:]]
        message = f"the {kind} {quoted(first.name)} depends on itself: {' -> '.join(shown)}"
        mend = "give one of them a value of its own, or make it a `var` with an equation"
        self.complaints.add(first.line, cycle[1], message, mend, last=True)
