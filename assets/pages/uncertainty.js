// The form on Uncertainty: which scenarios, which inputs, and how many runs.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;
  const SLOT = "settings-uncertainty";
  const CURRENT = "";

  const SHAPES = {
    uniform: ["Any value between", { min: "Lowest", max: "Highest" }],
    loguniform: ["Between, on a log scale", { min: "Lowest", max: "Highest" }],
    triangular: ["Between, with a likeliest", { min: "Lowest", mode: "Likeliest", max: "Highest" }],
    normal: ["Normal", { mean: "Mean", sd: "Standard deviation" }],
    lognormal: ["Log-normal", { mean: "Mean", sd: "Standard deviation" }],
    gamma: ["Gamma, for a rate", { mean: "Mean", sd: "Standard deviation" }],
    beta: ["Beta, for a share", { mean: "Mean", sd: "Standard deviation" }],
  };

  // The same spread in another shape: a range is taken as two standard deviations each way.
  const reshaped = (old, distribution, [least, most]) => {
    const min = old.min ?? Math.max(least, old.mean - 2 * old.sd);
    const max = old.max ?? Math.min(most, old.mean + 2 * old.sd);
    const all = { min, max, mode: (min + max) / 2, mean: (min + max) / 2, sd: (max - min) / 4 };
    return { distribution, ...Object.fromEntries(Object.keys(SHAPES[distribution][1]).map((key) => [key, old[key] ?? F.rounded(all[key], 6)])) };
  };

  const select = (label, value, data, onValue, more) =>
    h(M.NativeSelect, { size: "xs", label, value, data, onChange: ({ target }) => onValue(target.value), ...more });

  const Range = ({ name, range, input, onRange }) => {
    const label = input?.label ?? name;
    const [, fields] = SHAPES[range.distribution];
    const shapes = Object.entries(SHAPES).map(([value, [text]]) => ({ value, label: text }));
    const box = ([key, text]) =>
      h(F.NumberBox, { key, label: text, "aria-label": `${text}: ${label}`, name: label, value: range[key], onValue: (value) => onRange({ ...range, [key]: value }) });
    const remove = () => (onRange(undefined), document.getElementById("uncertainty-add").focus());
    return h(
      "li",
      { className: "uncertain-input", "data-input": name },
      h("div", null, h("b", null, label), h("p", { className: "hint" }, input?.note ?? "Not in these scenarios, so not used.")),
      select("Shape", range.distribution, shapes, (shape) => onRange(reshaped(range, shape, input?.bounds ?? [-Infinity, Infinity])), { "aria-label": `Shape: ${label}` }),
      h("div", { className: "uncertain-numbers" }, Object.entries(fields).map(box)),
      h(F.IconButton, { icon: "trash", label: `Remove ${label}`, onClick: remove }),
    );
  };

  // The settings travel with the click, so that a number typed just before it counts.
  F.RunButton = ({ id, text, variant, setProps }) => {
    const typos = F.useState((state) => Object.keys(state.typos).length);
    const onClick = () => setProps({ request: { settings: F.state.kept[SLOT] ?? {}, once: Date.now() } });
    return h(M.Button, { id, size: "xs", variant, leftSection: F.icon("play", 13), disabled: typos > 0, onClick }, text);
  };

  const Scenarios = ({ settings, set }) => {
    const saved = F.useState((state) => state.kept.saved)?.scenarios?.filter(({ name }) => name !== CURRENT) ?? [];
    const choices = [{ value: CURRENT, label: "The current scenario" }, ...saved.map(({ name }) => ({ value: name, label: name }))];
    const baseline = choices.some(({ value }) => value === settings.baseline) ? settings.baseline : CURRENT;
    if (!saved.length) {
      return h("p", { className: "hint" }, "This runs the current scenario. To put an interval on deaths averted, first ", h("a", { href: F.address("/compare") }, "save scenarios on Compare"), ".");
    }
    const toggle = (name, on) => set({ others: [...settings.others.filter((other) => other !== name), ...(on ? [name] : [])] });
    const others = choices.filter(({ value }) => value !== baseline);
    return h(
      "div",
      { className: "uncertain-scenarios" },
      select("Baseline", baseline, choices, (name) => set({ baseline: name })),
      h(
        "fieldset",
        { className: "row" },
        h("legend", null, "Compare it, on the same samples, with"),
        others.map(({ value, label }) =>
          h(M.Checkbox, { key: value, size: "xs", label, checked: settings.others.includes(value), onChange: ({ target }) => toggle(value, target.checked) }),
        ),
      ),
      baseline !== CURRENT &&
        !settings.others.includes(CURRENT) &&
        h("p", { className: "hint" }, "The sliders change the current scenario, which is not one of these."),
    );
  };

  // `form` comes from the server: the settings with their defaults, and the inputs that can be varied.
  F.UncertaintyForm = ({ id, form, children }) => {
    const kept = F.useState((state) => state.kept[SLOT]);
    if (!form) return h("div", { id });
    const settings = { ...form.defaults, ...kept };
    const set = (changes) => F.keep(SLOT, { ...settings, ...changes });
    const ranges = settings.ranges[form.model] ?? form.suggested;
    const setRange = (name, range) => set({ ranges: { ...settings.ranges, [form.model]: F.put(ranges, [name], range) } });
    const unused = Object.entries(form.inputs).filter(([name]) => !ranges[name]);
    const additions = [{ value: "", label: "Choose one…" }, ...unused.map(([value, { label }]) => ({ value, label }))];
    const whole = (key, label, limits) =>
      h(F.NumberBox, { label, name: label, limits, value: settings[key], onValue: (value) => set({ [key]: value }), w: "5.5rem" });
    return h(
      "div",
      { id, className: "stack uncertainty-form" },
      h(Scenarios, { settings, set }),
      h("ul", null, Object.entries(ranges).map(([name, range]) => h(Range, { key: `${form.model} ${name}`, name, range, input: form.inputs[name], onRange: (given) => setRange(name, given) }))),
      h(
        "div",
        { className: "row uncertain-actions" },
        h(Adder, { additions, onAdd: (name) => setRange(name, form.inputs[name].range) }),
        whole("members", "Runs", [1, form.mostMembers]),
        whole("seed", "Seed", [0, 1e9]),
        children,
      ),
    );
  };

  // Two steps, since arrow keys choose each option that they pass in a closed list.
  const Adder = ({ additions, onAdd }) => {
    const [chosen, setChosen] = React.useState("");
    const name = additions.some(({ value }) => value === chosen) ? chosen : "";
    return h(
      "div",
      { className: "uncertain-adder" },
      select("Another uncertain input", name, additions, setChosen, { id: "uncertainty-add" }),
      h(M.Button, { size: "xs", variant: "default", leftSection: F.icon("plus"), disabled: !name, onClick: () => onAdd(name) }, "Add"),
    );
  };
}
