"""Scenario in, result out."""

from fracepi.simulation.diagnostics import ResultWarning
from fracepi.simulation.labels import output_labels
from fracepi.simulation.result import Result, simulate
from fracepi.simulation.trajectories import Trajectory, trajectory
from fracepi.simulation.warming import warm_up

__all__ = ["Result", "ResultWarning", "Trajectory", "output_labels", "simulate", "trajectory", "warm_up"]
