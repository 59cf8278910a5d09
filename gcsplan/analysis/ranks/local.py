"""Ranks on one node's registers: which of the equations at a node determine it."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot, sqrt

from gcsplan.analysis.witness.configuration import Witness
from gcsplan.model.system import Equation, Node
from gcsplan.numeric.elimination import Subspace

# A link that adds this much to the rank is as good as any.
_WELL_CROSSED = 0.2


def are_independent(witness: Witness, node: Node, links: list[Equation]) -> bool:
    """Whether `links` are independent on one node's registers alone."""
    return len(determining(witness, node.registers, links)) == len(links)


def determining(
    witness: Witness, registers: Sequence[int], links: Sequence[Equation]
) -> list[Equation]:
    """As many of `links` as are independent on `registers`: lowest roles, then latest, first.

    A link that barely adds to the rank is passed over while there is a better one.
    """
    tolerance = 100 * witness.tolerance
    if len(links) == len(registers) == 2:
        # Nearly every node of a plane figure: the second row's remainder is a determinant.
        x, y = witness.slope(links[0], registers[0]), witness.slope(links[0], registers[1])
        length = sqrt(x * x + y * y)
        if length > tolerance:
            u, v = witness.slope(links[1], registers[0]), witness.slope(links[1], registers[1])
            return list(links) if abs(x * v - y * u) > tolerance * length else [links[0]]
    span = Subspace(tolerance)
    if len(links) <= len(registers):
        return [link for link in links if span.add(_local_row(witness, link, registers))]
    rows = {link: _local_row(witness, link, registers) for link in reversed(links)}
    chosen: list[Equation] = []
    while rows and len(chosen) < len(registers):
        merits = [_merit(span, link, row) for link, row in rows.items()]
        best = list(rows)[merits.index(max(merits))]
        if not span.add(rows.pop(best)):
            break
        chosen.append(best)
    return chosen


def _local_row(witness: Witness, equation: Equation, registers: Sequence[int]) -> list[float]:
    return [witness.slope(equation, register) for register in registers]


def _merit(span: Subspace, link: Equation, row: list[float]) -> tuple[bool, int, float]:
    added = hypot(*span.remainder(row))
    return added > span.tolerance, -link.role, min(added, _WELL_CROSSED)
