"""Plan a problem by a named method, one connected part after another."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from gcsplan.analysis.structure import Structure
from gcsplan.model.collecting import collecting_seldom
from gcsplan.model.system import Equation
from gcsplan.plan.construction import Construction, Driver, Step
from gcsplan.planner.attempts import Attempts
from gcsplan.planner.auto import best_plan
from gcsplan.planner.clusters import Cluster
from gcsplan.planner.counting.rigidity import trusting
from gcsplan.planner.freedom.fitting import fit_to_sketch
from gcsplan.planner.freedom.inputs import Picks
from gcsplan.planner.options import FUSIONS, METHODS, RIGIDITY_TESTS, Options, require_one_of
from gcsplan.planner.steps.finishing import finish
from gcsplan.planner.tasks import tasks_of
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
) -> Construction:
    """`drive` names driving values. `trace` is called with each line of a narration."""
    require_one_of(METHODS, method, "method")
    require_one_of(RIGIDITY_TESTS, rigidity, "test of rigidity called")
    require_one_of(FUSIONS, fusion, "fusion called")
    options = Options(rigidity, fusion, refine, trace is not None)
    work = Workspace(structure.witness)
    picks = Picks(work, [drive] if isinstance(drive, str) else drive)
    ground = Cluster("ground")
    steps: list[Step] = []
    driving: list[Driver] = []
    notes: list[str] = []
    restated: dict[Equation, Equation] = {}
    clusters, motions = 1, structure.motions
    for task in tasks_of(structure, work.witness):
        if rigidity != "witness" and task.nodes:
            task, disagreements = trusting(work.witness, task, rigidity)
            notes += disagreements
        task, picked, stopped = picks.pose(task, motions)
        driving += picked
        motions -= stopped

        attempts = Attempts(work, task, clusters, options)
        assembly, presolved = best_plan(attempts) if method == "auto" else attempts.by(method)
        fit_to_sketch(assembly)
        presolved.restore(assembly)
        restated.update(presolved.restated)
        clusters += len(assembly.clusters)
        steps += assembly.steps
        notes += assembly.notes
        ground.at.update(assembly.ground.at)
        if trace:
            for line in assembly.story:
                trace(line)

        # The motions of one part are the figure's; those of any other are freedoms.
        loose = assembly.task.free_motions
        if loose > motions:
            driving.append(Driver(f"position of {listed(work.names(task.nodes))}", loose - motions))
        if loose and not task.motions.is_framable(task.basis):
            driving.append(Driver(f"attitude of {listed(work.names(task.nodes))}", 0))
        motions = max(motions - loose, 0)
        driving += assembly.driving
        del assembly  # as large as the plan, and of no use to `finish`
    return finish(work, method, ground, steps, driving, notes + picks.notes(driving), restated)
