"""Every solution of a plan in a box, with a proof where one can be had (Jermann 2002, 8.3)."""

from gcsplan.backends.interval.certificate import certify
from gcsplan.backends.interval.enclosure import STRATEGIES, Enclosure, enclose

__all__ = ["STRATEGIES", "Enclosure", "certify", "enclose"]
