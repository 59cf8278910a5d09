"""How large a problem may be. Each limit is far above real use, and is refused by name."""

from gcsplan.errors import Complaint

MAX_BYTES = 100_000_000
MAX_LINES = 5_000_000
MAX_STATEMENT_LENGTH = 1_000_000
MAX_OBJECTS = 1_000_000
MAX_NAME_LENGTH = 200
MAX_COMPLAINTS = 20

# All the equations of such a predicate share its first points. Incidences then fill a matrix.
MAX_POINTS = {"rigid": 10_000, "collinear": 1_000, "coplanar": 1_000, "spline": 10_000}
MAX_DEGREE = 25
# A contact's equations read so many spans of a spline, round the one where it is drawn.
SPANS_OF_A_CONTACT = 13

# How many residuals or formulas a cache keeps, if its keys come from the problems that it has seen.
MAX_CACHED = 4096

# Later stages walk expression trees recursively, and differentiate by each operand.
MAX_DEPTH = 200
MAX_OPERANDS = 1_000
MAX_POWER = 100

# Solving takes lengths to the tenth power or so, which must stay within a float's range.
MAX_VALUE = 1e30
LEAST_SIZE = 1e-30


def too_many_errors(path: str) -> Complaint:
    """The complaint that closes a list which has reached `MAX_COMPLAINTS`."""
    message = f"there are more than these {MAX_COMPLAINTS} errors"
    return Complaint(message, "mend these and run again", path)
