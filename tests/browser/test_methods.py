import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

WANING = {"model": "waning_vaccine", "operator": {"order": 0.95}}
LINES = (Path(__file__).parents[1] / "reference" / "solutions.jsonl").read_text().splitlines()
CASES = {case["name"]: case for case in map(json.loads, LINES)}


def assert_plots(trace, name, columns):
    case = CASES[name]
    expected = [sum(values) for values in zip(*(case["compartments"][key] for key in columns), strict=True)]
    assert [trace["y"][day] for day in case["days"]] == pytest.approx(expected, abs=1e-4 * max(expected))


def test_methods_follow_the_slider_and_a_blow_up_leaves_the_axis_alone(dashboard):
    dashboard.open("/methods", WANING)
    dashboard.page.get_by_role("checkbox", name="Lagrange").check()
    dashboard.set("order", 0.9)
    traces = dashboard.traces("methods-curves")
    assert_plots(traces["Accurate solution"], "waning_vaccine_constant", "EAI")
    assert 5 < len(traces["Lagrange, step 1 (blows up)"]["y"]) < 30
    assert dashboard.plot("methods-curves", "plot._fullLayout.yaxis.range[1]") < 4e7
    table = dashboard.page.locator("#methods-verdicts")
    expect(table.get_by_role("row", name="Euler, step 1")).to_contain_text("7.8%")
    expect(table.get_by_role("row", name="GRK4, step 1")).to_contain_text("Do not trust: 43% off")
    expect(table.get_by_role("row", name="Lagrange, step 1")).to_contain_text("Blows up")
    assert max(filter(None, dashboard.traces("methods-errors")["GRK4, step 1"]["y"])) == pytest.approx(
        0.43, abs=0.005
    )
    by_step = dashboard.traces("methods-by-step")["GRK4"]
    assert by_step["y"][by_step["x"].index(0.125)] == pytest.approx(0.62, abs=0.005)
    assert "Automatic" in dashboard.traces("methods-by-time")
    crosses = dashboard.traces("methods-stability")["Unstable: blows up, or is over 100% off"]
    assert (1, "4") in zip(crosses["x"], crosses["y"], strict=True)
    assert (0, "4") not in zip(crosses["x"], crosses["y"], strict=True)


def test_one_click_sets_up_each_papers_comparison_and_it_survives_a_reload(dashboard):
    dashboard.open("/methods")
    dashboard.page.get_by_role("button", name="Sweilam 2023").click()
    traces = dashboard.traces("methods-curves")
    thetas = {f"Θ-method, Θ = {theta}, step 0.5" for theta in (0, 0.5, 1)}
    assert thetas | {"GRK4 under Caputo, step 0.5", "Lagrange under ABC, step 0.5"} <= set(traces)
    assert_plots(traces["Accurate solution"], "multi_vaccine_paper", ["IS"])
    people = {name: trace["y"][-1] for name, trace in dashboard.traces("methods-population").items()}
    assert people["CPC"] < 0.999 * people["Caputo"]

    dashboard.page.get_by_role("button", name="Usman 2023").click()
    dashboard.idle().page.reload()
    traces = dashboard.traces("methods-curves")
    assert_plots(traces["Euler, step 1"], "euler_abc", ["H1"])
    assert_plots(traces["Lagrange, step 0.1"], "lagrange_abc", ["H1"])


def test_choosing_no_step_says_so_and_keeps_the_chart(dashboard):
    dashboard.open("/methods", WANING)
    dashboard.page.locator("#methods-steps").get_by_role("checkbox", name="1", exact=True).uncheck()
    expect(dashboard.page.get_by_text("Choose at least one step.").first).to_be_visible()
    assert "Euler, step 1" in dashboard.traces("methods-curves")
