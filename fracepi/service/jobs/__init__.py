"""Long work, run outside the web process: by Huey on this machine, or by Celery workers through Redis."""

from fracepi.service.jobs.control import JobStatus, cancel, status, submit
from fracepi.service.jobs.kinds import JobKind, Progress, Split

__all__ = ["JobKind", "JobStatus", "Progress", "Split", "cancel", "status", "submit"]
