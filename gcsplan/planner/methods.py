"""The methods by name: each is a list of strategies, tried on every connected part of a problem."""

from __future__ import annotations

from collections.abc import Iterator
from difflib import get_close_matches

from gcsplan.analysis.graph import components
from gcsplan.analysis.motions import Motions
from gcsplan.analysis.structure import Structure
from gcsplan.errors import Complaint, InputError
from gcsplan.model.statements import Comparison, constraint_id
from gcsplan.model.system import Equation
from gcsplan.plan.construction import Construction, Driver, Step
from gcsplan.planner.auto import Strategy, auto_strategies
from gcsplan.planner.clusters import Assembly, Cluster, Task
from gcsplan.planner.finishing import finish
from gcsplan.planner.fitting import fit_to_sketch
from gcsplan.planner.loop import plan_task
from gcsplan.planner.presolve import Presolved
from gcsplan.planner.wording import listed
from gcsplan.planner.workspace import Workspace

METHODS = ("auto", "far")

# Past this many nodes, `auto` takes the first plan that it gets.
_MOST_NODES_TO_COMPARE = 2000


def plan(structure: Structure, method: str = "auto") -> Construction:
    if method not in METHODS:
        close = get_close_matches(method, METHODS, 1)
        mend = f"did you mean {close[0]}?" if close else f"the methods are {', '.join(METHODS)}"
        raise InputError(Complaint(f"there is no method {method}", mend))
    work = Workspace(structure.witness)
    ground = Cluster("ground")
    steps: list[Step] = []
    driving: list[Driver] = []
    notes: list[str] = []
    restated: dict[Equation, Equation] = {}
    clusters, motions = 1, structure.motions
    for task in _tasks(structure):
        assembly, presolved = _best(work, task, method, clusters)
        if method == "far" and not assembly.recursive:
            notes.append(f"clusters could not place {listed(work.names(task.nodes))}: matching did")
        fit_to_sketch(assembly)
        presolved.restore(assembly)
        restated.update(presolved.restated)
        clusters += len(assembly.clusters)
        steps += assembly.steps
        ground.at.update(assembly.ground.at)

        # The motions of one part are the figure's; those of any other are freedoms.
        own = Motions(work.witness, task.nodes)
        loose = own.degree(task.nodes) - len(own.blocked(task.basis))
        if loose > motions:
            driving.append(Driver(f"position of {listed(work.names(task.nodes))}", loose - motions))
        motions = max(motions - loose, 0)
        driving += assembly.driving
    return finish(work, method, ground, steps, driving, notes, restated)


def _tasks(structure: Structure) -> Iterator[Task]:
    system, basis = structure.system, structure.basis
    redundant = set(basis.redundant)
    conditions = set(system.conditions)
    inequalities = {
        (constraint_id(constraint),)
        for constraint in structure.statements.constraints
        if isinstance(constraint, Comparison) and constraint.relation != "="
    }
    everything = system.equations + system.conditions
    for nodes, equations in [
        ([], [e for e in everything if not e.nodes]),
        *components(system.nodes, everything),
    ]:
        task = Task(nodes, [], [], [], basis.place)
        for equation in equations:
            if equation in redundant or equation.owners in inequalities:
                task.checks.append(equation)
            else:
                (task.guards if equation in conditions else task.basis).append(equation)
        yield task


def _strategies(work: Workspace, task: Task, method: str) -> Iterator[Strategy]:
    if method == "auto":
        yield from auto_strategies(work, task)
    else:
        yield Strategy(Presolved(task), True)
        yield Strategy(Presolved(task), False)


def _cost(assembly: Assembly) -> tuple[int, int, int]:
    hard = sum(step.size for step in assembly.steps if not step.closed_form)
    return max((step.size for step in assembly.steps), default=0), hard, len(assembly.steps)


def _best(
    work: Workspace, task: Task, method: str, first_cluster: int
) -> tuple[Assembly, Presolved]:
    best: tuple[Assembly, Presolved] | None = None
    for presolved, recursive in _strategies(work, task, method):
        assembly = Assembly(work, presolved.task, recursive, first_cluster)
        if not plan_task(assembly, method == "auto"):
            continue
        if best is None or _cost(assembly) < _cost(best[0]):
            best = assembly, presolved
        largest, hard, _ = _cost(best[0])
        ideal = largest <= work.space and not hard
        if ideal or method != "auto" or len(task.nodes) > _MOST_NODES_TO_COMPARE:
            break
    assert best is not None, "matching plans anything"
    return best
