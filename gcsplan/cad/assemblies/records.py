"""An assembly as every reader gives it: parts, and mates of the kinds that OndselSolver has."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gcsplan.cad.draft import Unmodelled
from gcsplan.model.expressions import Expr
from gcsplan.numeric.arrays import Floats

# A 4 × 4 matrix, from local coordinates to outer ones.
Placement = Floats
IDENTITY: Placement = np.eye(4)


class MateKind(NamedTuple):
    """What a kind of mate states: a `joint` of the language, the value of a `measure`, or both."""

    joint: str = ""
    measure: str = ""


# The measures: `slide` along the first z axis; `gap` between the origins, and `radial` across that
# axis; `angle` between the z axes. The others couple two motions.
MATES = {
    "Fixed": MateKind("weld"),
    "Revolute": MateKind("revolute"),
    "Translational": MateKind("slider"),
    "Cylindrical": MateKind("cylindrical"),
    "Spherical": MateKind("ball"),
    "Universal": MateKind("universal"),
    "Planar": MateKind("planar"),
    "ParallelAxes": MateKind("parallel"),
    "Perpendicular": MateKind("", "angle"),
    "Angle": MateKind("", "angle"),
    "PointInPlane": MateKind("", "slide"),
    "LineInPlane": MateKind("", "slide"),
    "PointInLine": MateKind("", "radial"),
    "SphSph": MateKind("", "gap"),
    "CylSph": MateKind("", "radial"),
    "RevCyl": MateKind("parallel", "radial"),
    "RevRev": MateKind("planar", "radial"),
    "NoRotation": MateKind("parallel", "aligned"),
    "ConstantVelocity": MateKind("ball", "homokinetic"),
    "Gear": MateKind("", "gear"),
    "RackPinion": MateKind("", "rack"),
    "Screw": MateKind("", "screw"),
}


@dataclass(eq=False)
class CadPart:
    """A rigid part. `source` is its name in the file, None for the ground; `label` the user's."""

    source: str | None
    label: str
    placement: Placement
    is_grounded: bool = False


@dataclass(eq=False)
class Marker:
    """A frame on a part. Without a `label`, it is named after its first mate."""

    part: CadPart
    placement: Placement
    label: str = ""

    @property
    def in_world(self) -> Placement:
        """Its placement in the world, where its part was saved."""
        return np.asarray(self.part.placement @ self.placement)


@dataclass(eq=False)
class Mate:
    """A constraint between two markers, of a kind in `MATES`.

    `value` is a length, an angle in degrees, a pitch or a gear's ratio.
    """

    label: str
    kind: str
    first: Marker
    second: Marker
    value: float = 0.0

    @property
    def relative(self) -> Placement:
        """Its second marker as its first sees it, where the parts were saved."""
        return seen_from(self.first.in_world, self.second.in_world)


class MateBound(NamedTuple):
    """A motion or a limit: `turn` or `slide` between two markers, compared with a value."""

    label: str
    measure: str
    first: Marker
    second: Marker
    relation: str
    value: Expr


class Guide(NamedTuple):
    """A motion that gives the whole pose of one marker in another: origin, z axis and x axis."""

    label: str
    first: Marker
    second: Marker
    vectors: Any


@dataclass
class CadAssembly:
    """The parts of an assembly, and all that constrains them.

    `time` is that at which the parts were saved. `left_out` has the labels of what is not modelled,
    by reason, and `noted` has labels by remark.
    """

    name: str
    label: str
    ground: CadPart = field(default_factory=lambda: CadPart(None, "ground", IDENTITY, True))
    parts: list[CadPart] = field(default_factory=list)
    mates: list[Mate] = field(default_factory=list)
    bounds: list[MateBound] = field(default_factory=list)
    guides: list[Guide] = field(default_factory=list)
    time: float | None = None
    left_out: dict[str, list[str]] = field(default_factory=dict)
    noted: dict[str, list[str]] = field(default_factory=dict)

    def leave_out(self, label: str, reason: str) -> None:
        """Record that something is not modelled. The reason completes "because …"."""
        self.left_out.setdefault(reason, []).append(label)

    def note(self, label: str, remark: str) -> None:
        """Record a remark. In the text, the labels of all that it is about follow it."""
        self.noted.setdefault(remark, []).append(label)


def gear_ratio(first: float, second: float) -> float:
    """The ratio of two gears' radii. Raises `Unmodelled`."""
    if not abs(first) < 1e12 * abs(second):
        raise Unmodelled("one of its gears has no radius")
    return first / second


def seen_from(first: Placement, second: Placement) -> Placement:
    """The second placement in the coordinates of the first."""
    seen = second.copy()
    seen[:3, 3] -= first[:3, 3]
    seen[:3] = first[:3, :3].T @ seen[:3]
    return seen


def placement(origin: Any, z: Any, x: Any) -> Placement | None:
    """The frame with its z axis along `z` and its x axis nearest to `x`; None if degenerate."""
    y = np.cross(z, x)
    if not np.linalg.norm(y) > 1e-9 * np.linalg.norm(z) * np.linalg.norm(x) > 0:
        return None
    matrix = np.eye(4)
    matrix[:3, 1] = y / np.linalg.norm(y)
    matrix[:3, 2] = z / np.linalg.norm(z)
    matrix[:3, 3] = origin
    matrix[:3, 0] = np.cross(matrix[:3, 1], matrix[:3, 2])
    return matrix
