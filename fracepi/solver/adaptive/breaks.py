"""The times at which the solution is not smooth: day 0, changes of parameters, and their echoes."""

import math
from typing import NamedTuple

import numpy as np

from fracepi.solver.problem import ABC, SAME_TIME, Problem
from fracepi.solver.program import Floats, Integers

_MOST_ECHOES = 40_000


class Breaks(NamedTuple):
    """The last one is the end of the run."""

    times: Floats
    echo: Integers  # the break one delay later, or −1
    generation: Integers  # how many delays after its cause
    gaps: Floats  # how soon afterwards its effect is reported
    generations: int  # later echoes count only while they make the state jump


def find_breaks(problem: Problem, lowest_order: float) -> Breaks:
    end = problem.times[-1]
    # Each echo is smoother than the last by the order, except under ABC, where they are all jumps.
    generations = min(12, math.ceil(2.5 / lowest_order)) if problem.delay else 0
    if problem.starts.size == 1 and not problem.delay:
        none, gaps = np.array([-1, -1]), np.array([problem.times[1]] * 2)
        return Breaks(np.array([0.0, end]), none, np.zeros(2, np.int64), gaps, 0)
    listed = generations
    if problem.delay and problem.operator == ABC:
        listed = int(min(end / problem.delay + 1, _MOST_ECHOES / problem.starts.size))
    counts = np.arange(listed + 1)
    times = np.append((problem.starts[:, None] + problem.delay * counts).ravel(), end)
    generation = np.append(np.tile(counts, problem.starts.size), listed)
    order = np.argsort(times, kind="stable")
    order = order[times[order] <= end + SAME_TIME]
    firsts = np.flatnonzero(np.diff(times[order], prepend=-1.0) > SAME_TIME)
    times, generation = times[order][firsts], np.minimum.reduceat(generation[order], firsts)
    times[-1] = end

    echo = np.minimum(np.searchsorted(times, times + problem.delay - SAME_TIME), times.size - 1)
    echo[(np.abs(times[echo] - times - problem.delay) > SAME_TIME) | (problem.delay == 0)] = -1
    gaps = np.append(problem.times, end + 1)[np.searchsorted(problem.times, times + 2 * SAME_TIME)] - times
    for _ in range(2):
        gaps = np.where(echo >= 0, np.minimum(gaps, gaps[echo]), gaps)
    return Breaks(times, echo, generation, gaps, generations)
