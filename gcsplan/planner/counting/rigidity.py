"""Three tests of rigidity (Jermann 2002, sections 2.3.3, 5.6.1 and 6.3).

The structural test compares the freedoms counted in each set of objects with the motions of space.
The extended test compares them with the set's degree of rigidity. The witness takes ranks.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from gcsplan.analysis.ranks.basis import find_basis
from gcsplan.analysis.structure import Structure
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.motions import degree_of_rigidity, twist_count
from gcsplan.model.system import Equation, Kind, Node, Role
from gcsplan.planner.counting.dense import dense_part
from gcsplan.planner.counting.flow import Edge, Network
from gcsplan.planner.options import require_one_of
from gcsplan.planner.steps.wording import listed
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import freedoms

_GROUND = "ground"
_MOST_OVERLOADS = 256
_Vertex = Node | str


def objects_of(nodes: Sequence[Node]) -> dict[Node, Node]:
    """For each node, the one that stands for its object: a line goes with its direction."""
    return {n: n for n in nodes} | {n.direction: n for n in nodes if n.direction}


def members(each: Node) -> list[Node]:
    return [each.direction, each] if each.direction else [each]


def object_freedoms(each: Node) -> int:
    return sum(map(freedoms, members(each)))


def rigid_freedom(witness: Witness, objects: Sequence[Node], test: str) -> int:
    """The freedom that `test` expects of these objects when they are rigid."""
    if test != "structural":
        return degree_of_rigidity(witness, [node for each in objects for node in members(each)])
    space = witness.system.space
    shapes = [each for each in objects if each.kind is not Kind.SCALAR]
    if len(shapes) >= space:
        return twist_count(space)
    # Without the customary exception for a pair, every bar in space would be over-rigid.
    return 5 if len(shapes) == 2 else sum(map(object_freedoms, shapes))


def over_rigid(
    witness: Witness, nodes: Sequence[Node], equations: Iterable[Equation], test: str
) -> list[Equation]:
    """The equations that counting sets aside, each because it would make some set over-rigid."""
    width, owner = twist_count(witness.system.space), objects_of(nodes)
    network = Network(lambda vertex: object_freedoms(vertex) if isinstance(vertex, Node) else width)

    def is_full(part: list[_Vertex], freedom: int) -> bool:
        objects = [vertex for vertex in part if isinstance(vertex, Node)]
        return len(objects) < len(part) or freedom <= rigid_freedom(witness, objects, test)

    aside = []
    for equation in sorted(equations, key=lambda equation: equation.role):
        if equation.role is not Role.NORM:
            ends: list[_Vertex] = list(dict.fromkeys(owner[node] for node in equation.nodes))
            ends += [] if equation.invariant else [_GROUND]
            full = dense_part(network, ends, width, is_full, network.around, _MOST_OVERLOADS)
            if full or not network.insert(Edge(tuple(ends))):
                aside.append(equation)
    return aside


def trusting(witness: Witness, task: Task, test: str) -> tuple[Task, list[str]]:
    """The task with the equations that a count keeps, or as it was, with why that cannot be."""
    stated = set(witness.system.equations)
    equations = [*task.basis, *(e for e in task.checks if e in stated)]
    aside = over_rigid(witness, task.nodes, equations, test)
    dropped = set(aside)
    kept = [equation for equation in equations if equation not in dropped]
    basis = find_basis(witness, task.nodes, kept)
    notes = []
    if basis.redundant:
        notes.append(
            f"the {test} test counts {_ids(basis.redundant)} as removing freedom; "
            "the witness disagrees, so the plan only checks it"
        )
    if len(basis.independent) < len(task.basis):
        notes.append(
            f"the {test} test sets {_ids(aside)} aside as over-rigid; "
            "the witness disagrees, so the plan solves what is needed of it"
        )
    if notes:
        return task, notes
    return replace(task, basis=kept, checks=aside + [e for e in task.checks if e not in stated]), []


def fooled(test: str, names: Sequence[str]) -> str:
    return f"the {test} test takes {listed(names)} for a rigid body; the witness disagrees"


def _ids(equations: Iterable[Equation]) -> str:
    names = (name for e in equations for name in e.owners or [e.nodes[-1].name])
    return listed(list(dict.fromkeys(names)))


class Rigidity(NamedTuple):
    """Some objects under the constraints among them. `verdicts` has one for each test."""

    objects: list[str]
    constraints: list[str]
    freedoms: int
    degree_of_rigidity: int
    carries_frame: bool
    redundancy: int
    flexes: int
    verdicts: dict[str, str]


def rigidity_of(structure: Structure, names: Sequence[str]) -> Rigidity:
    """Of all objects if none is named. A constraint to the axes is no part of being rigid."""
    system, witness = structure.system, structure.witness
    for name in names:
        if name not in system.shapes:
            require_one_of(list(system.shapes), name, "object")
    names = list(dict.fromkeys(names or system.shapes))
    inside = {
        node
        for name in names
        for each in (name, *system.shapes[name].points)
        for node in system.shapes[each].nodes
    }
    # Helpers only restate what defines them, and constraints may be written on them.
    for equation in system.equations:
        if equation.role is Role.DEFINITION and _defines_from(equation, inside):
            inside.update(equation.nodes)
    inside -= _partly_defined(system.equations, inside)
    nodes = [node for node in system.nodes if node in inside]
    equations = [
        e for e in system.equations if e.invariant and e.nodes and inside.issuperset(e.nodes)
    ]
    objects = list(dict.fromkeys(objects_of(nodes).values()))
    counted = sum(len(node.registers) for node in nodes) - len(equations)
    degree = degree_of_rigidity(witness, nodes)
    redundancy = len(find_basis(witness, nodes, equations).redundant)
    flexes = counted + redundancy - degree
    verdicts = {
        test: _verdict(
            bool(over_rigid(witness, nodes, equations, test)),
            counted - rigid_freedom(witness, objects, test),
        )
        for test in ("structural", "extended")
    }
    return Rigidity(
        names,
        list(dict.fromkeys(owner for equation in equations for owner in equation.owners)),
        counted,
        degree,
        degree == twist_count(system.space),
        redundancy,
        flexes,
        {**verdicts, "witness": _verdict(redundancy > 0, flexes)},
    )


def _defines_from(definition: Equation, inside: set[Node]) -> bool:
    return all(node.helper or node in inside for node in definition.nodes)


def _partly_defined(equations: Sequence[Equation], inside: set[Node]) -> set[Node]:
    """Helpers that also rest on something outside, directly or through other helpers."""
    definitions = [equation for equation in equations if equation.role is Role.DEFINITION]
    lost: set[Node] = set()
    for equation in definitions:
        if any(node not in inside or node in lost for node in equation.nodes):
            latest = max(equation.nodes, key=lambda node: node.registers[0])
            lost.update(members(latest) if latest.helper else ())
    return lost


def _verdict(over: bool, spare: int) -> str:
    return "over-rigid" if over or spare < 0 else "under-rigid" if spare else "well-rigid"
