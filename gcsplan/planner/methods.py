"""The methods by name: each plans the connected parts of a problem one by one."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from gcsplan.analysis.structure import Structure
from gcsplan.model.collecting import collecting_seldom
from gcsplan.model.system import Equation
from gcsplan.plan.construction import Construction, Driver, Step
from gcsplan.planner.auto import auto_strategies
from gcsplan.planner.classic.planner import CONDENSATIONS, plan_classic
from gcsplan.planner.clusters import Assembly, Cluster, Outdone
from gcsplan.planner.counting.rigidity import trusting
from gcsplan.planner.equational.planner import plan_equations
from gcsplan.planner.freedom.fitting import fit_to_sketch
from gcsplan.planner.freedom.inputs import Picks
from gcsplan.planner.loop import plan_task
from gcsplan.planner.options import FUSIONS, METHODS, RIGIDITY_TESTS, Options, require_one_of
from gcsplan.planner.presolve import Presolved
from gcsplan.planner.steps.finishing import finish
from gcsplan.planner.steps.wording import listed
from gcsplan.planner.tasks import Task, tasks_of
from gcsplan.planner.workspace import Workspace

__all__ = ["METHODS", "plan"]

# Past this many nodes, `auto` takes the first plan that it gets.
_MOST_NODES_TO_COMPARE = 2000
# Up to this many, a part that stays hard is also given to every other method.
_MOST_NODES_FOR_RIVALS = 64
# Up to this many, to CA alone. Beyond, its search costs far more than its smaller block saves.
_MOST_NODES_FOR_CA = 300

_Planned = tuple[Assembly, Presolved]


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

        attempt = _Attempts(work, task, clusters, options)
        assembly, presolved = attempt.best() if method == "auto" else attempt.by(method)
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
        motions = max(motions - loose, 0)
        driving += assembly.driving
        del assembly  # as large as the plan, and of no use to `finish`
    return finish(work, method, ground, steps, driving, notes + picks.notes(driving), restated)


def _cost(planned: _Planned) -> tuple[int, int, int]:
    steps = planned[0].steps
    hard = sum([step.size for step in steps if not step.closed_form])
    return max([step.size for step in steps], default=0), hard, len(steps)


@dataclass(frozen=True)
class _Attempts:
    work: Workspace
    task: Task
    first_cluster: int
    options: Options

    def _start(self, task: Task, recursive: bool, ceiling: float) -> Assembly:
        assembly = Assembly(self.work, task, recursive, self.first_cluster, self.options)
        assembly.ceiling = ceiling
        return assembly

    def by(self, method: str, ceiling: float = math.inf) -> _Planned:
        """Raises `Outdone` at the first block that is larger than `ceiling`."""
        assembly = self._start(self.task, method == "far" or method in CONDENSATIONS, ceiling)
        if method in CONDENSATIONS:
            plan_classic(assembly, method)
        elif method != "far":
            plan_equations(assembly, method)
        elif not plan_task(assembly, thorough=False):
            assembly, _ = self.by("dm", ceiling)
            assembly.note(f"far hands {listed(self.work.names(self.task.nodes))} to dm")
        return assembly, Presolved(self.task)

    def best(self) -> _Planned:
        task, space = self.task, self.work.space
        best: _Planned | None = None
        for presolved, recursive in auto_strategies(self.work, task):
            assembly = self._start(presolved.task, recursive, _cost(best)[0] if best else math.inf)
            with suppress(Outdone):
                if plan_task(assembly, thorough=True):
                    planned = assembly, presolved
                    best = min(best, planned, key=_cost) if best else planned
            if best:
                largest, hard, _ = _cost(best)
                if (largest <= space and not hard) or len(task.nodes) > _MOST_NODES_TO_COMPARE:
                    break
        best = best or self.by("dm")
        for method in self._rivals(best):
            if (largest := _cost(best)[0]) > 1:
                with suppress(Outdone):
                    best = self.by(method, largest - 1)
                    best[0].notes.clear()
                    best[0].story.insert(0, f"{'method':<13} {method} is finest here")
        return best

    def _rivals(self, planned: _Planned) -> Sequence[str]:
        """The methods that might do better than this plan, and are worth their time."""
        count = len(self.task.nodes)
        if count > _MOST_NODES_FOR_CA:
            return ()
        largest, hard, _ = _cost(planned)
        # Three spheres are as fine as bars in space get; other constraints may split further.
        if not hard and largest <= (self.work.space if planned[0].task.is_framework else 2):
            return ()
        if count <= _MOST_NODES_FOR_RIVALS:
            return METHODS[1:-1]
        # CA makes each bar a body, which shrinks a block that holds much of the part.
        return ["ca"] if count <= 12 * largest else ()
