"""Solving one step's collocation equations by Newton's method."""

import math
from typing import NamedTuple

import numpy as np

from fracepi.solver.adaptive.history import BEFORE, History, look_back
from fracepi.solver.adaptive.radau import NODES, combine, cubic_weights
from fracepi.solver.compilation import allocator, helper, inlined
from fracepi.solver.evaluation import Evaluator, copy_into, evaluate_jacobian, evaluate_rates
from fracepi.solver.inverse import Inverse, apply_inverse, invert, make_inverse
from fracepi.solver.program import Floats, Integers

# A variable far below its peak may grow again, so it also keeps this many tolerances of its own size.
_RELATIVE_SLACK = 20.0


class Step(NamedTuple):
    """Arrays by node have the node first."""

    changes: Floats
    rates: Floats
    previous: Floats  # the changes in the step before
    state: Floats
    probe_rates: Floats
    known_lag: Floats
    lag_weights: Floats  # of each node's change, where the delayed time falls inside the step
    derivatives: Floats
    peaks: Floats
    floors: Floats
    scale: Floats
    inverse_scale: Floats  # as it stood when Newton's matrix was made
    newton: Inverse


@allocator
def make_step(size: int, series: int) -> Step:
    return Step(
        np.zeros((3, series)),
        np.zeros((3, series)),
        np.zeros((3, series)),
        np.zeros(size),
        np.zeros(series),
        np.zeros((3, size)),
        np.zeros((3, 3)),
        np.zeros((3, 2 * size * size)),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        make_inverse(3 * size),
    )


@inlined
def set_scales(step: Step, y: Floats) -> None:
    """What counts as an error of 1 in each variable."""
    for i in range(step.state.size):
        size = max(abs(y[i]), abs(y[i] + step.changes[1, i]), abs(y[i] + step.changes[2, i]))
        step.scale[i] = min(max(step.peaks[i], size), _RELATIVE_SLACK * size) + step.floors[i]


@inlined
def predict(step: Step, stretch: float) -> None:
    """Continue the last step's cubic over a step `stretch` times as long, or start flat if that is 0."""
    for s in range(3):
        weights = cubic_weights(1.0 + stretch * NODES[s])
        for i in range(step.state.size):
            step.changes[s, i] = combine(weights, step.previous, i) - step.previous[2, i] if stretch else 0.0


@inlined
def locate_lag(
    history: History, y: Floats, t: float, h: float, theta: float, delay: float, side: float, known: Floats
) -> tuple[float, float, float]:
    """The delayed state at the share `theta` of the step is `known` plus these weights on the changes."""
    ahead = theta * h - delay
    if delay == 0.0 or ahead + side > 0.0:
        copy_into(known, y)
        return cubic_weights(ahead / h)
    look_back(history, t + ahead, side, known)
    return 0.0, 0.0, 0.0


@helper
def locate_lags(
    step: Step, history: History, y: Floats, t: float, h: float, delay: float, ends_at_break: bool
) -> None:
    for s in range(3):
        side = BEFORE if ends_at_break and s == 2 else 0.0
        weights = locate_lag(history, y, t, h, NODES[s], delay, side, step.known_lag[s])
        for j in range(3):
            step.lag_weights[s, j] = weights[j] if delay > 0.0 else 1.0 if s == j else 0.0


@inlined
def _evaluate_nodes(
    step: Step, evaluator: Evaluator, y: Floats, t: float, h: float, differentiate: bool
) -> None:
    for s in range(3):
        weights = (step.lag_weights[s, 0], step.lag_weights[s, 1], step.lag_weights[s, 2])
        for i in range(step.state.size):
            step.state[i] = y[i] + step.changes[s, i]
            evaluator.known_lag[i] = step.known_lag[s, i] + combine(weights, step.changes, i)
        evaluate_rates(evaluator, t + NODES[s] * h, step.state, 0.0, step.rates[s])
        if differentiate:
            evaluate_jacobian(evaluator, step.derivatives[s])


@inlined
def _invert_newton(step: Step, gain: Floats, gain_of_series: Integers) -> bool:
    """Unknown 3i + s is variable i at node s. Rows are scaled, so that small variables keep their digits."""
    size, matrix, slopes, lag = step.state.size, step.newton.transposed, step.derivatives, step.lag_weights
    for i in range(size):
        w, scale = gain[gain_of_series[i]], step.inverse_scale[i]
        for j in range(size):
            now, then = 2 * size * i + j, 2 * size * i + size + j
            for r in range(3):
                for s in range(3):
                    matrix[3 * j + r, 3 * i + s] = -scale * w[s, r] * slopes[r, now]
            if slopes[0, then] != 0.0 or slopes[1, then] != 0.0 or slopes[2, then] != 0.0:
                for r in range(3):
                    by_node = (
                        slopes[0, then] * lag[0, r],
                        slopes[1, then] * lag[1, r],
                        slopes[2, then] * lag[2, r],
                    )
                    for s in range(3):
                        through = w[s, 0] * by_node[0] + w[s, 1] * by_node[1] + w[s, 2] * by_node[2]
                        matrix[3 * j + r, 3 * i + s] -= scale * through
        for s in range(3):
            matrix[3 * i + s, 3 * i + s] += scale
    return invert(step.newton)


@inlined
def _implied_change(step: Step, base: Floats, w: Floats, s: int, i: int) -> float:
    return base[s, i] + combine((w[s, 0], w[s, 1], w[s, 2]), step.rates, i)


@helper
def solve_nodes(
    step: Step,
    evaluator: Evaluator,
    base: Floats,
    gain: Floats,
    gain_of_series: Integers,
    y: Floats,
    t: float,
    h: float,
    tolerance: float,
) -> bool:
    """Solve `changes = base + gain · rates`, starting from the prediction. False if that fails."""
    size, update = step.state.size, step.newton.solution
    set_scales(step, y)
    for i in range(size):
        step.inverse_scale[i] = 1.0 / step.scale[i]
    last_norm, converged = math.inf, False
    for iteration in range(12):
        _evaluate_nodes(step, evaluator, y, t, h, iteration == 0)
        if converged:
            for i in range(size, y.size):
                for s in range(3):
                    step.changes[s, i] = _implied_change(step, base, gain[gain_of_series[i]], s, i)
            set_scales(step, y)
            return True
        if iteration == 0 and not _invert_newton(step, gain, gain_of_series):
            return False
        for i in range(size):
            for s in range(3):
                residual = _implied_change(step, base, gain[gain_of_series[i]], s, i) - step.changes[s, i]
                step.newton.vector[3 * i + s] = step.inverse_scale[i] * residual
        apply_inverse(step.newton)
        norm = 0.0
        for i in range(size):
            largest = max(abs(update[3 * i]), abs(update[3 * i + 1]), abs(update[3 * i + 2]))
            if not abs(update[3 * i] + update[3 * i + 1] + update[3 * i + 2]) < math.inf:
                return False
            norm = max(norm, min(1.0, largest * step.inverse_scale[i]))
            # Rounding must not seed a variable that is exactly 0: an unstable state would amplify it.
            activity = (
                abs(step.rates[0, i]) + abs(step.rates[2, i]) + abs(base[2, i]) + abs(step.changes[2, i])
            )
            if y[i] != 0.0 or activity != 0.0 or step.rates[1, i] != 0.0:
                for s in range(3):
                    step.changes[s, i] += update[3 * i + s]
        contraction = norm / last_norm if iteration else 0.5
        converged = norm * min(1.0, 2.0 * contraction) <= max(0.003 * tolerance, 1e-15)
        if contraction > 0.9 and iteration > 1 and not converged:
            return False
        last_norm = norm
    return False
