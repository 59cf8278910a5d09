"""Equal chords that close round a circle: how CAD programs state a regular polygon.

Each chord turns by the same angle, one way or the other, and the turns add up to whole circles.
So the angle follows from the signs alone, and every corner is linear in the one before. The signs
cover the stars and the folded figures too, so no solution is lost.
"""

from __future__ import annotations

from collections import Counter

from gcsplan.model import residuals as r
from gcsplan.model.selections import last_slots, with_residual
from gcsplan.model.system import Equation, Kind, Registers, Role
from gcsplan.numeric.formula import Number, cos, sin
from gcsplan.numeric.roles import FREE, SIDE
from gcsplan.numeric.vectors import Vector, left_of, sub
from gcsplan.planner.presolve.restatement import Restatement


def _closing(angle: Number, turns: Vector, bits: Vector) -> Number:
    circles = 1 + sum((1 - bit) * 2.0 ** (k - 1) for k, bit in enumerate(bits))
    return angle * abs(sum(turns, 0.0)) - 360 * circles


def _chord(length: Number, radius: Number, angle: Number) -> Number:
    return length - 2 * sin(angle / 2) * radius


def _turned_x(q: Vector, p: Vector, centre: Vector, side: Number, angle: Number) -> Number:
    return _turned(q, p, centre, side, angle, 0)


def _turned_y(q: Vector, p: Vector, centre: Vector, side: Number, angle: Number) -> Number:
    return _turned(q, p, centre, side, angle, 1)


def _turned(q: Vector, p: Vector, centre: Vector, side: Number, angle: Number, k: int) -> Number:
    arm = sub(p, centre)
    return (q[k] - centre[k]) - arm[k] * cos(angle) - left_of(arm)[k] * (side * sin(angle))


def _at_most_straight(angle: Number) -> Number:
    return 180 - angle


def close_polygons(draft: Restatement) -> None:
    """Restate each ring of equal chords on a circle as rotations about its centre."""
    # For each length that several bars share, and each point: the bars there, by their far ends.
    near: dict[int, dict[Registers, dict[Registers, Equation]]] = {}
    bars = with_residual(draft.basis, (r.distance,))
    uses = Counter(last_slots(bars))
    if len(uses) == len(bars):
        return
    for equation in bars:
        a, b, length = equation.arguments
        if uses[length] > 1:
            near.setdefault(length, {}).setdefault(a, {})[b] = equation
            near[length].setdefault(b, {})[a] = equation
    lengths_at: dict[Registers, list[int]] = {}
    for length, points in near.items():
        for point in (point for point, others in points.items() if len(others) >= 2):
            lengths_at.setdefault(point, []).append(length)
    used: dict[Equation, None] = {}
    for radius, centres in near.items():
        for centre, spokes in centres.items():
            if len(spokes) < 3:
                continue
            for start, spoke in spokes.items():
                if spoke in used:
                    continue
                for length in lengths_at.get(start, ()):
                    corners = _cycle(start, near[length], spokes)
                    sides = [near[length][a][b] for a, b in zip(corners, corners[1:] + corners[:1])]
                    own = [spokes[corner] for corner in corners] + sides
                    if corners and not any(equation in used for equation in own):
                        replaced = _restate(draft, centre, radius, length, corners, own)
                        used.update(dict.fromkeys(replaced))
    draft.lemmas += used
    draft.basis = [equation for equation in draft.basis if equation not in used]


def _cycle(
    start: Registers,
    near: dict[Registers, dict[Registers, Equation]],
    on_circle: dict[Registers, Equation],
) -> list[Registers]:
    """The corners of the ring of bars through `start` that stays on a circle; empty if none."""
    corners = [start]
    while len(others := [p for p in near[corners[-1]] if p in on_circle]) == 2:
        leads_back = len(corners) > 1 and others[0] == corners[-2]
        following = others[1] if leads_back else others[0]
        if following == start:
            return corners
        corners.append(following)
    return []


def _restate(
    draft: Restatement,
    centre: Registers,
    radius: int,
    length: int,
    corners: list[Registers],
    own: list[Equation],
) -> list[Equation]:
    """Add the rotations of one polygon, and return the equations that they replace.

    `own` are its spokes and then its sides.
    """
    work, count = draft.work, len(corners)
    pairs = list(zip(corners, corners[1:] + corners[:1]))
    turns = tuple(work.side(r.parallel, centre, p, centre, q) for p, q in pairs)
    for turn in turns:
        work.system.values[turn] = work.witness.values[turn]
    net = abs(sum(work.witness.values[turn] for turn in turns))
    drawn = work.call(r.unsigned_angle, centre, corners[0], centre, corners[1]).outputs[0]
    circles = round(work.witness.values[drawn] * net / 360)
    if not circles:
        return []
    name = f"angle({', '.join(n.name for n in work.nodes_of(corners[0] + centre + corners[1]))})"
    exact = work.register(360 * circles / net)
    (angle,) = draft.add_helper(
        work.helper(Kind.SCALAR, name, FREE, r.itself, exact), centre
    ).registers
    # How often the polygon winds round is a choice too: that count less one, in binary, as signs.
    width = max((count // 2 - 1).bit_length(), 1)
    bits = tuple(work.register(-1.0 if (circles - 1) >> k & 1 else 1.0, SIDE) for k in range(width))
    draft.basis.append(draft.definition(_closing, angle, turns, bits))
    draft.guards.append(
        work.system.equation(_at_most_straight, (angle,), Role.DEFINITION, relation=">=")
    )
    draft.basis.append(draft.replacement(own[-1], _chord, length, radius, angle))
    for i, (p, q) in enumerate(pairs[:-1]):
        for residual, old in ((_turned_x, own[i + 1]), (_turned_y, own[count + i])):
            draft.basis.append(draft.replacement(old, residual, q, p, centre, turns[i], angle))
    return own[1:]
