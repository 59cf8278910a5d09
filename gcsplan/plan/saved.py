"""A saved plan from its bytes: the JSON, the construction in it, and the problem that it is of."""

from __future__ import annotations

import json
import math
from typing import Any, NamedTuple

from gcsplan import language
from gcsplan.errors import Complaint, InputError
from gcsplan.model.gc_threshold import collecting_seldom
from gcsplan.model.statements import Statements
from gcsplan.plan.construction import Construction
from gcsplan.plan.reader import damaged, from_document


class SavedPlan(NamedTuple):
    """All that a saved plan holds. `values` are those that its problem's params were set to."""

    construction: Construction
    statements: Statements
    values: dict[str, float]
    diagnosis: dict[str, Any]
    version: int


@collecting_seldom()
def read_plan(data: bytes, path: str) -> SavedPlan:
    """The plan in a file's bytes, checked against its own problem. Raises `InputError`."""
    document = _document(data, path)
    construction = from_document(document, path)
    problem, diagnosis, version = document["problem"], document["diagnosis"], document["version"]
    del document  # larger than the construction
    statements = language.parse(problem["source"], f"{path}[problem]", allow_empty=True)
    values = {name: float(value) for name, value in problem["set"].items()}
    if not (_agree(construction, statements) and values.keys() <= statements.params.keys()):
        raise damaged("its objects or params are not those of its problem", path)
    return SavedPlan(construction, statements, values, diagnosis, version)


def _agree(construction: Construction, statements: Statements) -> bool:
    """Whether a construction has the objects, params, space and unit of these statements."""
    kinds = {name: output.kind for name, output in construction.outputs.items()}
    stated = {name: declaration.kind for name, declaration in statements.objects.items()}
    # A var that only measures is a measure in its plan.
    return (
        kinds | dict.fromkeys(construction.measures, "var")
        == stated | dict.fromkeys(statements.measures, "var")
        and kinds.keys().isdisjoint(construction.measures)
        and construction.params.keys() == statements.params.keys()
        and (construction.space, construction.unit) == (statements.space, statements.unit)
    )


def _number(text: str) -> float:
    """A JSON float, as an `int` if it is whole, since some tools write 1 as `1.0`.

    Zero keeps its sign, which an angle may show.
    """
    value = float(text)
    if not math.isfinite(value):
        raise OverflowError
    is_negative_zero = not value and text[0] == "-"
    return value if value % 1 or is_negative_zero else int(value)


def _document(data: bytes, path: str) -> Any:
    try:
        return json.loads(data, parse_float=_number, parse_constant=_number)
    except json.JSONDecodeError as error:
        start = error.pos - error.colno + 1
        line = error.doc[start : error.pos + 200].partition("\n")[0].rstrip("\r")
        message = f"this is not valid JSON: {error.msg}"
        mend = "the file may have been cut short" if not error.doc[error.pos :].strip() else ""
        raise InputError(Complaint(message, mend, path, error.lineno, error.colno, line)) from None
    except UnicodeDecodeError as error:
        raise damaged(f"byte {error.start} is not {error.encoding.upper()}", path) from None
    except RecursionError:
        raise damaged("its JSON is nested too deeply", path) from None
    except (OverflowError, ValueError):
        raise damaged("a number in it is too large, or is NaN", path) from None
    except MemoryError:
        raise InputError(Complaint("there is not enough memory to read it", "", path)) from None
