"""Driving inputs: unknowns held as sketched, picked by the user or by an equational method.

This is BTF-DIS (Bliek, Neveu and Trombettoni; Jermann 2002, section 4.1.1), with ranks at the
witness in place of a matching: an unknown can be picked as long as it can still move.
"""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import replace

from gcsplan.analysis.witness.motions import Motions
from gcsplan.errors import Complaint, InputError
from gcsplan.model.system import Equation, Kind, Node, Role, System
from gcsplan.numeric.elimination import Echelon
from gcsplan.plan.construction import Driver
from gcsplan.planner.clusters import Reduction
from gcsplan.planner.freedom.frames import Hold, as_sketched, on_ray
from gcsplan.planner.options import require_one_of
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace
from gcsplan.words import listed


def _echelon(
    work: Workspace,
    equations: Sequence[Equation],
    order: Sequence[Node],
    known: Container[int] = (),
) -> tuple[Echelon, list[Equation]]:
    """The echelon form of some equations, and those that add nothing to it."""
    column = {i: -place for place, node in enumerate(order) for i in node.registers}
    echelon = Echelon(work.witness.tolerance, column.__getitem__, known)
    rows = sorted(equations, key=lambda e: min(column[node.registers[0]] for node in e.nodes))
    return echelon, [equation for equation in rows if not echelon.add(work.witness.row(equation))]


def free_among(work: Workspace, candidates: Sequence[Equation], echelon: Echelon) -> list[Equation]:
    """The candidates that hold something still free, fastest first. They are added to `echelon`."""
    left = list(candidates)
    taken = []
    while left:
        rests = [echelon.reduce(work.witness.row(equation)) for equation in left]
        speeds = [max((abs(x.real) for x in rest.values()), default=0.0) for rest in rests]
        fastest = speeds.index(max(speeds))
        # A rate this far below that of the freest coordinate, which is 1, is only rounding.
        if speeds[fastest] <= work.witness.tolerance or not echelon.keep(rests[fastest]):
            break
        taken.append(left.pop(fastest))
    return taken


def _hold(work: Workspace, node: Node, registers: Sequence[int], echelon: Echelon) -> Hold:
    """Equations for as many of a node's `registers` as can move."""
    guards: list[Equation] = []
    if node.kind is Kind.DIRECTION:
        candidates, guards = on_ray(work, (work.zero, node.registers), Role.DRIVER)
    else:
        candidates = [as_sketched(work, register, Role.DRIVER) for register in registers]
    taken = free_among(work, candidates, echelon)
    return taken, guards if len(taken) == len(candidates) else []


def hold_inputs(
    reduction: Reduction,
    frame: Sequence[Equation],
    order: Sequence[Node],
    first: Sequence[Node] = (),
) -> list[Equation]:
    """Equations that drive what `frame` leaves free: in `first` if possible, then in `order`."""
    work, known = reduction.work, reduction.ground.at
    registers = [register for node in order for register in node.registers]
    equations = [*reduction.task.basis, *frame]
    if len(equations) == len(registers):
        return []
    echelon, idle = _echelon(work, equations, order, known)
    # At a nearly singular witness this order may lose a row that the analysis kept. It is then
    # only checked, so that the system stays square.
    reduction.checks.update(idle)
    unknowns = sum(register not in known for register in registers)
    held = []
    for node in dict.fromkeys([*first, *order]):
        if len(echelon) == unknowns:
            break
        taken, guards = _hold(work, node, node.registers, echelon)
        for guard in guards:
            reduction.add_guard(guard)
        if len(taken) == 1 and node.kind is Kind.POINT:
            reduction.driving.append(Driver(work.system.label(taken[0].slots[0]), 1))
        elif taken:
            reduction.driving.append(Driver(node.name, len(taken)))
        held += taken
    return held


class Picks:
    """The user's driving values, by name: a coordinate, a var, or all that is free in an object."""

    def __init__(self, work: Workspace, names: Sequence[str]) -> None:
        self._work = work
        known = _pickable(work.system) if names else {}
        for name in names:
            if name not in known:
                require_one_of(list(known), name, "object or coordinate to drive called")
        self._registers = {name: known[name] for name in names}
        self.are_asked_for = bool(names)
        # The coordinates that can still move, and the picks that have held something.
        self._open: list[str] = []
        self._made: list[str] = []
        # The equations that hold the picks as they are drawn.
        self.held: list[Equation] = []

    def apply_to(self, task: Task, motions: int) -> tuple[Task, list[Driver], int]:
        """The task with its picks, their freedoms, and how many of the figure's `motions` go."""
        work = self._work
        inside = set(task.nodes)
        if not self._registers or not inside:
            return task, [], 0
        echelon, _ = _echelon(work, task.basis, sorted(task.nodes, key=task.place.__getitem__))
        moving = Motions(work.witness, task.nodes)
        blocked = moving.blocked(task.basis)
        task = replace(task, basis=task.basis.copy(), guards=task.guards.copy())
        driving, stopped = [], 0
        for name, registers in self._registers.items():
            count, stopped_before = 0, stopped
            for node in filter(inside.__contains__, work.nodes_of(registers)):
                own = [register for register in node.registers if register in registers]
                taken, guards = _hold(work, node, own, echelon)
                task.basis.extend(taken)
                self.held += taken
                task.guards.extend(guards)
                count += len(taken)
                newly_blocked = sum(map(blocked.add, map(moving.resistance, taken)))
                stopped = min(motions, stopped + newly_blocked)
            if count:
                self._made.append(name)
            freedoms = count - (stopped - stopped_before)
            if freedoms > 0:
                driving.append(Driver(name, freedoms))
        flex = echelon.null_vector(i for node in task.nodes for i in node.registers)
        self._open += [
            work.system.label(i) for n in task.nodes if not n.helper for i in n.registers if flex[i]
        ]
        return task, driving, stopped

    def notes(self, driving: Sequence[Driver]) -> list[str]:
        """Notes on the picks, once all tasks have theirs. Raises `InputError` if one holds nothing.

        `driving` is all that the plan reads from the sketch.
        """
        if not self._registers:
            return []
        still = listed(list(dict.fromkeys(self._open)))
        if idle := [name for name in self._registers if name not in self._made]:
            message = f"{listed(idle)} cannot be driven: constraints and earlier picks determine it"
            raise InputError(Complaint(message, f"still open: {still or 'nothing'}"))
        freeing = {driver.name for driver in driving}
        notes = [
            f"{name} only stops a motion of the whole figure"
            for name in self._registers
            if name not in freeing
        ]
        left = sum(driver.freedoms for driver in driving if driver.name not in self._registers)
        if not left:
            return [*notes, "no pick is still open"]
        return [*notes, f"{left} more can be picked; still open: {still}"]


def _pickable(system: System) -> dict[str, list[int]]:
    """The registers of everything that can be driven, by name."""
    found: dict[str, list[int]] = {}
    for name, shape in system.shapes.items():
        own = [node for node in shape.nodes if shape.kind == "arc" or not node.helper]
        nodes = [system.shapes[point].nodes[0] for point in shape.points] + own
        found[name] = [register for node in nodes for register in node.registers]
        for node in own:
            found.setdefault(node.name, list(node.registers))
            if node.kind is Kind.POINT:
                found.update({system.label(register): [register] for register in node.registers})
    return found
