"""What the comment at the head of a generated file says in every language."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from gcsplan.codegen.branch import Branch
from gcsplan.model.expressions import number_text

_WIDTH = 92


def summary(branch: Branch, name: str, notes: Sequence[str]) -> list[str]:
    construction = branch.construction
    blocks = sum([bool(step.solver) for step in construction.steps])
    lines = [
        f"{name}: a figure in {construction.space}D, from its params. Written by `gcsplan emit`.",
        "",
        f"Lengths are in {construction.unit} and angles in degrees. Method: {construction.method}."
        f" Steps: {len(construction.steps)}. Numeric blocks: {blocks}.",
    ]
    if construction.driving:
        free = ", ".join([driver.name for driver in construction.driving])
        notes = [*notes, f"what the constraints leave free is taken from the sketch: {free}"]
    return lines + [line for note in notes for line in textwrap.wrap(f"Note: {note}.", _WIDTH)]


def param_lines(branch: Branch) -> list[str]:
    params = branch.construction.params
    names = {register: name for name, register in params.items()}
    lines = ["Params, in order, with their defaults:" if params else "The figure has no params."]
    for name, register in params.items():
        line = f"    {name} = {number_text(branch.values[register])}"
        if name in branch.derived:
            sources = dict.fromkeys(names[i] for i in branch.derived[name].inputs if i in names)
            line += f"  (follows {', '.join(sources) or 'its formula'} unless it is given)"
        lines.append(line)
    return lines
