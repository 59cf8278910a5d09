"""The steps of a mechanism: drive what is free, solve block after block, and place the bodies."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from gcsplan.model import residuals as r
from gcsplan.model.system import Body, Equation, Joint, Node, Registers, Role, bind
from gcsplan.numeric.formula import Call, Number
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.tolerances import LONGEST_CLOSED_LOOP, SAME_AXIS, WEAK_HARMONIC
from gcsplan.numeric.vectors import Vector, dot, normalised
from gcsplan.plan.construction import Condition, Driver, Step
from gcsplan.planner.clusters import Assembly
from gcsplan.planner.freedom.frames import as_sketched
from gcsplan.planner.mechanisms import loops
from gcsplan.planner.mechanisms.blocks import NumericBlock, joints_of, size_of
from gcsplan.planner.mechanisms.linkage import Hop, Linkage, shortest_way, spanning_tree
from gcsplan.planner.mechanisms.rates import Rates, Unknowns
from gcsplan.planner.mechanisms.restating import Restater
from gcsplan.planner.mechanisms.screws import Screw
from gcsplan.planner.steps.blocks import Block, Unmatched
from gcsplan.planner.steps.emitting import emit, emit_checks
from gcsplan.planner.steps.refining import refine
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace
from gcsplan.words import listed


def joints_in(work: Workspace, task: Task) -> list[Joint]:
    """In the order of their statements."""
    if not work.system.joints:
        return []
    numbers = {work.joint_numbers.get(e.owners) for e in (*task.basis, *task.checks)}
    return [work.system.joints[k] for k in sorted([k for k in numbers if k is not None])]


def _harmonic(amount: Vector, a: Number, b: Number, c: Number) -> Number:
    return a * amount[0] + b * amount[1] + c


def _quadratic(amount: Vector, a: Number, b: Number, c: Number, size: Number) -> Number:
    return (a * amount[0] + b * size) * amount[0] + c * size * size


def _copied(vector: Vector) -> list[Number]:
    return list(vector)


def _across(a: Number, b: Number, side: Number) -> list[Number]:
    """One of the two turns at which `a · cos + b · sin` is 0."""
    return normalised([b * side, -a * side])


def _linear_root(b: Number, c: Number, size: Number) -> Number:
    return -size * c / b


@cache
def _sampled(residual: r.Residual, places: tuple[int, ...], is_turn: bool) -> r.Residual:
    """The function to a residual's coefficients in the amount that is its argument at `places`.

    Last comes by how much a fourth amount misses them.
    """

    def sample(size: Number, *arguments: Any) -> list[Number]:
        fourth = (0.6, -0.8) if is_turn else (size / 2,)
        *values, last = [
            residual(*[amount if k in places else x for k, x in enumerate(arguments)])
            for amount in (*loops.samples(is_turn, size), fourth)
        ]
        a, b, c = loops.coefficients(is_turn, values)
        return [a, b, c, last - (_harmonic(fourth, a, b, c) if is_turn else a / 4 + b / 2 + c)]

    return sample


class MechanismPlanner:
    """For an assembly whose task has these joints. `plan` raises `Unmatched` if ranks disagree."""

    def __init__(self, assembly: Assembly, joints: Sequence[Joint]) -> None:
        self._assembly, self._work, task = assembly, assembly.work, assembly.task
        work, shapes = self._work, self._work.system.shapes
        names = dict.fromkeys([shapes[name].body for name in work.names(task.nodes)])
        bodies = [work.system.bodies[name] for name in names if name]
        self._fixed = [body for body in bodies if work.witness.fixed.issuperset(body.anchors)]
        self._linkage = Linkage(work, bodies, joints, self._fixed)
        self._rates = Rates(work, self._linkage)
        self._of_joint: dict[str, list[Equation]] = {joint.name: [] for joint in joints}
        self._placed = 0

    def plan(self) -> None:
        """Add all the steps to the assembly."""
        assembly, linkage, task = self._assembly, self._linkage, self._assembly.task
        equations = self._sort_equations()
        self._place()
        nodes = [node for node in task.nodes if node not in linkage.carriers]
        registers = [i for node in sorted(nodes, key=lambda n: n.helper) for i in node.registers]
        unknowns = Unknowns(self._drivable_first(), registers, equations)
        free, blocks = self._rates.split(unknowns)
        if len(free) != sum([len(node.registers) for node in task.nodes]) - len(task.basis):
            raise Unmatched
        self._drive([screw for screw in unknowns.screws if screw.column in free], [i for i in registers if i in free])
        blocks.reverse()
        while blocks:
            blocks += self._solve(blocks.pop())[::-1]
        if linkage.screws or len(assembly.ground.at.keys() & registers) < len(registers):
            raise Unmatched

    def _sort_equations(self) -> list[Equation]:
        """Those that screws have to meet. The fixed bodies get their steps."""
        assembly, carriers, task = self._assembly, self._linkage.carriers, self._assembly.task
        equations, holding, guards = [], [], assembly.guards
        for equation in (*task.basis, *task.checks, *task.guards):
            links = {carriers[node][0] if node in carriers else None for node in equation.nodes}
            if equation.owners and equation.owners[0] in self._of_joint:
                self._of_joint[equation.owners[0]].append(equation)
            elif not equation.owners and equation.role < Role.FRAME and len(links) == 1 and None not in links:
                assembly.use(equation)  # the body's own shape, which every pose keeps
            elif equation.role is Role.HELD and equation.nodes[0] in carriers:
                holding.append(equation)
            elif equation.relation == "=" and equation not in guards:
                equations.append(equation)
        calls: dict[tuple[str, ...], list[Equation]] = {}
        for equation in holding:
            calls.setdefault(equation.owners, []).append(equation)
            assembly.use(equation)
        for owners, own in calls.items():
            targets, given = zip(*[equation.slots for equation in own])
            names = self._work.names(self._work.nodes_of(targets))
            copies = [Call(*bind(r.itself, (i,)), (target,)) for target, i in zip(targets, given)]
            self._add(Step(op="copy", places=names, constraints=owners, calls=tuple(copies), text=f"{listed(names)} as fixed"))
        return equations

    def _drivable_first(self) -> list[Screw]:
        """Free bodies, then plain joints from the ground outwards, then the spin of balls."""
        depth = {group: k for k, group in enumerate(spanning_tree([self._linkage.ground.group]))}

        def rank(screw: Screw) -> tuple[int, int, int]:
            chain, ends = screw.chain, sorted([depth[port.link.group] for port in (screw.first, screw.second)])
            tier = 1 if not chain.is_ball else 2 if screw is chain.screws[-1] else 3
            return tier if chain.name else 0, ends[0], ends[1]

        return sorted(self._linkage.screws, key=rank)

    # ---- Steps ----

    def _add(self, step: Step) -> None:
        """With the calls first that it needs."""
        step.cluster = self._assembly.ground.name
        step.calls = self._linkage.ledger.take(step.reads()) + step.calls
        self._assembly.steps.append(step)

    def _emit(self, block: Block) -> Step:
        """The step that solves a block."""
        steps, count = self._assembly.steps, len(self._assembly.steps)
        calls = self._linkage.ledger.take([i for equation in block[1] for i in equation.slots])
        emit(self._assembly, self._assembly.ground, [block])
        steps[count].calls = calls + steps[count].calls
        return steps[count]

    def _close(self, screws: Iterable[Screw]) -> None:
        """Merge the links at screws that are known, and place the bodies that join the ground."""
        for screw in screws:
            if screw.chain.is_ball and screw is screw.chain.screws[-2]:
                # Every attitude has two sets of three angles, and this keeps one.
                test = Condition(*bind(r.itself, screw.amount.registers[:1]), ">=", ())
                self._assembly.steps[-1].tests += (test,)
        for screw in screws:
            if screw in self._linkage.screws:
                self._linkage.close(screw)
        self._place()

    def _place(self) -> None:
        assembly, linkage, ground = self._assembly, self._linkage, self._linkage.ground.group
        while linkage.met:
            for equation in self._of_joint[linkage.met.pop()]:
                assembly.use(equation)
        links, self._placed = ground.links[self._placed :], len(ground.links)
        nodes, calls = list[Node](), []
        for link in links:
            for node, function, local in link.body.carries if link.body else ():
                nodes.append(node)
                assembly.ground.at.update(zip(node.registers, node.registers))
                if node not in self._work.witness.fixed:
                    calls.append(Call(*bind(function, (link.pose, local)), node.registers))
        if calls:
            names = self._work.names(self._work.nodes_of([call.outputs[0] for call in calls]))
            bodies = [link.body.name for link in links if link.body and link.body.name in names]
            joints, ground.joined_by = tuple(ground.joined_by), []
            text = f"{listed(bodies or names)} placed by {listed(joints) or 'its pose' if bodies else 'their bodies'}"
            self._add(Step(op="place-cluster", places=names, constraints=joints, calls=tuple(calls), text=text))
        assembly.record(assembly.ground, nodes)
        emit_checks(assembly)

    def _drive(self, screws: Sequence[Screw], registers: Sequence[int]) -> None:
        """The first screws of free bodies stand for the motions of the whole, and are no freedom."""
        work, assembly, motions = self._work, self._assembly, self._assembly.task.free_motions
        counts: Counter[str] = Counter()
        for screw in screws:
            own, chain = screw.amount.registers, screw.chain
            given = work.constants([work.system.values[i] for i in own])
            copy = Call(*bind(_copied, (given,)), own)
            self._add(Step(op="read-sketch", calls=(copy,), text=f"{screw.amount.name} as sketched"))
            if screw in self._linkage.screws:
                self._linkage.close(screw)
                self._place()
            body = chain.second.link.body
            counts[screw.amount.name if chain.name or not body else f"position of {body.name}"] += 1
        for register in registers:
            emit(assembly, assembly.ground, [([register], [as_sketched(work, register, Role.DRIVER)])])
            counts[work.nodes_of([register])[0].name] += 1
        for name, count in counts.items():
            if count > motions:
                assembly.driving.append(Driver(name, count - motions))
            motions = max(motions - count, 0)

    def _solve(self, block: Unknowns) -> list[Unknowns]:
        """Add steps for some of a block. Returns the blocks that are left of it."""
        linkage, (screws, registers, equations) = self._linkage, block
        screws = [screw for screw in screws if screw in linkage.screws]
        if not screws:
            self._solve_others(registers, equations)
            return []
        if self._close_loops(screws):
            pass
        elif not (len(screws) == len(equations) == 1 and not registers and self._solve_one(screws[0], equations[0])):
            found, numeric = NumericBlock(self._work, linkage, self._rates, block._replace(screws=screws)).best()
            step = self._emit(numeric)
            step.places = step.places or ()
            for equation in equations:
                self._assembly.use(equation)
            self._close(found)
            registers, equations = [], []
        screws = [screw for screw in screws if screw in linkage.screws]
        if len(screws) < len(block.screws) and (screws or registers):
            free, blocks = self._rates.split(Unknowns(screws, registers, equations))
            if free:
                raise Unmatched
            return blocks
        return []

    def _restated(self, equation: Equation, screws: Sequence[Screw]) -> Equation:
        linkage, rates = self._linkage, self._rates
        ways = linkage.ways(rates.groups_of(equation), rates.routes[equation])
        return Restater(self._work, linkage, screws).equation(equation, ways)

    def _solve_others(self, registers: list[int], equations: list[Equation]) -> None:
        """A block of points, lines and numbers that are on no body."""
        if not registers:
            return
        assembly = self._assembly
        restated = [self._restated(equation, ()) for equation in equations]
        if calls := self._linkage.ledger.take([i for each in restated for i in each.slots]):
            names = listed([node.name for node in self._work.nodes_of(registers)])
            self._add(Step(op="measure", calls=calls, text=f"the bodies of {names}, as they lie to each other"))
        emit(assembly, assembly.ground, refine(self._work, (registers, restated), True), equations)

    # ---- Closed forms ----

    def _close_loops(self, screws: Sequence[Screw]) -> bool:
        """Solve as many of these as short loops among them give. False if that is none."""
        linkage, allowed, count = self._linkage, set(screws), len(self._linkage.screws)
        waiting = sorted(screws, key=lambda screw: screw.chain.is_ball) if len(screws) > 1 else []
        idle: list[Screw] = []
        while waiting:
            screw = waiting.pop(0)
            if screw in linkage.screws:
                if self._close_loop(screw, allowed):
                    waiting, idle = idle + waiting, []
                else:
                    idle.append(screw)
        return len(linkage.screws) < count

    def _close_loop(self, screw: Screw, allowed: set[Screw]) -> bool:
        work, linkage = self._work, self._linkage
        near, far = screw.second.link.group, screw.first.link.group
        allowed.remove(screw)
        if len(near.screws) <= len(far.screws):
            hops = shortest_way(near, [far], allowed, LONGEST_CLOSED_LOOP)
        else:
            hops = [hop.reversed() for hop in shortest_way(far, [near], allowed, LONGEST_CLOSED_LOOP) or []][::-1]
        allowed.add(screw)
        if not hops:
            return False
        between = linkage.poses_along(hops, screw.second, screw.first)
        witnessed, varied = linkage.ledger.values(between)
        turns, size = [hop.screw.is_turn for hop in hops], size_of(work, witnessed)
        if not (choice := loops.choose(screw.is_turn, turns, witnessed, varied, size)):
            return False
        unit = work.register(size)
        found = linkage.ledger.call(loops.solver(screw.is_turn, choice), unit, *between)
        joints = joints_of([Hop(screw, True), *hops])
        source = f"the loop of {listed(joints)}"
        if choice.is_single:
            self._single(screw, found, joints, source)
        else:
            self._double(screw, (*found, unit), joints, source)
        return True

    def _solve_one(self, screw: Screw, old: Equation) -> bool:
        """From an equation that is of the first degree in a turn, or of the second in a slide."""
        work, ledger, own = self._work, self._linkage.ledger, screw.amount.registers
        equation, unit = self._restated(old, [screw]), work.register(size_of(work, [[0.0]]) * 8)
        places = tuple([k for k, argument in enumerate(equation.arguments) if argument == own])
        arguments = [(0,) if k in places else x for k, x in enumerate(equation.arguments)]
        found = ledger.call(_sampled(equation.residual, places, screw.is_turn), unit, *arguments)
        (witnessed,), varied = ledger.values([found])
        strength = math.hypot(*witnessed[:2])

        def is_nought(k: int) -> bool:
            return all([abs(x[k]) <= SAME_AXIS * strength for x in (witnessed, *varied)])

        if not (strength and is_nought(3)):
            return False
        self._assembly.use(old)
        source = listed(old.owners or [node.name for node in old.nodes if node not in self._linkage.carriers])
        if not screw.is_turn and is_nought(0):
            self._single(screw, ledger.call(_linear_root, *found[1:3], unit), old.owners, source)
        elif screw.is_turn and old.residual is r.turn_is and is_nought(2):
            # Its other root is a half turn away, which its guard rules out.
            (a, b), (c, s) = witnessed[:2], [work.witness.values[i] for i in own]
            guard, slots = bind(r.turn_faces, old.arguments)
            (facing,) = scalar_function(guard)(*[work.witness.values[i] for i in slots])
            side = work.register(math.copysign(1.0, (b * c - a * s) * facing))
            self._single(screw, ledger.call(_across, *found[:2], side), old.owners, source)
        else:
            self._double(screw, (*found[:3], unit), old.owners, source)
        return True

    def _single(self, screw: Screw, root: Registers, owners: tuple[str, ...], source: str) -> None:
        own, same = screw.amount.registers, bind(r.same, (0, 0))[0]
        step = Step(op="linear", constraints=owners, size=1, text=f"{screw.amount.name} from {source}")
        step.calls, step.unknowns = (Call(*bind(_copied, (root,)), own),), own
        step.equations = tuple([Condition(same, pair, "=", owners) for pair in zip(own, root)])
        self._add(step)
        self._close([screw])

    def _double(self, screw: Screw, given: Registers, owners: tuple[str, ...], source: str) -> None:
        """`given` are the equation's three coefficients, and then the size that a slide is in."""
        work, own = self._work, screw.amount.registers
        residual, given = (_harmonic, given[:3]) if screw.is_turn else (_quadratic, given)
        equation = work.system.equation(residual, (own, *given), Role.INCIDENCE, owners)
        step = self._emit((list(own), [*work.norms(screw.amount), equation]))
        step.text = f"{screw.amount.name} from {source}, the sketch's root of two"
        self._close([screw])
