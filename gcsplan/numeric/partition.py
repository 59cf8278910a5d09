"""Disjoint sets. NetworkX and SciPy each have one, behind an import that costs more than a run."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Generic, TypeVar

Item = TypeVar("Item", bound=Hashable)
Link = TypeVar("Link")


class Partition(Generic[Item]):
    def __init__(self) -> None:
        self._parent: dict[Item, Item] = {}

    def find(self, item: Item) -> Item:
        parent = self._parent
        root = item
        while root in parent:
            root = parent[root]
        while item in parent:
            parent[item], item = root, parent[item]
        return root

    def join(self, first: Item, second: Item) -> bool:
        """Put `second`'s set under `first`'s. False if they were one set already."""
        first, second = self.find(first), self.find(second)
        if first != second:
            self._parent[second] = first
        return first != second

    def groups(self, items: Iterable[Item]) -> list[list[Item]]:
        groups: dict[Item, list[Item]] = {}
        for item in items:
            groups.setdefault(self.find(item), []).append(item)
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
                    self.join(items[0], item)
        groups: dict[Item, list[Link]] = {}
        for item, link in anchored:
            groups.setdefault(self.find(item), []).append(link)
        return groups
