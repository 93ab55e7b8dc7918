"""What is known about an uncertain input, and seeded quasi-random samples of it."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from fracepi.errors import InputError, quoted
from fracepi.model.definition import at_most
from fracepi.model.operator import one_of
from fracepi.schema import Number, Schema, Whole
from fracepi.solver.program import Floats

MOST_UNCERTAIN_INPUTS = 60

Shape = Literal["uniform", "loguniform", "triangular", "normal", "lognormal"]
SETTINGS: dict[str, tuple[str, ...]] = {
    "uniform": ("min", "max"),
    "loguniform": ("min", "max"),
    "triangular": ("min", "mode", "max"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
}


class Distribution(Schema):
    """`mean` and `sd` are those of the value itself, before it is truncated to the input's valid range."""

    distribution: Annotated[Shape, one_of(get_args(Shape), "distribution")] = "uniform"
    min: Number | None = None
    mode: Number | None = None
    max: Number | None = None
    mean: Number | None = None
    sd: Number | None = None

    @property
    def settings(self) -> tuple[float, ...]:
        return tuple(getattr(self, name) for name in SETTINGS[self.distribution])

    @model_validator(mode="after")
    def _check(self) -> Self:
        shape, needed = self.distribution, SETTINGS[self.distribution]
        for name in ("min", "mode", "max", "mean", "sd"):
            if (getattr(self, name) is None) == (name in needed):
                fault = "needs a number here" if name in needed else f"has no {name}"
                raise InputError(name, f"A {shape} distribution {fault}. Give its {' and '.join(needed)}.")
        first, last = self.settings[0], self.settings[-1]
        if shape.startswith("log") and first <= 0:
            raise InputError(needed[0], f"A {shape} distribution needs a {needed[0]} above 0, not {first:g}.")
        if self.sd is not None and self.sd <= 0:
            raise InputError("sd", f"The standard deviation must be above 0, not {self.sd:g}.")
        if self.sd is None and first > last:
            raise InputError(
                "max", f"The highest value ({last:g}) is below the lowest ({first:g}). Swap them."
            )
        if self.mode is not None and not first <= self.mode <= last:
            raise InputError("mode", f"The most likely value must be between {first:g} and {last:g}.")
        return self

    def check_within(self, bounds: tuple[float, float], label: str) -> None:
        for name, value in zip(SETTINGS[self.distribution], self.settings, strict=True):
            if name != "sd" and not bounds[0] <= value <= bounds[1]:
                allowed = f"between {bounds[0]:g} and {bounds[1]:g}"
                raise InputError(name, f"{label} must be {allowed}, not {value:.10g}. Narrow the range.")

    def _gaussian(self, bounds: tuple[float, float]) -> tuple[float, float, float, float]:
        """The underlying normal's mean and spread, then the shares of it below each bound."""
        from scipy.special import ndtr

        (centre, spread), edges = self.settings, np.array(bounds)
        if self.distribution == "lognormal":
            log_variance = float(np.logaddexp(0, 2 * (math.log(spread) - math.log(centre))))
            centre, spread = math.log(centre) - log_variance / 2, max(math.sqrt(log_variance), 1e-300)
            edges = np.array([math.log(edge) if edge > 0 else -math.inf for edge in bounds])
        with np.errstate(over="ignore"):
            below_low, below_high = ndtr((edges - centre) / spread)
        return centre, spread, below_low, below_high

    def share_outside(self, bounds: tuple[float, float]) -> float:
        """How much of it truncation removes."""
        if self.sd is None:
            return 0.0
        below_low, below_high = self._gaussian(bounds)[2:]
        return 1 - below_high + below_low

    def quantiles(self, shares: Floats, bounds: tuple[float, float]) -> Floats:
        from scipy import special, stats

        low, high = self.settings[0], self.settings[-1]
        if self.sd is not None:
            centre, spread, below_low, below_high = self._gaussian(bounds)
            values = centre + spread * special.ndtri(below_low + shares * (below_high - below_low))
            values, (low, high) = np.exp(values) if self.distribution == "lognormal" else values, bounds
        elif self.distribution == "uniform" or low == high:
            values = low + shares * (high - low)
        elif self.mode is not None:
            values = stats.triang.ppf(shares, (self.mode - low) / (high - low), low, high - low)
        else:
            values = stats.loguniform.ppf(shares, low, high)
        return np.clip(values, low, high)  # only rounding can take a value outside

    def __str__(self) -> str:
        first, last = self.settings[0], self.settings[-1]
        if self.sd is not None:
            return f"{self.distribution}, mean {first:g}, standard deviation {last:g}"
        if self.mode is not None:
            return f"{first:g} to {last:g}, most likely {self.mode:g}"
        return f"{first:g} to {last:g}{' on a log scale' if self.distribution == 'loguniform' else ''}"


def _pair_as_uniform(value: Any) -> Any:
    if isinstance(value, Mapping | Distribution):
        return value
    if isinstance(value, list | tuple | np.ndarray) and len(value) == 2:
        return dict(
            zip(("min", "max"), value.tolist() if isinstance(value, np.ndarray) else value, strict=True)
        )
    example = '{"distribution": "normal", "mean": 0.5, "sd": 0.1}'
    raise InputError(
        "", f"Give a pair (lowest, highest) or a distribution like {example}, not {quoted(value)}."
    )


def _not_empty(ranges: Any) -> Any:
    if isinstance(ranges, Mapping) and not ranges:
        raise InputError("", "Give at least one uncertain input a range or a distribution.")
    return ranges


Ranges = Annotated[
    dict[
        str,
        Annotated[
            Distribution,
            BeforeValidator(_pair_as_uniform, json_schema_input_type=Distribution | tuple[float, float]),
        ],
    ],
    at_most(MOST_UNCERTAIN_INPUTS, "uncertain inputs"),
    BeforeValidator(_not_empty),
]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]


def sobol_points(count: int, dimensions: int, seed: int) -> Floats:
    """The first `count` points of a scrambled Sobol sequence, inside the unit cube."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, bits=30, rng=seed).random_base2((count - 1).bit_length())
    return points[:count] + 0.5**31  # never exactly 0, where an unbounded quantile is infinite
