"""How large a `.gcs` text may be. Each limit is far above real use, and is refused by name."""

MAX_BYTES = 100_000_000
MAX_OBJECTS = 1_000_000
MAX_NAME_LENGTH = 200
# Later stages walk expression trees recursively.
MAX_DEPTH = 200
MAX_COMPLAINTS = 20
