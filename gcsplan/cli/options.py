"""The arguments that commands share, and the problem that they stand for."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import click

from gcsplan import language
from gcsplan.api.plan import Plan, decompose, plan_from_bytes
from gcsplan.api.problem import Problem, from_bytes, from_instance
from gcsplan.cli.streams import tell
from gcsplan.errors import Complaint, InputError
from gcsplan.files.input import has_folder, is_plan, read_bytes
from gcsplan.model.statements import with_tolerance
from gcsplan.pipeline.instance import Instance
from gcsplan.planner.options import METHODS
from gcsplan.words import listed

_NO_LINKS = "gcsplan.no_links"
_Command = TypeVar("_Command", bound=Callable[..., Any])

file_argument = click.argument("file")
_sketch_option = click.option(
    "--sketch", metavar="NAME", help="The sketch or the assembly to take from a CAD document."
)
_links_option = click.option(
    "--no-links",
    is_flag=True,
    expose_value=False,
    callback=lambda context, _, value: context.meta.update({_NO_LINKS: value}),
    help="Open no document that an assembly links.",
)
set_option = click.option(
    "--set", "settings", metavar="NAME=VALUE", multiple=True, help="Give a param another value."
)
tolerance_option = click.option(
    "--tolerance",
    metavar="LENGTH",
    help="Let each dimension that has no tolerance be this far off.",
)
method_option = click.option(
    "--method", type=click.Choice(METHODS), help="How to decompose.  [default: auto]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Write JSON.")
output_option = click.option("-o", "--output", metavar="OUT", help="Write to this file.")


def sketch_option(command: _Command) -> _Command:
    """Add the options that say what to read of a CAD document: `--sketch` and `--no-links`."""
    return _sketch_option(_links_option(command))


def opens_links(path: str) -> bool:
    """Whether the running command lets an assembly in this file open linked documents."""
    context = click.get_current_context(silent=True)
    return has_folder(path) and not (context and context.meta.get(_NO_LINKS))


def read(file: str) -> tuple[bytes, str]:
    """A file's content, and the name that messages give it."""
    return read_bytes(file), shown_name(file)


def shown_name(file: str) -> str:
    """The name that messages give a FILE argument."""
    return "<stdin>" if file == "-" else file


def suffix(path: str | None) -> str:
    """A path's suffix in lower case, with its dot; empty if there is none."""
    return os.path.splitext(path or "")[1].lower()


def parse_settings(settings: Sequence[str], unit: str) -> dict[str, float]:
    """The values that `--set` gives, by param."""
    values = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(Complaint(f"--set {setting} names no value", "write --set NAME=VALUE"))
        values[language.normalise_name(name.strip())] = language.parse_value(text, unit)
    return values


def with_settings(problem: Problem, settings: Sequence[str]) -> Problem:
    return problem.with_values(parse_settings(settings, problem._statements.unit))


def with_tolerance_option(problem: Problem, tolerance: str | None) -> Problem:
    """The problem with the `--tolerance` that was given, if any, in place of its own."""
    if tolerance is None:
        return problem
    instance = problem._instance
    width = language.parse_value(tolerance.lstrip("± "), instance.statements.unit)
    if width < 0:
        raise InputError(Complaint(f"--tolerance cannot be {width:g}", "give 0 or more"))
    return from_instance(replace(instance, statements=with_tolerance(instance.statements, width)))


def open_problem(
    data: bytes,
    path: str,
    sketch: str | None,
    settings: Sequence[str],
    tolerance: str | None = None,
) -> Problem:
    """The problem in a file's content, with `--set` and `--tolerance` applied."""
    if is_plan(data):
        mend = "give the problem's own file; `gcsplan solve` takes a saved plan"
        raise InputError(Complaint("this is JSON, not a problem", mend, path))
    problem = from_bytes(data, path, sketch, opens_links(path))
    return with_tolerance_option(with_settings(problem, settings), tolerance)


def tell_warnings(problem: Problem) -> Problem:
    """Tell the user what the problem's reader had to leave out, and return the problem."""
    for warning in problem._warnings:
        tell(f"warning: {warning}")
    return problem


def is_same_file(first: str, second: str) -> bool:
    """Whether two paths lead to one existing file."""
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


def refuse_overwriting(file: str, output: str | None) -> None:
    """Raise `InputError` if the output is the input."""
    if output and is_same_file(file, output):
        raise InputError(
            Complaint("the output would replace the input", "name another file", output)
        )


_PICTURE_SUFFIXES = {".png", ".jpg", ".jpeg", ".gif", ".pdf", ".svg", ".html"}
# The suffixes by which a user expects one particular format.
FORMAT_SUFFIXES = _PICTURE_SUFFIXES | {".dxf", ".gcs", ".json", ".fcstd", ".slvs"}


def note_other_format(output: str | None, written: Collection[str]) -> None:
    """Say so if the output's suffix names a format that is not among those `written`."""
    if suffix(output) in FORMAT_SUFFIXES.difference(written):
        tell(f"note: {output} gets text; the formats here are {listed(list(written))}")


class Source:
    """What a command works on: a problem, or a saved plan with the `values` to solve it for."""

    def __init__(
        self, problem: Problem, values: dict[str, float], make_plan: Callable[[], Plan]
    ) -> None:
        self.problem, self.values, self._make_plan = problem, values, make_plan

    @cached_property
    def plan(self) -> Plan:
        """The plan, which is made when it is first read."""
        return self._make_plan()

    @property
    def instance(self) -> Instance:
        """The problem with all its values."""
        return self.problem._instance.with_values(self.values)


def open_source(
    file: str,
    method: str | None,
    sketch: str | None,
    settings: tuple[str, ...],
    tolerance: str | None,
) -> Source:
    """Open a problem's file or a saved plan. With a `tolerance`, a plan is made again."""
    data, path = read(file)
    if not is_plan(data):
        problem = tell_warnings(open_problem(data, path, sketch, settings, tolerance))
        return Source(problem, {}, lambda: decompose(problem, method or "auto"))
    plan = plan_from_bytes(data, path)
    if sketch is not None or method not in (None, plan.method):
        mend = "to plan again, give the problem's own file"
        raise InputError(
            Complaint(f"this is a plan already, by the method {plan.method}", mend, path)
        )
    values = parse_settings(settings, plan._construction.unit)
    if tolerance is None:
        return Source(plan._problem, values, lambda: plan)
    problem = with_tolerance_option(plan._problem, tolerance)
    return Source(problem, values, lambda: Plan(plan._evaluation.planned_alike(problem._instance)))
