"""The surface and the three numbers follow a drag. The rest is drawn when it ends."""

from contextlib import suppress
from typing import Any

from dash import ALL, Input, Output, State, callback, ctx, html, no_update, set_props

from fracepi.errors import InputError
from fracepi.scenario import Scenario
from fracepi.service.cache import cached_simulate
from fracepi.service.reproduction import cached_analysis

from ...kit import SCENARIO, SETTLED, put, reports_to, settings
from .choices import WITH_RANGES, Choices, control_id, diagram_controls, surface_controls
from .long_run import describe_equilibria, draw_diagram, draw_eigenvalues, is_logarithmic
from .numbers import draw_elasticities, draw_r0_curves, draw_rt, threshold_list, tiles
from .surface import draw_surface, moved_to

SETTINGS = settings("reproduction")
SURFACE_PROBLEMS = "reproduction-surface-problems"
ANALYSIS_PROBLEMS = "reproduction-analysis-problems"
RT_PROBLEMS = "reproduction-rt-problems"


def _chart(id: str, *properties: str) -> dict[str, Output]:
    return {name: Output(f"reproduction-{id}", name) for name in ("figure", *properties)}


@callback(
    Output("reproduction-model", "data"),
    Output("reproduction-surface-controls", "children"),
    Output("reproduction-diagram-controls", "children"),
    Input(*SETTLED),
    State("reproduction-model", "data"),
    State(*SETTINGS),
)
def follow_the_model(typed: Any, shown: str, stored: Any) -> Any:
    with suppress(InputError):  # which the other callbacks report
        scenario = Scenario.parse(typed)
        if scenario.definition.fingerprint != shown:
            choices = Choices.read(stored, scenario)
            return choices.model, surface_controls(choices, scenario), diagram_controls(choices, scenario)
    return no_update


@callback(
    Input(control_id(ALL), "value"),
    State("reproduction-model", "data"),
    State(*SETTINGS),
    prevent_initial_call=True,
)
def remember(_values: list[Any], model: str, stored: Any) -> None:
    chosen = {control["id"]["name"]: control.get("value") or "" for control in ctx.inputs_list[0]}
    for name in WITH_RANGES:
        # One parameter's range means nothing for the next.
        if [*ctx.triggered_prop_ids.values()] == [control_id(name)]:
            for end in (f"{name}_from", f"{name}_to"):
                chosen[end] = ""
                set_props(control_id(end), {"value": ""})
    choices = Choices.parse({**chosen, "model": model}).to_dict()
    if choices != stored:
        put(SETTINGS, choices)


@callback(
    output={
        "surface": _chart("surface", "title", "note"),
        "numbers": Output("reproduction-numbers", "items"),
    },
    inputs=[Input(*SCENARIO), Input(*SETTINGS)],
)
@reports_to(SURFACE_PROBLEMS)
def draw_live(typed: Any, stored: Any) -> dict[str, Any]:
    scenario = Scenario.parse(typed)
    return {"surface": draw_surface(scenario, Choices.read(stored, scenario)), "numbers": tiles(scenario)}


@callback(Input("reproduction-picked", "data"), State(*SCENARIO), State(*SETTINGS), prevent_initial_call=True)
@reports_to(SURFACE_PROBLEMS)
def move(point: Any, typed: Any, stored: Any) -> None:
    scenario = Scenario.parse(typed)
    put(SCENARIO, moved_to(scenario, Choices.read(stored, scenario), point).to_dict())


@callback(Output("reproduction-rt", "figure"), Input(*SETTLED))
@reports_to(RT_PROBLEMS)
def draw_over_time(typed: Any) -> dict[str, Any]:
    return draw_rt(cached_simulate(typed))


@callback(
    output={
        "conclusion": Output("reproduction-conclusion", "children"),
        "thresholds": Output("reproduction-thresholds", "children"),
        "elasticities": _chart("elasticities", "note"),
        "direction": Output("reproduction-direction", "children"),
        "diagram": _chart("diagram", "note"),
        "curves": Output("reproduction-curves", "figure"),
        "equilibria": Output("reproduction-equilibria", "children"),
        "eigenvalues": _chart("eigenvalues", "note"),
    },
    inputs=[Input(*SETTLED), Input(*SETTINGS), Input("reproduction-zoom", "value")],
)
@reports_to(ANALYSIS_PROBLEMS)
def draw_analysis(typed: Any, stored: Any, zoom: str) -> dict[str, Any]:
    scenario = Scenario.parse(typed)
    choices = Choices.read(stored, scenario)
    analysis = cached_analysis(scenario, choices.vary, choices.ends("vary"))
    diagram = analysis["bifurcation"]
    tone = "message warning" if diagram["direction"] == "backward" else "message"
    return {
        "conclusion": analysis["conclusion"],
        "thresholds": threshold_list(scenario, analysis),
        "elasticities": draw_elasticities(scenario, analysis),
        "direction": html.P(diagram["sentence"], className=tone),
        "diagram": draw_diagram(scenario, diagram),
        "curves": draw_r0_curves(scenario, choices.vary, diagram["range"], is_logarithmic(scenario, diagram)),
        "equilibria": describe_equilibria(scenario, analysis),
        "eigenvalues": draw_eigenvalues(scenario, analysis, zoom),
    }
