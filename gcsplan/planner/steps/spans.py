"""Find the span between two points of a block before either point.

This is how Kramer places a rigid part: lay a face down, turn it, and only then slide it. Each span
that is found joins two points into one, so what is left of the block may have a formula.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from gcsplan.model.builder import PROBES
from gcsplan.model.residuals import Residual
from gcsplan.model.system import Equation, Kind, Node, Role
from gcsplan.numeric.formula import Number
from gcsplan.numeric.kernels import outputs_at
from gcsplan.numeric.roles import LENGTH
from gcsplan.numeric.vectors import sub
from gcsplan.planner.steps.blocks import Block, is_linear, split
from gcsplan.planner.steps.cancellation import Samples, cancelled, difference
from gcsplan.planner.steps.substitution import substitute
from gcsplan.planner.workspace import Workspace

_NOISE = 1e-9


def _spanning(far: Number, near: Number, span: Number) -> Number:
    return (far - near) - span


def find_span_first(work: Workspace, block: Block) -> list[Block] | None:
    """Blocks in solving order, of which the first find a span; None if none can be found first."""
    unknowns = block[0]
    stated = _with_own_probes(work, block)
    samples = Samples(unknowns)
    own = set(unknowns)
    reading: dict[frozenset[Node], list[Equation]] = {}
    for equation in stated:
        nodes = work.nodes_of([i for i in equation.slots if i in own])
        if all([node.kind is Kind.POINT for node in nodes]):
            reading.setdefault(frozenset(nodes), []).append(equation)

    def loci(point: Node) -> list[Equation]:
        return reading.get(frozenset([point]), [])

    for pair in [each for each in reading if len(each) == 2]:
        near, far = sorted(pair, key=lambda point: (-len(loci(point)), point.registers))
        axes = [axis for axis in zip(far.registers, near.registers) if own.intersection(axis)]
        if not all(map(own.issuperset, axes)):
            continue
        shared = {e: _from_near(work, e, near, far, loci(near)) for e in loci(far)}
        between = [*loci(near), *shared.values(), *reading[pair]]
        if _count_unshifted(samples, between, axes) < len(axes):
            continue
        span = work.helper(Kind.SCALAR, f"{near.name}→{far.name}", LENGTH, sub, *zip(*axes))
        work.arms.add(span)
        given = [
            work.system.equation(_spanning, (*axis, register), Role.DEFINITION)
            for axis, register in zip(axes, span.registers)
        ]
        whole = [*unknowns, *span.registers], [*given, *[shared.get(e, e) for e in stated]]
        rest, taken = substitute(work, whole, lambda e, _: e in given)  # noqa: B023
        pieces = split(cancelled(work, rest))
        if len(pieces) > 1:
            return pieces + taken
    return None


def _count_unshifted(
    samples: Samples, equations: list[Equation], axes: list[tuple[int, int]]
) -> int:
    """How many combinations of equations a shift of two points along these axes leaves alone."""
    try:
        slopes = [samples.slopes(equation) for equation in equations]
    except (ArithmeticError, ValueError):
        return 0
    shifts = [[sum([own.get(i, (0,))[0] for i in axis]) for axis in axes] for own in slopes]
    return len(shifts) - int(np.linalg.matrix_rank(shifts, _NOISE))


def _from_near(
    work: Workspace, incidence: Equation, near: Node, far: Node, loci: list[Equation]
) -> Equation:
    """An incidence of `far` as one of the span, if the `loci` of `near` put that point there too.

    So a point on a plane is level with one on a line of that plane.
    """
    place = dict(zip(far.registers, near.registers))
    twin = replace(
        incidence,
        slots=tuple([place.get(i, i) for i in incidence.slots]),
        nodes=tuple([near if node is far else node for node in incidence.nodes]),
    )
    if near in incidence.nodes:
        return incidence
    every = [*loci, twin]
    if not all([e.role is Role.INCIDENCE and is_linear(e, near.registers) for e in every]):
        return incidence
    witness = work.witness
    rows = [[witness.row(e).get(i, 0.0) for i in near.registers] for e in every]
    (miss,) = outputs_at(twin.formula, twin.slots, witness.values)
    if np.linalg.matrix_rank(rows, _NOISE) > len(loci) or abs(miss) > _NOISE * witness.scale:
        return incidence
    return difference(work, incidence, 1.0, twin, gone=[])


def _with_own_probes(work: Workspace, block: Block) -> list[Equation]:
    """A block's equations, with each cross product probed by its placed direction, if it has one.

    Two points on one line then have equations that cancel, however the line turns.
    """
    unknowns = set(block[0])
    equations = []
    for e in block[1]:
        if e.residual in PROBES and unknowns.isdisjoint(e.arguments[0] + e.arguments[1]):
            residual, ends = _self_probing(e.residual), e.arguments[:4]
            e = work.system.equation(residual, ends, e.role, e.owners, e.invariant)
        equations.append(e)
    return equations


@cache
def _self_probing(residual: Residual) -> Residual:
    return lambda a, b, c, d: residual(a, b, c, d, PROBES[residual](a, b))
