// Fit's side panel: the scenario, the series and their targets, the unknowns, and the two buttons that start work.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;
  const SUM = "+";

  const part = (title, ...content) => h("section", { className: "stack" }, h("h2", null, title), ...content);
  const pair = (...fields) => h("div", { className: "fit-pair" }, ...fields);
  const box = (label, value, onValue, more) => h(F.NumberBox, { label, name: more?.["aria-label"] ?? label, value, onValue, ...more });
  const small = (text, onClick, more) => h(M.Button, { size: "xs", variant: "default", onClick, ...more }, text);

  const changeScenario = ({ settings, set }, changes) =>
    settings.scenario ? set({ scenario: { ...settings.scenario, ...changes } }) : F.edit({ ...F.state.draft, ...changes });

  const ScenarioChoice = ({ fit }) => {
    const { form, settings, set } = fit;
    const current = F.useState((state) => state.draft);
    const saved = F.useState((state) => state.kept.saved)?.scenarios ?? [];
    const scenario = settings.scenario ?? current;
    const groups = {
      Saved: saved.map(({ name }) => ({ value: `saved:${name}`, label: name })),
      Presets: F.constants.presets.map(({ id, title }) => ({ value: `preset:${id}`, label: title })),
    };
    const choices = [
      ...(settings.scenario ? [{ value: "own", label: scenario.name || form.model.name }] : []),
      { value: "current", label: `As on Explore: ${current.name || F.state.model.name}` },
      ...Object.entries(groups).flatMap(([group, items]) => (items.length ? [{ group, items }] : [])),
    ];
    const choose = (value) => {
      if (value === "current") set({ scenario: null });
      else if (value.startsWith("saved:")) set({ scenario: saved.find(({ name }) => `saved:${name}` === value) });
      else if (value.startsWith("preset:")) F.askFit({ kind: "preset", id: value.replace("preset:", "") });
    };
    return part(
      "Scenario",
      F.choice(null, settings.scenario ? "own" : "current", choices, choose, { "aria-label": "Scenario to fit" }),
      h("p", { className: "hint" }, `${form.model.name}; ${form.model.size} ${form.model.unit === "people" ? "people" : "in all"}. To change its values, show the data on Explore.`),
      pair(
        h(F.DateBox, { label: "Date of day 0", value: scenario.start_date, onValue: (date) => changeScenario(fit, { start_date: date || null }) }),
        box("Days simulated", scenario.days, (days) => changeScenario(fit, { days }), { limits: [1, 36500] }),
      ),
    );
  };

  const Target = ({ form, described, planned, change }) => {
    const typed = planned.target?.split(SUM).map((name) => name.trim());
    const parts = typed?.every((name) => name in form.targets) ? typed : described.parts;
    const [summing, setSumming] = React.useState(false);
    const isSum = summing || parts.length > 1;
    const items = (names) => names.map((value) => ({ value, label: form.targets[value] }));
    const others = Object.keys(form.targets).filter((name) => !form.compartments.includes(name));
    const choices = [
      { group: "Compartments", items: [...items(form.compartments), { value: SUM, label: "A sum of compartments…" }] },
      { group: "Totals and counters", items: items(others) },
    ];
    const choose = (value) => (setSumming(value === SUM), value !== SUM && change({ target: value }));
    const addUp = (names) => (setSumming(true), names.length && change({ target: names.join(" + ") }));
    return h(
      React.Fragment,
      null,
      F.choice("Matched to", isSum ? SUM : parts[0], choices, choose),
      isSum && h(M.MultiSelect, { size: "xs", label: "Compartments to add up", data: items(form.compartments), value: parts.filter((name) => form.compartments.includes(name)), onChange: addUp }),
    );
  };

  const Series = ({ fit: { form, settings, set, setSeries }, index }) => {
    const [planned, described] = [settings.series[index], form.series[index] ?? {}];
    const change = (changes) => setSeries(index, (old) => ({ ...old, ...changes }));
    const several = settings.series.length > 1;
    const isEdited = index === Math.min(settings.editing, settings.series.length - 1);
    const name = described.name || "Not read yet";
    const remove = () => (set({ series: settings.series.filter((_, at) => at !== index), editing: 0 }), document.getElementById("fit-add-series")?.focus());
    const end = (key, label, whole) => {
      const value = typeof planned[key] === typeof whole ? planned[key] : whole;
      if (typeof whole === "string") return h(F.DateBox, { label, value, onValue: (date) => change({ [key]: date || null }) });
      return box(`${label} day`, value, (day) => change({ [key]: day }), { optional: true });
    };
    return h(
      "li",
      { className: "stack", "data-edited": (several && isEdited) || undefined },
      h(
        "div",
        { className: "fit-name" },
        h("b", null, several ? `${index + 1}. ${name}` : name),
        described.points && h("span", { className: "hint" }, `${described.points.toLocaleString("en")} values`),
        several && h(F.IconButton, { icon: "edit", label: `Choose the data for series ${index + 1}`, "aria-pressed": isEdited, onClick: () => set({ editing: index }) }),
        several && h(F.IconButton, { icon: "trash", label: `Remove series ${index + 1}`, onClick: remove }),
      ),
      described.parts && h(Target, { form, described, planned, change }),
      described.span &&
        h(
          "details",
          null,
          h("summary", null, "Period and reporting"),
          h(
            "div",
            { className: "stack" },
            pair(end("first", "From", described.span[0]), end("last", "To", described.span[1])),
            pair(
              box("Reporting fraction", planned.reporting ?? 1, (reporting) => change({ reporting }), { limits: [1e-9, 1] }),
              box("People per model unit", planned.scale ?? 1, (scale) => change({ scale }), { limits: [1e-12, 1e12] }),
            ),
            h("p", { className: "hint" }, "0.25 means that one in four is reported; add it as an unknown to estimate it. The unit is 1 unless the model counts shares or rates."),
            described.kind === "cumulative" &&
              box("Total on day 0", planned.starting_total, (total) => change({ starting_total: total }), { optional: true, placeholder: "Start from the first value" }),
          ),
        ),
    );
  };

  const Unknowns = ({ fit: { form, set } }) => {
    const [chosen, setChosen] = React.useState("");
    const all = () => F.fitSettings(form).free;
    const free = () => all()[form.model.id] ?? form.free;
    const setBounds = (name, bounds) => set({ free: { ...all(), [form.model.id]: F.put(free(), [name], bounds) } });
    const row = ([name, bounds]) => {
      const { label = name, note = "Not in this scenario, so not used" } = form.inputs[name] ?? {};
      const end = (at, text) => box(null, bounds[at], (value) => setBounds(name, F.put(free()[name], [at], value)), { "aria-label": `${text}: ${label}` });
      const remove = () => (setBounds(name, undefined), document.getElementById("fit-add-unknown").focus());
      return h(
        "li",
        { key: name, className: "fit-unknown", "data-unknown": name },
        h("div", null, h("b", null, name === "order" ? F.term("order", label) : label), h("p", { className: "hint" }, note)),
        end(0, "Lowest"),
        end(1, "Highest"),
        h(F.IconButton, { icon: "trash", label: `Keep ${label} fixed`, onClick: remove }),
      );
    };
    const unused = Object.entries(form.inputs).flatMap(([value, { label }]) => (free()[value] ? [] : [{ value, label }]));
    const next = unused.some(({ value }) => value === chosen) ? chosen : "";
    return part(
      "Unknowns",
      h("ul", null, h("li", { className: "fit-unknown hint", "aria-hidden": true }, h("span", null, "All else stays as set"), h("span", null, "Lowest"), h("span", null, "Highest")), Object.entries(free()).map(row)),
      h(
        "div",
        { className: "fit-name" },
        F.choice(null, next, [{ value: "", label: "Another unknown…" }, ...unused], setChosen, { id: "fit-add-unknown", "aria-label": "Another unknown" }),
        small("Add", () => setBounds(next, form.inputs[next].bounds), { disabled: !next, leftSection: F.icon("plus") }),
      ),
    );
  };

  F.FitSetup = ({ id, setProps }) => {
    const fit = F.useFit();
    const typos = F.useState((state) => Object.keys(state.typos).length);
    const { form, settings, set } = fit;
    if (!form) return h("div", { id });
    const addSeries = () => {
      const { source, reading, first, last } = settings.series.at(-1);
      set({ series: [...settings.series, { source, reading, first, last }], editing: settings.series.length });
    };
    // The settings travel with the click, so that a number typed just before it counts.
    const start = (job, text, place, variant) => {
      const onClick = () => {
        setProps({ [job]: { settings: F.fitSettings(form), once: Date.now() } });
        (document.querySelector("#fit-needs .message") ?? document.getElementById(place))?.scrollIntoView({ block: "center" });
      };
      return small(text, onClick, { id: `${job}-run`, variant, disabled: typos > 0, leftSection: F.icon("play", 13) });
    };
    return h(
      "div",
      { id, className: "fit-form fit-setup" },
      h(ScenarioChoice, { fit }),
      part(
        "Series",
        h("ul", { className: "stack fit-series" }, settings.series.map((one, index) => h(Series, { key: `${index} ${one.source}`, fit, index }))),
        small("Add a series", addSeries, { id: "fit-add-series", variant: "subtle", size: "compact-xs", leftSection: F.icon("plus"), disabled: settings.series.length >= form.mostSeries }),
      ),
      h(Unknowns, { fit }),
      h(
        "section",
        { className: "fit-search" },
        h("div", null, h("span", { className: "fit-label" }, F.term("loss", "Kind of error")), F.choice(null, settings.loss, form.losses, (loss) => set({ loss }), { "aria-label": "Kind of error" })),
        h("div", null, h("span", { className: "fit-label" }, F.term("starts", "Starts")), box(null, settings.starts, (starts) => set({ starts }), { "aria-label": "Starts" })),
        box("Seed", settings.seed, (seed) => set({ seed })),
      ),
      h("div", { className: "fit-buttons" }, start("fit", "Fit", "fit-chart", "filled"), start("memory", "Does memory help?", "memory", "default")),
    );
  };

  F.FitRemedies = () => {
    const fit = F.useFit();
    const { trim, cover } = fit.form?.remedies ?? {};
    if (!trim && !cover) return null;
    // An end that the user has already drawn in stays where it is.
    const trimmed = (one) => ({ ...one, first: one.first > trim[0] ? one.first : trim[0], last: one.last != null && one.last < trim[1] ? one.last : trim[1] });
    return h(
      "div",
      { className: "row before-panel" },
      trim && small("Use only the data in the simulated days", () => fit.set({ series: fit.settings.series.map(trimmed) })),
      cover && small(`Simulate ${cover.days.toLocaleString("en")} days${cover.start_date ? ` from ${cover.start_date}` : ""}`, () => changeScenario(fit, cover)),
    );
  };

  F.FitActions = () => {
    const { form } = F.useFit();
    if (!form) return null;
    const item = ([id, { title, note }]) => h(M.Menu.Item, { key: id, onClick: () => F.askFit({ kind: "recipe", id }) }, h("b", null, title), h("p", { className: "hint" }, note));
    return h(
      React.Fragment,
      null,
      F.menu(small("Recipes", undefined, { leftSection: F.icon("folder") }), Object.entries(form.recipes).map(item)),
      small("Show data on Explore", () => F.askFit({ kind: "explore" })),
    );
  };
}
