"""Lets a few computations run at a time in each process, a bounded number wait, and refuses the rest."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fracepi.service.refusals import Unavailable
from fracepi.service.settings import get_settings

RUNNING = 4
_LONGEST_WAIT_SECONDS = 5.0
_BUSY = "The server is busy. Try again in a moment."

_slots = threading.Semaphore(RUNNING)
_admitted: set[int] = set()


@contextmanager
def turn() -> Iterator[None]:
    """Wait for a turn to compute, or raise Unavailable. A thread that has its turn keeps it."""
    thread = threading.get_ident()
    if thread in _admitted:
        yield
        return
    if len(_admitted) >= RUNNING + get_settings().waiting_requests:
        raise Unavailable(_BUSY)
    _admitted.add(thread)
    try:
        if not _slots.acquire(timeout=_LONGEST_WAIT_SECONDS):
            raise Unavailable(_BUSY)
        try:
            yield
        finally:
            _slots.release()
    finally:
        _admitted.discard(thread)
