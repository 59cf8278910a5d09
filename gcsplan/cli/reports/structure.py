"""The Dulmage–Mendelsohn parts of a problem's equations, as a document and as text."""

from __future__ import annotations

from typing import Any

from gcsplan.analysis.matching import MatchedPart, coarse_parts
from gcsplan.analysis.structure import Structure
from gcsplan.words import counted, listed


def structural_document(structure: Structure) -> dict[str, Any]:
    """The parts that matching alone finds, ready to be written as JSON.

    The motions of the whole figure are in the `under` part.
    """
    system = structure.system
    equations = system.equations
    reads = [[i for i in dict.fromkeys(e.slots) if system.node_of[i]] for e in equations]
    parts = coarse_parts(reads, [i for node in system.nodes for i in node.registers])

    def described(part: MatchedPart) -> dict[str, Any]:
        owners = (owner for i in part.equations for owner in equations[i].owners)
        return {
            "equations": len(part.equations),
            "unknowns": len(part.unknowns),
            "constraints": list(dict.fromkeys(owners)),
            "variables": list(dict.fromkeys(map(system.label, part.unknowns))),
        }

    surplus = len(parts.over.equations) - len(parts.over.unknowns)
    return {
        "over": described(parts.over),
        "well": described(parts.well),
        "under": described(parts.under),
        "blocks": [described(block) for block in parts.blocks],
        "witness_agrees": surplus == structure.redundancy,
    }


def structural_report(structure: Structure) -> str:
    """The text that `check --structural` prints."""
    document = structural_document(structure)
    lines = ["Dulmage–Mendelsohn parts:"]
    for key in ("over", "well", "under"):
        part = document[key]
        if not part["equations"] and not part["unknowns"]:
            lines.append(f"  {key}-constrained: empty")
            continue
        size = f"{counted(part['equations'], 'equation')} in {counted(part['unknowns'], 'unknown')}"
        if key == "well":
            largest = max(block["equations"] for block in document["blocks"])
            size += f"; {counted(len(document['blocks']), 'block')}, largest {largest}"
        if key == "under" and structure.motions:
            size += f"; this includes {counted(structure.motions, 'motion')} of the whole figure"
        lines.append(f"  {key}-constrained: {size}")
        lines += [f"    {k}: {listed(part[k])}" for k in ("variables", "constraints") if part[k]]
    if not document["witness_agrees"]:
        surplus = document["over"]["equations"] - document["over"]["unknowns"]
        lines.append(
            f"  matching finds {counted(surplus, 'redundant equation')}; "
            f"the witness disagrees, and finds {structure.redundancy:,}"
        )
    return "\n".join(lines) + "\n"
