"""What the user has chosen to look at, and the controls that choose it."""

from typing import Annotated, Any, Literal, Self

import dash_mantine_components as dmc
from dash import html
from pydantic import Field

from fracepi.analysis.bifurcation import default_parameter
from fracepi.analysis.surface import telling_parameters
from fracepi.errors import InputError, quoted
from fracepi.scenario import Scenario
from fracepi.schema import Schema

Typed = Annotated[str, Field(max_length=100)]
WITH_RANGES = ("x", "y", "vary")
_FOR_ANY_MODEL = ("view", "vaccination")


class Choices(Schema):
    """The page's slot in the workspace. The ends of a range are as typed, and empty for the default."""

    version: Literal[1] = 1
    model: str = ""
    view: Literal["map", "3d"] = "map"
    vaccination: Literal["with", "without"] = "with"
    strain: str = ""
    x: str = ""
    x_from: Typed = ""
    x_to: Typed = ""
    y: str = ""
    y_from: Typed = ""
    y_to: Typed = ""
    vary: str = ""
    vary_from: Typed = ""
    vary_to: Typed = ""

    @classmethod
    def read(cls, stored: Any, scenario: Scenario) -> Self:
        """Choices that were made for another model give way to those that suit this one."""
        try:
            choices = cls.parse(stored or {})
        except InputError:
            choices = cls()
        model = scenario.definition
        named = (getattr(choices, name) in model.parameter for name in WITH_RANGES)
        if choices.model == model.fingerprint and all(named) and choices.strain in ("", *model.strains):
            return choices
        x, y, *_ = *telling_parameters(scenario.definition), "delay", "delay"
        kept = {name: getattr(choices, name) for name in _FOR_ANY_MODEL}
        return cls(model=model.fingerprint, x=x, y=y, vary=default_parameter(scenario), **kept)

    def ends(self, name: str) -> tuple[float | None, float | None]:
        """The range of one of `WITH_RANGES`."""

        def read(text: str) -> float | None:
            try:
                return float(text.replace("−", "-")) if text.strip() else None
            except ValueError:
                cure = "Type a number such as 0.25 or 1e-7, or leave the box empty."
                raise InputError("range", f"{quoted(text)} cannot be an end of a range. {cure}") from None

        return read(getattr(self, f"{name}_from")), read(getattr(self, f"{name}_to"))


def control_id(name: Any) -> dict[str, Any]:
    return {"type": "reproduction-choice", "name": name}


def select(id: Any, label: str, value: str, options: dict[str, str]) -> Any:
    data = [{"value": key, "label": text} for key, text in options.items()]
    return dmc.NativeSelect(id=id, label=label, value=value, data=data, size="xs")


def _with_range(choices: Choices, scenario: Scenario, name: str, label: str) -> Any:
    options = {
        p.id: p.label if p.symbol == p.label else f"{p.label} ({p.symbol})"
        for p in scenario.definition.parameters
    }
    boxes = (
        dmc.TextInput(
            id=control_id(f"{name}_{end}"),
            label=[html.Span(f"{label}, ", className="visually-hidden"), end],
            value=getattr(choices, f"{name}_{end}"),
            placeholder="auto",
            debounce=True,
            size="xs",
            inputProps={"maxLength": 100},
        )
        for end in ("from", "to")
    )
    chooser = select(control_id(name), label, getattr(choices, name), options)
    return html.Div([chooser, *boxes], className="reproduction-range")


def has_vaccination(scenario: Scenario) -> bool:
    return "vaccinations" in scenario.definition.counters


def surface_controls(choices: Choices, scenario: Scenario) -> list[Any]:
    views = [{"value": "map", "label": "Map"}, {"value": "3d", "label": "3-D"}]
    view = dmc.SegmentedControl(
        id=control_id("view"), value=choices.view, data=views, size="xs", **{"aria-label": "View"}
    )
    more = []
    if has_vaccination(scenario):
        options = {"with": "Long-run vaccination", "without": "No vaccination"}
        more.append(select(control_id("vaccination"), "Assuming", choices.vaccination, options))
    if strains := scenario.definition.strains:
        options = {"": "The highest"} | {strain: strain for strain in strains}
        more.append(select(control_id("strain"), "Strain", choices.strain, options))
    axes = [_with_range(choices, scenario, "x", "Across"), _with_range(choices, scenario, "y", "Up")]
    return [view, *axes, *more]


def diagram_controls(choices: Choices, scenario: Scenario) -> Any:
    return _with_range(choices, scenario, "vary", "Vary")
