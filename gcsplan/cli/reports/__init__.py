"""The text that people read."""
