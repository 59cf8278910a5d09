"""Small FreeCAD assemblies, OndselSolver files and solids, built in memory."""

import io
import zipfile

import numpy as np
from cad_files import element
from scipy.spatial.transform import Rotation

HERE = np.eye(4)
TYPES = ["Fixed", "Revolute", "Cylindrical", "Slider", "Ball", "Distance", "Parallel"]
TYPES += ["Perpendicular", "Angle", "RackPinion", "Screw", "Gears", "Belt"]
# What each program calls a joint of the language.
FREECAD = {"weld": "Fixed", "revolute": "Revolute", "slider": "Slider", "ball": "Ball"}
FREECAD["cylindrical"] = "Cylindrical"
ONDSEL = FREECAD | {"slider": "Translational", "ball": "Spherical", "universal": "Universal"}

# Its faces are a plane, a cylinder of radius 2 and a sphere of radius 3, and its edges a line and a
# circle of radius 2. The trimmed and the spline records are there to be passed over.
SOLID = b"""DBRep_DrawableShape

CASCADE Topology V1, (c) Matra-Datavision
Locations 0
Curve2ds 0
Curves 3
7 0 0  1 2 2  0 0 0  1 0 0
 0 2 1 2
8 0 1
1 0 0 0 0 0 1
2 0 0 0 0 0 1 1 0 0 0 1 0 2
Polygon3D 0
PolygonOnTriangulations 0
Surfaces 3
1 0 0 0 0 0 1 1 0 0 0 1 0
10 0 1 0 1
2 0 0 0 0 0 1 1 0 0 0 1 0 2
4 0 0 0 0 0 1 1 0 0 0 1 0 3
Triangulations 0

TShapes 7
Ed
 1e-07 1 1 0
1  2 0 0 1
0

0101000
*
Ed
 1e-07 1 1 0
1  3 0 0 6.28
0

0101000
*
Wi

0101100
+7 0 -6 0 *
Fa
0  1e-07 1 0

0101000
+5 0 *
Fa
0  1e-07 2 0

0101000
+5 0 *
Fa
0  1e-07 3 0

0101000
*
Sh

0101100
+4 0 +3 0 +2 0 *

+1 0
"""


def links(*names):
    return element("LinkList", "".join(element("Link", value=name) for name in names))


def xlink(name, file="", path=None):
    if path is None:
        return element("XLink", file=file, name=name)
    return element("XLink", element("Sub", value=path) * 2, file=file, name=name, count=2)


def _value(value):
    if isinstance(value, np.ndarray):
        numbers = *value[:3, 3], *Rotation.from_matrix(value[:3, :3]).as_quat()
        keys = ["Px", "Py", "Pz", "Q0", "Q1", "Q2", "Q3"]
        return element("PropertyPlacement", **dict(zip(keys, map(float, numbers))))
    if isinstance(value, bool):
        return element("Bool", value=str(value).lower())
    return value if str(value).startswith("<") else element("Value", value=value)


class Document:
    """With an assembly whose components are those that `part` adds. All solids are `SOLID`."""

    def __init__(self):
        self.objects, self.components, self.joints = {}, [], []

    def add(self, kind, name, **properties):
        self.objects[name] = kind, properties
        return name

    def solid(self, name, place=HERE, **properties):
        shape = element("Part", file="solid.brp")
        return self.add("Part::Feature", name, Placement=place, Shape=shape, **properties)

    def part(self, name, place=HERE, link=None, grounded=False, **properties):
        if link:
            self.add("App::Link", name, Placement=place, LinkedObject=link, **properties)
        else:
            self.solid(name, place, **properties)
        self.components.append(name)
        if grounded:
            self.joint_object(f"{name}Held", ObjectToGround=element("Link", value=name))
        return self

    def joint_object(self, name, **properties):
        self.joints.append(self.add("App::FeaturePython", name, **properties))

    def joint(self, name, kind, first, second, frames=(HERE, HERE), old=False, **properties):
        """An end is a part and a path from it. An `old` reference starts at the assembly."""
        words = "".join(element("Enum", value=word) for word in TYPES)
        properties["JointType"] = element("Integer", value=TYPES.index(kind)) + words
        for k, (end, frame) in enumerate(zip((first, second), frames), 1):
            part, _, path = end.partition(".")
            start, path = ("Assembly", f"{part}.{path}") if old else (part, path)
            properties |= {f"Reference{k}": xlink(start, path=path), f"Placement{k}": frame}
        self.joint_object(name, **properties)
        return self

    def xml(self):
        objects = self.objects | {
            "Joints": ("Assembly::JointGroup", {"Group": links(*self.joints)}),
            "Assembly": ("Assembly::AssemblyObject", {"Group": links("Joints", *self.components)}),
        }
        types = [element("Object", type=kind, name=name) for name, (kind, _) in objects.items()]
        data = ""
        for name, (_, properties) in objects.items():
            own = [element("Property", _value(x), name=key) for key, x in properties.items()]
            data += element("Object", element("Properties", "".join(own)), name=name)
        both = element("Objects", "".join(types)) + element("ObjectData", data)
        return element("Document", both).encode()

    def bytes(self):
        return archive(self.xml())


def archive(xml, solid=SOLID):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(zipfile.ZipInfo("Document.xml"), xml)
        file.writestr(zipfile.ZipInfo("solid.brp"), solid)
    return stream.getvalue()


def as_freecad(mechanism, old=False):
    document = Document()
    for name, place in mechanism.bodies.items():
        document.part(name, place, grounded=name == "base")
    for name, (kind, bodies, frames) in mechanism.joints.items():
        document.joint(name, FREECAD[kind], *bodies, frames, old)
    return document


def _nested(tree, depth=0):
    """A tree is a list of words, and of pairs of a keyword and a tree or a word."""
    text = ""
    for item in tree if isinstance(tree, list) else [tree]:
        word, children = item if isinstance(item, tuple) else (item, [])
        text += "\t" * depth + f"{word}\n" + _nested(children, depth + 1)
    return text


def _placed(name, matrix):
    rows = ["\t".join(map(repr, row)) for row in (matrix[:3, 3].tolist(), *matrix[:3, :3].tolist())]
    return [("Name", name), ("Position3D", rows[0]), ("RotationMatrix", rows[1:])]


def as_ondsel(mechanism, motions=(), limits=(), kinds=None):
    """`base` is the ground. `kinds` gives some joints another keyword, and their values."""
    markers, joints = {name: [] for name in mechanism.bodies}, []
    for name, (kind, bodies, frames) in mechanism.joints.items():
        word, *values = (kinds or {}).get(name) or [ONDSEL[kind]]
        joints.append((f"{word}Joint", own := [("Name", name), *values]))
        for end, body, frame in zip("IJ", bodies, frames):
            frame = mechanism.bodies[body] @ frame if body == "base" else frame
            marker = ("Markers", [("Marker", _placed(name + end, frame))])
            markers[body].append(("RefPoint", [*_placed("", HERE)[1:], marker]))
            own.append((f"Marker{end}", f"/Top/{body}/{name}{end}".replace("/base", "")))
    parts = [
        ("Part", [*_placed(name, place), ("RefPoints", markers[name])])
        for name, place in list(mechanism.bodies.items())[1:]
    ]
    sets = [("Joints", joints), ("Motions", list(motions)), ("Limits", list(limits))]
    top = [*_placed("Top", HERE), ("RefPoints", markers["base"]), ("Parts", parts)]
    return _nested(["OndselSolver", ("Assembly", [*top, ("ConstraintSets", sets)])]).encode()
