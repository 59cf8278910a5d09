"""A cold solve of generated assemblies, diagnosis included, beside FreeCAD's assembly solver.

python benchmarks/assemblies.py [FREECAD_PYTHON]

A ladder is a row of flat four-bars, and a chain has a hinge between each part and the next. Every
part starts about 0.5% of its length and 0.6° out of place.
"""

import json
import sys
from pathlib import Path
from time import process_time

from beside_freecad import in_freecad

import gcsplan

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/helpers"))
import mechanisms

SIZES = {"ladder": (28, 100, 301, 3001), "chain": (30, 300, 3000)}
LARGEST_IN_FREECAD = 100
_SOLVE = """
import JointObject

def placement(rows):
    return FreeCAD.Placement(FreeCAD.Matrix(*[x for row in rows for x in row]))

assembly = document.addObject("Assembly::AssemblyObject", "Assembly")
group, parts = assembly.newObject("Assembly::JointGroup", "Joints"), dict()
for name in given["bodies"]:
    parts[name] = assembly.newObject("Part::Box", name)
document.recompute()
for name, (bodies, frames) in given["joints"].items():
    joint = group.newObject("App::FeaturePython", name)
    JointObject.Joint(joint, JointObject.JointTypes.index("Revolute"))
    for k in (1, 2):
        setattr(joint, "Detach%d" % k, True)
        setattr(joint, "Reference%d" % k, (parts[bodies[k - 1]], ["", ""]))
        setattr(joint, "Placement%d" % k, placement(frames[k - 1]))
JointObject.GroundedJoint(group.newObject("App::FeaturePython", "Ground"), parts["base"])
for name, rows in list(given["bodies"].items())[1:]:
    parts[name].Placement = placement(rows)
start = time.process_time()
answer = dict(status=assembly.solve(), seconds=time.process_time() - start)
"""


def own_seconds(mechanism):
    """To the solution and the counts, and then to all the dependencies."""
    text, start = mechanism.text(), process_time()
    plan = gcsplan.decompose(gcsplan.parse(text))
    figure, _ = plan.solve(), plan.diagnosis.dof
    solved = process_time() - start
    assert all(each.consistent for each in plan.diagnosis.dependencies)
    whole = process_time() - start
    assert mechanism.worst_miss(figure) < 1e-6
    return solved, whole


def peer(mechanism, python):
    given = {
        "bodies": {name: each.tolist() for name, each in mechanism.bodies.items()},
        "joints": {
            name: [bodies, [frame.tolist() for frame in frames]]
            for name, (_, bodies, frames) in mechanism.joints.items()
        },
    }
    answer = in_freecad(_SOLVE, None, python, json.dumps(given), timeout=300)
    if not answer or answer["status"]:
        return "fails" if answer else "gave no answer"
    return f"{1e3 * answer['seconds']:,.0f} ms"


def main(python=None):
    own_seconds(mechanisms.ladder(4).shaken(1, 0.3, 0.35))
    print("| Assembly | Solved and counted | With each loop named | FreeCAD's solve |")
    print("|---|---:|---:|---:|")
    for name, sizes in SIZES.items():
        for size in sizes:
            mechanism = getattr(mechanisms, name)(size).shaken(1, 0.3, 0.35)
            times = min(own_seconds(mechanism) for _ in range(3 if size < 1000 else 1))
            beside = peer(mechanism, python) if python and size <= LARGEST_IN_FREECAD else ""
            cells = [f"{name} of {size:,}", *[f"{1e3 * x:,.0f} ms" for x in times], beside]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
