"""What a CAD reader returns."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Sketch:
    """One sketch or assembly of a CAD document, translated into `.gcs` text.

    `name` is unique in the document, and `label` is what the user calls it. `warnings` name what
    is not modelled; there is none when the sketch is `complete`. It is `self_contained` if it uses
    no geometry from outside. `fully_constrained` is FreeCAD's own verdict, where that was saved.
    """

    name: str
    label: str
    text: str
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    complete: bool = True
    self_contained: bool = True
    fully_constrained: bool | None = None
