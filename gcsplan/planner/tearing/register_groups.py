"""Group the registers of a numeric block into points, directions and rotations, frame by frame.

A back end needs these to carry a block's sketch to wherever its inputs have gone, and tests them
before it relies on them.
"""

from __future__ import annotations

from gcsplan.model.system import Kind, Node
from gcsplan.plan.step import RegisterGroup, Step
from gcsplan.planner.steps.descriptions import BlockDescription
from gcsplan.planner.workspace import Workspace

_CARRIED = Kind.POINT, Kind.DIRECTION


def register_groups(work: Workspace, step: Step) -> tuple[RegisterGroup, ...]:
    """The points, directions and rotations that one block reads, each with its frame."""
    assert isinstance(step.description, BlockDescription)
    foreign, node_of = step.description.foreign(), work.system.node_of
    copies: dict[Node, list[int]] = {}
    uncarried = set()
    for i in {i: None for equation in step.equations for i in equation.slots}:
        node = node_of[work.source(i)]
        if node and node.kind in _CARRIED:
            copies.setdefault(node, []).append(i)
        else:
            uncarried.add(i)

    found: list[RegisterGroup] = []
    frame_of: dict[int, int] = {}
    for turn in [node for node in copies if node in work.turned]:
        if not uncarried.isdisjoint(work.turned[turn]):
            # No group holds a line's offset, so its frame stays where it is drawn.
            continue
        own = tuple(sorted(copies.pop(turn), key=work.source))
        if len(own) == len(turn.registers):
            found.append(RegisterGroup("rotation", len(found) + 1, own))
            frame_of.update(dict.fromkeys(work.turned[turn], len(found)))
    # A turn about an axis, and a body's own shape, are the same wherever those are.
    left_out = foreign.difference(frame_of)
    for node, read in copies.items():
        if len(node.registers) == work.space:
            frames: dict[int, list[int]] = {}
            for i in read:
                if i not in left_out:
                    frames.setdefault(frame_of.get(i, 0), []).append(i)
            found += [_group(work, node, frame, each) for frame, each in frames.items()]
    return tuple(found)


def _group(work: Workspace, node: Node, frame: int, read: list[int]) -> RegisterGroup:
    # A coordinate may have been substituted away. The node's own then has its sketch.
    copy_of = {work.source(i): i for i in read}
    return RegisterGroup(node.kind.value, frame, tuple([copy_of.get(i, i) for i in node.registers]))
