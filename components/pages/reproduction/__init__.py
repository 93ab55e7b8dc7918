"""Reproduction: what it would take to bring R0 below 1, and whether that is enough."""

from typing import Any

from dash import dcc, html

from fracepi.scenario import Scenario

from ...kit import (
    Page,
    Visit,
    chart_card,
    headline_figures,
    page_frame,
    problems,
    scenario_panel,
    section,
    term,
)
from .callbacks import ANALYSIS_PROBLEMS, RT_PROBLEMS, SURFACE_PROBLEMS
from .choices import Choices, diagram_controls, select, surface_controls


def _pair(*cards: Any) -> Any:
    return html.Div(cards, className="reproduction-pair")


def layout(visit: Visit) -> Any:
    scenario = Scenario.parse(visit.scenario)
    choices = Choices.read(visit.settings, scenario)
    controls = html.Div(
        surface_controls(choices, scenario),
        id="reproduction-surface-controls",
        className="reproduction-controls",
    )
    surface = chart_card(
        "reproduction-surface",
        "R0 over two parameters",
        height=380,
        stale_with=SURFACE_PROBLEMS,
        controls=controls,
    )
    zooms = {"all": "All of them", "deciding": "Those that decide"}
    zoom = html.Div(select("reproduction-zoom", "Show", "all", zooms), className="reproduction-controls")
    return page_frame(
        "Reproduction",
        html.Span(id="reproduction-conclusion", children="What would bring R0 below 1, and is that enough?"),
        dcc.Store("reproduction-model", data=choices.model),
        dcc.Store("reproduction-picked"),
        headline_figures("reproduction-numbers", stale_with=SURFACE_PROBLEMS),
        problems(SURFACE_PROBLEMS),
        html.Div(surface, className="before-panel"),
        _pair(
            section(
                "What would make R0 equal 1?",
                html.P("One lever at a time, with everything else as it is.", className="hint"),
                html.Div(id="reproduction-thresholds"),
            ),
            chart_card(
                "reproduction-elasticities", "What moves R0 most?", height=330, stale_with=ANALYSIS_PROBLEMS
            ),
        ),
        section(
            "Is R0 below 1 enough?",
            html.Div(
                diagram_controls(choices, scenario),
                id="reproduction-diagram-controls",
                className="reproduction-controls",
            ),
            problems(ANALYSIS_PROBLEMS),
            html.Div(id="reproduction-direction"),
            html.P(
                [
                    "A ",
                    term("bifurcation"),
                    " diagram shows each ",
                    term("equilibrium"),
                    " as one parameter changes.",
                ],
                className="hint",
            ),
        ),
        _pair(
            chart_card(
                "reproduction-diagram", "Bifurcation diagram", height=330, stale_with=ANALYSIS_PROBLEMS
            ),
            chart_card(
                "reproduction-curves", "R0 along the same range", height=330, stale_with=ANALYSIS_PROBLEMS
            ),
        ),
        problems(RT_PROBLEMS),
        chart_card(
            "reproduction-rt",
            "Rt over time",
            height=240,
            stale_with=RT_PROBLEMS,
            note="Rt follows the epidemic day by day, so it can be above 1 while R0 with long-run vaccination is below.",
        ),
        _pair(
            section(
                ["Where can it settle? Each ", term("equilibrium")],
                html.Div(id="reproduction-equilibria", className="stack"),
            ),
            chart_card(
                "reproduction-eigenvalues",
                "Eigenvalues",
                height=340,
                stale_with=ANALYSIS_PROBLEMS,
                controls=zoom,
            ),
        ),
        panel=scenario_panel(method=False),
    )


PAGE = Page("/reproduction", "Reproduction", layout)
