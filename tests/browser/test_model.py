from pathlib import Path

import pytest
from playwright.sync_api import expect

from fracepi import ModelDefinition, Scenario, simulate
from fracepi.model import get_model

SIR = {"model": "sir"}
MARKUP = "<img src=x onerror=alert(1)>"


def entry(dashboard, name):
    return dashboard.page.get_by_role("group", name=name, exact=True)


def fill(dashboard, box, text):
    box.fill(str(text))
    box.press("Enter")
    dashboard.idle()


def press(dashboard, name):
    dashboard.page.get_by_role("button", name=name, exact=True).click()
    return dashboard.idle()


def test_the_diagram_and_equations_follow_the_scenario(dashboard):
    page = dashboard.open("/model", SIR).page
    disc = page.locator('[data-stock="I"] .stock-disc')
    dashboard.set("day", 0)
    expect(page.locator('[data-stock="S"] .stock-value')).to_have_text("999,000")
    assert float(disc.get_attribute("r")) == pytest.approx(20 * (1000 / 999_000) ** 0.5)
    dashboard.set("day", 38)
    # The textbook's peak is N − (1 + ln(R0 S0/N)) N/R0, and the flow out of I is a tenth of it.
    assert float(disc.get_attribute("r")) == pytest.approx(20 * (300_796 / 999_000) ** 0.5, rel=1e-3)
    press(dashboard, "Table")
    expect(page.get_by_role("row", name="Infectious → Recovered")).to_contain_text("30,0")
    press(dashboard, "Play")
    expect(dashboard.control("day").get_by_role("textbox")).not_to_have_value("38")

    equations = page.locator("#model-equations")
    expect(equations).to_contain_text("dIdt=βSIN−γI")
    dashboard.set("order", 0.8).set("delay", 3)
    expect(equations).to_contain_text("CDαI=βSI(t−τ)N−γI")
    expect(page.locator("#model-parameters").get_by_role("row", name="Delay")).to_contain_text(
        "Changed from 0"
    )


def test_a_published_model_shows_its_source(dashboard):
    page = dashboard.open("/model", {"model": "two_strain"}).page
    expect(page.locator("#model-source")).to_contain_text("doi:10.3390/axioms12050480")
    expect(page.locator("#model-source")).to_contain_text("0.5864")
    expect(page.locator("#model-parameters").get_by_role("row", name="infectivity_i1v")).to_contain_text(
        "Assumed"
    )
    dashboard.check_fits_phone()


def test_a_student_adds_an_exposed_stage_in_the_form(dashboard, new_dashboard):
    page = dashboard.open("/model?view=edit", SIR).page
    fill(dashboard, page.get_by_label("Name of the model"), MARKUP)
    press(dashboard, "Add compartment")
    fill(dashboard, entry(dashboard, "Compartment 4").get_by_label("Name in formulas"), "E")
    fill(dashboard, entry(dashboard, "Compartment 4").get_by_label("Label"), MARKUP)
    entry(dashboard, "Compartment 4").get_by_label("Role").select_option("infected")
    entry(dashboard, "Flow 1").get_by_label("To", exact=True).select_option("E")
    press(dashboard, "Add parameter")
    fill(dashboard, entry(dashboard, "Parameter 4").get_by_label("Name in formulas"), "onset")
    press(dashboard, "Add flow")
    flow = entry(dashboard, "Flow 3")
    flow.get_by_label("From").select_option("E")
    flow.get_by_label("To", exact=True).select_option("I")
    fill(dashboard, flow.get_by_label("Rate"), "onsett * E")
    expect(flow).to_contain_text("Did you mean 'onset'?")
    dashboard.check_accessible()
    dashboard.check_fits_phone()

    page.reload()
    press(dashboard.idle(), "Flow 3, rate")
    expect(flow.get_by_label("Rate")).to_be_focused()
    fill(dashboard, flow.get_by_label("Rate"), "onset * E")
    fill(dashboard, entry(dashboard, "Compartment 2").get_by_label("Name in formulas"), "Ill")
    expect(entry(dashboard, "Flow 2").get_by_label("Rate")).to_have_value("recovery * Ill")
    expect(page.locator(".verdict")).to_contain_text("is 3.")
    press(dashboard, "Use this model")

    expect(page.locator("#curves")).to_be_visible()
    result = simulate(dashboard.scenario())
    assert list(result.compartments) == ["S", "Ill", "R", "E"]
    assert dashboard.traces()["Infectious"]["y"] == pytest.approx(result["Ill"], rel=1e-4, abs=1)
    dashboard.go("Model")
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    assert page.locator("main img").count() == 0
    assert "onerror" not in new_dashboard().open("/model?view=edit").page.content()


def test_the_text_editor_points_at_the_line_and_loses_nothing(dashboard, tmp_path):
    page = dashboard.open("/model?view=edit", SIR).page
    text = "# Mine\n" + get_model("sir").to_toml().replace("recovery * I", "recovry * I")
    line = text[: text.index("recovry")].count("\n") + 1
    (tmp_path / "mine.toml").write_text(text, "utf-16")
    page.get_by_label("Model file").set_input_files(tmp_path / "mine.toml")
    box = page.get_by_label("The model as TOML")
    expect(page.locator(".verdict")).to_contain_text("Did you mean 'recovery'?")
    press(dashboard, f"Line {line}, flows.1.rate")
    assert "recovry" in box.evaluate("box => box.value.slice(box.selectionStart, box.selectionEnd)")
    dashboard.check_accessible()
    dashboard.check_fits_phone()
    assert press(dashboard, "Use this model").scenario()["model"] == "sir"
    expect(press(dashboard, "Form").page.get_by_label("The model as TOML")).to_have_value(text)

    box.fill(text.replace("recovry * I", "1e4"))
    expect(page.locator(".verdict")).to_contain_text("should it be multiplied by I?")
    box.fill(mended := text.replace("recovry", "2 * recovery"))
    expect(page.locator(".verdict")).to_contain_text("is 1.5.")
    expect(press(dashboard, "Form").page.get_by_label("Rate, in").last).to_have_value("2 * recovery * I")
    with page.expect_download() as download:
        press(dashboard, "Download")
    assert Path(download.value.path()).read_text("utf-8") == mended
    page.get_by_label("Start again from").select_option("two_strain")
    expect(page.get_by_label("Name of the model")).to_have_value("My copy of Two strains (Pakistan 2022)")
    press(press(dashboard, "Undo"), "Use this model")
    assert Scenario.parse(dashboard.scenario()).definition == ModelDefinition.from_toml(mended)


def test_an_analyst_splits_a_scenario_by_age(dashboard):
    page = dashboard.open("/model?view=groups", SIR).page
    press(dashboard, "Remove middle")
    expect(page.locator(".verdict")).to_contain_text("The shares add up to 0.5")
    fill(dashboard, page.get_by_label("Share of young"), 0.75)
    page.get_by_label("Add a parameter").select_option("recovery")
    dashboard.check_accessible()
    dashboard.check_fits_phone()
    page.get_by_label("Recovery rate, old").fill("0.05")
    press(dashboard, "Use these groups")
    scenario = dashboard.scenario()
    assert (scenario["parameters"]["recovery_old"], scenario["parameters"]["recovery_young"]) == (0.05, 0.1)
    dashboard.go("Model").set("day", 0)
    page.get_by_label("Group", exact=True).select_option("old")
    expect(page.locator('[data-stock="S"] .stock-value')).to_have_text("249,750")
