"""Coincident points become one point, and equal numbers one number."""

from __future__ import annotations

from collections.abc import Iterable

from gcsplan.model.residuals import same
from gcsplan.model.selections import with_node_count, with_residual
from gcsplan.model.system import Equation, Kind, Node
from gcsplan.numeric.partition import Partition
from gcsplan.planner.presolve.restatement import Restatement


def _copies(draft: Restatement, kind: Kind) -> list[Equation]:
    pairs = with_node_count(with_residual(draft.basis, (same,)), 2)
    return [e for e in pairs if e.nodes[0].kind is e.nodes[1].kind is kind]


def merge_points(draft: Restatement) -> None:
    """Merge the points whose coordinates are all equated."""
    pairs: dict[frozenset[Node], list[Equation]] = {}
    for equation in _copies(draft, Kind.POINT):
        first, second = (n.registers.index(i) for n, i in zip(equation.nodes, equation.slots))
        if first == second:
            pairs.setdefault(frozenset(equation.nodes), []).append(equation)
    _merge(draft, (own for own in pairs.values() if len(own) == draft.work.space))


def merge_scalars(draft: Restatement) -> None:
    """Merge the numbers that are equated."""
    _merge(draft, ([equation] for equation in _copies(draft, Kind.SCALAR)))


def _merge(draft: Restatement, reasons: Iterable[list[Equation]]) -> None:
    groups: Partition[Node] = Partition()
    used: dict[Equation, None] = {}
    for equations in reasons:
        groups.join(*equations[0].nodes)
        used.update(dict.fromkeys(equations))
    if not used:
        return
    kept: dict[Node, Node] = {}
    for group in groups.groups(dict.fromkeys(node for e in used for node in e.nodes)):
        first = min(group, key=lambda node: (not node.sketched, node.helper, node.registers))
        kept.update(dict.fromkeys(group, first))
    for equation in used:
        node = kept[equation.nodes[0]]
        draft.joined_by[node] = tuple(
            dict.fromkeys(draft.joined_by.get(node, ()) + equation.owners)
        )
    draft.basis = [equation for equation in draft.basis if equation not in used]
    draft.rename({node: first for node, first in kept.items() if node is not first})
