"""Disjoint sets. NetworkX and SciPy each have one, behind an import that costs more than a run."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Generic, TypeVar

Item = TypeVar("Item", bound=Hashable)
Link = TypeVar("Link")


def _root(parent: dict[Item, Item], item: Item) -> Item:
    """The root of an item's tree. The path to it is compressed on the way."""
    root = item
    while root in parent:
        root = parent[root]
    while item is not root and item in parent:
        parent[item], item = root, parent[item]
    return root


def _join(parent: dict[Item, Item], first: Item, second: Item) -> bool:
    first, second = _root(parent, first), _root(parent, second)
    if first == second:
        return False
    parent[second] = first
    return True


class Partition(Generic[Item]):
    """Disjoint sets, by union-find. An item is alone in its set until it is joined."""

    def __init__(self) -> None:
        self._parent: dict[Item, Item] = {}

    def find(self, item: Item) -> Item:
        """The item that stands for this item's set."""
        return _root(self._parent, item)

    def join(self, first: Item, second: Item) -> bool:
        """Put `second`'s set under `first`'s. False if they were one set already."""
        return _join(self._parent, first, second)

    def groups(self, items: Iterable[Item]) -> list[list[Item]]:
        """These items, grouped by their sets, in the given order."""
        groups: dict[Item, list[Item]] = {}
        for item in items:
            groups.setdefault(_root(self._parent, item), []).append(item)
        return list(groups.values())

    def connect(
        self, links: Iterable[Link], ends: Callable[[Link], Sequence[Item]]
    ) -> dict[Item, list[Link]]:
        """Join the `ends` of each link, and list the links under what `find` gives for their ends.

        The lists, and the links in each, keep the given order. A link with no ends is in none.
        """
        anchored = []
        for link in links:
            if items := ends(link):
                anchored.append((items[0], link))
                for item in items[1:]:
                    _join(self._parent, items[0], item)
        groups: dict[Item, list[Link]] = {}
        for item, link in anchored:
            groups.setdefault(_root(self._parent, item), []).append(link)
        return groups
