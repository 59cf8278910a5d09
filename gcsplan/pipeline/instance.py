"""A problem as the stages of the compiler take it: parsed, and with values for some params."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from gcsplan.analysis.structure import Structure
from gcsplan.errors import param_value
from gcsplan.model.statements import Statements


@dataclass(frozen=True, eq=False)
class Instance:
    """Parsed `statements`, which were read from `path`, and the `values` that edit their params.

    `warnings` say what a CAD reader had to leave out or make up.
    """

    statements: Statements
    path: str
    values: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @cached_property
    def structure(self) -> Structure:
        """The structure of the problem with `values` in it. Raises `InputError`."""
        return Structure(self.statements, self.values)

    def driven_by(self, names: Collection[str]) -> Structure:
        """The structure in which these names can drive: no var among them becomes a measure."""
        if self.structure.statements.measures.keys().isdisjoint(names):
            return self.structure
        return Structure(self.statements, self.values, kept=names)

    def with_values(self, values: Mapping[str, float]) -> Instance:
        """A copy in which more params are edited. Raises `InputError` for what is no number."""
        edits = {name: param_value(name, value) for name, value in values.items()}
        return replace(self, values=self.values | edits) if edits else self

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle leaves out the structure, which is worked out again when it is read."""
        return Instance, (self.statements, self.path, self.values, self.warnings)
