"""Each step's name and its line of text, in the manner of a ruler-and-compass construction."""

from __future__ import annotations

import re
from collections.abc import Sequence
from sys import intern

from gcsplan.model import residuals as r
from gcsplan.model.system import ONE, Equation, Kind, Node, Registers, Role, bind
from gcsplan.numeric.formula import Number
from gcsplan.numeric.kernels import outputs_at
from gcsplan.numeric.vectors import Vector
from gcsplan.plan.step import Locus
from gcsplan.planner.steps.blocks import is_linear
from gcsplan.planner.workspace import Workspace
from gcsplan.words import listed


def check(constraints: Sequence[str]) -> str:
    """The text of a step that checks some constraints."""
    return f"check {listed(constraints)}"


def posed(work: Workspace, names: Sequence[str], read: Sequence[Node]) -> str:
    """The text for objects that follow from the poses or the arms among the nodes `read`."""
    if work.arms.isdisjoint(read):
        return f"{listed(names)} moved with their clusters"
    givers = [n for n in read if n in work.arms or n in work.turned]
    return f"{listed(names)} from {listed([node.name for node in dict.fromkeys(givers)])}"


def joined(first: str, second: str) -> str:
    """The texts of two coordinates as one: `P.x = Q.x` and `P.y = Q.y` read as `P = Q`."""
    bare = [re.sub(r"\.[xyz]\b", "", text) for text in (first, second)]
    has_two_suffixes = len(second) - len(bare[1]) == 2 * len(".x")
    if bare[0] == bare[1] and (has_two_suffixes or "=" not in second):
        return bare[0]
    return f"{first}, {second}"


def _name(work: Workspace, registers: Registers) -> str:
    node = work.system.node_of[registers[0]]
    return node.name if node else "(" + ", ".join(map(work.system.label, registers)) + ")"


def _arrow(work: Workspace, tail: Registers, head: Registers) -> str:
    if work.zero not in (tail, head):
        return f"{_name(work, tail)}→{_name(work, head)}"
    unit = max(tail, head)
    name = f"the {'xyz'[unit.index(ONE)]} axis" if ONE in unit else _name(work, unit)
    return name if unit == head else f"the reverse of {name}"


def _centre(equation: Equation, point: Node) -> Registers:
    a, b = equation.arguments[:2]
    return b if a == point.registers else a  # type: ignore[no-any-return]


def _locus(work: Workspace, equation: Equation, point: Node) -> tuple[str, str]:
    """The kind of set that an equation confines a point to, and its description."""
    residual, arguments, label = equation.residual, equation.arguments, work.system.label
    ball, flat = ("circle", "line") if work.space == 2 else ("sphere", "plane")
    if residual is r.distance:
        return ball, f"{ball}({_name(work, _centre(equation, point))}, {label(arguments[2])})"
    if equation.role >= Role.FRAME:
        return flat, f"the sketch's {flat}"
    if residual is r.touching:
        sign = "+" if work.system.values[arguments[4]] > 0 else "−"
        reach = f"{label(arguments[2])} {sign} {label(arguments[3])}"
        return ball, f"{ball}({_name(work, _centre(equation, point))}, {reach})"
    if residual is r.same:
        return flat, f"{flat}({label(arguments[0])} = {label(arguments[1])})"
    if residual is r.height:
        return flat, label(arguments[2])
    if residual is r.at_height:
        return flat, f"offset({label(arguments[2])}, {label(arguments[4])})"
    if residual is r.beside and arguments[0] == point.registers:
        return flat, f"offset({_arrow(work, *arguments[1:3])}, {label(arguments[4])})"
    if residual in (r.parallel, r.perpendicular, r.turned):
        mine, other = sorted(
            (arguments[:2], arguments[2:4]), key=lambda v: point.registers not in v
        )
        if point.registers not in other:
            through = _name(work, mine[1] if mine[0] == point.registers else mine[0])
            how = {r.parallel: "∥", r.perpendicular: "⊥"}.get(residual)
            how = how or f"at {label(arguments[5])}° to"
            return flat, f"{flat}({through}, {how} {_arrow(work, *other)})"
    kind = flat if residual in _FLAT else "locus"
    return kind, f"{kind}({listed(equation.owners) or 'measured'})"


_FLAT = (r.crossed, r.crossed_again, r.dot_is, r.volume_is, r.volume, r.parallel, r.halfway)


def locus(work: Workspace, equation: Equation, point: Node, registers: Registers) -> Locus:
    """What an equation confines a point to. `registers` hold the point in its step's frame."""
    if equation.residual in (r.distance, r.touching):
        return Locus("ball", point.name, registers, _name(work, _centre(equation, point)))
    own = [register for register in point.registers if register in equation.slots]
    return Locus("flat" if is_linear(equation, own) else "other", point.name, registers)


def _stepped(work: Workspace, equation: Equation, point: Node) -> str:
    u, a, b, _, length = equation.arguments
    way = "along" if equation.residual in r.STEPS_ALONG else "across"
    start = _name(work, a if b == point.registers else b)
    return f"{work.system.label(length)} from {start}, {way} {_name(work, u)}"


def _orientation(first: Vector, *others: Vector) -> Number:
    return r.volume(*(end for other in others for end in (first, other)))


def _side(work: Workspace, equations: Sequence[Equation], point: Node) -> str:
    """The end of a point's text, which says which of two roots it is."""
    centres = [_centre(e, point) for e in equations if e.residual in (r.distance, r.touching)]
    if len(centres) < work.space:
        return "" if any(e.role >= Role.FRAME for e in equations) else ", on the sketch's side"
    formula, slots = bind(_orientation, [*centres, point.registers])
    (turn,) = outputs_at(formula, slots, work.system.values)
    names = [_name(work, centre) for centre in centres]
    if work.space == 2:
        return f", {'right' if turn < 0 else 'left'} of {'→'.join(names)}"
    return f", {'below' if turn < 0 else 'above'} {'→'.join(names)}"


def _point(
    work: Workspace, point: Node, subject: str, equations: Sequence[Equation], two_roots: bool
) -> tuple[str, str]:
    """The `op` and the text of a step that finds one point where its loci meet."""
    if all([e.residual in r.STEPS_ALONG + r.STEPS_ACROSS for e in equations]):
        return "linear", f"{subject} = {_stepped(work, equations[0], point)}"
    # In the order of declaration, whichever order the planner met them in.
    found = set(point.registers)
    equations = sorted(
        equations, key=lambda e: (e.role >= Role.FRAME, min(set(e.slots) - found or e.slots))
    )
    loci = [_locus(work, equation, point) for equation in equations]
    side = _side(work, equations, point) if two_roots else ""
    text = " ∩ ".join(dict.fromkeys([text for _, text in loci]))
    return intern("-".join(sorted([kind for kind, _ in loci]))), f"{subject} = {text}{side}"


def describe(
    work: Workspace, unknowns: Sequence[int], equations: Sequence[Equation], outcome: str
) -> tuple[str, str]:
    """The `op` and the text of the step that solves a block.

    `outcome` is the op itself if the step only writes out coordinates. Otherwise it is the step's
    solver or, for a closed form, `one root` or `two roots`.
    """
    nodes = work.nodes_of(unknowns)
    label, node = work.system.label, nodes[0]
    solver = outcome if outcome in ("linear", "newton") else ""
    two_roots = outcome == "two roots"
    stated = [equation for equation in equations if equation.role is not Role.NORM]
    whole = len(unknowns) == sum(len(each.registers) for each in nodes)
    names = [each.name for each in nodes] if whole else list(dict.fromkeys(map(label, unknowns)))
    subject = listed(names)
    if outcome == "place-cluster":
        return outcome, posed(work, work.names(nodes), equations[0].nodes)
    if outcome in ("frame", "read-sketch"):
        return outcome, f"{subject} as sketched"
    if outcome == "copy":
        source = next(i for i in equations[0].slots if i != unknowns[0])
        return outcome, f"{subject} = {label(source)}"
    if len(nodes) == 1 and node.kind is Kind.POINT and whole and solver != "newton":
        return _point(work, node, subject, equations, two_roots)
    read = list(dict.fromkeys(n.name for e in stated for n in e.nodes if n not in nodes))
    only_defines = all(e.role is Role.DEFINITION for e in stated)
    if only_defines and all(each.helper for each in nodes) and not solver:
        return "measure", f"{subject} from {listed(read)}"
    owners = list(dict.fromkeys(owner for equation in equations for owner in equation.owners))
    if any(e.role >= Role.FRAME for e in stated):
        owners.append("the sketch")
    sources = listed(owners) or listed(read)
    if solver == "newton":
        return "solve-block", f"{subject} from {sources}, numerically"
    if two_roots:
        return "quadratic", f"{subject} from {sources}, the sketch's root of two"
    return "linear", f"{subject} from {sources}"
