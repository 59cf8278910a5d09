"""Plan a problem by a named method, one connected part after another."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from gcsplan.analysis.reference import is_large, settle_sketch
from gcsplan.analysis.rough_sketch import RoughSketch
from gcsplan.analysis.structure import Structure
from gcsplan.model.gc_threshold import collecting_seldom
from gcsplan.model.statements import inequalities
from gcsplan.model.system import Equation
from gcsplan.plan.construction import Construction, Driver, Options
from gcsplan.plan.step import Step
from gcsplan.planner.attempts import Attempts
from gcsplan.planner.auto import best_plan
from gcsplan.planner.clusters import Cluster
from gcsplan.planner.counting.rigidity import with_counted_basis
from gcsplan.planner.freedom.final_motion import fit_to_sketch
from gcsplan.planner.freedom.inputs import Picks
from gcsplan.planner.options import FUSIONS, METHODS, RIGIDITY_TESTS, require_one_of
from gcsplan.planner.outline import Outline, finish
from gcsplan.planner.tasks import Task, tasks_of
from gcsplan.planner.workspace import Workspace
from gcsplan.words import listed

__all__ = ["METHODS", "plan"]


@collecting_seldom()
def plan(
    structure: Structure,
    method: str = "auto",
    *,
    rigidity: str = "witness",
    fusion: str = "minimal",
    refine: bool = True,
    drive: Sequence[str] = (),
    trace: Callable[[str], object] | None = None,
    first_cluster: int = 1,
) -> Construction:
    """The construction that a named method finds for a diagnosed problem.

    `drive` names driving values. `trace` is called with each line of a narration.
    """
    require_one_of(METHODS, method, "method")
    require_one_of(RIGIDITY_TESTS, rigidity, "test of rigidity called")
    require_one_of(FUSIONS, fusion, "fusion called")
    options = Options(rigidity, fusion, refine, tuple(drive))
    work = Workspace(structure.witness)
    picks = Picks(work, options.drive)
    notes: list[str] = []
    tasks = list(_prepared_tasks(structure, work, picks, rigidity, notes))
    if reference := _reference(structure, work, picks):
        work.system.values[: len(reference)] = reference
        work.is_at_solution = True

    ground = Cluster("ground")
    steps: list[Step] = []
    driving: list[Driver] = []
    restated: dict[Equation, Equation] = {}
    next_cluster = first_cluster
    motions = structure.motions
    is_loose = False
    # Tasks are popped, so that each is freed once it is planned.
    tasks.reverse()
    while tasks:
        task, picked, stopped = tasks.pop()
        driving += picked
        motions -= stopped
        attempts = Attempts(work, task, next_cluster, options, is_narrated=trace is not None)
        reduction, presolved = best_plan(attempts) if method == "auto" else attempts.by(method)
        is_fitted = fit_to_sketch(reduction)
        if reduction.driving or not is_fitted:
            is_loose = True
        presolved.restore(reduction)
        restated.update(presolved.restated)
        next_cluster += len(reduction.clusters)
        steps += reduction.steps
        notes += reduction.notes
        # Most registers stay where they are, and with none listed `locate` has nothing to do.
        ground.at.update({i: k for i, k in reduction.ground.at.items() if i != k})
        if trace:
            for line in reduction.narration:
                trace(line)

        # The motions of one part are the figure's; those of any other are freedoms.
        loose = reduction.task.free_motions
        if loose > motions:
            driving.append(Driver(f"position of {listed(work.names(task.nodes))}", loose - motions))
        if loose and not task.motions.is_framable(task.basis):
            driving.append(Driver(f"attitude of {listed(work.names(task.nodes))}", 0))
        motions = max(motions - loose, 0)
        driving += reduction.driving
        del reduction  # as large as the plan, and of no use to `finish`
    outline = Outline(steps, driving, notes + picks.notes(driving), picks.held, restated, is_loose)
    is_unsettled = is_large(structure.system) and not (structure.dof or reference)
    rough = RoughSketch(structure) if is_unsettled else None
    return finish(work, method, options, ground, outline, rough)


def _reference(structure: Structure, work: Workspace, picks: Picks) -> list[float] | None:
    """The reference figure, settled again if the user's driving values must stay as drawn."""
    if not picks.held:
        return structure.reference
    bounds = inequalities(structure.statements)
    return settle_sketch(work.system, bounds, picks.held, lambda: structure.counts)


def _prepared_tasks(
    structure: Structure, work: Workspace, picks: Picks, rigidity: str, notes: list[str]
) -> Iterator[tuple[Task, list[Driver], int]]:
    """Each part with the user's driving values, their freedoms, and the motions that they stop."""
    motions = structure.motions
    for task in tasks_of(structure, work.witness):
        if rigidity != "witness" and task.nodes:
            task, disagreements = with_counted_basis(work.witness, task, rigidity)
            notes += disagreements
        task, picked, stopped = picks.apply_to(task, motions)
        yield task, picked, stopped
        if picks.are_asked_for:
            motions = max(motions - stopped - task.free_motions, 0)
