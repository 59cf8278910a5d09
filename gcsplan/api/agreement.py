"""Whether the values in each dependency agree, in a problem that has no solution as a whole.

A dependency is solved as a problem of its own, with the incidences that make it one.
"""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.analysis.dependencies import Circuit
from gcsplan.analysis.graph import incidence
from gcsplan.analysis.structure import Structure
from gcsplan.backends.solving import Solver
from gcsplan.errors import InputError, NoSolution
from gcsplan.model.statements import constraint_id, restricted
from gcsplan.model.system import Node, Role
from gcsplan.planner.methods import plan

MOST_TESTS = 2000


def agreement(
    structure: Structure, circuits: Sequence[Circuit], solver: Solver, failure: NoSolution
) -> list[bool | None]:
    missed = solver.missed({})
    context = _Context(structure)
    verdicts: list[bool | None] = [True] * len(circuits)
    doubtful = [i for i, circuit in enumerate(circuits) if missed.intersection(circuit.constraints)]
    doubtful.sort(key=lambda i: not set(failure.constraints).intersection(circuits[i].constraints))
    for count, i in enumerate(doubtful):
        verdicts[i] = context.agrees(circuits[i]) if count < MOST_TESTS else None
    if False not in verdicts:
        # Each agrees on some branch, but on no branch do all: name the one that stops it.
        for i in doubtful:
            if any(e.owners == failure.constraints for e in circuits[i].redundant):
                verdicts[i] = False
    return verdicts


class _Context:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.constraints = {constraint_id(c): c for c in structure.statements.constraints}
        self.incidences = incidence(
            e for e in structure.basis.independent if e.role <= Role.INCIDENCE
        )
        self.nodes: dict[str, list[Node]] = {}
        for equation in structure.system.equations:
            for owner in equation.owners:
                self.nodes.setdefault(owner, []).extend(equation.nodes)

    def agrees(self, circuit: Circuit) -> bool | None:
        names = dict.fromkeys(circuit.constraints)
        nodes = list(dict.fromkeys(node for name in names for node in self.nodes[name]))
        seen = set(nodes)
        for node in nodes:
            for equation in self.incidences.get(node, ()):
                names.update(dict.fromkeys(equation.owners))
                nodes += [other for other in equation.nodes if other not in seen]
                seen.update(equation.nodes)
        kept = [self.constraints[name] for name in names if name in self.constraints]
        statements = restricted(
            self.structure.statements, kept, [n for n in names if n not in self.constraints]
        )
        try:
            Solver(plan(Structure(statements, self.structure.values))).solve({})
        except NoSolution as failure:
            drawn = all(node.sketched for node in nodes)
            return False if drawn or "limit" not in failure.reason else None
        except InputError:
            # An offset has lost the angles that make it one; the miss in the whole figure stands.
            return False
        return True
