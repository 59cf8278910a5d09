"""Small FreeCAD and SolveSpace files built in memory, and checks on their translations."""

import io
import math
import zipfile
from xml.sax.saxutils import quoteattr

import numpy as np
from oracle import sketch_objects, violations

from gcsplan.cad import read_sketches
from gcsplan.language import parse


def only_sketch(data):
    [sketch] = read_sketches(data, "test")
    return sketch


def errors_as_saved(sketch):
    statements = parse(sketch.text)
    return violations(statements, sketch_objects(statements))


def broken_as_saved(sketch, tolerance=1e-9):
    return [label for label, error in errors_as_saved(sketch).items() if error > tolerance]


def stated(sketch, stem):
    """The statements whose labels have this stem, without the labels."""
    lines = (line.partition(": ") for line in sketch.text.splitlines())
    return [text for label, _, text in lines if label == stem or label.startswith(f"{stem}_")]


def freedoms(sketch):
    """How many independent small moves of the saved figure break no statement.

    The oracle's errors are the sizes of residuals, so the sum of their squares is a quadratic
    form near the figure, and its null space holds those moves.
    """
    statements = parse(sketch.text)
    saved = sketch_objects(statements)
    slots = []
    for name, declaration in statements.objects.items():
        keys = {"point": range(statements.space), "circle": ["radius"], "var": [None]}
        slots += [(name, key) for key in keys.get(declaration.kind, ())]

    def cost(*moved, step=1e-7):
        objects = dict(saved)
        for name, key in moved:
            if key is None:
                objects[name] += step
            else:
                objects[name] = objects[name].copy()
                objects[name][key] += step
        return sum((error / step) ** 2 for error in violations(statements, objects).values())

    alone = [cost(slot) for slot in slots]
    form = np.diag(alone)
    for i in range(len(slots)):
        for j in range(i):
            form[i, j] = form[j, i] = (cost(slots[i], slots[j]) - alone[i] - alone[j]) / 2
    strengths = np.linalg.eigvalsh(form)
    return int(np.sum(strengths <= 1e-6 * strengths.max()))


# FreeCAD. A reference is an index, or an index and a part.

START, END, CENTER = 1, 2, 3
H_AXIS, V_AXIS, ROOT = -1, -2, (-1, START)
FREECAD_TYPES = (
    *("None", "Coincident", "Horizontal", "Vertical", "Parallel", "Tangent", "Distance"),
    *("DistanceX", "DistanceY", "Angle", "Perpendicular", "Radius", "Equal", "PointOnObject"),
    *("Symmetric", "InternalAlignment", "SnellsLaw", "Block", "Diameter", "Weight", "Group"),
)


def element(tag, inner="", **attributes):
    listed = "".join(f" {key}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<{tag}{listed}>{inner}</{tag}>"


def geometry(kind, inner="", **attributes):
    return element("Geometry", element(kind, inner, **attributes), type=f"Part::Geom{kind}")


def point(x, y):
    return element("Geometry", element("GeomPoint", X=x, Y=y), type="Part::GeomPoint")


def segment(x, y, end_x, end_y):
    return geometry("LineSegment", StartX=x, StartY=y, EndX=end_x, EndY=end_y)


def circle(x, y, radius):
    return geometry("Circle", CenterX=x, CenterY=y, Radius=radius)


def arc(x, y, radius, start, end, **frame):
    angles = {"StartAngle": math.radians(start), "EndAngle": math.radians(end)}
    return geometry("ArcOfCircle", CenterX=x, CenterY=y, Radius=radius, **angles, **frame)


def constrain(kind, *references, value=0, **attributes):
    for slot, reference in zip(("First", "Second", "Third"), references):
        index, part = reference if isinstance(reference, tuple) else (reference, 0)
        attributes |= {slot: index, f"{slot}Pos": part}
    value = math.radians(value) if kind == "Angle" else value
    return element("Constrain", Type=FREECAD_TYPES.index(kind), Value=value, **attributes)


def sketch_object(
    pieces, constraints=(), *, external=None, formulas=None, name="Sketch", label="", verdict=None
):
    properties = {
        "Label": element("String", value=label or name),
        "Geometry": element("GeometryList", "".join(pieces)),
        "Constraints": element("ConstraintList", "".join(constraints)),
    }
    if external:
        axes = segment(0, 0, 1, 0) + segment(0, 0, 0, 1)
        properties["ExternalGeo"] = element("GeometryList", axes + "".join(external))
    if formulas:
        entries = (element("Expression", path=p, expression=e) for p, e in formulas.items())
        properties["ExpressionEngine"] = element("ExpressionEngine", "".join(entries))
    if verdict:
        properties["FullyConstrained"] = element("Bool", value=verdict)
    listed = "".join(element("Property", inner, name=key) for key, inner in properties.items())
    return element("Object", element("Properties", listed), name=name)


def document(*objects):
    return element("Document", element("ObjectData", "".join(objects))).encode()


def zipped(content, name="Document.xml", method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), content, method)
    return stream.getvalue()


def freecad(*arguments, **options):
    return zipped(document(sketch_object(*arguments, **options)))


# SolveSpace.

XY, YZ, ZX = 0x10000, 0x20000, 0x30000
NORMAL = 32
_ROTATIONS = {XY: (1, 0, 0, 0), YZ: (0.5, 0.5, 0.5, 0.5), ZX: (0.5, -0.5, -0.5, -0.5)}
_ENTITY_TYPES = {
    "workplane": 10000,
    "line": 11000,
    "cubic": 12000,
    "periodic": 12001,
    "circle": 13000,
    "arc": 14000,
    "text": 15000,
}


class Slvs:
    """A model in the making. `draw` returns a handle; that of the k-th point is k more."""

    def __init__(self):
        self.records, self.counts = [], {"Group": 0, "Request": 0, "Constraint": 0}
        self.group(workplane=0)
        for rotation in _ROTATIONS.values():
            self.draw("workplane", (0, 0, 0), rotation=rotation)

    def _add(self, kind, handle=None, **fields):
        if handle is None:
            handle = self.counts[kind] = self.counts[kind] + 1
        for key, value in {"h_v": handle, **fields}.items():
            text = f"{value:08x}" if key.endswith("_v") else value
            self.records += [f"{kind}.{key.replace('_', '.')}={text}"] * bool(value)
        self.records.append(f"Add{kind}\n")
        return handle

    def group(self, workplane=XY, **fields):
        self.workplane = workplane
        fields = {"type": 5001 if workplane else 5000, "activeWorkplane_v": workplane} | fields
        self._add("Group", **fields)
        return self

    def draw(self, kind, *positions, radius=0, rotation=None, workplane=None):
        """Positions are in the world; a missing z is 0."""
        workplane = self.workplane if workplane is None else workplane
        handle = self._add("Request", group_v=self.counts["Group"], workplane_v=workplane) << 16
        fields = {}
        for i, position in enumerate(positions):
            at = {f"actPoint_{axis}": value for axis, value in zip("xyz", position)}
            own = handle + i + (kind != "point")
            fields[f"point[{i}]_v"] = self._add("Entity", own, type=2000, **at)
        if kind in ("workplane", "circle", "arc"):
            parts = zip(("w", "vx", "vy", "vz"), rotation or _ROTATIONS[workplane])
            normal = {f"actNormal_{part}": value for part, value in parts}
            normal["point[0]_v"] = handle + 1
            fields["normal_v"] = self._add("Entity", handle + NORMAL, type=3000, **normal)
        if radius:
            fields["distance_v"] = self._add("Entity", handle + 64, type=4000, actDistance=radius)
        if kind != "point":
            self._add("Entity", handle, type=_ENTITY_TYPES[kind], **fields)
        return handle

    def constrain(self, kind, points=(), entities=(), value=0, workplane=None, **fields):
        fields |= {f"pt{slot}_v": handle for slot, handle in zip("AB", points)}
        fields |= {f"entity{slot}_v": handle for slot, handle in zip("ABCD", entities)}
        fields["workplane_v"] = self.workplane if workplane is None else workplane
        self._add("Constraint", type=kind, group_v=self.counts["Group"], valA=value, **fields)

    def data(self):
        return b"\xb1\xb2\xb3SolveSpaceREVa\n\n" + "\n".join(self.records).encode()
