"""Every real root of a block that has no formula, nearest the sketch first."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from gcsplan.backends.enumerate.caveats import Caveats
from gcsplan.backends.enumerate.roots.complex_roots import ComplexRoots, cheapest, complex_roots
from gcsplan.backends.enumerate.roots.neighbourhood import Neighbourhood
from gcsplan.backends.enumerate.roots.polynomials import (
    Expansion,
    NotPolynomial,
    Polynomial,
    degree,
    variables,
)
from gcsplan.backends.enumerate.roots.quaternion_blocks import TurnedPointForm
from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.methods import block_solver
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.roles import FREE, LENGTH
from gcsplan.plan.step import Step


class RootFinder:
    """Finds all real roots of blocks, in one run from the registers `start`.

    Why roots may be missing is put in `caveats`. `examine` gets each root that several paths end
    at, in registers, and how far off they end.
    """

    def __init__(
        self,
        program: Program,
        start: list[float],
        caveats: Caveats,
        examine: Callable[[Step, list[float], list[float]], None],
    ) -> None:
        self._program, self._start, self._caveats, self._examine = program, start, caveats, examine
        self._scale = program.scale(start) or 1.0
        # The blocks that only a search can solve, whatever their inputs.
        self.searched: set[str] = set()

    @cached_property
    def _as_sketched(self) -> list[float]:
        registers = self._start.copy()
        self._program.run(registers)
        return registers

    def __call__(self, step: Step, registers: list[float]) -> Iterator[list[float]]:
        program = self._program
        linear = step.solver == "linear"
        block = _BlockRoots(program, step, registers, self._scale, self._caveats)
        search = program.blocks[step.id].roots(registers, self._scale)
        if program.backend != "auto" and not linear:
            caveat = f"the back end {program.backend} may miss roots of {step.id}"
            self._caveats.add(caveat)
            self.searched.add(step.id)
            yield from block.new(np.array(root) for root, _ in search)
            return
        if linear or self._is_on_sketch(step, registers):
            root, followed = next(search, ([], False))
            if followed:
                yield from block.new([np.array(root)])
                if linear:
                    return
            elif root:
                search = chain([(root, False)], search)

        if step.id not in self.searched:
            try:
                roots, caveat = block.real_roots()
            except _Unaffordable as reason:
                self.searched.add(step.id)
                roots, caveat = [], f"{reason}, so they were only searched for"
            if caveat:
                self._caveats.add(f"{step.id} may have more roots: {caveat}")
            for cluster in block.clusters:
                self._examine(step, *cluster)
            yield from block.new(roots)
            if not caveat:
                return
        for root, _ in chain(search, self._homotopy_roots(step, registers)):
            if not (block.count and block.around.is_continuum(np.array(root))):
                yield from block.new([np.array(root)])

    def _is_on_sketch(self, step: Step, registers: list[float]) -> bool:
        """Whether a step has the inputs of the stored branch, where the sketch leads to a root."""
        inputs = {slot for equation in step.equations for slot in equation.slots}
        inputs.difference_update(step.unknowns)
        is_sketched = step.sketched or self._program.construction.has_reference
        return is_sketched and all(registers[i] == self._as_sketched[i] for i in inputs)

    def _homotopy_roots(
        self, step: Step, registers: list[float]
    ) -> Iterator[tuple[list[float], bool]]:
        """The roots that real homotopy finds, for a block that can only be searched."""
        if step.id in self.searched and self._is_on_sketch(step, registers):
            solver = block_solver(step, self._program.construction, "homotopy")
            yield from solver.roots(registers, self._scale)


class _Unaffordable(Exception):
    """A block is beyond the complex homotopy."""


class _BlockRoots:
    """The roots of a block whose inputs are known. Its variables are unknowns over their units."""

    def __init__(
        self, program: Program, step: Step, registers: list[float], scale: float, caveats: Caveats
    ) -> None:
        construction = program.construction
        self._step, self._registers, self._caveats = step, registers, caveats
        self._all_roles, self._scale = construction.roles, scale
        self._roles = [construction.roles[register] for register in step.unknowns]
        self._sketch = np.array([construction.values[register] for register in step.unknowns])
        kinds = np.array(self._roles)
        self._units = np.select(
            [kinds == LENGTH, kinds == FREE], [scale, np.maximum(np.abs(self._sketch), 1.0)], 1.0
        )
        self.around = Neighbourhood(step, registers, self._units)
        self.clusters: list[tuple[list[float], list[float]]] = []
        place = {register: k for k, register in enumerate(step.unknowns)}
        whole = [p.registers for p in step.parts if all([i in place for i in p.registers])]
        pairs = [[place[i] for i in pair] for pair in whole if len(pair) == 2]
        # A saved plan may say anything, and only pairs that share no unknown can be changed.
        are_disjoint = len({k for pair in pairs for k in pair}) == 2 * len(pairs)
        self._pairs = pairs if are_disjoint else []
        self._found = np.empty((0, len(kinds)))

    @property
    def count(self) -> int:
        return len(self._found)

    def new(self, roots: Iterable[Floats]) -> Iterator[list[float]]:
        """Those of the roots that have not been given before."""
        for root in roots:
            mark = np.arcsinh(root / self._units)
            if not (np.abs(self._found - mark).max(axis=1) < limits.SAME).any():
                self._found = np.vstack([self._found, mark])
                yield root.tolist()

    def real_roots(self) -> tuple[list[Floats], str]:
        """The real roots that a complex homotopy finds, and why there may be more, if there may."""
        ends, unknowns = self._complex_roots()
        roots = self._real(ends.isolated, unknowns)
        caveat = ""
        if len(ends.uncertain):
            caveat = "some paths could not be followed to an isolated root"
        elif len(self._units) <= limits.LARGEST_COUNTED:
            count = self._caveats.precise.root_count(self._step, self._registers)
            if (count or 0) > ends.arrived:
                caveat = "some are too far away to be reached"
        roots += self._real(ends.uncertain, unknowns)
        on_continuum = [self.around.is_continuum(root) for root in roots]
        if any(on_continuum):
            caveat = "they form a continuum for these values"
            samples = [] if self.count else [roots[on_continuum.index(True)]]
            roots = [root for root, moves in zip(roots, on_continuum) if not moves] + samples
        self.clusters = [] if caveat else list(self._clusters(ends.clustered, unknowns))
        return sorted(roots, key=self._nearness), caveat

    def _clusters(
        self, ends: Any, unknowns: Callable[[Floats], Floats]
    ) -> Iterator[tuple[list[float], list[float]]]:
        """The registers at each real root that ends cluster round, and a move past them all."""
        while len(ends):
            offsets = np.abs(ends - ends[0].real).max(axis=1)
            size = 1 + np.abs(ends[0]).max()
            near = np.abs(ends - ends[0]).max(axis=1) < 2 * limits.SAME_SINGULAR_END * size
            for root in self._real(ends[:1], unknowns):
                reach = 4 * (offsets[near].max() + limits.SAME * size)
                yield self._registers_with(root), (reach * self.around.loosest(root)[0]).tolist()
            ends = ends[~near]

    def _complex_roots(self) -> tuple[ComplexRoots, Callable[[Floats], Floats]]:
        """The roots in some variables, and what gives the unknowns from those."""
        step, n = self._step, len(self._units)
        too_many = _Unaffordable("it has too many paths to follow")
        if n > limits.LARGEST_EXPANDED:
            raise too_many
        unknowns: dict[int, Polynomial] = {
            register: {(k,): float(self._units[k])} for k, register in enumerate(step.unknowns)
        }
        expansion = Expansion(unknowns, self._registers, n)
        try:
            equations = [*map(expansion, step.equations), *expansion.added]
        except NotPolynomial:
            raise _Unaffordable("it is not polynomial") from None
        # A point's coordinates are read by the same equations, bar those that only fix one.
        curved = [e.slots for e, p in zip(step.equations, equations) if degree(p) > 1]
        readers = [
            (role, *[register in slots for slots in curved])
            for register, role in zip(step.unknowns, self._roles)
        ]
        as_points = best = None
        with suppress(NotPolynomial):
            as_points = TurnedPointForm(
                step, self._all_roles, self._registers, self._units, self._scale
            )
            groups = _groups([readers[k] for k in as_points.kept]) + as_points.groups
            best = cheapest(as_points.equations, [groups])
        added = range(n, expansion.count)
        by_readers, by_roles = _groups([*readers, *added]), _groups([*self._roles, *added])
        groupings = [by_readers] if by_readers == by_roles else [by_readers, by_roles]
        form = cheapest(equations, groupings, best, self._pairs)
        if form is None:
            raise too_many
        if as_points and form is best:
            # The four components of each quaternion have become six variables.
            count = n + (n - len(as_points.kept)) // 2
            return complex_roots(form, count, []), as_points.unknowns
        return complex_roots(form, n, self._guards(unknowns)), lambda x: x * self._units

    def _guards(self, unknowns: dict[int, Polynomial]) -> list[Polynomial]:
        """The step's strict inequalities that are polynomials in its unknowns."""
        n = len(unknowns)
        nonzero: list[Polynomial] = []
        for test in self._step.tests:
            with suppress(NotPolynomial):
                guard = Expansion(unknowns, self._registers, n)(test)
                if test.relation == ">" and degree(guard) and max(variables(guard)) < n:
                    nonzero.append(guard)
        return nonzero

    def _real(self, ends: Any, unknowns: Callable[[Floats], Floats]) -> list[Floats]:
        """The real roots next to those ends that are nearly real."""
        size = 1 + np.abs(ends).max(axis=1)
        near = ends[np.abs(ends.imag).max(axis=1) < limits.NEARLY_REAL * size].real
        return [root for x in near if (root := self._root(unknowns(x))) is not None]

    def _root(self, start: Floats) -> Floats | None:
        """The root next to `start`, if there is one.

        A distant one is found in decimals, since floats also meet the equations on the way to
        infinity.
        """
        if np.abs(start / self._units).max() < limits.FAR_ROOT:
            return self.around.settled(start)
        root = self._caveats.precise.root(self._step, self._registers_with(start))
        return None if root is None else np.array(root)

    def _registers_with(self, root: Floats) -> list[float]:
        registers = self._registers.copy()
        for register, value in zip(self._step.unknowns, root.tolist()):
            registers[register] = value
        return registers

    def _nearness(self, root: Floats) -> list[float]:
        """A sort key: the distance from the sketch.

        It is rounded, so that mirror images keep their order whatever the last digits are.
        """
        offset = (root - self._sketch) / self._units
        key: list[float] = np.round([np.linalg.norm(offset), *offset], 6).tolist()
        return key


def _groups(keys: Iterable[Hashable]) -> list[list[int]]:
    """The positions of equal keys, grouped."""
    groups: dict[Hashable, list[int]] = {}
    for k, key in enumerate(keys):
        groups.setdefault(key, []).append(k)
    return list(groups.values())
