"""The published fixed-step methods."""

import math

from fracepi.solver.fixed.grk4 import solve_grk4
from fracepi.solver.fixed.product_integration import EULER, LAGRANGE, PECE, solve_product
from fracepi.solver.fixed.theta import solve_theta
from fracepi.solver.problem import DIVERGED, ORDER_OUT_OF_RANGE, OrderOutOfRangeError, Problem, Solution

_RULES = {"euler": EULER, "lagrange": LAGRANGE, "pece": PECE}


def solve_fixed(problem: Problem, method: str, step: float, theta: float = 0.5) -> Solution:
    if method in _RULES:
        status, t, reached, values = solve_product(problem, step, _RULES[method])
    elif method == "grk4":
        status, t, reached, values = solve_grk4(problem, step)
    else:
        denominator = {"theta": step, "theta_nonstandard": -math.expm1(-step)}[method]
        status, t, reached, values = solve_theta(problem, step, theta, denominator)
    if status == ORDER_OUT_OF_RANGE:
        raise OrderOutOfRangeError(t)
    return Solution(values[:, :reached], diverged=status == DIVERGED)
