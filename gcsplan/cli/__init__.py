"""The `gcsplan` command, and the text that people read."""
