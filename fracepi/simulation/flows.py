"""The size of each flow over a run."""

import numpy as np

from fracepi.model import compile_model
from fracepi.simulation.trajectories import Trajectory
from fracepi.solver.problem import SAME_TIME
from fracepi.solver.program import Floats


def flow_sizes(run: Trajectory, days: Floats) -> Floats:
    """The rate formula of each of the model's `all_flows` (columns) on each of `days` (rows).

    A delayed value between two reported times is interpolated linearly.
    """
    scenario = run.scenario
    model = compile_model(scenario.definition)

    def states(times: Floats) -> Floats:
        return np.transpose([np.interp(times, run.t, values) for values in run.compartments.values()])

    starts, values = zip(*scenario.schedule(), strict=True)
    rows = np.array([*map(model.row, values)])[np.searchsorted(starts, days + SAME_TIME) - 1]
    return model.flow_rates(states(days), rows, states(days - scenario.parameters["delay"]), days)
