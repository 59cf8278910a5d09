"""Disjoint sets. NetworkX and SciPy each have one, behind an import that costs more than a run."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

Item = TypeVar("Item", bound=Hashable)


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
