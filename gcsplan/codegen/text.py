"""Users' texts made safe for source code, and the run-time text that goes round them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from importlib.resources import files
from string import Template

_LONGEST_IDENTIFIER = 40
_WIDTH = 94


def filled(asset: str, **parts: object) -> str:
    """An asset with its `$name`s replaced, in one pass: no part is searched for more of them."""
    text = (files("gcsplan.codegen") / "assets" / asset).read_text(encoding="utf-8")
    return Template(text).substitute(parts)


def printable(text: str) -> str:
    """A text as one line, with no control character and none that reorders what an editor shows."""
    if text.isprintable():
        return text
    return "".join([c if c.isprintable() else f"<U+{ord(c):04X}>" for c in text])


def in_docstring(lines: Iterable[str]) -> str:
    """Lines as one text that is safe inside a Python docstring."""
    return "\n".join(map(printable, lines)).replace("\\", "\\\\").replace('"', '\\"')


def packed(items: Iterable[str]) -> str:
    """Indented lines of items, each with a comma after it."""
    lines: list[str] = []
    for item in items:
        if not lines or len(lines[-1]) + len(item) > _WIDTH:
            lines.append("")
        lines[-1] += f" {item},"
    return "".join([f"   {line}\n" for line in lines])


def identifier(text: str) -> str:
    """ASCII letters, digits and underscores that recall `text`. It may start with a digit."""
    if not text.isascii():
        text = "".join(map(_in_ascii, unicodedata.normalize("NFKD", text[:_LONGEST_IDENTIFIER])))
    return re.sub(r"[^A-Za-z0-9]+", "_", text)[:_LONGEST_IDENTIFIER].strip("_") or "x"


def _in_ascii(character: str) -> str:
    if character.isascii():
        return character
    if unicodedata.combining(character):
        return ""
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"]:
        return words[-1].lower() if "SMALL" in words else words[-1].title()
    return f"u{ord(character):04x}"


class Names:
    """Hands out each name once: a second `x` becomes `x_2`."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._counts = dict.fromkeys(reserved, 1)

    def fresh(self, wanted: str) -> str:
        """The name that is wanted or, if that is taken, the same with a number."""
        name = wanted
        while name in self._counts:
            self._counts[wanted] += 1
            name = f"{wanted}_{self._counts[wanted]}"
        self._counts[name] = 1
        return name
