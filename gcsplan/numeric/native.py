"""Which modules have native builds, and the import hook that prefers those to their source.

`setup.py` names each extension after a checksum of its source, in a folder that imports do not
search. So one is loaded only in place of the very text that it was compiled from: after an edit,
or with `GCSPLAN_PURE=1`, the source runs. `setup.py` reads this file, which imports no other.
"""

from __future__ import annotations

import os
import sys
import zlib
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from importlib.util import spec_from_file_location

# Each adds some seconds to an install, so a module is here only if that measurably pays.
MODULES = (
    "gcsplan.numeric.formula",
    "gcsplan.numeric.machine",
    "gcsplan.numeric.table",
    "gcsplan.numeric.factors",
    "gcsplan.numeric.elimination",
    "gcsplan.numeric.modular",
    "gcsplan.numeric.partition",
    "gcsplan.model.system",
    "gcsplan.model.builder",
    "gcsplan.model.constraints",
    "gcsplan.analysis.graph",
    "gcsplan.analysis.ranks.local",
    "gcsplan.language.checks",
    "gcsplan.language.tokens",
    "gcsplan.language.statement_reader",
    "gcsplan.language.expression_reader",
    "gcsplan.planner.counting.flow",
    "gcsplan.planner.counting.dense",
    "gcsplan.planner.clusters",
    "gcsplan.planner.fusion",
    "gcsplan.planner.extension",
    "gcsplan.planner.steps.blocks",
    "gcsplan.planner.steps.emission",
    "gcsplan.planner.outline",
    "gcsplan.planner.steps.substitution",
    "gcsplan.analysis.matching",
)

_HERE = os.path.dirname(os.path.abspath(__file__))
FOLDER = os.path.join(_HERE, "build")


def declined() -> bool:
    """Whether the environment asks for plain Python."""
    return os.environ.get("GCSPLAN_PURE", "") not in ("", "0")


@cache
def _read(module: str, suffix: str) -> bytes:
    path = os.path.join(os.path.dirname(_HERE), *module.split(".")[1:]) + suffix
    try:
        with open(path, "rb") as file:
            return file.read()
    except FileNotFoundError:
        return b""


@cache
def _linked(module: str) -> list[str]:
    """The modules whose C types this one uses, by `from gcsplan.… cimport …` in its `.pxd`."""
    lines = _read(module, ".pxd").splitlines()
    return [line.split()[1].decode() for line in lines if line.startswith(b"from gcsplan.")]


def _with_linked(module: str) -> list[str]:
    modules = [module]
    for each in modules:
        modules += [other for other in _linked(each) if other not in modules]
    return modules


@cache
def stamped(module: str) -> str:
    """The name of the extension for a module's present source and all the C types that it uses."""
    texts = [_read(module, ".py"), *[_read(each, ".pxd") for each in _with_linked(module)]]
    return f"{'-'.join(module.split('.')[1:])}-{zlib.crc32(b''.join(texts)):08x}"


def extension(module: str) -> str | None:
    """The file that stands in for a module, if there is one for it and for all it is linked to."""
    if module not in MODULES or declined():
        return None
    suffix = EXTENSION_SUFFIXES[0]
    paths = [os.path.join(FOLDER, stamped(each) + suffix) for each in _with_linked(module)]
    return paths[0] if all(map(os.path.exists, paths)) else None


def description() -> str:
    """How much runs as native code, in the words of `gcsplan --version`."""
    count = sum([extension(module) is not None for module in MODULES])
    if 0 < count < len(MODULES):
        return f"native code in {count} of {len(MODULES)} modules"
    return "native code" if count else "plain Python"


class Finder:
    """The import hook, which finds a module's extension if it is up to date."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        file = extension(name)
        if file is None:
            return None
        return spec_from_file_location(name, file, loader=ExtensionFileLoader(name, file))


def install() -> None:
    """Put the import hook first in line, if anything has been compiled."""
    if os.path.isdir(FOLDER) and Finder not in sys.meta_path:
        sys.meta_path.insert(0, Finder)
