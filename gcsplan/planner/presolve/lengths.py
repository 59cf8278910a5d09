"""Equal lengths get one name, so that each is a circle and need not wait for its neighbour."""

from __future__ import annotations

from gcsplan.model import residuals as r
from gcsplan.model.selections import last_slots, with_residual
from gcsplan.model.system import Equation, Kind, Role, nodes_in
from gcsplan.numeric.roles import LENGTH
from gcsplan.planner.presolve.restatement import Restatement, Span, span


def name_lengths(draft: Restatement) -> None:
    """Restate equal spans as distances that share one register."""
    work = draft.work
    distances = with_residual(draft.basis, (r.distance,))
    equalities = with_residual(draft.basis, (r.equal_spans,))
    if not equalities and not nodes_in(work.system.node_of, last_slots(distances)):
        return
    length: dict[Span, int] = {}
    equal: dict[Span, list[tuple[Span, Equation]]] = {}
    new: dict[Equation, Equation] = {}
    # A given length is a better name than an unknown one.
    for equation in sorted(distances, key=lambda e: len(e.nodes)):
        a, b, value = equation.arguments
        known = length.setdefault(span(a, b), value)
        if known != value:
            new[equation] = draft.replacement(equation, r.same, value, known)
    for equation in equalities:
        first, second = span(*equation.arguments[:2]), span(*equation.arguments[2:])
        equal.setdefault(first, []).append((second, equation))
        equal.setdefault(second, []).append((first, equation))

    for start in sorted(equal, key=lambda each: each not in length):
        if start not in length:
            length[start] = _new_length(draft, start)
        reached = [start]
        for current in reached:
            for other, equation in equal[current]:
                if equation in new:
                    continue
                if other in length:
                    new[equation] = draft.replacement(
                        equation, r.same, length[other], length[current]
                    )
                else:
                    length[other] = length[current]
                    new[equation] = draft.replacement(equation, r.distance, *other, length[other])
                    reached.append(other)
    draft.restate(new)


def _new_length(draft: Restatement, ends: Span) -> int:
    """The register of a new helper that is the length of a span, and is never negative."""
    work = draft.work
    names = ", ".join(node.name for node in work.nodes_of(ends[0] + ends[1]))
    helper = work.helper(Kind.SCALAR, f"distance({names})", LENGTH, r.span_length, *ends)
    (length,) = draft.add_helper(helper, ends[0]).registers
    draft.basis.append(draft.definition(r.distance, *ends, length))
    draft.guards.append(work.system.equation(r.itself, (length,), Role.DEFINITION, relation=">="))
    return length
