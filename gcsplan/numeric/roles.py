"""What a register holds, which decides whether it is an unknown and how it scales."""

from enum import StrEnum
from typing import Final


class RegisterRole(StrEnum):
    """The role of a register. Each is one letter, so that the roles of many are a string."""

    CONSTANT = "c"  # a given number that is no length
    DISTANCE = "d"  # a given length or coordinate
    SIDE = "s"  # +1 or -1, for an open choice such as the side of a tangent
    LENGTH = "l"  # an unknown coordinate or length
    UNIT = "u"  # an unknown component of a unit vector or a quaternion
    FREE = "v"  # an unknown with no unit, such as a var or an angle


CONSTANT, DISTANCE, SIDE, LENGTH, UNIT, FREE = RegisterRole

UNKNOWN: Final = LENGTH + UNIT + FREE
# The unknowns that move with the figure.
GEOMETRIC: Final = LENGTH + UNIT
# What grows with the figure, whether it is given or not.
SCALING: Final = LENGTH + DISTANCE
