"""The `.gcs` language: bytes to text, text to checked statements, and statements back to text.

`decoding` gives text, `tokens` cuts it up, the two readers apply the grammar, and `checks` sees to
names, kinds and dimension. `plain_statements` is a short cut for the commonest lines.
`faults`, `wording` and `complaints` say what is wrong, and where.
`printer` and `source_edits` go the other way, and `extension` reads only what is appended.
"""

from gcsplan.language.decoding import decode
from gcsplan.language.extension import extended
from gcsplan.language.parser import parse, parse_value
from gcsplan.language.printer import to_text
from gcsplan.language.source_edits import with_side, with_sketch, with_values, without
from gcsplan.language.tokens import normalise_line_ends, normalise_name

__all__ = [
    "decode",
    "extended",
    "normalise_line_ends",
    "normalise_name",
    "parse",
    "parse_value",
    "to_text",
    "with_side",
    "with_sketch",
    "with_values",
    "without",
]
