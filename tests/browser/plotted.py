"""Holding a chart's numbers against a solution."""

import json
from pathlib import Path

import numpy as np
import pytest

from fracepi import simulate

_LINES = (Path(__file__).parents[1] / "reference" / "solutions.jsonl").read_text().splitlines()
REFERENCE = {case["name"]: case for case in map(json.loads, _LINES)}
WAVE = REFERENCE["multi_vaccine_wave"]["scenario"]
HOSPITAL = "In hospital"


def assert_shows_reference(dashboard, name, compartment="IS", label=HOSPITAL):
    case = REFERENCE[name]
    found = np.array(dashboard.traces()[label]["y"])[case["days"]]
    allowed = case["tolerance"] * case["peak"][compartment]
    assert found == pytest.approx(case["compartments"][compartment], abs=allowed)


def assert_shows(dashboard, **changes):
    """The hospital curve is that of the opening scenario with `changes`."""
    scenario = WAVE | changes | {"parameters": WAVE["parameters"] | changes.get("parameters", {})}
    assert dashboard.traces()[HOSPITAL]["y"] == pytest.approx(simulate(scenario)["IS"], rel=1e-9)
