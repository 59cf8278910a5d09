"""A plan's DAG as SVG, with no need of Graphviz.

An arrow that others imply is left out. A long plan is folded: a box then holds a run of steps.
"""

from __future__ import annotations

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from gcsplan.pictures.dag.layout import lay_out, transitive_reduction
from gcsplan.pictures.markup import (
    cluster_colours,
    escaped,
    pixels,
    shortened,
    svg_document,
    tag,
    text_width,
)
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Step
from gcsplan.words import counted

MOST_BOXES = 400
_FOLDED_BOXES = 100
# In pixels: a box's width, a line of its text, and the gap between layers.
_WIDTH, _LINE, _GAP = 236.0, 14.0, 30.0
_MARGIN, _TOP = 12.0, 62.0
_KEY = "Dashed: nothing to solve. Solid: a formula. Heavy: solved numerically."


def _runs(steps: Sequence[Step]) -> list[range]:
    length = 1 if len(steps) <= MOST_BOXES else math.ceil(len(steps) / _FOLDED_BOXES)
    return [range(i, min(i + length, len(steps))) for i in range(0, len(steps), length)]


def _wording(steps: Sequence[Step]) -> tuple[str, str]:
    """A box's heading and its text."""
    first = steps[0]
    size = max(step.size for step in steps)
    if len(steps) == 1:
        return f"{first.id}  {first.op}" + (f", size {size}" if size else ""), first.text
    counts = Counter(step.op for step in steps).most_common()
    text = ", ".join(f"{count} {op}" for op, count in counts)
    return f"{first.id} to {steps[-1].id}", f"{text}; largest block {size}"


def _wrapped(text: str) -> list[str]:
    for letters in range(42, 16, -2):
        lines = textwrap.wrap(text, letters, max_lines=4, placeholder=" …")
        if all(text_width(line, 11) <= _WIDTH - 16 for line in lines):
            break
    return lines


def _box(steps: Sequence[Step], heading: str, lines: list[str], colours: dict[str, str]) -> str:
    clusters = list(dict.fromkeys(step.cluster for step in steps))
    colour = colours[clusters[0] if len(clusters) == 1 else "ground"]
    cluster = shortened(clusters[0], 8) if len(clusters) == 1 else f"{len(clusters)} clusters"
    solves = any(step.size for step in steps)
    frame = tag(
        "rect",
        width=_WIDTH,
        height=_height(lines),
        rx=6,
        fill=colour,
        fill_opacity="0.1" if solves else "0.02",
        stroke=colour,
        stroke_width=1.2 if all(step.closed_form for step in steps) else 3.5,
        stroke_dasharray=None if solves else "4 3",
    )
    room = int((_WIDTH - 20 - text_width(cluster, 10)) / 6.1)
    return "".join(
        [
            tag("title", escaped(f"{heading}\n{_wording(steps)[1]}")),
            frame,
            tag("text", escaped(shortened(heading, room)), x=8, y=16, font_weight="bold"),
            tag(
                "text",
                escaped(cluster),
                x=_WIDTH - 8,
                y=16,
                text_anchor="end",
                font_size=10,
                fill=colour,
            ),
            *(tag("text", escaped(line), x=8, y=32 + _LINE * i) for i, line in enumerate(lines)),
        ]
    )


def _height(lines: list[str]) -> float:
    return 26 + _LINE * len(lines)


def _arrow(stops: list[tuple[float, float, float]]) -> str:
    """The path of an arrow through stops that each have an x, a top and a bottom."""
    path = f"M{pixels(stops[0][0])} {pixels(stops[0][1])}"
    for (x0, _, y0), (x1, y1, _) in pairwise(stops):
        numbers = x0, (y0 + y1) / 2, x1, (y0 + y1) / 2 - 5, x1, y1 - 5
        path += f"V{pixels(y0)}C{' '.join(map(pixels, numbers))}"
    return path + "v4m-3.5 -5l3.5 5l3.5 -5"


def plan_svg(construction: Construction) -> str:
    """A plan as an SVG document.

    Each box carries `data-first` and `data-last`, the positions of its steps in the plan.
    """
    steps = construction.steps
    runs = _runs(steps)
    box_of = {steps[i].id: box for box, run in enumerate(runs) for i in run}
    needs = [
        sorted({box_of[need] for i in run for need in steps[i].needs} - {box})
        for box, run in enumerate(runs)
    ]
    layer, x, routes = lay_out(transitive_reduction(needs), _WIDTH)
    words = [_wording(steps[run.start : run.stop]) for run in runs]
    lines = [_wrapped(text) for _, text in words]
    heights = [0.0] * (max(layer, default=-1) + 1)
    for rank, own in zip(layer, lines):
        heights[rank] = max(heights[rank], _height(own))
    tops = [_TOP]
    for height in heights:
        tops.append(tops[-1] + height + _GAP)

    title = f"{construction.method}: {counted(len(steps), 'step')}"
    title += f", largest block {construction.largest_block}"
    if len(runs) < len(steps):
        title += f", {len(runs[0])} steps to a box"
    drawn = max(x, default=0.0) + _WIDTH / 2
    width = max(drawn, text_width(_KEY, 11)) + 2 * _MARGIN
    x = [place + (width - drawn) / 2 - 4 for place in x]
    parts = [
        tag("text", escaped(title), x=_MARGIN, y=24, font_size=14, font_weight="bold"),
        tag("text", _KEY, x=_MARGIN, y=42, font_size=11, fill="#5b6472"),
        '<g fill="none" stroke="#7b8494" stroke-width="1.2">',
    ]
    for route in routes:
        stops = [(x[n], tops[layer[n]], tops[layer[n] + 1] - _GAP) for n in route]
        stops[0] = x[route[0]], stops[0][1] + _height(lines[route[0]]), stops[0][2]
        parts.append(tag("path", d=_arrow(stops), class_="need"))
    parts.append('</g>\n<g font-size="11" fill="#1c2330">')
    colours = cluster_colours([step.cluster for step in steps])
    for box, run in enumerate(runs):
        parts.append(
            tag(
                "g",
                _box(steps[run.start : run.stop], words[box][0], lines[box], colours),
                class_="step",
                transform=f"translate({pixels(x[box] - _WIDTH / 2)} {pixels(tops[layer[box]])})",
                data_first=run.start,
                data_last=run.stop - 1,
            )
        )
    return svg_document(width, tops[-1], f"Plan by {title}", [*parts, "</g>"])
