"""Write `Statements` as tidy `.gcs` text that parses back to equal statements."""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.language.statement_reader import DECLARATIONS
from gcsplan.language.tokens import DIGITS, in_quotes
from gcsplan.model.expressions import Expr, expression_text
from gcsplan.model.statements import Constraint, Declaration, Predicate, Statements


def to_text(statements: Statements) -> str:
    """The text of a problem: settings, params, objects, constraints and measures.

    Each of those is a paragraph, and there are no comments.
    """
    settings = [f"space {statements.space}"]
    if statements.unit != "mm":
        settings.append(f"unit {statements.unit}")
    if statements.tolerance:
        settings.append(f"tolerance {expression_text(statements.tolerance.value)}")
    paragraphs = (
        settings,
        [f"param {p.name} = {expression_text(p.value)}" for p in statements.params.values()],
        [_declaration_text(each, statements.space) for each in statements.objects.values()],
        [constraint_text(constraint) for constraint in statements.constraints],
        [f"measure {m.name} = {expression_text(m.value)}" for m in statements.measures.values()],
    )
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def sketch_text(kind: str, sketch: Sequence[Expr], space: int) -> str:
    """What follows `~` in the declaration of an object of this kind."""
    values = [expression_text(value) for value in sketch]
    count = len(values) - 1 if DECLARATIONS[kind].has_number else len(values)
    vectors = [f"({', '.join(values[i : i + space])})" for i in range(0, count, space)]
    # After a bracket, a sign or the name of a unit would continue what is in it.
    is_plain = not vectors or not values[count:] or values[-1][0] in DIGITS
    return " ".join(vectors + [value if is_plain else f"({value})" for value in values[count:]])


def _declaration_text(declaration: Declaration, space: int) -> str:
    text = f"{declaration.kind} {declaration.name}"
    if declaration.parents:
        text += f"({', '.join(declaration.parents)})"
    if declaration.source is not None:
        text += f" {in_quotes(declaration.source)}"
    if basis := declaration.basis:
        if basis.degree:
            text += f" degree {basis.degree}"
        if basis.is_periodic:
            text += " periodic"
        for word, values in (("knots", basis.knots), ("weights", basis.weights)):
            if values:
                text += f" {word} ({', '.join(map(expression_text, values))})"
    if declaration.is_construction:
        text += " construction"
    if declaration.sketch:
        text += f" ~ {sketch_text(declaration.kind, declaration.sketch, space)}"
    return text


def constraint_text(constraint: Constraint) -> str:
    """A constraint as one statement, with its label."""
    label = f"{constraint.label}: " if constraint.label else ""
    if isinstance(constraint, Predicate):
        return f"{label}{constraint.name}({', '.join(constraint.objects)})"
    left, right = expression_text(constraint.left), expression_text(constraint.right)
    if constraint.tolerance is not None:
        right += f" ± {expression_text(constraint.tolerance)}"
    return f"{label}{left} {constraint.relation} {right}"
