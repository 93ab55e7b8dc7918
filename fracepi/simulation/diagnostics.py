"""What a result must say about itself: each warning gives the size of the effect and what to do."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fracepi.model import DISCRETE_OPERATORS
from fracepi.model.operator import order_values
from fracepi.simulation.labels import COUNTER_LABELS
from fracepi.simulation.setup import Setup
from fracepi.simulation.trajectories import Trajectory
from fracepi.solver.adaptive.jumps import initial_jump
from fracepi.solver.compilation import kernel
from fracepi.solver.problem import order_sample_times
from fracepi.solver.program import Floats

Severity = Literal["note", "warning"]

INACCURATE = 0.01
_LEAK, _NEGATIVE, _FALL, _JUMP = 1e-3, 1e-6, 1e-3, 0.01
_SERIOUS = 0.05  # a smaller side effect of an operator is only a note


@dataclass(frozen=True)
class ResultWarning:
    code: str
    severity: Severity
    message: str


def percent(share: float) -> str:
    value = 100 * share
    return f"{value:.2g}%" if value < 9.95 else f"{value:,.0f}%" if value < 1e6 else "more than 1,000,000%"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


def _by_size(share: float) -> Severity:
    return "warning" if share > _SERIOUS else "note"


def _order_range(setup: Setup) -> tuple[float, float]:
    """The lowest order, and the most that any one order moves."""
    times = order_sample_times(setup.scenario.days)
    values = [order_values(order, times) for order in setup.orders]
    return min(series.min() for series in values), max(np.ptp(series) for series in values)


def _about_the_method(setup: Setup, run: Trajectory) -> Iterator[ResultWarning]:
    method, kind, error = setup.scenario.method, setup.scenario.operator.kind, run.error_estimate
    off = f" It is {percent(error)} off here." if error is not None else ""
    misfit = None
    if method.name == "grk4" and _order_range(setup)[0] < 1:
        cause = "GRK4 has no memory, so below order 1 it does not solve this equation, and a smaller step makes it worse."
        misfit = ResultWarning("not_convergent", "warning", f"{cause}{off} Use the automatic method.")
    elif method.name in ("euler", "lagrange", "pece") and kind == "caputo" and _order_range(setup)[1] > 1e-12:
        cause = "When the order varies, this method solves another equation than the Caputo one, at every step size."
        misfit = ResultWarning(
            "different_equation", "warning", f"{cause}{off} Use the automatic method or the Θ-method."
        )

    if run.diverged:
        cure = "Use a smaller step, or the automatic method."
        if method.name == "auto":
            cure = "The equation may have no solution beyond it: try smaller rates, a smaller σ or an order nearer 1."
        elif kind == "abc":
            cure = "Under ABC a smaller step may not help: use the automatic method."
        message = f"The calculation blew up after day {run.t[-1]:g}, so the curves stop there. {cure}"
        yield ResultWarning("diverged", "warning", message)
    elif error is None:
        cause = "The automatic method could not solve this scenario, so the error of these curves is unknown."
        yield ResultWarning(
            "inaccurate", "warning", f"{cause} Do not rely on them; try fewer days or smaller rates."
        )
    elif method.tolerance is not None and error > min(method.tolerance, INACCURATE):
        cause = f"The error may be {percent(error)} of a curve's peak, and the tolerance was {percent(method.tolerance)}."
        severity: Severity = "warning" if error > INACCURATE else "note"
        yield ResultWarning("inaccurate", severity, f"{cause} Try fewer days, or another tolerance.")
    elif error > INACCURATE:
        cure = "Use the automatic method." if misfit else "Use a smaller step, or the automatic method."
        message = (
            f"These curves are up to {percent(error)} of a peak away from the equation's solution. {cure}"
        )
        yield ResultWarning("inaccurate", "warning", message)
    if misfit:
        yield misfit


def _population_leak(setup: Setup, run: Trajectory) -> Iterator[ResultWarning]:
    expected = run.population[0] + run.net_arrivals
    # Against the larger total, so that a population that dies out does not magnify rounding.
    shares = (run.population - expected) / np.maximum(expected, run.population[0])
    at = int(np.abs(shares).argmax())
    if abs(shares[at]) > _LEAK:
        what = "vanish" if shares[at] < 0 else "appear from nowhere"
        cause = (
            "Compartments with different orders do not pass on the people that they lose. Give them one order"
        )
        if setup.scenario.operator.kind == "cpc":
            cause = "The CPC operator drains every compartment below order 1. Use the Caputo operator with one order"
        size = f"By day {run.t[at]:g}, {percent(abs(shares[at]))} of people {what}, beyond births and deaths."
        yield ResultWarning(
            "population_leak", _by_size(10 * abs(shares[at])), f"{size} {cause} to keep the total."
        )


@kernel
def _deepest_fall(series: Floats, from_zero: bool) -> tuple[float, int, int, int]:
    """The deepest fall in any row, below 0 or an earlier value, over the row's peak; the row; from where; to where."""
    deepest = (0.0, 0, 0, 0)
    for row in range(series.shape[0]):
        peak, top, fall = 0.0, 0, (0.0, 0, 0)
        for at in range(series.shape[1]):
            peak = max(peak, abs(series[row, at]))
            top = at if series[row, at] > series[row, top] else top
            depth = (0.0 if from_zero else series[row, top]) - series[row, at]
            fall = (depth, top, at) if depth > fall[0] else fall
        if fall[0] > deepest[0] * peak:
            deepest = (fall[0] / peak, row, fall[1], fall[2])
    return deepest


def _negative_values(setup: Setup, run: Trajectory, states: Floats) -> Iterator[ResultWarning]:
    share, row, _, at = _deepest_fall(states, True)
    if share > _NEGATIVE:
        scenario, label = setup.scenario, setup.model.definition.compartments[row].label
        cure = "This operator, order or delay lets it happen: try the Caputo operator, one order and a shorter delay."
        if scenario.method.name != "auto":
            cure = "Try a smaller step or the automatic method. If it stays, the operator or the delay is the cause."
        elif scenario.operator.kind in DISCRETE_OPERATORS:
            cure = "A whole day is too long a step for these rates: try the Caputo operator."
        size = f"'{label}' falls to {_amount(states[row, at])} on day {run.t[at]:g}, which is impossible for people."
        yield ResultWarning("negative_values", "warning", f"{size} {cure}")


def _counter_decreases(setup: Setup, run: Trajectory) -> Iterator[ResultWarning]:
    names = setup.model.definition.counters
    counters = np.array([run.outputs[f"cumulative_{name}"] for name in names], ndmin=2)
    share, row, top, at = _deepest_fall(counters, False)
    if share > _FALL:
        size = (
            f"Total {COUNTER_LABELS[names[row]]} reach {_amount(counters[row, top])} on day {run.t[top]:g} and then "
            f"fall to {_amount(counters[row, at])} by day {run.t[at]:g} ({percent(share)}), which no real count can."
        )
        cure = "Below order 1 the model slowly forgets past events: read totals with care, or use order 1."
        if setup.scenario.method.name != "auto" and _order_range(setup)[0] == 1:
            cure = "Try a smaller step, or the automatic method."
        yield ResultWarning("counter_decreases", _by_size(share), f"{size} {cure}")


def _initial_jump(setup: Setup, states: Floats) -> Iterator[ResultWarning]:
    jump = initial_jump(setup.problem)
    peaks = np.maximum(np.abs(states).max(axis=1), np.abs(states[:, 0] + jump))
    shares = np.abs(jump) / np.where(peaks > 0, peaks, 1.0)
    row = int(shares.argmax())
    if shares[row] > _JUMP:
        label = setup.model.definition.compartments[row].label
        size = f"Under ABC '{label}' jumps by {_amount(jump[row])} ({percent(shares[row])} of its peak) just after day 0"
        message = (
            f"{size}, before any time has passed. An order nearer 1 shrinks the jump, and Caputo has none."
        )
        yield ResultWarning("initial_jump", _by_size(shares[row]), message)


def diagnose(setup: Setup, run: Trajectory, states: Floats) -> tuple[ResultWarning, ...]:
    """`states` has a row for each compartment."""
    found = list(_about_the_method(setup, run))
    # The last days of a run that blows up would set off every other check, and hide the cause.
    if not run.diverged:
        if setup.scenario.operator.kind == "cpc" or len(setup.orders) > 1:
            found += _population_leak(setup, run)
        found += _negative_values(setup, run, states)
        found += _counter_decreases(setup, run)
        if setup.scenario.operator.kind == "abc":
            found += _initial_jump(setup, states)
    return tuple(found)
