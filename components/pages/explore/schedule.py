"""The parameters that interventions change, over time."""

from typing import Any

from fracepi.scenario import Scenario

from ...kit import axis, figure, line, series_color, time_axis, time_values
from ...kit.charts import panel_title


def draw_schedule(scenario: Scenario) -> dict[str, Any] | None:
    """A panel for each changed parameter, since their units differ. None if there are no interventions."""
    names = list(dict.fromkeys(change.parameter for change in scenario.interventions))
    if not names:
        return None
    periods = scenario.schedule()
    days = [*(start for start, _ in periods), scenario.days]
    x, traces = time_values(scenario, days), []
    layout: dict[str, Any] = {"annotations": []}
    for index, name in enumerate(names):
        axes, parameter = str(index + 1) if index else "", scenario.definition.parameter[name]
        levels = [values[name] for _, values in (*periods, periods[-1])]
        steps: dict[str, Any] = {"line": {"shape": "hv"}, "xaxis": f"x{axes}", "yaxis": f"y{axes}"}
        traces.append(line(x, levels, parameter.label, series_color(index), **steps))
        layout[f"xaxis{axes}"] = time_axis(scenario)
        layout[f"yaxis{axes}"] = axis(rangemode="tozero", nticks=5)
        unit = f" ({parameter.unit})" if parameter.unit else ""
        layout["annotations"].append(panel_title(parameter.label + unit, axes))
    return figure(traces, revision=str(names), showlegend=False, meta={"panels": len(names)}, **layout)
