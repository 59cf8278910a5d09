"""The incidences round a dependency, without which it may not be one.

Two lengths of a rectangle depend on each other through its upright sides alone, but only where the
other sides are level. The witness shows that its incidences agree, so a conflict among them and the
set's dimensions is the set's.
"""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.analysis.graph import incidence
from gcsplan.analysis.redundancy.dependencies import equations_by_owner
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.model.system import Role
from gcsplan.numeric.tolerances import CONTEXT, SMALL_SET


class Contexts:
    """Finds the incidences round the dependencies of a witness's system."""

    def __init__(self, witness: Witness) -> None:
        self._by_owner = equations_by_owner(witness.system)
        self._at = incidence(
            e
            for e in witness.system.equations
            if e.role <= Role.INCIDENCE
            and witness.unmet.isdisjoint(e.owners)
            and (e.role is Role.HELD or not witness.fixed.issuperset(e.nodes))
        )

    def around(self, members: Sequence[str]) -> list[str]:
        """The ids of the incidences nearest to a set, in a number that grows with its size."""
        equations = [equation for name in members for equation in self._by_owner[name]]
        if all([equation.role <= Role.INCIDENCE for equation in equations]):
            return []
        nodes = list(dict.fromkeys([node for equation in equations for node in equation.nodes]))
        names, seen = dict.fromkeys(members), set(nodes)
        for node in nodes:
            if len(names) >= CONTEXT * (len(members) + SMALL_SET):
                break
            for equation in self._at.get(node, ()):
                names.update(dict.fromkeys(equation.owners))
                nodes += [other for other in equation.nodes if other not in seen]
                seen.update(equation.nodes)
        return list(names)[len(members) :]
