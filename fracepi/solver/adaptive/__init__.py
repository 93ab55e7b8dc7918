"""The `auto` method: Radau IIA collocation on exponential modes, refined until two passes agree.

Each pass has its own steps and its own modes, so their difference covers every source of error. The finer
pass is returned, with that difference as its error estimate.
"""

import math

import numpy as np

from fracepi.solver.adaptive.breaks import find_breaks
from fracepi.solver.adaptive.sweep import Plan, sweep
from fracepi.solver.compilation import kernel
from fracepi.solver.problem import (
    ABC,
    CAPUTO,
    DIVERGED,
    HISTORY_FULL,
    LOWEST_ORDER,
    ORDER_OUT_OF_RANGE,
    OUT_OF_WORK,
    SAME_TIME,
    OrderOutOfRangeError,
    Problem,
    Solution,
    TooMuchWorkError,
    order_sample_times,
)
from fracepi.solver.program import Floats, run_rows

_FIRST_PASS = 2.0  # its local tolerance over the one asked for: about the loosest that usually suffices
_REFINEMENT = 10.0
_FINEST_PASS = 1e-13
_MOST_PASSES = 7


@kernel
def relative_distance(values: Floats, reference: Floats, rows: int) -> float:
    """The largest difference in any of the first `rows` series, over that series' peak in `reference`."""
    distance = 0.0
    for i in range(rows):
        peak = difference = 0.0
        for at in range(min(values.shape[1], reference.shape[1])):
            peak = max(peak, abs(reference[i, at]))
            difference = max(difference, abs(values[i, at] - reference[i, at]))
        if difference > 0.0:
            distance = max(distance, difference / peak if peak else 1.0)
    return distance


def _plan(problem: Problem, longest_step: float) -> tuple[Problem, Plan]:
    times = order_sample_times(problem.times[-1]) if problem.order_varies else problem.times[:1]
    samples = run_rows(problem.orders, times[:, None])
    lowest = max(LOWEST_ORDER, min(1.0, float(samples.min())))
    if problem.operator == ABC and lowest == 1.0 and not problem.order_varies:
        problem = problem._replace(operator=CAPUTO)  # the same equation, without ABC's cancellation
    if 0 < problem.delay <= 4 * SAME_TIME:
        problem = problem._replace(delay=0.0)
    return problem, Plan(find_breaks(problem, lowest), samples, lowest, longest_step)


def solve_adaptive(
    problem: Problem, tolerance: float, most_steps: int, longest_step: float = math.inf
) -> Solution:
    """If `most_steps` are not enough for the tolerance, the error estimate says what they did reach."""
    problem, plan = _plan(problem, longest_step)
    # Never so fine that rounding could stop the first pass and leave nothing to return.
    first = min(max(_FIRST_PASS * tolerance, 2e-7), 2e-4)
    local, steps_left, capacity = first, most_steps, 256 if problem.delay else 0
    coarse: Solution | None = None
    passes = 0
    while passes < _MOST_PASSES:
        status, t, reached, steps, values = sweep(problem, plan, local, steps_left, capacity)
        steps_left -= steps
        if status == HISTORY_FULL:
            capacity *= 8
            continue
        if status == ORDER_OUT_OF_RANGE:
            raise OrderOutOfRangeError(t)
        if status == OUT_OF_WORK:
            break
        if status == DIVERGED:
            if coarse and coarse.diverged:
                return Solution(values[:, : min(reached, coarse.values.shape[1])], diverged=True)
            coarse = Solution(np.ascontiguousarray(values[:, :reached]), diverged=True)
        elif coarse is None or coarse.diverged:
            coarse = Solution(values, diverged=False)
        else:
            estimate = relative_distance(coarse.values, values, problem.initial.size)
            coarse = Solution(values, diverged=False, error_estimate=estimate)
            if estimate <= tolerance or local < _FINEST_PASS:
                break
        local, passes = local / _REFINEMENT, passes + 1
    if coarse is None or (coarse.error_estimate is None and not coarse.diverged):
        raise TooMuchWorkError(most_steps)
    return coarse
