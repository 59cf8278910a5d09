"""What a diagnosis and a plan say about each item of a scene."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from gcsplan.pictures.markup import shortened
from gcsplan.pictures.scene import CONFLICTING, DETERMINED, MOVABLE, REDUNDANT, Item, Scene
from gcsplan.plan.step import Step

# Items stand out if no more than so many share their state.
_FEW = 40


def constraint_items(scene: Scene, ids: Iterable[str]) -> list[Item]:
    """The items of constraints. An arc stands for the equation that bears its name."""
    found = (scene.constraints.get(name) or scene.objects.get(name) for name in ids)
    return [item for item in found if item]


def set_states(
    scene: Scene, movable: Iterable[str], redundant: Iterable[str], conflicting: Iterable[str]
) -> None:
    """Give each item its state, and mark its label to match.

    A redundant value stands in brackets, as on a drawing. A conflicting one is named and crossed.
    """
    for name in movable:
        scene.objects[name].state = MOVABLE
    for item in scene.constraints.values():
        if item.shape == "bar" and any(scene.objects[n].state == MOVABLE for n in item.uses):
            item.state = MOVABLE
    for state, ids in ((REDUNDANT, redundant), (CONFLICTING, conflicting)):
        for item in constraint_items(scene, ids):
            item.state = state
    counts = Counter(item.state for item in scene.items)
    for item in scene.items:
        rare = item.state != DETERMINED and counts[item.state] <= _FEW
        item.stands_out = rare or item.state == CONFLICTING
        if item.state == REDUNDANT:
            item.text = f"({item.text or shortened(item.name, 24)})"
        elif item.state == CONFLICTING:
            value = f": {item.text}" if item.text and item.is_constraint else ""
            item.text = f"× {shortened(item.name, 24)}{value}"


def set_steps(scene: Scene, steps: Sequence[Step]) -> None:
    """Give each item its step and its cluster.

    An object belongs to the cluster that first places it, from the step that completes it.
    """
    scene.clusters = [step.cluster for step in steps]
    placed: set[str] = set()
    for number, step in enumerate(steps):
        for name in step.places:
            item = scene.objects[name]
            if name not in placed or (step.unknowns and step.cluster == item.cluster):
                item.step, item.cluster = number, step.cluster
                placed.add(name)
    for item in scene.objects.values():
        for point in map(scene.objects.__getitem__, item.uses):
            if point.step >= item.step:
                item.step, item.cluster = point.step, point.cluster
    for item in scene.constraints.values():
        # A reference dimension is in no step.
        item.step = max([scene.objects[name].step for name in item.uses], default=0)
    for number, step in reversed(list(enumerate(steps))):
        for name in step.constraints:
            if mark := scene.constraints.get(name):
                mark.step, mark.cluster = number, step.cluster
