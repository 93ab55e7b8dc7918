"""Timed changes to parameters, and the schedule that results."""

from collections.abc import Mapping, Sequence
from typing import Self

from pydantic import model_validator

from fracepi.errors import InputError
from fracepi.model import ModelDefinition
from fracepi.model.consistency import require_known
from fracepi.schema import Number, Schema


class Intervention(Schema):
    """Active for `start <= t < end`. `factor` multiplies the parameter, and `value` replaces it."""

    parameter: str
    start: Number
    end: Number | None = None
    factor: Number | None = None
    value: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.factor is None) == (self.value is None):
            raise InputError("", "Give either a factor, which multiplies, or a value, which replaces.")
        if self.end is not None and self.end <= self.start:
            raise InputError(
                "end", f"The end (day {self.end:g}) must come after the start (day {self.start:g})."
            )
        if self.parameter == "delay":
            raise InputError("parameter", "The delay cannot change during a run. Choose another parameter.")
        return self

    def is_active(self, t: float) -> bool:
        return self.start <= t and (self.end is None or t < self.end)

    def apply(self, current: float) -> float:
        return self.value if self.value is not None else current * (self.factor or 0.0)


def schedule(
    model: ModelDefinition, parameters: Mapping[str, float], interventions: Sequence[Intervention], days: int
) -> list[tuple[float, dict[str, float]]]:
    """Day 0 and each later day on which something changes, with the parameters from then on."""
    for index, change in enumerate(interventions):
        require_known(change.parameter, model.parameter, f"interventions.{index}.parameter", "parameter")
        if change.value is not None:
            model.parameter[change.parameter].check(change.value, f"interventions.{index}.value")
    edges = {edge for change in interventions for edge in (change.start, change.end) if edge is not None}
    periods: list[tuple[float, dict[str, float]]] = []
    for start in (0.0, *sorted(edge for edge in edges if 0 < edge <= days)):
        values, last_change = dict(parameters), {}
        for index, change in enumerate(interventions):
            if change.is_active(start):
                values[change.parameter] = change.apply(values[change.parameter])
                last_change[change.parameter] = index
        for name, index in last_change.items():
            try:
                model.parameter[name].check(values[name], f"interventions.{index}.factor")
            except InputError as error:
                cure = (
                    f"That is its value from day {start:g}. Change the factor; overlapping factors multiply."
                )
                raise InputError(error.field, f"{error.message} {cure}") from None
        if not periods or values != periods[-1][1]:
            periods.append((start, values))
    return periods
