"""The incidences round a dependency, without which it may not be one.

Two lengths of a rectangle depend on each other through its upright sides alone, but only where the
other sides are level. Incidences that bring a dependency of their own are left out, so that any
conflict among them all is the set's.
"""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.analysis.graph import incidence
from gcsplan.analysis.redundancy.dependencies import equations_by_owner
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.model.system import Equation, Node, Role
from gcsplan.numeric.elimination import Echelon
from gcsplan.numeric.tolerances import CONTEXT, SMALL_SET


class Contexts:
    """For the dependencies of the witness's system."""

    def __init__(self, witness: Witness) -> None:
        self._witness, self._by_owner = witness, equations_by_owner(witness.system)
        self._at = incidence(e for e in witness.system.equations if e.role <= Role.INCIDENCE)

    def around(self, members: Sequence[str]) -> list[str]:
        """The ids of the nearest, in a number that grows with the set's size."""
        equations = [equation for name in members for equation in self._by_owner[name]]
        if not any([node in self._at for equation in equations for node in equation.nodes]):
            return []
        echelon, nodes = Echelon(self._witness.tolerance, int.__neg__), list[Node]()
        seen, met, context = set[Equation | Node](), set(members), list[str]()

        def add(equations: Sequence[Equation]) -> bool:
            """With the definitions that they need. False if any of them is redundant."""
            are_new, waiting = True, list(equations)
            for equation in waiting:
                are_new &= echelon.add(self._witness.row(equation))
                for node in [node for node in equation.nodes if node not in seen]:
                    own = [e for e in self._at.get(node, ()) if not (e.owners or e in seen)]
                    seen.update([node, *own])
                    nodes.append(node)
                    waiting += own
            return are_new

        add(equations)
        for node in nodes:
            for name in [name for e in self._at.get(node, ()) for name in e.owners]:
                if name not in met and len(met) < CONTEXT * (len(members) + SMALL_SET):
                    met.add(name)
                    context += [name] * add(self._by_owner[name])
        return context
