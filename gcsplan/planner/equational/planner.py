"""The methods that see only equations and unknowns (Jermann 2002, section 4.1).

All three make the system square with one frame and some driving inputs. `dm` takes the inputs that
a maximum matching leaves, and `openplan` those that keep blocks small; both then solve the strongly
connected blocks in turn. `none` solves everything at once.
"""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.analysis.matching import maximum_matching
from gcsplan.model.system import Equation, Role
from gcsplan.planner.clusters import Reduction
from gcsplan.planner.equational.openplan import BUDGET, solving_order
from gcsplan.planner.freedom.final_frame import stop_motions
from gcsplan.planner.freedom.frames import as_sketched
from gcsplan.planner.freedom.inputs import hold_inputs
from gcsplan.planner.steps.blocks import split
from gcsplan.planner.steps.emission import emit, emit_checks
from gcsplan.planner.steps.refinement import unsplit


def matching_inputs(reduction: Reduction, frame: Sequence[Equation]) -> list[Equation]:
    """Driving equations for the unknowns that a maximum matching leaves over."""
    task, node_of = reduction.task, reduction.work.system.node_of
    order = sorted(task.nodes, key=task.place.__getitem__)
    matched = maximum_matching([[i for i in e.slots if node_of[i]] for e in (*task.basis, *frame)])
    over = [n for n in order if not n.helper and any(i not in matched for i in n.registers)]
    return hold_inputs(reduction, frame, order, over)


def _squared(
    reduction: Reduction, unknowns: list[int], equations: list[Equation]
) -> list[Equation]:
    """The equations themselves, unless ranks at a degenerate witness have left them unmatched.

    Then the extra ones are only tested, and the extra unknowns are read from the sketch.
    """
    node_of = reduction.work.system.node_of
    matched = maximum_matching([[i for i in e.slots if node_of[i]] for e in equations])
    drawn = [as_sketched(reduction.work, i, Role.DRIVER) for i in unknowns if i not in matched]
    return [equations[row] for row in sorted(matched.values())] + drawn


def plan_equations(reduction: Reduction, method: str) -> None:
    """Add the steps of a task by `dm`, `openplan` or `none`."""
    work, task = reduction.work, reduction.task
    if method == "openplan":
        order, exact = solving_order(work, task, reduction.ceiling)
        if not exact:
            reduction.note(
                f"OpenPlan's exact search stopped at {BUDGET:,} sets; a heuristic went on"
            )
        held = stop_motions(reduction, order)
        held += hold_inputs(reduction, held, order)
    else:
        held = stop_motions(reduction)
        held += matching_inputs(reduction, held)
    emit_checks(reduction)
    if unknowns := [register for node in task.nodes for register in node.registers]:
        stated = [e for e in task.basis + held if reduction.is_basis(e)]
        block = unknowns, _squared(reduction, unknowns, stated)
        blocks = unsplit(block) if method == "none" else split(block)
        if reduction.is_narrated:
            for registers, _ in blocks:
                reduction.narrate("block", "", work.nodes_of(registers))
        emit(reduction, reduction.ground, blocks, block[1])
