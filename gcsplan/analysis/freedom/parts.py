"""Maximal rigid parts, and what can move, read off a random flex of the witness.

A flex is a velocity for every register that keeps every equation. Some nodes are rigid together
exactly when every flex moves them as one twist would, and a random flex shows that with
probability 1.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from operator import mul

import numpy as np

from gcsplan.analysis.graph import Incidence, components, incidence
from gcsplan.analysis.ranks.basis import eliminate
from gcsplan.analysis.ranks.kernel import Kernel
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.motions import Motions
from gcsplan.model.system import Body, Equation, Kind, Node, System
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.elimination import Subspace
from gcsplan.numeric.tolerances import LEAST_STIFFNESS

# Up to this many nodes, a part is also compared with nodes that no equation joins to it.
_SMALL = 150
# Up to this many, every pair of nodes is tried as the seed of a part.
_FEW = 30


class _TwistFit:
    """The twists that move some nodes as the flex does."""

    def __init__(self, witness: Witness, flex: dict[int, float], seed: Sequence[Node]) -> None:
        self.motions = Motions(witness, seed)
        self.flex = flex
        self.span = Subspace(self.motions.tolerance)
        self.twist = [0.0] * self.motions.width
        self.nodes: dict[Node, None] = {}

    def take(self, node: Node) -> bool:
        """Add `node` if one of the twists moves it as the flex does too."""
        if node in self.nodes:
            return True
        if node.direction and not self.take(node.direction):
            return False
        rank, twist = len(self.span), self.twist
        for register, rates in zip(node.registers, self.motions.of(node)):
            terms = [self.flex[register], *(-x * y for x, y in zip(rates, twist))]
            miss = sum(terms)
            if self.span.add(rates):
                new = self.span.basis[-1]
                step = miss / sum(map(mul, rates, new))
                twist = [x + step * y for x, y in zip(twist, new)]
            elif abs(miss) > self.motions.tolerance * (sum(map(abs, terms + twist))):
                del self.span.basis[rank:]
                return False
        self.nodes[node] = None
        self.twist = twist
        return True


def mechanism_flexes(
    witness: Witness, equations: Sequence[Equation], count: int, held: Sequence[int] = ()
) -> Floats:
    """Random flexes as `count` columns, with a row for each register. The `held` ones stay still.

    They are projections. Elimination would leave some coordinate of each body free, and along a
    chain the rates that this takes grow exponentially.
    """
    system = witness.system
    unknowns = [register for node in system.nodes for register in node.registers]
    flexes, sizes = np.zeros((len(system.values), count)), np.zeros(len(system.values))
    flexes[unknowns] = np.random.default_rng(0).normal(size=(len(unknowns), count))
    sizes[unknowns] = [witness.weight(register) for register in unknowns]
    sizes[list(held)] = 0.0
    kernel = Kernel(witness, [e for e in equations if sizes[list(witness.row(e))].any()], sizes)
    flexes[kernel.registers] = kernel.flexes(count)
    flexes[(sizes == 0) | (np.abs(flexes).max(axis=1) < LEAST_STIFFNESS)] = 0.0
    return flexes


def random_flex(witness: Witness, equations: Sequence[Equation]) -> dict[int, float]:
    """A random flex, by register; exactly 0 for one that no flex moves."""
    if witness.system.joints:
        return dict(enumerate(mechanism_flexes(witness, equations, 1)[:, 0].tolist()))
    echelon, _ = eliminate(witness, equations)
    return echelon.null_vector(i for node in witness.system.nodes for i in node.registers)


def rigid_node_sets(
    witness: Witness, equations: Sequence[Equation], flex: dict[int, float]
) -> list[list[Node]]:
    """The maximal rigid sets of nodes, scalars apart. The still nodes, if any, are in the first."""
    system = witness.system
    at = incidence(equations)
    bodily = [node for node in system.nodes if node.kind is not Kind.SCALAR]
    still = [node for node in bodily if not any(flex[i] for i in node.registers)]
    carriers = {each.node: body for body in system.bodies.values() for each in body.carries}
    parts: list[dict[Node, None]] = []
    parts_at: dict[Node, list[dict[Node, None]]] = {}

    def grow(seed: Sequence[Node], pool: Sequence[Node]) -> None:
        holders = min((parts_at.get(node, ()) for node in seed), key=len)
        if any(all(node in part for node in seed) for part in holders):
            return
        fit = _TwistFit(witness, flex, seed)
        if all(map(fit.take, seed)):
            _spread(fit, at, pool, carriers)
            parts.append(fit.nodes)
            for node in fit.nodes:
                parts_at.setdefault(node, []).append(fit.nodes)

    if still:
        grow(still, bodily)
    for nodes, own in components(system.nodes, equations):
        nodes = [node for node in nodes if node.kind is not Kind.SCALAR]
        few = nodes if len(nodes) <= _FEW and carriers.keys().isdisjoint(nodes) else ()
        for seed in _seeds(system, own, at, few, carriers):
            grow(seed, nodes if len(nodes) <= _SMALL else ())
    return [list(part) for part in parts]


def _seeds(
    system: System,
    equations: Sequence[Equation],
    at: Incidence,
    few: Sequence[Node],
    carriers: dict[Node, Body],
) -> Iterable[list[Node]]:
    """Nodes to grow parts from: neighbouring pairs, and triples in space, where parts share pairs.

    A part that has two nodes of a body has all of it.
    """
    for equation in equations:
        nodes = [node for node in equation.nodes if node.kind is not Kind.SCALAR]
        yield from [list(body.anchors) for body in dict.fromkeys(map(carriers.get, nodes)) if body]
        for i, first in enumerate(nodes):
            for second in nodes[:i]:
                if first in carriers and second in carriers:
                    continue
                yield [second, first]
                if system.space == 3:
                    quieter = min(first, second, key=lambda node: len(at[node]))
                    for link in at[quieter]:
                        thirds = (node for node in link.nodes if node.kind is not Kind.SCALAR)
                        yield from ([second, first, third] for third in thirds)
    for i, first in enumerate(few):
        yield from ([second, first] for second in few[:i])


def _spread(
    fit: _TwistFit, at: Incidence, pool: Sequence[Node], carriers: dict[Node, Body]
) -> None:
    """Add to `fit` the neighbours that move with it, and then such nodes of the `pool`."""
    reached = list(fit.nodes)
    tried = set(reached)
    for node in reached:
        for equation in at.get(node, ()):
            for other in equation.nodes:
                if other not in tried:
                    tried.add(other)
                    if other.kind is Kind.SCALAR or fit.take(other):
                        reached.append(other)
    for node in pool:
        # A body is in a part only if its centre is.
        centre = carriers[node].anchors[0] if node in carriers else node
        if node not in tried and (centre is node or centre in fit.nodes):
            fit.take(node)
