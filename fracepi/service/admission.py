"""Lets a few computations run at a time in each process, a bounded number wait, and refuses the rest."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fracepi.service.refusals import Unavailable
from fracepi.service.settings import get_settings

RUNNING = 4
_LONGEST_WAIT_SECONDS = 5.0
_BUSY = "The server is busy. Try again in a moment."

# The first RUNNING in line compute. A semaphore would let newcomers pass those who wait.
_line: deque[threading.Event] = deque()
_line_lock = threading.Lock()
_has_turn = ContextVar("has_turn", default=False)


def _call_the_front() -> None:
    for place in range(min(RUNNING, len(_line))):
        _line[place].set()


@contextmanager
def turn() -> Iterator[None]:
    """Wait for a turn to compute, or raise Unavailable. A caller that has its turn keeps it."""
    if _has_turn.get():
        yield
        return
    called, longest = threading.Event(), RUNNING + get_settings().waiting_requests
    with _line_lock:
        if len(_line) >= longest:
            raise Unavailable(_BUSY)
        _line.append(called)
        _call_the_front()
    _has_turn.set(True)
    try:
        if not called.wait(_LONGEST_WAIT_SECONDS):
            raise Unavailable(_BUSY)
        yield
    finally:
        _has_turn.set(False)
        with _line_lock:
            _line.remove(called)
            _call_the_front()
