"""A plan's DAG for Graphviz: a box for each step, inside a subgraph for each cluster."""

from __future__ import annotations

import textwrap

from gcsplan.pictures.markup import shortened, writable
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Step

# Graphviz refuses a string of more than 16,384 bytes.
_LONGEST_LABEL = 2000


def _quoted(text: str) -> str:
    escaped = writable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + escaped.replace("\n", "\\n") + '"'


def _style(step: Step) -> str:
    if step.op == "check":
        return ", shape=note, style=filled, fillcolor=white"
    if not step.closed_form:
        return ', fillcolor="#ffd9b3", penwidth=2'
    return ', fillcolor="#dcebfa"' if step.size else ', style="rounded,dashed"'


def plan_dot(construction: Construction) -> str:
    """A plan as the text of a DOT file."""
    lines = [
        "digraph plan {",
        '  graph [fontname=Helvetica, fontsize=12, labeljust=l, style=rounded, color="#999999"];',
        '  node [fontname=Helvetica, fontsize=10, shape=box, style="rounded,filled"];',
        '  edge [color="#666666", arrowsize=0.7];',
    ]
    clusters: dict[str, list[Step]] = {}
    for step in construction.steps:
        clusters.setdefault(step.cluster, []).append(step)
    for name, steps in clusters.items():
        lines += [f"  subgraph {_quoted('cluster_' + name)} {{", f"    label={_quoted(name)};"]
        for step in steps:
            text = textwrap.wrap(shortened(step.text, _LONGEST_LABEL), 44)
            label = "\n".join([f"{step.id}: {step.op}, size {step.size}", *text])
            lines.append(f"    {_quoted(step.id)} [label={_quoted(label)}{_style(step)}];")
        lines.append("  }")
    for step in construction.steps:
        lines += [f"  {_quoted(need)} -> {_quoted(step.id)};" for need in step.needs]
    return "\n".join([*lines, "}", ""])
