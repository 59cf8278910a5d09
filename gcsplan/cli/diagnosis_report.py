"""A diagnosis as text."""

from __future__ import annotations

from gcsplan.api.diagnosis import Diagnosis
from gcsplan.planner.wording import listed

_MOST_SHOWN = 10
_VERDICTS = {True: "redundant and agreeing", False: "conflicting", None: "dependent, not tested"}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def headline(diagnosis: Diagnosis) -> str:
    parts = [diagnosis.status]
    if diagnosis.redundancy:
        parts.append(counted(diagnosis.redundancy, "redundant equation"))
    if diagnosis.dof:
        parts.append(counted(diagnosis.dof, "freedom"))
    if diagnosis.motions:
        parts.append(f"{counted(diagnosis.motions, 'motion')} of the whole figure")
    return ", ".join(parts)


def diagnosis_report(diagnosis: Diagnosis, path: str) -> str:
    lines = [f"{path}: {headline(diagnosis)}"]
    dependencies = sorted(diagnosis.dependencies, key=lambda each: each.consistent is not False)
    for dependency in dependencies[:_MOST_SHOWN]:
        lines.append(f"  {_VERDICTS[dependency.consistent]}: {', '.join(dependency.constraints)}")
    if len(dependencies) > _MOST_SHOWN:
        lines.append(f"  and {len(dependencies) - _MOST_SHOWN:,} more dependencies; --json has all")
    if diagnosis.dof:
        for number, part in enumerate(diagnosis.rigid_parts[:_MOST_SHOWN], 1):
            lines.append(f"  rigid part {number}: {listed(part)}")
    if diagnosis.movable:
        lines.append(f"  movable: {listed(diagnosis.movable)}")
    lines += [f"  warning: {warning}" for warning in diagnosis.warnings]
    return "\n".join(lines) + "\n"
