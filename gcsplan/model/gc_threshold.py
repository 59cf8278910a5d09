"""Keep the garbage collector out of a large build.

Nearly all that a stage makes stays alive, and at its usual pace the collector walks all of that
again and again. With a long first generation it sees each object once, and still frees cycles.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_SELDOM = (1_000_000, 50, 100)


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """A context, or a decorator, in which the garbage collector runs seldom.

    Of calls that nest or overlap, the first sets the thresholds and restores them.
    """
    usual = gc.get_threshold()
    is_changed = 0 < usual[0] < _SELDOM[0]
    if is_changed:
        gc.set_threshold(*_SELDOM)
    try:
        yield
    finally:
        if is_changed:
            gc.set_threshold(*usual)
