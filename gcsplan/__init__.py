"""A compiler for geometric constraint problems: diagnose, decompose, construct.

The names in `__all__` are the public API. Everything else, in every module, is internal.
"""

from gcsplan import numeric  # noqa: F401 (first, as it chooses between extensions and source)
from gcsplan.api.best_fit import best_fit
from gcsplan.api.diagnosis import Diagnosis, diagnose
from gcsplan.api.editor import Editor
from gcsplan.api.plan import Plan, decompose, load_plan
from gcsplan.api.problem import Problem, load, parse
from gcsplan.api.solution import Solution
from gcsplan.errors import InputError, NoSolution
from gcsplan.pipeline.table import Table

__version__ = "0.2.0"

__all__ = [
    "Diagnosis",
    "Editor",
    "InputError",
    "NoSolution",
    "Plan",
    "Problem",
    "Solution",
    "Table",
    "best_fit",
    "decompose",
    "diagnose",
    "load",
    "load_plan",
    "parse",
]
