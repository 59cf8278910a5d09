"""Problems: read from text or a CAD document, or built in code."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gcsplan import cad, language
from gcsplan.analysis.structure import Structure
from gcsplan.api.frameworks import arrays_text, graph_text
from gcsplan.errors import Complaint, InputError, param_value
from gcsplan.files.input import has_folder, read_bytes
from gcsplan.language.printer import constraint_text
from gcsplan.model.expressions import number_text
from gcsplan.model.statements import Statements, constraint_id, with_params
from gcsplan.pipeline.instance import Instance


class Declared(NamedTuple):
    """An object's keyword, the names of the points that define it, and if it is `construction`."""

    kind: str
    points: tuple[str, ...]
    construction: bool


class Problem:
    """A geometric constraint problem: objects, a sketch of them, params and constraints.

    `load` and `parse` read one. In code it is built from statements of the `.gcs` language,
    starting with those in `text`. They are checked together when the problem is first used, and
    only then raise `InputError`::

        problem = Problem().point("A", (0, 0)).point("B", (4, 1)).add("distance(A, B) = 5")
    """

    def __init__(self, text: str = "") -> None:
        self._start = text
        self._lines: list[str] = []
        self._path = "<text>"
        self._values: dict[str, float] = {}
        # What a CAD reader had to leave out or make up.
        self._warnings: tuple[str, ...] = ()
        self._parsed: Statements | None = None
        self._cached_instance: Instance | None = None

    @staticmethod
    def from_arrays(points: Any, bars: Any, lengths: Any = None) -> Problem:
        """A bar framework, with points `P0`, `P1`, … and constraints `bar0`, `bar1`, ….

        `points` has a row of 2 or 3 coordinates for each point, and `bars` the numbers of two
        points for each bar. `lengths` has a number for each bar; without it, each is as long as it
        is drawn. Raises `InputError` if an array has the wrong shape or a wrong number.
        """
        return parse(arrays_text(points, bars, lengths))

    @staticmethod
    def from_networkx(graph: Any, space: int | None = None) -> Problem:
        """A bar framework from a NetworkX graph, or from a PyRigi graph or framework.

        Nodes are drawn at their `pos`, and edges have their `length` or else the drawn one. A graph
        with neither is drawn at random. With no `pos`, it lies in the plane unless `space` is 3.
        Nodes keep their names, and node 3 is `P3`.

        Raises `InputError` if `graph` is none of these, if only some nodes have a `pos`, or if a
        length can be neither read nor drawn.
        """
        return parse(graph_text(graph, space))

    def add(self, *statements: str) -> Problem:
        """Append statements of the `.gcs` language, and return this problem.

        They are not checked until the problem is used.
        """
        self._lines += statements
        self._parsed = self._cached_instance = None
        return self

    def point(self, name: str, sketch: Sequence[float] | None = None) -> Problem:
        """Declare a point, drawn at the coordinates `sketch` if given, and return this problem."""
        if sketch is None:
            return self.add(f"point {name}")
        return self.add(f"point {name} ~ ({', '.join(number_text(float(x)) for x in sketch)})")

    def with_values(self, values: Mapping[str, float]) -> Problem:
        """A copy in which some params have other `values`, by name, as `--set` gives them.

        Raises `InputError` for a value that is no finite number. Names are checked when the copy is
        diagnosed or planned.
        """
        problem = Problem()
        vars(problem).update(vars(self), _lines=self._lines.copy(), _cached_instance=None)
        problem._values = self._values | {k: param_value(k, v) for k, v in values.items()}
        return problem

    @property
    def objects(self) -> dict[str, Declared]:
        """How each object and var is declared, by name. Raises `InputError` as `to_text` does."""
        return {
            name: Declared(each.kind, each.points, each.is_construction)
            for name, each in self._statements.objects.items()
        }

    @property
    def constraints(self) -> dict[str, str]:
        """The tidy text of each constraint, by its id. Raises `InputError` as `to_text` does."""
        return {constraint_id(each): constraint_text(each) for each in self._statements.constraints}

    def to_text(self) -> str:
        """The problem as tidy `.gcs` text, without comments. Raises `InputError` if it is wrong."""
        return language.to_text(with_params(self._statements, self._values))

    @property
    def _statements(self) -> Statements:
        if self._parsed is None:
            self._parsed = language.parse(self._text(), self._path)
        return self._parsed

    def _or_empty(self) -> Problem:
        """A copy that need not declare any object, as an editor may start with none."""
        if self._parsed is not None:
            return self
        problem = from_statements(language.parse(self._text(), self._path, allow_empty=True))
        problem._values, problem._warnings = self._values, self._warnings
        return problem

    def _text(self) -> str:
        start = [self._start.removesuffix("\n")] if self._start else []
        return "\n".join(start + self._lines) + "\n"

    @property
    def _instance(self) -> Instance:
        if self._cached_instance is None:
            self._cached_instance = Instance(
                self._statements, self._path, self._values, self._warnings
            )
        return self._cached_instance

    @property
    def _structure(self) -> Structure:
        return self._instance.structure

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_parsed": None, "_cached_instance": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        """What a pickle of an earlier release lacks is as in an empty problem."""
        vars(self).update(vars(Problem()) | state)

    def __repr__(self) -> str:
        return f"<Problem {self._path}>"

    def _repr_svg_(self) -> str | None:
        from gcsplan.pictures.notebook import figure_picture

        try:
            return figure_picture(self._instance)
        except InputError:  # a problem that is still being built
            return None


def require_problem(given: object) -> None:
    """Raise `TypeError` unless a caller has given a `Problem`."""
    if not isinstance(given, Problem):
        kind = type(given).__name__
        raise TypeError(f"expected a Problem, from gcsplan.load or gcsplan.parse, not a {kind}")


def from_statements(statements: Statements) -> Problem:
    """The problem of statements that are parsed already."""
    problem = Problem(statements.source)
    problem._parsed, problem._path = statements, statements.path
    return problem


def from_instance(instance: Instance) -> Problem:
    """The problem of an instance. Adding to it leaves the instance as it is."""
    problem = from_statements(instance.statements)
    problem._path = instance.path
    problem._values = instance.values
    problem._warnings = instance.warnings
    problem._cached_instance = instance
    return problem


def parse(text: str) -> Problem:
    """The `Problem` that a `.gcs` text states.

    Raises `InputError`, whose `complaints` give the line and column of each mistake.
    """
    return from_statements(language.parse(text))


def load(path: str | os.PathLike[str], sketch: str | None = None, *, links: bool = True) -> Problem:
    """The `Problem` in the `.gcs`, `.slvs`, `.FCStd` or `.asmt` file at `path`.

    `sketch` names one sketch or assembly of a CAD document; it may be left out where there is only
    one. Without `links`, an assembly opens no other document. Raises `InputError` if the file
    cannot be read, is wrong, or has no such sketch.
    """
    name = os.fsdecode(path)
    return from_bytes(read_bytes(name), name, sketch, links and has_folder(name))


def from_bytes(data: bytes, path: str, sketch: str | None = None, links: bool = False) -> Problem:
    """The problem in a file's bytes, as for `load`. Raises `InputError`."""
    if cad.is_cad(data):
        return from_sketch(cad.CadFile(data, path, links).pick(sketch), path)
    if sketch is not None:
        raise InputError(Complaint("only a CAD document has sketches to pick from", "", path))
    return from_statements(language.parse(language.decode(data, path), path))


def from_sketch(sketch: cad.Sketch, path: str) -> Problem:
    """The problem of one sketch or assembly of the CAD document at `path`, with its warnings."""
    problem = from_statements(
        language.parse(sketch.text, f"{path}[{sketch.name}]", allow_empty=True)
    )
    problem._warnings = sketch.warnings + sketch.notes
    return problem
