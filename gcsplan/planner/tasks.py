"""The connected parts of a problem, which are planned one by one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from gcsplan.analysis.graph import components
from gcsplan.analysis.structure import Structure
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.motions import Motions, Twist
from gcsplan.model import residuals as r
from gcsplan.model.selections import bars_in, of_kind, split_off, tied_to_frame, with_node_count
from gcsplan.model.statements import inequalities
from gcsplan.model.system import ONE, Equation, Kind, Node
from gcsplan.numeric.elimination import Subspace

# Residuals that vanish for a direction if they do for its reverse.
_EVEN = (
    *(r.at_height, r.crossed, r.crossed_again, r.height),
    *(r.mirrored, r.parallel, r.perpendicular, r.unit_length),
)


@dataclass(frozen=True)
class Task:
    """A connected part of a problem. `basis` is solved; `checks` are only tested.

    `guards` are tests too, but no constraints of their own: they rule out spurious roots.
    `lemmas` follow from the basis, and may stand in for its equations where they are simpler.
    `place` orders the nodes. A task may be an excerpt of a `whole`.
    """

    witness: Witness
    nodes: list[Node]
    basis: list[Equation]
    checks: list[Equation]
    guards: list[Equation]
    place: dict[Node, int]
    lemmas: Sequence[Equation] = ()
    whole: Task | None = None

    @cached_property
    def motions(self) -> Motions:
        """The rigid motions, as they act on its nodes."""
        return Motions(self.witness, self.nodes)

    @cached_property
    def blocked(self) -> Subspace:
        """The motions that the basis stops. Coordinates of one point stop the most for least."""
        tied = tied_to_frame(self.basis)
        return self.motions.blocked(sorted(tied, key=lambda equation: len(equation.nodes)))

    @cached_property
    def free_twists(self) -> list[Twist]:
        """A basis of the motions that its equations leave free."""
        return self.blocked.complement(self.motions.width)

    @property
    def free_motions(self) -> int:
        """How many of the free twists move something."""
        if len(self.blocked) == self.motions.width:
            return 0
        return self.motions.degree(self.nodes) - len(self.blocked)

    @cached_property
    def is_framework(self) -> bool:
        """Whether nothing but bars joins its nodes."""
        return len(bars_in(self.basis)) + len(with_node_count(self.basis, 1)) == len(self.basis)

    @cached_property
    def unsigned(self) -> set[Node]:
        """Directions that no equation or test can tell from their reverses."""
        if self.whole:
            return self.whole.unsigned
        directions = set(of_kind(self.nodes, Kind.DIRECTION))
        if not directions:
            return directions
        for equation in (*self.basis, *self.checks, *self.guards):
            signed = equation.residual is r.at_height and equation.arguments[3] == ONE
            if signed or equation.relation != "=" or equation.residual not in _EVEN:
                directions.difference_update(equation.nodes)
        return directions


def tasks_of(structure: Structure, witness: Witness) -> Iterator[Task]:
    """A task for each connected part, after one with no nodes for what is only about params."""
    system, basis = structure.system, structure.firm_basis
    everything = system.equations + system.conditions
    bounds = {(name,) for name in inequalities(structure.statements)}
    checks = set(basis.redundant)
    if bounds:
        checks.update([e for e in everything if e.owners in bounds])
    guards = set(system.conditions) - checks
    tested = checks | guards
    about_params = with_node_count(everything, 0)
    for nodes, equations in [([], about_params), *components(system.nodes, everything)]:
        solved, tests = split_off(equations, tested)
        yield Task(witness, nodes, solved, *split_off(tests, guards), basis.place)
