"""The example problems that come with gcsplan."""

from __future__ import annotations

from itertools import takewhile
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def examples() -> dict[str, Path]:
    """The files of the examples, by name.

    A build copies the gallery into the package; a checkout has it in `problems/`.
    """
    packed = _PACKAGE / "gallery"
    folder = packed if packed.is_dir() else _PACKAGE.parent / "problems"
    return {path.stem: path for path in sorted(folder.glob("*.gcs"))}


def summary(path: Path) -> str:
    """The comment that an example opens with."""
    text = path.read_text(encoding="utf-8")
    comments = takewhile(lambda line: line.startswith("#"), text.splitlines())
    return " ".join(line.lstrip("# ") for line in comments)
