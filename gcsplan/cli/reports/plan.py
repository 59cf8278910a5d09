"""A plan as text: a short summary, then the construction, cluster by cluster."""

from __future__ import annotations

from gcsplan.api.plan import Plan
from gcsplan.cli.reports.diagnosis import headline
from gcsplan.plan.step import Step
from gcsplan.words import counted, listed


def plan_report(plan: Plan) -> str:
    """The text that `decompose` prints."""
    steps, construction = plan.steps, plan._construction
    clusters: dict[str, list[Step]] = {}
    for step in steps:
        clusters.setdefault(step.cluster, []).append(step)
    if "ground" in clusters:
        # The ground is listed last.
        clusters["ground"] = clusters.pop("ground")
    numeric = sum(not step.closed_form for step in steps)
    how = counted(numeric, "numeric block") if numeric else "all in closed form"
    local = len(clusters.keys() - {"ground"})
    lines = [
        f"{plan._problem._path}: {headline(plan.diagnosis)}",
        f"{plan.method}: {counted(len(steps), 'step')}, {counted(local, 'cluster')}, "
        f"largest block {plan.largest_block}, {how}",
    ]
    if construction.driving:
        lines.append(f"Driven by the sketch: {listed([d.name for d in construction.driving])}")
    lines += [f"Note: {note}" for note in construction.notes]
    width = len(steps[-1].id) if steps else 0
    for name, own in clusters.items():
        lines += ["", "Ground" if name == "ground" else f"Cluster {name}"]
        lines += [f"  {s.id:<{width}}  {s.text}{_remark(s, construction.space)}" for s in own]
    return "\n".join(lines) + "\n"


def _remark(step: Step, space: int) -> str:
    if step.closed_form and step.size <= space:
        return ""
    torn = f", torn to {counted(step.drivers, 'driving value')}" if step.drivers else ""
    return f"  [block of {step.size}{torn}]"
