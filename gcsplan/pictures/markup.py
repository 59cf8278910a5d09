"""Writing SVG and HTML so that users' names stay text."""

from __future__ import annotations

import html
import re

# XML has no way to write these, not even as references.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
FONT = "Helvetica, Arial, 'DejaVu Sans', sans-serif"
# Okabe and Ito's colours and some darker ones, which stay apart under colour blindness.
CLUSTER_COLOURS = ("#0072b2", "#d55e00", "#00875f", "#b5549a", "#a87800", "#5b4bc4", "#2a93b8")
GROUND_COLOUR = "#3b4252"


def writable(text: str) -> str:
    """The text, with a replacement for each character that XML cannot hold."""
    return _FORBIDDEN.sub("\ufffd", text)


def escaped(text: str) -> str:
    """The text as the content of an element or an attribute."""
    return html.escape(writable(text))


def shortened(text: str, most: int) -> str:
    """The text, cut to at most so many characters with an ellipsis."""
    return text if len(text) <= most else text[: most - 1] + "…"


def pixels(value: float) -> str:
    """A length as short text, to a tenth of a pixel."""
    return f"{round(value, 1) + 0.0:.1f}".removesuffix(".0")


def tag(name: str, content: str = "", /, **attributes: str | float | None) -> str:
    """An element. `content` is markup already; `_` in a key is `-`, or nothing at its end."""
    written = "".join(
        [
            f' {key.rstrip("_").replace("_", "-")}="'
            f'{escaped(value) if isinstance(value, str) else pixels(value)}"'
            for key, value in attributes.items()
            if value is not None
        ]
    )
    return f"<{name}{written}>{content}</{name}>" if content else f"<{name}{written}/>"


def text_width(text: str, size: float) -> float:
    """A text's width in pixels. It errs on the wide side, since the font is not known."""
    wide = sum(c > "\u2e7f" or c in "mwMW" for c in text)
    narrow = sum(c in " ,.()iljt'" for c in text)
    return size * (0.62 * len(text) + 0.38 * wide - 0.26 * narrow)


def svg_document(width: float, height: float, title: str, parts: list[str]) -> str:
    """A whole SVG file that holds `parts` on a white ground."""
    body = [tag("title", escaped(title)), tag("rect", width=width, height=height, fill="#fff")]
    root = tag(
        "svg",
        "\n" + "\n".join(body + parts) + "\n",
        xmlns="http://www.w3.org/2000/svg",
        width=width,
        height=height,
        viewBox=f"0 0 {pixels(width)} {pixels(height)}",
        font_family=FONT,
    )
    return root + "\n"


def cluster_colours(clusters: list[str]) -> dict[str, str]:
    """A colour for each cluster, in the order in which they first appear."""
    local = [name for name in dict.fromkeys(clusters) if name != "ground"]
    colours = {name: CLUSTER_COLOURS[i % len(CLUSTER_COLOURS)] for i, name in enumerate(local)}
    return {**colours, "ground": GROUND_COLOUR}
