"""The records of a `.slvs` file: groups, requests, entities, constraints and parameter values.

A request is something that the user drew. It makes entities, whose handles hold the request's in
their upper half. A group such as an extrusion makes entities too; those have the top bit set.
"""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass

from gcsplan.cad import fields
from gcsplan.cad.fields import at_most, damaged, integer, real

_KINDS = "Group", "Param", "Request", "Entity", "Constraint"
_LINE = re.compile(
    rb"^(?:(%s)\.([^=\r\n]{1,40})=([^\r\n]*)|Add(%s)[ \t\r]*$)"
    % (("|".join(_KINDS).encode(),) * 2),
    re.MULTILINE,
)
MADE_BY_GROUP = 1 << 31
# The handle of the group that holds the three reference planes.
REFERENCES = 1
_MAX_POINTS = 12
_PERIODIC_CUBIC = 12001
# By the thousands of an entity's type.
_ENTITY_KINDS = {
    2: "point",
    3: "normal",
    4: "distance",
    5: "face",
    10: "workplane",
    11: "line",
    12: "cubic",
    13: "circle",
    14: "arc",
    15: "text",
    16: "image",
}


@dataclass(frozen=True)
class Record:
    """The fields of one record, as text. The file leaves out every field that is zero."""

    kind: str
    entries: dict[str, str]

    def handle(self, key: str) -> int:
        """The handle in a field, or 0."""
        handle = integer(self.entries.get(f"{key}.v", "0"), f"{self.kind}.{key}.v", 16)
        if not 0 <= handle < 1 << 32:
            raise damaged(f"{self.kind}.{key}.v is {handle:x}, which is no handle")
        return handle

    def integer(self, key: str) -> int:
        """The integer in a field, or 0."""
        return integer(self.entries.get(key, "0"), f"{self.kind}.{key}")

    def number(self, key: str) -> float:
        """The real number in a field, or 0."""
        return real(self.entries.get(key, "0"), f"{self.kind}.{key}")


@dataclass(frozen=True)
class Entity:
    """A point, a curve, a normal or the like, with the handles of the entities that define it.

    `position` and `rotation`, a quaternion, are as last solved, in the world's frame.
    """

    handle: int
    kind: str
    points: tuple[int, ...]
    normal: int
    distance: int
    position: tuple[float, ...]
    rotation: tuple[float, ...]
    length: float
    is_periodic: bool


@dataclass(frozen=True)
class Model:
    """The tables of a file, each by handle."""

    groups: dict[int, Record]
    requests: dict[int, Record]
    constraints: dict[int, Record]
    entities: dict[int, Entity]
    params: dict[int, float]


def read_model(data: bytes) -> Model:
    """The records in a `.slvs` file. Raises `Unreadable`."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    if b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    counts = {kind: data.count(b"\nAdd" + kind.encode()) for kind in _KINDS}
    at_most(fields.MAX_SKETCHES, counts["Group"], "groups")
    at_most(fields.MAX_DRAWN, counts["Request"] + counts["Constraint"], "requests and constraints")
    at_most(fields.MAX_RECORDS, sum(counts.values()), "records")
    at_most(fields.MAX_FIELDS, data.count(b"="), "fields")
    tables: dict[str, dict[int, Record]] = {kind: {} for kind in _KINDS}
    entries: dict[str, str] = {}
    for line in _LINE.finditer(data):
        _, key, value, closed = line.groups()
        if not closed:
            entries[key.decode("latin-1").rstrip(".")] = value.decode("utf-8", "replace")
            continue
        record = Record(closed.decode(), entries)
        entries = {}
        if tables[record.kind].setdefault(record.handle("h"), record) is not record:
            raise damaged(f"{record.kind} {record.handle('h'):x} is given twice")
    if entries:
        raise damaged("it ends in the middle of a record")
    if not (tables["Group"] and tables["Entity"]):
        raise damaged("it has no groups, or no entities")
    for record in (*tables["Request"].values(), *tables["Constraint"].values()):
        if record.handle("group") not in tables["Group"]:
            raise damaged(f"{record.kind} {record.handle('h'):x} is in no group")
    return Model(
        tables["Group"],
        tables["Request"],
        tables["Constraint"],
        {handle: _entity(handle, record) for handle, record in tables["Entity"].items()},
        {handle: record.number("val") for handle, record in tables["Param"].items()},
    )


def _entity(handle: int, record: Record) -> Entity:
    listed = [i for i in range(_MAX_POINTS) if f"point[{i}].v" in record.entries]
    return Entity(
        handle,
        _ENTITY_KINDS.get(record.integer("type") // 1000, "unknown entity"),
        tuple(record.handle(f"point[{i}]") for i in listed),
        record.handle("normal"),
        record.handle("distance"),
        tuple(record.number(f"actPoint.{axis}") for axis in "xyz"),
        tuple(record.number(f"actNormal.{part}") for part in ("w", "vx", "vy", "vz")),
        record.number("actDistance"),
        record.integer("type") == _PERIODIC_CUBIC,
    )
