"""Real homotopy from the sketch."""

from gcsplan.backends.homotopy.replay import trace_path

__all__ = ["trace_path"]
