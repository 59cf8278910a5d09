"""A problem as stated: its declarations and constraints, already checked for names and kinds.

A large file has a million of these records, and a frozen dataclass takes four times as long to
make. So their fields are `Final` instead, which the type checker enforces.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Final

from gcsplan.errors import Complaint
from gcsplan.model.expressions import Coordinate, Expr, Measure, leaves, number_text, picklable
from gcsplan.model.source import Source


@dataclass(slots=True, unsafe_hash=True)
class Param:
    """A named expression: a param, a `measure`, or the file's `tolerance`."""

    name: Final[str]
    value: Final[Expr]
    line: Final[int] = field(default=0, compare=False)


@dataclass(frozen=True)
class SplineBasis:
    """What a spline has besides its poles. A part that is 0 or empty is left to its default."""

    degree: int = 0
    knots: tuple[float, ...] = ()
    weights: tuple[Expr, ...] = ()
    is_periodic: bool = False


@dataclass(unsafe_hash=True)
class Declaration:
    """A var or a geometric object.

    `kind` is its keyword. `points` are those it is defined by. `sketch` is flat, and empty when
    there is none: a value, a radius, a position, two positions, or a position and a normal.
    A point of a rigid part takes its shape from its sketch, and may `start` somewhere else.
    What a `body` carries is sketched exactly, in that body's coordinates. A body may have a
    `source`, which is its name in a CAD file. Construction geometry is no part of a profile.
    """

    kind: Final[str]
    name: Final[str]
    points: Final[tuple[str, ...]] = ()
    sketch: Final[tuple[Expr, ...]] = ()
    line: Final[int] = field(default=0, compare=False)
    start: Final[tuple[float, ...]] = field(default=(), compare=False)
    body: Final[str] = ""
    source: Final[str | None] = None
    basis: Final[SplineBasis | None] = None
    is_construction: Final[bool] = False

    @property
    def parents(self) -> tuple[str, ...]:
        """The objects that it is declared by: its points, or its body."""
        return (self.body,) if self.body else self.points

    @property
    def weighted_by(self) -> list[str]:
        """The vars and params in a spline's weights."""
        return [name for x in self.basis.weights for name in _names_in(x)] if self.basis else []


@dataclass(unsafe_hash=True)
class Predicate:
    """The constraint `name(objects…)`. `label` is empty when the user gave none."""

    name: Final[str]
    objects: Final[tuple[str, ...]]
    label: Final[str] = ""
    line: Final[int] = field(default=0, compare=False)

    @property
    def tolerance(self) -> None:
        """A predicate has none."""
        return None


@dataclass(unsafe_hash=True)
class Comparison:
    """The constraint `left relation right`, the relation being one of `= <= >= < >`.

    An equation may have a `tolerance`.
    """

    left: Final[Expr]
    relation: Final[str]
    right: Final[Expr]
    label: Final[str] = ""
    line: Final[int] = field(default=0, compare=False)
    tolerance: Final[Expr | None] = None


Constraint = Predicate | Comparison
picklable(Declaration, Predicate, Comparison)


def constraint_id(constraint: Constraint) -> str:
    """The name by which users know a constraint: its label, or else its line."""
    line = constraint.line
    return constraint.label or f"line {line}"


@dataclass(frozen=True)
class Statements:
    """A whole problem. Each param or measure comes after those it uses; all else is in file order.

    `tolerance` is for the dimensions that have none. Positions are worked out from the `origin`,
    if several problems have to share one.
    """

    space: int = 2
    unit: str = "mm"
    params: dict[str, Param] = field(default_factory=dict)
    objects: dict[str, Declaration] = field(default_factory=dict)
    constraints: tuple[Constraint, ...] = ()
    text: Source = field(default=Source(), compare=False, repr=False)
    path: str = field(default="<text>", compare=False)
    measures: dict[str, Param] = field(default_factory=dict)
    tolerance: Param | None = None
    origin: tuple[float, ...] | None = field(default=None, compare=False)

    @property
    def source(self) -> str:
        """The whole text, or an empty one if the statements were not read."""
        return str(self.text)

    def complaint(self, line: int, message: str, mend: str = "") -> Complaint:
        """A complaint about the whole statement that starts on `line`."""
        lines = self.source.split("\n", line)
        text = lines[line - 1] if 0 < line <= len(lines) else ""
        column = len(text) - len(text.lstrip()) + 1
        return Complaint(message, mend, self.path, line, column, text)


def inequalities(statements: Statements) -> set[str]:
    """The ids of the constraints that are inequalities."""
    comparisons = [each for each in statements.constraints if isinstance(each, Comparison)]
    return {constraint_id(one) for one in comparisons if one.relation != "="}


def predicates(statements: Statements) -> list[Predicate]:
    """The constraints that are predicates."""
    return [each for each in statements.constraints if isinstance(each, Predicate)]


def fixed_names(statements: Statements) -> set[str]:
    """The objects that a `fix` names."""
    return {name for each in predicates(statements) if each.name == "fix" for name in each.objects}


def has_tolerances(statements: Statements) -> bool:
    """Whether the file states any tolerance, other than a plain 0."""
    usual = statements.tolerance.value if statements.tolerance else None
    if usual:
        return True
    for constraint in statements.constraints:
        if isinstance(constraint, Comparison):
            comparison = constraint
            if comparison.tolerance:
                return True
    return False


def objects_of(constraint: Constraint) -> list[str]:
    """The names of the objects, vars and params that a constraint mentions."""
    if isinstance(constraint, Predicate):
        return list(constraint.objects)
    return _names_in(constraint.left) + _names_in(constraint.right)


def _names_in(expr: Expr) -> list[str]:
    if isinstance(expr, (float, Measure)):
        return [] if isinstance(expr, float) else list(expr.objects)
    names: list[str] = []
    for leaf in leaves(expr):
        if isinstance(leaf, Measure):
            names += leaf.objects
        else:
            names.append(leaf.point if isinstance(leaf, Coordinate) else leaf.name)
    return names


def names_in(item: Constraint | Declaration | Param) -> list[str]:
    """All the names that a statement uses: of objects, vars, params and measures."""
    if isinstance(item, Declaration):
        sketched = [name for value in item.sketch for name in _names_in(value)]
        return [*item.parents, *sketched, *item.weighted_by]
    if isinstance(item, Param):
        return _names_in(item.value)
    if item.tolerance is None:
        return objects_of(item)
    return objects_of(item) + _names_in(item.tolerance)


def restricted(
    statements: Statements, constraints: Sequence[Constraint], objects: Sequence[str] = ()
) -> Statements:
    """The problem of only these constraints, with `objects` and all else that they are about."""
    declared = statements.objects
    names = [*objects, *(n for c in constraints for n in objects_of(c) if n in declared)]
    for name in names:
        names += declared[name].parents
        names += filter(declared.__contains__, declared[name].weighted_by)
    kept = sorted((declared[name] for name in dict.fromkeys(names)), key=lambda each: each.line)
    if any([each.kind == "body" and not each.sketch for each in kept]):
        # A fixed body with no sketch is at the origin, and stays drawn there without its `fix`.
        fixed = fixed_names(statements)
        origin = (0.0,) * statements.space
        kept = [
            replace(each, sketch=origin)
            if each.name in fixed and each.kind == "body" and not each.sketch
            else each
            for each in kept
        ]
    return replace(
        statements,
        objects={declaration.name: declaration for declaration in kept},
        constraints=tuple(sorted(constraints, key=lambda each: each.line)),
        measures={},
    )


def with_tolerance(statements: Statements, tolerance: float) -> Statements:
    """The statements as if their text ended with this `tolerance`, and had no other."""
    lines = statements.source.removesuffix("\n").split("\n")
    if (old := statements.tolerance) and old.line:
        _blank_statement(lines, old.line)
    lines += [f"tolerance {number_text(tolerance)}", ""]
    text = Source.of("\n".join(lines), lines)
    return replace(statements, tolerance=Param("tolerance", tolerance), text=text)


def _blank_statement(lines: list[str], line: int) -> None:
    """Empty the lines of the statement that starts on `line`, up to where its brackets close."""
    unclosed = 0
    for at in range(line - 1, len(lines)):
        code = lines[at].partition("#")[0]
        # The language reads full-width brackets as plain ones.
        unclosed += sum(map(code.count, "(（")) - sum(map(code.count, ")）"))
        lines[at] = ""
        if unclosed <= 0:
            return


def with_params(statements: Statements, values: Mapping[str, float]) -> Statements:
    """The statements with numbers for these params. The source stays as it is."""
    params = {
        name: replace(param, value=float(values[name])) if name in values else param
        for name, param in statements.params.items()
    }
    return replace(statements, params=params)
