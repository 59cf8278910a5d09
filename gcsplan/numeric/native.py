"""Which modules are compiled, and how to run them as source instead.

Their extensions lie beside their sources, and Python prefers them. It is kept from that if
`GCSPLAN_PURE` is set, or if any source has changed since `setup.py` left its checksum. They use
each other's C types, so either all run or none. `setup.py` reads this file, which imports no other.
"""

from __future__ import annotations

import os
import sys
import zlib
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location

# Each adds a second or two to an install, so a module is here only if that measurably pays.
_BY_PACKAGE = {
    "numeric": "formula machine table rows sparse factors saddle least_squares pursuit"
    " elimination modular partition",
    "model": "expressions statements forms system selections builder constraints lowering",
    "language": "tokens plain_statements expression_reader statement_reader checks",
    "analysis": "graph matching ranks.local witness.configuration witness.sizes",
    "plan": "step",
    "figure": "dimensions",
    "planner": "workspace clusters fusion extension outline counting.flow counting.dense",
    "planner.steps": "blocks descriptions emission substitution",
}
MODULES = tuple(
    f"gcsplan.{package}.{name}" for package, names in _BY_PACKAGE.items() for name in names.split()
)

_ROOT = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
# Where the checksum is kept, from the folder that holds the package.
STAMP = os.path.join("gcsplan", "numeric", "native.checksum")


def declined() -> bool:
    """Whether the environment asks for plain Python."""
    return os.environ.get("GCSPLAN_PURE", "") not in ("", "0")


def _path(module: str, suffix: str) -> str:
    return os.path.join(_ROOT, *module.split(".")) + suffix


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""


def checksum() -> bytes:
    """That of all the text that is compiled."""
    paths = [_path(module, suffix) for module in MODULES for suffix in (".py", ".pxd")]
    paths.append(_path("gcsplan.numeric.buffers", ".pxd"))
    return b"%08x" % zlib.crc32(b"".join(map(_read, paths)))


def is_in_use() -> bool:
    """Whether the extensions are wanted, and were all built from the present sources."""
    stamp = _read(os.path.join(_ROOT, STAMP))
    return not declined() and bool(stamp) and stamp == checksum()


def description() -> str:
    """What runs, in the words of `gcsplan --version`."""
    return "plain Python" if SourceFinder in sys.meta_path else "native code"


class SourceFinder:
    """An import hook that finds the source of a compiled module."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return spec_from_file_location(name, _path(name, ".py")) if name in MODULES else None


def choose() -> None:
    """Have the sources imported, unless the extensions are in use."""
    if SourceFinder not in sys.meta_path and not is_in_use():
        sys.meta_path.insert(0, SourceFinder)
