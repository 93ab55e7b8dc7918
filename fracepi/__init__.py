"""Epidemic models with memory: simulate, analyse and fit them."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that a command pays only for the libraries it needs.
_HOMES = {
    "InputError": "fracepi.errors",
    "ModelDefinition": "fracepi.model",
    "Result": "fracepi.simulation",
    "Scenario": "fracepi.scenario",
    "analyze": "fracepi.analysis.overview",
    "compare_forecasts": "fracepi.calibration.forecasting",
    "compare_methods": "fracepi.analysis.methods",
    "ensemble": "fracepi.analysis.ensembles",
    "fit": "fracepi.calibration.fitting",
    "r0_surface": "fracepi.analysis.surface",
    "read_series": "fracepi.calibration.reading",
    "sensitivity": "fracepi.analysis.sensitivities",
    "simulate": "fracepi.simulation",
    "stratify": "fracepi.model.stratification",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fracepi' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
