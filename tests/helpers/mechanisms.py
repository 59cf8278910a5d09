"""Known mechanisms as `.gcs` text, and a judge of joints that shares no code with the package.

Each is drawn assembled: every body at the origin, and every joint's frames where the joint is.
"""

import math

import numpy as np
from numpy.linalg import inv, norm
from scipy.spatial.transform import Rotation

X, Y, Z = np.eye(3)


def _vector(v):
    return "(" + ", ".join(repr(float(x) + 0.0) for x in v) + ")"


def pose(origin, z=Z, x=None):
    """A 4 × 4 matrix."""
    z = np.asarray(z, float) / norm(z)
    x = np.cross(z, (0.3, -0.7, 0.64)) if x is None else np.asarray(x, float)
    x = x - z * (x @ z)
    x /= norm(x)
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([x, np.cross(z, x), z, origin])
    return matrix


def pose_text(matrix):
    return " ".join(_vector(matrix[:3, k]) for k in (3, 2, 0))


class Mechanism:
    """The joint `J` has the frames `J_1` and `J_2`. The body `base` is fixed."""

    def __init__(self):
        self.bodies, self.joints, self.lines = {"base": np.eye(4)}, {}, []

    def join(self, name, kind, first, second, origin, z=Z, other_z=None):
        frames = [pose(origin, z), pose(origin, z if other_z is None else other_z)]
        self.joints[name] = kind, (first, second), frames
        for body in (first, second):
            self.bodies.setdefault(body, np.eye(4))
        return self

    def drive(self, joint, measure="turn", value=0, param="drive"):
        self.lines += [f"param {param} = {value}", f"{measure}({joint}_1, {joint}_2) = {param}"]
        return self

    def moved(self, seed, size=1.0):
        """The same, turned as a whole, and with each body's own coordinates chosen at random."""
        rng = np.random.default_rng(seed)

        def anywhere():
            return pose(rng.normal(size=3) * size, rng.normal(size=3), rng.normal(size=3))

        whole, own = anywhere(), {name: anywhere() for name in self.bodies}
        self.bodies = {name: whole @ each @ own[name] for name, each in self.bodies.items()}
        for _, bodies, frames in self.joints.values():
            frames[:] = [inv(own[body]) @ frame for body, frame in zip(bodies, frames)]
        return self

    def shaken(self, seed, shift, degrees):
        rng = np.random.default_rng(seed)
        centres = {name: [] for name in self.bodies}
        for _, bodies, frames in self.joints.values():
            for body, frame in zip(bodies, frames):
                centres[body].append(frame[:3, 3])
        for name in list(self.bodies)[1:]:
            turn = Rotation.from_rotvec(rng.normal(size=3) * degrees, degrees=True).as_matrix()
            centre, error = np.mean(centres[name], axis=0), np.eye(4)
            error[:3, :3], error[:3, 3] = turn, centre - turn @ centre + rng.normal(size=3) * shift
            self.bodies[name] = self.bodies[name] @ error
        return self

    def text(self, drawn=True, fixed=True):
        lines = ["space 3"]
        for name, matrix in self.bodies.items():
            lines.append(f"body {name}" + f" ~ {pose_text(matrix)}" * (drawn or name == "base"))
        for name, (kind, bodies, frames) in self.joints.items():
            for k, (body, frame) in enumerate(zip(bodies, frames), 1):
                lines.append(f"frame {name}_{k}({body}) ~ {pose_text(frame)}")
            lines.append(f"{name}: {kind}({name}_1, {name}_2)")
        return "\n".join(lines + ["fix(base)"] * fixed + self.lines) + "\n"

    def relative(self, name, figure):
        """A joint's second frame as its first sees it."""
        _, bodies, frames = self.joints[name]
        first, second = (matrix_of(figure[body]) @ frame for body, frame in zip(bodies, frames))
        return inv(first) @ second

    def worst_miss(self, figure):
        """Of any joint, or of a rotation's rows from being orthonormal."""
        rotations = [np.array(figure[name]["rotation"]) for name in self.bodies]
        misses = [abs(each @ each.T - np.eye(3)).max() for each in rotations]
        misses += [
            _miss(kind, self.relative(name, figure)) for name, (kind, _, _) in self.joints.items()
        ]
        return max(misses)


def matrix_of(body):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = body["rotation"], body["position"]
    return matrix


def _miss(kind, seen):
    offset, x, z = seen[:3, 3], seen[:3, 0], seen[:3, 2]
    return max(
        {
            "weld": [norm(offset), norm(z - Z), norm(x - X)],
            "revolute": [norm(offset), norm(z - Z)],
            "slider": [norm(offset[:2]), norm(z - Z), norm(x - X)],
            "cylindrical": [norm(offset[:2]), norm(z - Z)],
            "ball": [norm(offset)],
            "planar": [abs(offset[2]), norm(z - Z)],
            "universal": [norm(offset), abs(z[2])],
            "parallel": [norm(z - Z)],
        }[kind]
    )


def loop(*joints):
    """One loop from `base` back to it, of joints `A`, `B`, … that are each (kind, origin, z)."""
    mechanism, bodies = Mechanism(), ["base", *[f"link{k}" for k in range(1, len(joints))], "base"]
    for k, (kind, *place) in enumerate(joints):
        mechanism.join("ABCDEFGH"[k], kind, bodies[k], bodies[k + 1], *place)
    return mechanism


def four_bar():
    return loop(*[("revolute", p) for p in [(0, 0, 0), (6, 8, 1), (42, 26, 2), (40, 0, 0)]])


def slider_crank():
    pins = [("revolute", p) for p in [(0, 0, 0), (6, 8, 0), (40, 3, 0)]]
    return loop(*pins, ("slider", (40, 3, 0), X))


def scotch_yoke():
    return loop(
        ("revolute", (0, 0, 0)),
        ("revolute", (6, 8, 0)),
        ("slider", (6, 0, 0), Y),
        ("slider", (30, 0, 0), X),
    )


def spherical_four_bar():
    axes = [(0, 0, 1), (0.2, 0.2, 1), (1, 0.7, 1), (1, 0, 0.8)]
    return loop(*[("revolute", 10 * np.array(z), z) for z in axes])


def rssr():
    balls = ("ball", (3, 4, 0)), ("ball", (30, 8, 16))
    return loop(("revolute", (0, 0, 0)), *balls, ("revolute", (30, 2, 0), (1, 0.2, 0)))


def rsur():
    """An RSSR with no idle spin."""
    ends = ("ball", (3, 4, 0)), ("universal", (30, 8, 16), Y, Z)
    return loop(("revolute", (0, 0, 0)), *ends, ("revolute", (30, 2, 0), (1, 0.2, 0)))


def rccc():
    places = [
        ((0, 0, 0), Z),
        ((4, 1, 2), (0.3, 0.1, 1)),
        ((9, 8, 0), (1, 0.8, 1)),
        ((12, -3, 1), (1, 0, 0.7)),
    ]
    return loop(("revolute", *places[0]), *[("cylindrical", *each) for each in places[1:]])


def bennett():
    """A skew parallelogram, with each axis across the two sides that meet there."""
    corners = np.array([(10, 0, 3), (2, 7, -3), (-10, 0, 3), (-2, -7, -3)], float)
    axes = [np.cross(corners[k - 1] - p, corners[k - 3] - p) for k, p in enumerate(corners)]
    return loop(*[("revolute", p, z) for p, z in zip(corners, axes)])


def sarrus():
    first = [("revolute", p, X) for p in [(0, 5, 0), (0, 11, 6), (0, 5, 13)]]
    return loop(*first, *[("revolute", p, Y) for p in [(5, 0, 13), (12, 0, 7), (5, 0, 0)]])


def general_loop(seed, count=7):
    rng = np.random.default_rng(seed)
    return loop(*[("revolute", 10 * rng.normal(size=3), rng.normal(size=3)) for _ in range(count)])


def _round(radius, degrees, height):
    return np.array(
        [radius * math.cos(math.radians(degrees)), radius * math.sin(math.radians(degrees)), height]
    )


def delta():
    """Each arm has a parallelogram of two struts, with a universal joint and a ball each."""
    robot, shift = Mechanism(), np.array([3.0, 1.0, 0.0])
    for k in range(3):
        across = _round(1, 120 * k + 90, 0)
        robot.join(f"hip{k}", "revolute", "base", f"arm{k}", _round(20, 120 * k, 0), across)
        knee, foot = _round(45, 120 * k, -8 - k), _round(6, 120 * k, -60) + shift
        for side, offset in (("a", 4 * across), ("b", -4 * across)):
            strut, other = f"strut{k}{side}", np.cross(across, foot - knee)
            robot.join(
                f"knee{k}{side}", "universal", f"arm{k}", strut, knee + offset, across, other
            )
            robot.join(f"foot{k}{side}", "ball", strut, "platform", foot + offset)
    return robot


def stewart():
    robot = Mechanism()
    for k in range(6):
        foot = _round(40, 120 * (k // 2) + (-15, 15)[k % 2], 0)
        head = _round(25, 120 * (k // 2) + (-48, 45)[k % 2], 50)
        across = np.cross(head - foot, Z)
        robot.join(
            f"foot{k}",
            "universal",
            "base",
            f"barrel{k}",
            foot,
            across,
            np.cross(across, head - foot),
        )
        robot.join(f"ram{k}", "slider", f"barrel{k}", f"rod{k}", (foot + head) / 2, head - foot)
        robot.join(f"head{k}", "ball", f"rod{k}", "platform", head)
    return robot


def arm():
    """Six axes with a shoulder offset and a spherical wrist. The tool is welded where it is."""
    wrist = np.array([55, 6, 50])
    joints = [
        ((0, 0, 0), Z),
        ((5, 0, 30), Y),
        ((20, 0, 70), Y),
        (wrist, (35, 0, -17)),
        (wrist, (17, 9, 35)),
    ]
    joints.append((wrist, np.cross((17, 9, 35), (0.3, 1, 0.5))))
    return loop(*[("revolute", *each) for each in joints], ("weld", wrist + 5))


def chain(parts, seed=1):
    """Each part is hinged to the last, about an axis in general position."""
    rng, mechanism = np.random.default_rng(seed), Mechanism()
    for k in range(1, parts):
        origin, z = (100 * k, *rng.uniform(-20, 20, 2)), rng.uniform(-1, 1, 3) + Z
        mechanism.join(
            f"J{k}", "revolute", f"part{k - 1}" if k > 1 else "base", f"part{k}", origin, z
        )
    return mechanism


def ladder(parts, seed=1):
    """Flat four-bars one after another, each on the rung of the last."""
    rng, mechanism = np.random.default_rng(seed), Mechanism()
    pins = [
        [(100 * k + rng.uniform(-15, 15), y + rng.uniform(-15, 15), 0) for y in (0, 100)]
        for k in range((parts - 1) // 3 + 1)
    ]
    for k in range(1, len(pins)):
        for side in (0, 1):
            bar = f"bar{k}_{side}"
            mechanism.join(
                f"S{k}_{side}",
                "revolute",
                f"rung{k - 1}" if k > 1 else "base",
                bar,
                pins[k - 1][side],
            )
            mechanism.join(f"E{k}_{side}", "revolute", bar, f"rung{k}", pins[k][side])
    return mechanism
