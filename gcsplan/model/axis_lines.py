"""Keep `horizontal` and `vertical` from being met by shrinking a line to a point.

Each is lowered to one equal coordinate, which is linear, and lets a slider pass through the other
end of its line. A line of no length meets that too. Where that is the only figure, or the nearest,
the constraint is stated as a direction instead, with the guard that every direction has.
"""

from __future__ import annotations

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
from gcsplan.model.system import ONE, PLANE_AXES, Equation, Role
from gcsplan.numeric.partition import Partition


def guard_collapsing_lines(b: Builder) -> None:
    """Restate each of `b.axis_lines` that would leave its line no length, unless it is drawn so."""
    if not b.axis_lines:
        return
    system, values = b.system, b.system.values
    # The coordinates that are equal by other constraints, and those that are by any.
    otherwise: Partition[int] = Partition()
    equal: Partition[int] = Partition()
    for equation in system.equations:
        if equation.residual is r.same:
            equal.join(*equation.slots)
            if equation not in b.axis_lines:
                otherwise.join(*equation.slots)
    restated: dict[Equation, Equation] = {}
    for equation, (axis, tail, head) in b.axis_lines.items():
        first, second = equation.slots
        is_drawn_as_point = (
            values[first] == values[second] and values[tail[axis]] == values[head[axis]]
        )
        if is_drawn_as_point or otherwise.find(first) == otherwise.find(second):
            continue
        owners = equation.owners
        if equal.find(tail[axis]) == equal.find(head[axis]):
            # No figure has it. As a dimension, it is seen to depend on what it contradicts.
            angle = b.zero, PLANE_AXES[0], tail, head, ONE, system.register(90.0 * axis)
            restated[equation] = system.equation(r.turned, angle, Role.DIMENSION, owners, False)
        elif values[tail[axis]] == values[head[axis]]:
            ends = b.zero, PLANE_AXES[axis], tail, head
            restated[equation] = system.equation(r.parallel, ends, Role.INCIDENCE, owners, False)
        else:
            continue
        system.conditions.append(
            system.equation(r.squared_distance, (tail, head), Role.INCIDENCE, owners, relation=">")
        )
    if restated:
        system.equations = [restated.get(equation, equation) for equation in system.equations]
