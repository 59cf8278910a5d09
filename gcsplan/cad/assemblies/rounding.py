"""Make exact what an assembly's loops hold only to its rounding.

A flat linkage can move only if its axes are parallel, and what a body holds is taken as exact. So
where the saved parts all but meet the joints of their loops, those joints' axes are made parallel
or square where they nearly are, and each joint is then made to hold.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from gcsplan.cad.assemblies.records import (
    MATES,
    CadAssembly,
    CadPart,
    Marker,
    Mate,
    Placement,
    placement,
    seen_from,
)
from gcsplan.model.joint_kinds import JOINTS, held
from gcsplan.numeric.arrays import Floats

# In radians, or as a share of the assembly's size: about the last digit of single precision.
ROUNDED = 1e-6
# Less than this is the rounding of double precision, which no check or rank minds.
_EXACT = 1e-12
# Each axis is compared with so many others.
_MOST_DIRECTIONS = 50


def size_of(parts: Iterable[CadPart], markers: Iterable[Marker]) -> float:
    """The longest side of the box round some parts and markers, or 1 if it is a point."""
    places = [
        *[marker.in_world[:3, 3] for marker in markers],
        *[part.placement[:3, 3] for part in parts],
    ]
    return (float(np.ptp(places, axis=0).max()) if places else 0.0) or 1.0


def miss_of(mate: Mate, size: float) -> float:
    """By how much the saved parts miss a mate, in radians or as a share of `size`.

    It is infinite for a coupling, of which one pose tells nothing.
    """
    seen = mate.relative
    joint, measure = MATES[mate.kind]
    height = mate.value if mate.kind == "Planar" else 0.0
    offset = (seen[:3, 3] - (0, 0, height)) / size
    z = seen[:3, 2]
    pose = [*offset, *seen[:3, :3].T.ravel()]
    misses: list[Any] = [held(name, pose) for name in JOINTS[3][joint].holds] if joint else []
    lengths = {"slide": offset[2], "gap": math.hypot(*offset), "radial": math.hypot(*offset[:2])}
    if mate.kind in ("LineInPlane", "Perpendicular"):
        misses.append(z[2])
    if measure in lengths:
        misses.append(lengths[measure] - mate.value / size)
    elif mate.kind == "Angle":
        misses.append(z[2] - math.cos(math.radians(mate.value)))
    return float(max(map(abs, misses), default=math.inf))


def _in_loops(assembly: CadAssembly) -> list[Mate]:
    """The mates that remain when parts that hang on a single one are removed repeatedly."""

    def ends(mate: Mate) -> list[CadPart]:
        return [
            assembly.ground if m.part.is_grounded else m.part for m in (mate.first, mate.second)
        ]

    at: dict[CadPart, list[Mate]] = {}
    for mate in assembly.mates:
        for part in ends(mate):
            at.setdefault(part, []).append(mate)
    degree = Counter({part: len(own) for part, own in at.items()})
    gone: set[Mate] = set()
    leaves = [part for part in at if degree[part] == 1]
    for part in leaves:
        for mate in [mate for mate in at[part] if mate not in gone]:
            gone.add(mate)
            degree.subtract(ends(mate))
            leaves += [other for other in ends(mate) if degree[other] == 1]
    return [mate for mate in assembly.mates if mate not in gone]


def _snapped(axis: Floats, directions: list[Floats]) -> Floats:
    """The axis, made parallel or square to the earlier `directions` where it nearly is.

    A new direction is added to them.
    """
    earlier = np.reshape(directions[-_MOST_DIRECTIONS:], (-1, 3))
    parallel = earlier[np.linalg.norm(np.cross(earlier, axis), axis=1) < ROUNDED]
    if len(parallel):
        return np.asarray(math.copysign(1, parallel[0] @ axis) * parallel[0])
    square = earlier[np.abs(earlier @ axis) < ROUNDED]
    axis = axis - square.T @ np.linalg.lstsq(square.T, axis, rcond=ROUNDED)[0]
    directions.append(axis / np.linalg.norm(axis))
    return directions[-1]


def _meeting(mate: Mate, first: Placement, directions: list[Floats]) -> Placement | None:
    """The second marker in the world, moved by the least that makes the mate hold with `first`."""
    holds = JOINTS[3][MATES[mate.kind].joint].holds
    seen = seen_from(first, mate.second.in_world)
    origin = [
        goal if name in holds else x
        for name, x, goal in zip("xyz", seen[:3, 3], (0, 0, mate.value))
    ]
    z = seen[:3, 2]
    if "zx" in holds:
        z = z.round()
    elif "zz" in holds:
        z = z * (1, 1, 0)
    x = seen[:3, 0].round() if "yx" in holds else seen[:3, 0]
    z, x = first[:3, :3] @ z, first[:3, :3] @ x
    return placement((first @ [*origin, 1])[:3], _snapped(z, directions) if "zz" in holds else z, x)


def absorb_rounding(assembly: CadAssembly) -> None:
    """Move the markers of the joints in loops so that they hold exactly, with a note.

    Nothing changes if they already hold to the last digits.
    """
    uses = Counter([marker for mate in assembly.mates for marker in (mate.first, mate.second)])
    size = size_of(assembly.parts, uses)
    directions: list[Floats] = []
    joints = [m for m in _in_loops(assembly) if MATES[m.kind].joint and not MATES[m.kind].measure]
    moved: dict[tuple[Mate, str], tuple[Marker, Placement]] = {}
    for mate in [mate for mate in joints if miss_of(mate, size) < ROUNDED]:
        world = mate.first.in_world
        first = placement(world[:3, 3], _snapped(world[:3, 2], directions), world[:3, 0])
        if first is not None and (second := _meeting(mate, first, directions)) is not None:
            moved[mate, "first"] = mate.first, first
            moved[mate, "second"] = mate.second, second
    units = np.array([1, 1, 1, size])
    shifts = {
        key: np.abs((new - marker.in_world) / units).max() for key, (marker, new) in moved.items()
    }
    if max(shifts.values(), default=0.0) < _EXACT:
        return
    for (mate, end), (marker, new) in moved.items():
        if uses[marker] > 1:
            # Other mates share it, so this one gets a copy.
            marker = Marker(marker.part, marker.placement, marker.label)
            setattr(mate, end, marker)
        marker.placement = seen_from(marker.part.placement, new)
    remark = (
        "Joints that the saved parts meet, or whose axes are parallel, only to rounding are made "
        f"exact, by at most {max(shifts.values()):.1g} of the assembly's size or of a radian"
    )
    for mate in dict.fromkeys([mate for (mate, _), shift in shifts.items() if shift >= _EXACT]):
        assembly.note(mate.label, remark)
