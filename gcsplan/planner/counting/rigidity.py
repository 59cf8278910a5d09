"""Three tests of rigidity (Jermann 2002, sections 2.3.3, 5.6.1 and 6.3).

The structural test compares the freedoms counted in each set of objects with the motions of space.
The extended test compares them with the set's degree of rigidity. The witness takes ranks.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from gcsplan.analysis.ranks.basis import find_basis
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.motions import degree_of_rigidity, twist_count
from gcsplan.model.system import Equation, Kind, Node, Role
from gcsplan.planner.counting.dense import dense_part
from gcsplan.planner.counting.flow import Edge, Network
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import freedoms
from gcsplan.words import listed

_GROUND = "ground"
_MOST_OVERLOADS = 256
# The freedoms of two points in space, which no turn about their line moves.
_PAIR_FREEDOM = 5
_ObjectOrGround = Node | str


def objects_of(nodes: Sequence[Node]) -> dict[Node, Node]:
    """For each node, the one that stands for its object: a line goes with its direction."""
    return {n: n for n in nodes} | {n.direction: n for n in nodes if n.direction}


def members(each: Node) -> list[Node]:
    """The nodes of the object that a node stands for: itself, after its direction if it has one."""
    return [each.direction, each] if each.direction else [each]


def object_freedoms(each: Node) -> int:
    """The degrees of freedom of the object that a node stands for."""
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
    return _PAIR_FREEDOM if len(shapes) == 2 else sum(map(object_freedoms, shapes))


def over_rigid(
    witness: Witness, nodes: Sequence[Node], equations: Iterable[Equation], test: str
) -> list[Equation]:
    """The equations that counting sets aside, each because it would make some set over-rigid."""
    width = twist_count(witness.system.space)
    owner = objects_of(nodes)
    network = Network(lambda vertex: object_freedoms(vertex) if isinstance(vertex, Node) else width)

    def is_full(part: list[_ObjectOrGround], freedom: int) -> bool:
        objects = [vertex for vertex in part if isinstance(vertex, Node)]
        return len(objects) < len(part) or freedom <= rigid_freedom(witness, objects, test)

    aside = []
    for equation in sorted(equations, key=lambda equation: equation.role):
        if equation.role is not Role.NORM:
            ends: list[_ObjectOrGround] = list(
                dict.fromkeys(owner[node] for node in equation.nodes)
            )
            if not equation.invariant:
                ends.append(_GROUND)
            full = dense_part(network, ends, width, is_full, network.around, _MOST_OVERLOADS)
            if full or not network.insert(Edge(tuple(ends))):
                aside.append(equation)
    return aside


def with_counted_basis(witness: Witness, task: Task, test: str) -> tuple[Task, list[str]]:
    """The task with the basis that a counting test keeps, and notes for the user.

    Where the witness disagrees, the task stays as it was and the notes say why.
    """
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


def false_body_note(test: str, names: Sequence[str]) -> str:
    """The note that a counting test has wrongly taken some objects for a rigid body."""
    return f"the {test} test takes {listed(names)} for a rigid body; the witness disagrees"


def _ids(equations: Iterable[Equation]) -> str:
    names = (name for e in equations for name in e.owners or [e.nodes[-1].name])
    return listed(list(dict.fromkeys(names)))
