"""Plan a mechanism: drive what is free, and solve the rest block after block."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from gcsplan.model.selections import register_count
from gcsplan.model.system import Body, Equation, Joint, Role
from gcsplan.plan.construction import Driver
from gcsplan.plan.step import Step
from gcsplan.planner.clusters import Reduction
from gcsplan.planner.freedom.frames import as_sketched
from gcsplan.planner.mechanisms.blocks import NumericBlock
from gcsplan.planner.mechanisms.closed_forms import ClosedForms
from gcsplan.planner.mechanisms.equations import Restater
from gcsplan.planner.mechanisms.linkage import Linkage, spanning_tree
from gcsplan.planner.mechanisms.rates import Rates, Unknowns
from gcsplan.planner.mechanisms.screws import Screw
from gcsplan.planner.mechanisms.steps import StepWriter
from gcsplan.planner.steps.blocks import Unmatched
from gcsplan.planner.steps.emission import emit
from gcsplan.planner.steps.refinement import refine
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace
from gcsplan.words import listed


def bodies_in(work: Workspace, task: Task) -> list[Body]:
    """The bodies of a task, in the order of their statements."""
    shapes, bodies = work.system.shapes, work.system.bodies
    if not bodies:
        return []
    names = dict.fromkeys([shapes[name].body for name in work.names(task.nodes)])
    return [bodies[name] for name in names if name]


def _joints_in(work: Workspace, task: Task) -> list[Joint]:
    numbers = {work.joint_numbers.get(e.owners) for e in (*task.basis, *task.checks)}
    return [work.system.joints[k] for k in sorted([k for k in numbers if k is not None])]


class MechanismPlanner:
    """Plans a reduction whose task has these bodies, in the amounts of its joints' screws."""

    def __init__(self, reduction: Reduction, bodies: Sequence[Body]) -> None:
        self._reduction = reduction
        self._work = work = reduction.work
        joints = _joints_in(work, reduction.task)
        fixed = [body for body in bodies if work.witness.fixed.issuperset(body.anchors)]
        self._linkage = linkage = Linkage(work, bodies, joints, fixed)
        self._rates = Rates(work, linkage)
        self._of_joint: dict[str, list[Equation]] = {joint.name: [] for joint in joints}
        self._steps = StepWriter(reduction, linkage, self._of_joint)
        self._closed_forms = ClosedForms(work, linkage, self._steps)

    def plan(self) -> None:
        """Add all the steps. Raises `Unmatched` if the screws' ranks are not the diagnosis's."""
        linkage, task = self._linkage, self._reduction.task
        equations = self._sort_equations()
        self._steps.place()
        nodes = [node for node in task.nodes if node not in linkage.carriers]
        registers = [i for node in sorted(nodes, key=lambda n: n.helper) for i in node.registers]
        screws = self._best_driven_first()
        free, blocks = self._rates.split(Unknowns(screws, registers, equations))
        if len(free) != register_count(task.nodes) - len(task.basis):
            raise Unmatched
        self._drive([s for s in screws if s.column in free], [i for i in registers if i in free])
        blocks.reverse()
        while blocks:
            blocks += self._solve(blocks.pop())[::-1]
        if linkage.screws or not self._reduction.ground.at.keys() >= set(registers):
            raise Unmatched

    def _sort_equations(self) -> list[Equation]:
        """The equations that screws must meet beside their loops. Fixed bodies get their steps."""
        reduction, carriers, task = self._reduction, self._linkage.carriers, self._reduction.task
        equations = []
        holding: dict[tuple[str, ...], list[Equation]] = {}
        for equation in (*task.basis, *task.checks, *task.guards):
            links = {carriers[node][0] if node in carriers else None for node in equation.nodes}
            is_within = len(links) == 1 and None not in links
            if equation.owners and equation.owners[0] in self._of_joint:
                self._of_joint[equation.owners[0]].append(equation)
            elif is_within and not equation.owners and equation.role < Role.FRAME:
                reduction.mark_used(equation)  # the body's own shape, which every pose keeps
            elif is_within and equation.role is Role.HELD:
                holding.setdefault(equation.owners, []).append(equation)
            elif equation.relation == "=" and equation not in reduction.guards:
                equations.append(equation)
        for own in holding.values():
            self._steps.fix(own)
        return equations

    def _best_driven_first(self) -> list[Screw]:
        """The screws, those that are best driven first.

        Free bodies lead, then plain joints from the ground outwards, then the spin of balls.
        """
        depth = {group: k for k, group in enumerate(spanning_tree([self._linkage.ground.group]))}

        def rank(screw: Screw) -> tuple[int, list[int]]:
            chain = screw.chain
            if not chain.name:
                tier = 0
            elif not chain.is_ball:
                tier = 1
            else:
                tier = 2 if screw is chain.screws[-1] else 3
            ends = sorted([depth[port.link.group] for port in (screw.first, screw.second)])
            return tier, ends

        return sorted(self._linkage.screws, key=rank)

    def _drive(self, screws: Sequence[Screw], registers: Sequence[int]) -> None:
        """Add the steps that read free screws and registers from the sketch.

        The first screws of free bodies stand for motions of the whole, which are no freedom.
        """
        work, reduction, motions = self._work, self._reduction, self._reduction.task.free_motions
        counts: Counter[str] = Counter()
        for screw in screws:
            self._steps.drive(screw)
            body = None if screw.chain.name else screw.chain.second.link.body
            counts[f"position of {body.name}" if body else screw.amount.name] += 1
        for register in registers:
            held = as_sketched(work, register, Role.DRIVER)
            emit(reduction, reduction.ground, [([register], [held])])
            counts[held.nodes[0].name] += 1
        for name, count in counts.items():
            if count > motions:
                reduction.driving.append(Driver(name, count - motions))
            motions = max(motions - count, 0)

    def _solve(self, block: Unknowns) -> list[Unknowns]:
        """Add steps for some of a block. Returns the blocks that are left of it."""
        unknown = self._linkage.screws
        block = block._replace(screws=[screw for screw in block.screws if screw in unknown])
        screws, registers, equations = block
        if not screws:
            self._solve_others(registers, equations)
            return []
        if not self._closed_forms.from_loops(screws):
            # They are met by the steps that follow, and need no test.
            for equation in equations:
                self._reduction.mark_used(equation)
            if not self._solve_alone(block):
                self._steps.block(
                    *NumericBlock(self._work, self._linkage, self._rates, block).best()
                )
            registers, equations = [], []
        rest = Unknowns([screw for screw in screws if screw in unknown], registers, equations)
        if not (rest.screws or registers):
            return []
        free, blocks = self._rates.split(rest)
        if free:
            raise Unmatched
        return blocks

    def _solve_alone(self, block: Unknowns) -> bool:
        """Solve a block if it is one screw and one equation with a closed form; else False."""
        screws, registers, equations = block
        if registers or len(screws) != 1 or len(equations) != 1:
            return False
        restated = self._restated(equations[0], screws)
        return self._closed_forms.from_equation(screws[0], equations[0], restated)

    def _restated(self, equation: Equation, screws: Sequence[Screw]) -> Equation:
        linkage, rates = self._linkage, self._rates
        ways = linkage.ways(rates.groups_of(equation), rates.routes[equation])
        return Restater(self._work, linkage, screws).equation(equation, ways)

    def _solve_others(self, registers: list[int], equations: list[Equation]) -> None:
        """Solve a block of points, lines and numbers that are on no body."""
        if not registers:
            return
        work, reduction = self._work, self._reduction
        restated = [self._restated(equation, ()) for equation in equations]
        if calls := self._linkage.deferred.take([i for each in restated for i in each.slots]):
            names = listed([node.name for node in work.nodes_of(registers)])
            self._steps.add(Step(op="measure", calls=calls, text=f"measure the bodies for {names}"))
        blocks = refine(work, (registers, restated), thorough=True)
        emit(reduction, reduction.ground, blocks, equations)
