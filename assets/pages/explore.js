// Explore's heading and the controls of its chart. The choices are read by components/pages/explore/view.py.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;
  const SLOT = "settings-explore";
  const DEFAULTS = { version: 1, show: "infected", order_one: true, observed: true, output: "infected" };

  F.ScenarioName = () => {
    const name = F.useState((state) => state.valid.name || state.model.name);
    const illustrative = F.useState((state) => state.preset?.illustrative);
    return h("span", { className: "row" }, name, illustrative && h("span", { className: "badge" }, "Illustration"));
  };

  F.ScenarioNote = () => F.useState((state) => state.preset?.note ?? state.model.description);

  F.ErrorBadge = F.relayed(({ id, badge, staleWith }) => {
    const stale = F.useStale(staleWith);
    const text = stale ? "out of date" : badge?.text;
    return h(
      "span",
      { id, className: `badge ${stale ? "warning" : badge?.tone}` },
      F.term("error", "Numerical error"),
      `: ${text ?? "…"}`,
    );
  });

  F.setView = (changes) =>
    F.keep(SLOT, { ...DEFAULTS, ...(F.state.kept[SLOT]?.version === 1 && F.state.kept[SLOT]), ...changes });

  const viewsOf = ({ outputs, strata, counters }) => ({
    infected: "Infected",
    all: "All",
    ...(strata.length && { groups: "By group" }),
    multiples: "Small multiples",
    ...(counters.length && { daily: "Daily", cumulative: "Cumulative" }),
    ...(outputs.rt && { rt: "Rt" }),
    phase: "Phase plane",
  });

  const variablesOf = ({ parameters, compartments }, interventions) => [
    ...["order", "sigma"].map((name) => F.constants.controls[name]),
    ...parameters,
    ...compartments.map(({ initial }) => initial),
    ...interventions.map((index) => ({
      control: `interventions.${index}.factor`,
      label: `Intervention ${index + 1}, factor`,
      low: 0,
      high: 1,
    })),
  ];

  const firstValues = ({ control, low, high, valid }) => {
    const { parameters, initial } = F.state.valid;
    const now = parameters[control] ?? initial[control.replace("initial.", "")];
    const nearby =
      control !== "delay" && now > high / 100 && now * 1.5 <= (valid?.[1] ?? high) && now / 2 >= (valid?.[0] ?? low);
    const spread = [0, 1, 2, 3, 4].map((i) =>
      F.rounded(nearby ? now * (0.5 + i / 4) : low + ((high - low) * i) / 4, 4),
    );
    return ({ order: [0.7, 0.8, 0.9, 0.95, 1], sigma: [0.1, 0.5, 1, 2, 10] }[control] ?? spread).join(", ");
  };

  F.ViewControls = () => {
    const model = F.useState((state) => state.model);
    const stored = F.useState((state) => state.kept[SLOT]);
    const hasData = F.useState((state) => Boolean(state.kept["data-overlay"]));
    const factors = F.useState((state) =>
      state.valid.interventions.flatMap((change, index) => ("factor" in change ? [index] : [])).join(),
    );
    const view = { ...DEFAULTS, ...stored };
    const views = viewsOf(model);
    const show = view.show in views ? view.show : "infected";
    const variables = variablesOf(model, factors ? factors.split(",").map(Number) : []);
    const varied = variables.find(({ control }) => control === view.vary);

    const toggle = (key, label) =>
      h(M.Checkbox, {
        size: "xs",
        label,
        checked: Boolean(view[key]),
        onChange: ({ target }) => F.setView({ [key]: target.checked }),
      });
    const outputChoice = (key, label, fallback) =>
      F.choice(label, view[key] in model.outputs ? view[key] : fallback, model.outputs, (chosen) =>
        F.setView({ [key]: chosen }),
      );
    const vary = (name) =>
      F.setView({ vary: name, values: name && firstValues(variables.find(({ control }) => control === name)) });
    const names = {
      "": "Nothing",
      ...Object.fromEntries(
        variables.map(({ control, label, symbol }) => [control, `${label} ${symbol ?? ""}`.trim()]),
      ),
    };
    const values = {
      label: "Values",
      value: view.values,
      invalid: F.useError("vary.values"),
      onValue: (text) => F.setView({ values: text }),
    };
    const tab = ([name, label]) =>
      h(
        "button",
        { key: name, type: "button", "aria-pressed": name === show, onClick: () => F.setView({ show: name }) },
        label,
      );
    return h(
      "div",
      { className: "view-controls" },
      h("div", { className: "view-tabs", role: "group", "aria-label": "View" }, Object.entries(views).map(tab)),
      toggle("log", "Log axis"),
      toggle("per_100k", "Per 100,000"),
      !varied && toggle("order_one", "Order 1"),
      hasData && toggle("observed", "Data"),
      h(
        "div",
        { className: "view-choices" },
        F.choice("Vary one thing", varied?.control, names, vary),
        varied && h(F.TextBox, values),
        (show === "phase" || (varied && ["infected", "all", "groups"].includes(show))) &&
          outputChoice("output", show === "phase" ? "Up" : "Show", "infected"),
        show === "phase" && outputChoice("across", "Across", model.compartments[0].id),
      ),
    );
  };
}
