"""The methods that see only equations and unknowns (Jermann 2002, section 4.1).

All three make the system square with one frame and some driving inputs. `dm` takes the inputs that
a maximum matching leaves, and `openplan` those that keep blocks small; both then solve the strongly
connected blocks in turn. `none` solves everything at once.
"""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.analysis.matching import maximum_matching
from gcsplan.model.system import Equation, Role
from gcsplan.planner.clusters import Assembly
from gcsplan.planner.equational.openplan import BUDGET, solving_order
from gcsplan.planner.freedom.frames import as_sketched
from gcsplan.planner.freedom.grounding import stop_motions
from gcsplan.planner.freedom.inputs import hold_inputs
from gcsplan.planner.steps.blocks import split
from gcsplan.planner.steps.emitting import emit, emit_checks
from gcsplan.planner.steps.refining import unsplit


def matching_inputs(assembly: Assembly, frame: Sequence[Equation]) -> list[Equation]:
    """Driving equations for the unknowns that a maximum matching leaves over."""
    task, node_of = assembly.task, assembly.work.system.node_of
    order = sorted(task.nodes, key=task.place.__getitem__)
    matched = maximum_matching([[i for i in e.slots if node_of[i]] for e in (*task.basis, *frame)])
    over = [n for n in order if not n.helper and any(i not in matched for i in n.registers)]
    return hold_inputs(assembly, frame, order, over)


def _squared(assembly: Assembly, unknowns: list[int], equations: list[Equation]) -> list[Equation]:
    """The equations themselves, unless ranks at a degenerate witness have left them unmatched.

    Then the extra ones are only tested, and the extra unknowns are read from the sketch.
    """
    node_of = assembly.work.system.node_of
    matched = maximum_matching([[i for i in e.slots if node_of[i]] for e in equations])
    drawn = [as_sketched(assembly.work, i, Role.DRIVER) for i in unknowns if i not in matched]
    return [equations[row] for row in sorted(matched.values())] + drawn


def plan_equations(assembly: Assembly, method: str) -> None:
    work, task = assembly.work, assembly.task
    if method == "openplan":
        order, exact = solving_order(work, task)
        if not exact:
            assembly.note(
                f"OpenPlan's exact search stopped at {BUDGET:,} sets; a heuristic went on"
            )
        held = stop_motions(assembly, order)
        held += hold_inputs(assembly, held, order)
    else:
        held = stop_motions(assembly)
        held += matching_inputs(assembly, held)
    emit_checks(assembly)
    if unknowns := [register for node in task.nodes for register in node.registers]:
        stated = [e for e in task.basis + held if assembly.is_basis(e)]
        block = unknowns, _squared(assembly, unknowns, stated)
        blocks = unsplit(block) if method == "none" else split(work, block)
        for registers, _ in blocks if assembly.narrate else ():
            assembly.tell("block", "", work.nodes_of(registers))
        emit(assembly, assembly.ground, blocks, block[1])
