"""JSON with one step, object or dependency to a line: short enough to read, and to compare."""

from __future__ import annotations

import json
from typing import Any

# A nested value stays on one line if it has fewer entries than this, and fits these widths.
_FEW_ENTRIES = 10
_DICT_WIDTH, _LIST_WIDTH = 100, 200
_compact = json.JSONEncoder(ensure_ascii=True, allow_nan=False).encode


def json_text(document: dict[str, Any]) -> str:
    """A document as ASCII text, with a final line end."""
    return _laid_out(document, "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    if not isinstance(value, dict | list) or not value:
        return _compact(value)
    parts = value.values() if isinstance(value, dict) else value
    nested = any(isinstance(part, dict | list) for part in parts)
    # A step or a formula is a unit, however long.
    unit = isinstance(value, dict) and ("run" in value or "code" in value)
    if indent and (unit or not nested):
        return _compact(value)
    if indent and len(value) < _FEW_ENTRIES:
        text = _compact(value)
        if len(text) <= (_LIST_WIDTH if isinstance(value, list) else _DICT_WIDTH):
            return text
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{inner}{_compact(key)}: {_laid_out(part, inner)}" for key, part in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return "[\n" + ",\n".join([inner + _laid_out(part, inner) for part in value]) + f"\n{indent}]"
