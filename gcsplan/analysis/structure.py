"""A system with its witness and basis: the counts of a diagnosis, and a planner's input."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from gcsplan.analysis.networks.embedding import draw_network
from gcsplan.analysis.offsets import lower_with_offsets
from gcsplan.analysis.ranks.basis import Basis, find_basis
from gcsplan.analysis.ranks.counts import Counts, counts_at
from gcsplan.analysis.reference import is_large, settle_sketch
from gcsplan.analysis.witness.completion import complete_sketch, undrawn
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.degeneracy import shows_figure
from gcsplan.analysis.witness.incidences import find_witness, incidences_of
from gcsplan.analysis.witness.starts import is_linear
from gcsplan.model.gc_threshold import collecting_seldom
from gcsplan.model.measuring_vars import with_vars_as_measures
from gcsplan.model.selections import of_kind, width_of, without_helpers
from gcsplan.model.statements import Statements, inequalities
from gcsplan.model.system import Kind, Role
from gcsplan.numeric.tolerances import SAME, WEAK_ROW


class FreedomCounts(NamedTuple):
    """A figure's deformations, its free motions as a whole, and its dependent equations."""

    dof: int
    motions: int
    redundancy: int

    @property
    def status(self) -> str:
        """Over-, under- or well-constrained. Any redundancy makes it the first."""
        if self.redundancy:
            return "over-constrained"
        return "under-constrained" if self.dof else "well-constrained"


class Structure:
    """A problem as it is for generic dimensions, in the family of its reference figure.

    One that is not to be `settled` has no reference figure, and is taken as it is drawn. Vars that
    only measure become measures, unless they are to be `kept`.
    """

    @collecting_seldom()
    def __init__(
        self,
        statements: Statements,
        values: Mapping[str, float] | None = None,
        settled: bool = True,
        kept: Collection[str] = (),
    ) -> None:
        self.statements = statements = with_vars_as_measures(statements, kept)
        self.values = dict(values or {})
        self._is_settled = settled
        system, self.parallel, self._angles = lower_with_offsets(statements, self.values)
        self.system = system
        missing = undrawn(system)
        self._is_built = settled and bool(missing) and draw_network(system)
        if missing and not self._is_built:
            complete_sketch(self._as_drawn.witness, missing, self._as_drawn.dof > 0)
        # Only incidences that are not linear can have several families of figures.
        has_families = not is_large(system) and not is_linear(incidences_of(system))
        reference = self.reference if has_families and self._shows_its_figure() else None
        self.counts = self._counts(reference) if reference else self._as_drawn
        self.witness, self.basis, self.motions, self.dof = self.counts
        self.redundancy = len(self.basis.redundant)
        self.counted = FreedomCounts(self.dof, self.motions, self.redundancy)
        self.status = self.counted.status

    def _shows_its_figure(self) -> bool:
        """Whether the sketch tells the family. One all in line must also meet some dimensions."""
        system = self.system
        if shows_figure(system):
            return True
        has_dimensions = any([each.role is Role.DIMENSION for each in system.equations])
        if not has_dimensions or undrawn(system) or not self.reference:
            return False
        points = of_kind(system.nodes, Kind.POINT)
        return math.dist(self.reference, system.values) <= SAME * width_of(points, system.values)

    @property
    def drawn(self) -> Statements:
        """The statements, with the sketch that a network of distances has been given."""
        if not self._is_built:
            return self.statements
        system = self.system
        objects = self.statements.objects.copy()
        for node in without_helpers(system.nodes):
            sketch = [system.values[i] + shift for i, shift in zip(node.registers, system.origin)]
            if not node.sketched:
                objects[node.name] = replace(objects[node.name], sketch=tuple(sketch))
        return replace(self.statements, objects=objects)

    @cached_property
    def reference(self) -> list[float] | None:
        """The registers of the solution that the sketch means, if `settle_sketch` finds it."""
        if not self._is_settled:
            return None
        bounds = inequalities(self.statements)
        return settle_sketch(self.system, bounds, (), lambda: self._as_drawn, self._is_built)

    @cached_property
    def firm_basis(self) -> Basis:
        """The equations to solve: a basis that is one at the reference figure too, if any is."""
        system = self.system
        if not self.redundancy or is_large(system) or not self.reference:
            return self.basis
        generic = self.witness
        there = Witness.at_figure(system, self.reference, generic.scale, WEAK_ROW, generic.values)
        basis = find_basis(there, system.nodes, system.equations)
        return basis if len(basis.redundant) == self.redundancy else self.basis

    @cached_property
    def _as_drawn(self) -> Counts:
        """The counts in the family of the sketch itself."""
        return self._counts(None)

    def _counts(self, reference: list[float] | None) -> Counts:
        witness = find_witness(self.system, self._angles, reference)
        witness.particular = bool(self._angles)
        return counts_at(witness)
