"""Read a series from a table as its publisher or its user saved it."""

from fracepi.calibration.reading.files import Source
from fracepi.calibration.reading.kinds import KINDS
from fracepi.calibration.reading.previews import Preview, preview
from fracepi.calibration.reading.series import read_series

__all__ = ["KINDS", "Preview", "Source", "preview", "read_series"]
