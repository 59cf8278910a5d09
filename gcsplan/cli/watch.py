"""Long runs: a line of progress on a terminal, a time limit, and a clean stop at Ctrl-C."""

from __future__ import annotations

import _thread
import signal
import sys
import threading
import time
from collections.abc import Callable
from types import TracebackType

from gcsplan.cli.streams import is_terminal

# The exit code after Ctrl-C, as shells give it.
EXIT_INTERRUPTED = 130
# The line of progress appears after the first of these, and is redrawn at each tick.
_QUIET_SECONDS, _TICK = 1.0, 0.2


class _TimeUp(KeyboardInterrupt):
    pass


class Watch:
    """A context that ends its block at Ctrl-C or after `timeout` seconds; `stopped` says which.

    The limit arrives as a signal, so it reaches planning and every back end alike. `status` gives
    the text of the line of progress.
    """

    def __init__(self, timeout: float | None) -> None:
        self.status: Callable[[], str] = lambda: "planning"
        self.stopped = ""
        self.interrupted = False
        self._timeout = timeout
        self._terminal = is_terminal(sys.stderr)
        self._over = threading.Event()
        self._write_lock = threading.Lock()
        self._width = 0
        self._thread = threading.Thread(target=self._monitor, daemon=True)

    def __enter__(self) -> Watch:
        if self._timeout:
            self._handler = signal.signal(signal.SIGTERM, self._time_up)
        if self._timeout or self._terminal:
            self._thread.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> bool:
        self._over.set()
        if self._thread.ident:
            self._thread.join()
        if self._timeout:
            signal.signal(signal.SIGTERM, self._handler)
        self._draw("")
        if isinstance(error, _TimeUp):
            self.stopped = f"stopped at the time limit of {self._timeout:g} s"
        elif isinstance(error, KeyboardInterrupt):
            self.stopped, self.interrupted = "interrupted", True
        return bool(self.stopped)

    def aside(self, write: Callable[[str], None], text: str) -> None:
        """Write without running into the line of progress."""
        with self._write_lock:
            self._draw("")
            write(text)

    def _time_up(self, *_: object) -> None:
        if not self._over.is_set():
            raise _TimeUp

    def _monitor(self) -> None:
        start = time.monotonic()
        limit = self._timeout or float("inf")
        while not self._over.wait(min(_TICK, max(start + limit - time.monotonic(), 0.01))):
            elapsed = time.monotonic() - start
            if elapsed >= limit:
                _thread.interrupt_main(signal.SIGTERM)
                return
            if (
                self._terminal
                and elapsed > _QUIET_SECONDS
                and self._write_lock.acquire(timeout=_TICK)
            ):
                self._draw(f"{self.status()}, {elapsed:.0f} s (Ctrl-C keeps what is found)"[:79])
                self._write_lock.release()

    def _draw(self, line: str) -> None:
        if line or self._width:
            sys.stderr.write(f"\r{line:<{self._width}}\r")
            sys.stderr.flush()
            self._width = len(line)
