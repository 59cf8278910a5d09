"""What the comment at the head of a generated file says in every language."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from gcsplan.backends.follower import winds
from gcsplan.codegen.branch import StoredBranch
from gcsplan.model.expressions import number_text

_WIDTH = 92


def summary(branch: StoredBranch, name: str, notes: Sequence[str]) -> list[str]:
    """Lines that say what the figure is, the `notes`, and where the code departs from `solve`."""
    construction = branch.construction
    blocks = sum([bool(step.solver) for step in construction.steps])
    lines = [
        f"{name}: a figure in {construction.space}D, from its params. Written by `gcsplan emit`.",
        "",
        f"Lengths are in {construction.unit} and angles in degrees. Method: {construction.method}."
        f" Steps: {len(construction.steps)}. Numeric blocks: {blocks}.",
    ]
    notes = [*notes, *_departures(branch)]
    return lines + [line for note in notes for line in textwrap.wrap(f"Note: {note}.", _WIDTH)]


def _departures(branch: StoredBranch) -> Iterator[str]:
    construction = branch.construction
    if construction.driving or construction.is_loose:
        held = ", ".join([driver.name for driver in construction.driving]) or "its position"
        yield (
            "the figure is loose. Where `gcsplan solve` moves it least, this code holds its driving"
            f" values as they are at the defaults: {held}"
        )
    if construction.tolerances:
        yield (
            "where `gcsplan solve` fits dimensions within their tolerances anew, this code keeps"
            " their deviations as they are at the defaults, and checks the spare ones to tolerance"
        )
    if winds(construction):
        yield "`gcsplan solve` counts the whole turns of an angle here; this code does not"
    if branch.sketch_follows_params:
        yield "a param moves the sketch; this code does not follow that, and keeps its branch"


def param_lines(branch: StoredBranch) -> list[str]:
    """The lines that list the params with their defaults, and what each follows."""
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
