"""A translation under way: objects, labelled statements and remarks, and at the end their text."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from gcsplan.cad.fields import printable
from gcsplan.cad.sketch import Sketch
from gcsplan.cad.terms import argument_lists, equation, holds, solved_for
from gcsplan.language import normalise_name, to_text
from gcsplan.model.expressions import Expr
from gcsplan.model.statements import Constraint, Declaration, Param, SplineBasis, Statements

ORIGIN = "Origin"
AXES = "H_Axis", "V_Axis"
# The predicate for two points that lie along each axis.
ALONG = "horizontal", "vertical"

# The statements for one CAD constraint. Iterating over them may raise `Unmodelled`.
Stated: TypeAlias = Iterator[Constraint]


class _Supplement(NamedTuple):
    """Statements of one equation each, which stay only if they remove a freedom.

    `whole` is a count and a single statement, which stands for them if that many are needed.
    """

    stem: str
    statements: list[Constraint]
    whole: tuple[int, Constraint] | None


class Unmodelled(Exception):
    """A constraint, or the rest of it, cannot be translated. The text completes "because …"."""


def identifier(text: str) -> str:
    """The user's name for something, as near as the language can spell it."""
    spelt = "".join(c if c.isalpha() or c in "0123456789" else "_" for c in normalise_name(text))
    name = re.sub("_+", "_", spelt[:80]).strip("_")
    return name if name[:1].isalpha() and name.lower() != "pi" else f"_{name}"


def listing(names: Sequence[str], limit: int = 40) -> str:
    """The names joined by commas, with a count of those past the `limit`."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def _repeats_an_object(statement: Constraint) -> bool:
    return any(len(set(names)) < len(names) for names in argument_lists(statement))


class Draft:
    """A CAD sketch in translation, which a reader fills and `finish` writes as `.gcs` text.

    The sketch's `own` objects are always declared. Helpers, and the `held` objects that come from
    outside and are fixed, are declared only if they are used.
    """

    def __init__(self, space: int, noun: str = "sketch") -> None:
        self.space = space
        self._noun = noun
        self.params: dict[str, Expr] = {}
        self.objects: dict[str, Declaration] = {}
        self.own: set[str] = set()
        self.held: set[str] = set()
        # Held objects that are declared even if nothing uses them.
        self.shown: set[str] = set()
        self.constraints: list[Constraint] = []
        self._supplements: list[_Supplement] = []
        self.measures: dict[str, Expr] = {}
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._left_out: dict[str, list[str]] = {}
        self._numbers: dict[str, int] = {}
        self._names: set[str] = set()

    def declare(
        self,
        kind: str,
        name: str,
        points: Iterable[str] = (),
        sketch: Iterable[Expr] = (),
        held: bool = False,
        is_construction: bool = False,
        basis: SplineBasis | None = None,
    ) -> str:
        """Add an object, as the sketch's own or as a held one, and return its name."""
        self.objects[name] = Declaration(
            kind, name, tuple(points), tuple(sketch), basis=basis, is_construction=is_construction
        )
        (self.held if held else self.own).add(name)
        return name

    def line(self, name: str, start: str, end: str) -> str:
        """Add a helper line through two points, which adds no freedom, and return its name."""
        if start == end or self.drawn(start) == self.drawn(end):
            raise Unmodelled("it needs the direction between two points that coincide")
        self.objects[name] = Declaration("line", name, (start, end))
        return name

    def radial(self, circle: str, point: str) -> str:
        """The line from a circle's centre through `point`."""
        return self.line(f"{circle}_to_{point}", self.objects[circle].points[0], point)

    def origin(self) -> str:
        """The name of the origin, which is declared as a held point."""
        return self.declare("point", ORIGIN, sketch=[0.0] * self.space, held=True)

    def axis(self, index: int) -> str:
        """The name of the horizontal (0) or vertical (1) axis, a line through held points."""
        tip = [float(index == i) for i in range(self.space)]
        end = self.declare("point", f"{AXES[index]}_end", sketch=tip, held=True)
        return self.line(AXES[index], self.origin(), end)

    def drawn(self, name: str) -> list[float]:
        """The numbers in an object's sketch."""
        return [x for x in self.objects[name].sketch if isinstance(x, float)]

    def fresh(self, wanted: str) -> str:
        """A name for the user's word `wanted` that nothing else has."""
        name = stem = identifier(wanted)
        while name in self._names or name in self.objects:
            self._numbers[stem] = self._numbers.get(stem, 1) + 1
            name = f"{stem}_{self._numbers[stem]}"
        self._names.add(name)
        return name

    def reserve(self, name: str) -> None:
        """Keep `fresh` from giving this name."""
        self._names.add(name)

    def leave_out(self, labels: Iterable[str], reason: str) -> None:
        """Warn of constraints that are not modelled. The reason completes "because …"."""
        self._left_out.setdefault(reason, []).extend(labels)

    def state(self, stem: str, statements: Iterable[Constraint]) -> None:
        """Add the statements of one CAD constraint, as far as they can be translated."""
        count = 0
        try:
            for statement in statements:
                if _repeats_an_object(statement):
                    raise Unmodelled("it relates an object to itself")
                count += 1
                label = stem if count == 1 else f"{stem}_{count}"
                self.constraints.append(replace(statement, label=label))
        except Unmodelled as reason:
            self.leave_out([f"part of {stem}" if count else stem], str(reason))

    def supplement(
        self,
        stem: str,
        statements: Iterable[Constraint],
        whole: tuple[int, Constraint] | None = None,
    ) -> None:
        """Add statements of one equation each, of which only those stay that remove a freedom."""
        self._supplements.append(_Supplement(stem, list(statements), whole))

    def _settle_supplements(self) -> None:
        from gcsplan.cad.supplements import rank_and_independent

        offered = [
            replace(statement, label=f"{k} {n}")
            for k, each in enumerate(self._supplements)
            for n, statement in enumerate(each.statements)
        ]
        _, kept = rank_and_independent(self.statements(offered), {each.label for each in offered})
        for k, (stem, statements, whole) in enumerate(self._supplements):
            needed = [each for n, each in enumerate(statements) if f"{k} {n}" in kept]
            self.state(stem, [whole[1]] if whole and len(needed) == whole[0] else needed)

    def measure(self, name: str, statements: Iterable[Constraint], value: Expr) -> bool:
        """Add a reference dimension, and return whether that could be done.

        It measures what its single statement sets to `value`.
        """
        try:
            (statement,) = statements
        except (Unmodelled, ValueError):
            return False
        measured = None if _repeats_an_object(statement) else solved_for(statement, value)
        if measured is None:
            return False
        self.measures[self.fresh(name)] = measured
        return True

    def _reached(self, names: Iterable[str]) -> Iterator[str]:
        for name in names:
            if name in self.objects:
                yield name
                yield from self.objects[name].points

    def uses(self, constraint: Constraint) -> set[str]:
        """The objects in a statement, with the points that define them."""
        return {name for names in argument_lists(constraint) for name in self._reached(names)}

    def _measured(self) -> set[str]:
        return set().union(*[self.uses(equation(each, 0.0)) for each in self.measures.values()])

    def finish(
        self, name: str, label: str, self_contained: bool = True, verdict: bool | None = None
    ) -> Sketch:
        """The finished translation, whose text opens with its warnings and notes.

        `verdict` says whether the CAD program found the sketch fully constrained.
        """
        if self._supplements:
            self._settle_supplements()
        warnings = list(self.warnings)
        for reason, labels in self._left_out.items():
            because = "because in each case" if len(labels) > 1 else "because"
            warnings.append(
                f"Left out: {listing(labels)}, {because} {reason}. "
                f"The {self._noun} may show more freedom here than in its CAD program."
            )
        name, label = printable(name), printable(label)
        remarks = [name if label == name else f"{name}: {label}"]
        remarks += [f"Warning: {warning}" for warning in warnings]
        remarks += [f"Note: {note}" for note in self.notes]
        comments = [f"# {line}\n" for remark in remarks for line in textwrap.wrap(remark, 98)]
        text = "".join(comments) + to_text(self.statements())
        notes = tuple(self.notes)
        return Sketch(
            name, label, text, tuple(warnings), notes, not warnings, self_contained, verdict
        )

    def statements(self, more: Sequence[Constraint] = (), fix_held: bool = True) -> Statements:
        """The problem as it stands, with `more` constraints. Held objects are fixed or free."""
        constraints = [*self.constraints, *more]
        used = self._measured().union(self._reached(self.own | self.shown))
        used.update(*map(self.uses, constraints))
        order = sorted(
            self.objects, key=lambda n: (n != ORIGIN, n not in self.held, n not in self.own)
        )
        objects = {name: self.objects[name] for name in order if name in used}
        held = [name for name in objects if name in self.held] if fix_held else []
        parts = {point for name in held for point in objects[name].points}
        fixes = [replace(holds("fix", x), label=f"{x}_held") for x in held if x not in parts]
        params = {name: Param(name, value) for name, value in self.params.items()}
        measures = {name: Param(name, value) for name, value in self.measures.items()}
        return Statements(
            self.space, "mm", params, objects, (*fixes, *constraints), measures=measures
        )
