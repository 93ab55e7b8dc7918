"""Logging that keeps users' data out."""

import logging
import traceback

from fracepi.service.settings import get_settings

log = logging.getLogger("fracepi")


def log_fault(where: str, error: BaseException) -> None:
    """An error's message may quote an uploaded file, so only debug mode logs it."""
    if get_settings().debug:
        log.error("Fault in %s", where, exc_info=error)
    else:
        stack = "".join(traceback.format_tb(error.__traceback__))
        log.error(
            "Fault in %s: %s (FRACEPI_DEBUG=1 logs its message)\n%s", where, type(error).__name__, stack
        )
