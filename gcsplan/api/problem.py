"""Problems: read from text or a CAD document, or built in code."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from gcsplan import cad, language
from gcsplan.analysis.structure import Structure
from gcsplan.api.frameworks import arrays_text, graph_text
from gcsplan.errors import Complaint, InputError, param_value
from gcsplan.files.input import has_folder, read_bytes
from gcsplan.model.expressions import number_text
from gcsplan.model.statements import Statements, with_params
from gcsplan.pipeline.instance import Instance


class Problem:
    """A geometric constraint problem.

    In code it is built from statements of the `.gcs` language, which are checked together when
    the problem is first used::

        problem = Problem().point("A", (0, 0)).point("B", (4, 1)).add("distance(A, B) = 5")
    """

    def __init__(self, text: str = "") -> None:
        self._lines = [text.removesuffix("\n")] if text else []
        self._path = "<text>"
        self._values: dict[str, float] = {}
        # What a CAD reader had to leave out or make up.
        self._warnings: tuple[str, ...] = ()
        self._parsed: Statements | None = None
        self._kept: Instance | None = None

    @staticmethod
    def from_arrays(points: Any, bars: Any, lengths: Any = None) -> Problem:
        """A bar framework, with points `P0`, `P1`, … and constraints `bar0`, `bar1`, ….

        `points` has a row of coordinates for each point, and `bars` the numbers of two points for
        each bar. With no `lengths`, each is as it is drawn. Raises `InputError`.
        """
        return parse(arrays_text(points, bars, lengths))

    @staticmethod
    def from_networkx(graph: Any, space: int | None = None) -> Problem:
        """The same from a graph of NetworkX's, or a graph or a framework of PyRigi's.

        Nodes are drawn at their `pos`, and edges have their `length` or else the drawn one. A graph
        with neither is drawn at random, in the plane unless `space` is 3. Raises `InputError`.
        """
        return parse(graph_text(graph, space))

    def add(self, *statements: str) -> Problem:
        """Append statements of the `.gcs` language. Returns this problem."""
        self._lines += statements
        self._parsed = self._kept = None
        return self

    def point(self, name: str, sketch: Sequence[float] | None = None) -> Problem:
        """Declare a point, drawn at `sketch` if that is given. Returns this problem."""
        if sketch is None:
            return self.add(f"point {name}")
        return self.add(f"point {name} ~ ({', '.join(number_text(float(x)) for x in sketch)})")

    def with_values(self, values: Mapping[str, float]) -> Problem:
        """A copy in which these params have other values, as `--set` gives them."""
        problem = Problem()
        vars(problem).update(vars(self), _lines=self._lines.copy(), _kept=None)
        problem._values = self._values | {k: param_value(k, v) for k, v in values.items()}
        return problem

    def to_text(self) -> str:
        """The problem as tidy `.gcs` text, without comments."""
        return language.to_text(with_params(self._statements, self._values))

    @property
    def _statements(self) -> Statements:
        if self._parsed is None:
            self._parsed = language.parse("\n".join(self._lines) + "\n", self._path)
        return self._parsed

    @property
    def _instance(self) -> Instance:
        if self._kept is None:
            self._kept = Instance(self._statements, self._path, self._values, self._warnings)
        return self._kept

    @property
    def _structure(self) -> Structure:
        return self._instance.structure

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_parsed": None, "_kept": None}

    def __repr__(self) -> str:
        return f"<Problem {self._path}>"

    def _repr_svg_(self) -> str | None:
        from gcsplan.pictures.notebook import figure_picture

        try:
            return figure_picture(self._instance)
        except InputError:  # a problem that is still being built
            return None


def require_problem(given: object) -> None:
    if not isinstance(given, Problem):
        kind = type(given).__name__
        raise TypeError(f"expected a Problem, from gcsplan.load or gcsplan.parse, not a {kind}")


def from_statements(statements: Statements) -> Problem:
    problem = Problem(statements.source)
    problem._parsed, problem._path = statements, statements.path
    return problem


def from_instance(instance: Instance) -> Problem:
    """A problem that can be added to, which leaves the instance as it is."""
    problem = from_statements(instance.statements)
    problem._path, problem._values, problem._warnings = (
        instance.path,
        instance.values,
        instance.warnings,
    )
    problem._kept = instance
    return problem


def parse(text: str) -> Problem:
    """A problem from `.gcs` text. Raises `InputError`."""
    return from_statements(language.parse(text))


def load(path: str | os.PathLike[str], sketch: str | None = None, *, links: bool = True) -> Problem:
    """A problem from a `.gcs`, `.slvs`, `.FCStd` or `.asmt` file. Raises `InputError`.

    `sketch` names one sketch or assembly of a CAD document; it may be left out where there is only
    one. Without `links`, an assembly opens no other document.
    """
    name = os.fspath(path)
    return from_bytes(read_bytes(name), name, sketch, links and has_folder(name))


def from_bytes(data: bytes, path: str, sketch: str | None = None, links: bool = False) -> Problem:
    if cad.is_cad(data):
        return from_sketch(cad.CadFile(data, path, links).pick(sketch), path)
    if sketch is not None:
        raise InputError(Complaint("only a CAD document has sketches to pick from", "", path))
    return from_statements(language.parse(language.decode(data, path), path))


def from_sketch(sketch: cad.Sketch, path: str) -> Problem:
    problem = from_statements(
        language.parse(sketch.text, f"{path}[{sketch.name}]", allow_empty=True)
    )
    problem._warnings = sketch.warnings + sketch.notes
    return problem
