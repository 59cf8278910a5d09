"""The steps that give screws their amounts, and place the bodies that those join to the ground."""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.model import residuals as r
from gcsplan.model.system import Equation, Node, Registers, Role, bind
from gcsplan.numeric.formula import Call, Number
from gcsplan.numeric.vectors import Vector
from gcsplan.plan.step import Condition, Step
from gcsplan.planner.clusters import Reduction
from gcsplan.planner.mechanisms.linkage import Linkage
from gcsplan.planner.mechanisms.screws import Screw
from gcsplan.planner.steps.blocks import Block
from gcsplan.planner.steps.emission import emit, emit_checks
from gcsplan.words import listed


def harmonic(amount: Vector, a: Number, b: Number, c: Number) -> Number:
    """An equation of the first degree in a turn."""
    return a * amount[0] + b * amount[1] + c


def quadratic(amount: Vector, a: Number, b: Number, c: Number, size: Number) -> Number:
    """An equation of the second degree in a slide, with coefficients in units of `size`."""
    return (a * amount[0] + b * size) * amount[0] + c * size * size


def _copied(vector: Vector) -> list[Number]:
    return list(vector)


def _copy(sources: Registers, targets: Registers) -> tuple[Call]:
    return (Call(*bind(_copied, (sources,)), targets),)


class StepWriter:
    """Adds the steps of a mechanism to a reduction.

    `of_joint` has each joint's equations, which need no test once all its screws have an amount.
    """

    def __init__(
        self, reduction: Reduction, linkage: Linkage, of_joint: dict[str, list[Equation]]
    ) -> None:
        self._reduction, self._work, self._linkage = reduction, reduction.work, linkage
        self._of_joint = of_joint
        self._placed = 0  # how many of the ground's links have been written out

    def add(self, step: Step) -> None:
        """Add a step, with the deferred calls that it needs before its own."""
        step.cluster = self._reduction.ground.name
        step.calls = self._linkage.deferred.take(step.reads()) + step.calls
        self._reduction.steps.append(step)

    def fix(self, equations: Sequence[Equation]) -> None:
        """Add the step of one `fix`, whose equations each give a register of a body its value."""
        work = self._work
        targets, given = zip(*[equation.slots for equation in equations])
        names = work.names(work.nodes_of(targets))
        bodies = [name for name in names if name in work.system.bodies]
        step = Step(op="copy", places=names, constraints=equations[0].owners)
        step.calls = _copy(given, targets)
        step.text = f"{listed(bodies)} as fixed"
        self.add(step)
        for equation in equations:
            self._reduction.mark_used(equation)

    def drive(self, screw: Screw) -> None:
        """Add the step that keeps a screw at its amount in the reference figure."""
        work, own = self._work, screw.amount.registers
        calls = _copy(work.constants([work.system.values[i] for i in own]), own)
        self.add(Step(op="read-sketch", calls=calls, text=f"{screw.amount.name} as sketched"))
        self._close([screw])

    def one_root(self, screw: Screw, root: Registers, owners: tuple[str, ...], source: str) -> None:
        """Add the step that gives a screw the amount in the deferred registers `root`."""
        own = screw.amount.registers
        same, _ = bind(r.same, (0, 0))
        step = Step(op="linear", constraints=owners, size=1, unknowns=own, calls=_copy(root, own))
        step.equations = tuple([Condition(same, pair, "=", owners) for pair in zip(own, root)])
        step.text = f"{screw.amount.name} from {source}"
        self.add(step)
        self._solved(step, [screw])

    def two_roots(
        self, screw: Screw, given: Registers, owners: tuple[str, ...], source: str
    ) -> None:
        """Add the step that solves a screw's `harmonic` or `quadratic` equation.

        `given` are its three coefficients, and then the size that a slide is measured in.
        """
        work, own = self._work, screw.amount.registers
        residual, given = (harmonic, given[:3]) if screw.is_turn else (quadratic, given)
        equation = work.system.equation(residual, (own, *given), Role.INCIDENCE, owners)
        step = self.block([screw], (list(own), [*work.norms(screw.amount), equation]))
        step.text = f"{screw.amount.name} from {source}, the sketch's root of two"

    def block(self, screws: Sequence[Screw], block: Block) -> Step:
        """Add and return the step that solves a block, among whose unknowns are these screws."""
        steps = self._reduction.steps
        count = len(steps)
        calls = self._linkage.deferred.take([i for equation in block[1] for i in equation.slots])
        emit(self._reduction, self._reduction.ground, [block])
        step = steps[count]
        step.calls = calls + step.calls
        self._solved(step, screws)
        return step

    def _solved(self, step: Step, screws: Sequence[Screw]) -> None:
        for screw in screws:
            if screw.chain.is_ball and screw is screw.chain.screws[-2]:
                # Every attitude has two sets of three angles, and this keeps one.
                step.tests += (Condition(*bind(r.itself, screw.amount.registers[:1]), ">=", ()),)
        self._close(screws)

    def _close(self, screws: Sequence[Screw]) -> None:
        for screw in screws:
            if screw in self._linkage.screws:
                self._linkage.close(screw)
        self.place()

    def place(self) -> None:
        """Write out the bodies that have joined the ground, and test what that allows."""
        reduction, linkage, ground = self._reduction, self._linkage, self._linkage.ground.group
        while linkage.met:
            for equation in self._of_joint[linkage.met.pop()]:
                reduction.mark_used(equation)
        links = ground.links[self._placed :]
        self._placed = len(ground.links)
        nodes: list[Node] = []
        calls = []
        for link in links:
            if not link.body:
                continue
            for node, function, local in link.body.carries:
                nodes.append(node)
                reduction.ground.at.update(zip(node.registers, node.registers))
                if node not in self._work.witness.fixed:
                    calls.append(Call(*bind(function, (link.pose, local)), node.registers))
        if calls:
            names = self._work.names(self._work.nodes_of([call.outputs[0] for call in calls]))
            joints = tuple(ground.joined_by)
            ground.joined_by = []
            text = self._placing(names, joints)
            self.add(
                Step(
                    op="place-cluster",
                    places=names,
                    constraints=joints,
                    calls=tuple(calls),
                    text=text,
                )
            )
        reduction.record(reduction.ground, nodes)
        emit_checks(reduction)

    def _placing(self, names: Sequence[str], joints: Sequence[str]) -> str:
        bodies = [name for name in names if name in self._work.system.bodies]
        if not bodies:
            return f"{listed(names)} from what is fixed"
        by = f" by {listed(joints)}" if joints else ""
        return f"{listed(bodies)} placed{by}"
