"""The `.gcs` language: bytes to text, text to checked statements, and statements back to text.

`decoding` gives text, `tokens` cuts it up, the two readers apply the grammar, and `checks` sees to
names, kinds and dimension. `faults`, `wording` and `complaints` say what is wrong, and where.
`printer` and `resketch` go the other way.
"""

from gcsplan.language.decoding import decode
from gcsplan.language.parser import parse, parse_value
from gcsplan.language.printer import to_text
from gcsplan.language.resketch import with_sketch
from gcsplan.language.tokens import normalise_name

__all__ = ["decode", "normalise_name", "parse", "parse_value", "to_text", "with_sketch"]
