"""The local queue's worker, which a web process starts."""

import sys
from pathlib import Path

from fracepi.service.jobs.local_queue import work

work(Path(sys.argv[1]))
