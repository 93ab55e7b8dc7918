// The Reproduction page's controls. The choices are read by components/pages/reproduction/choices.py.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const SLOT = "settings-reproduction";
  const STILL_PIXELS = 5;

  // The choices as the server last read them, with any made since then.
  let current = { version: 1 };
  const choose = (changes) => F.keep(SLOT, (current = { ...current, ...changes }));

  const useChoices = (offered) => {
    const model = F.useState((state) => state.model);
    const stored = F.useState((state) => state.kept[SLOT]);
    if (offered?.choices.model !== model.key) return {};
    if (stored !== current || stored?.model !== model.key) current = offered.choices;
    return { model, choices: current };
  };

  const withRange = ({ model, choices }, name, label) => {
    const named = ({ control, label: text, symbol }) => [control, symbol ? `${text} (${symbol})` : text];
    const range = `${name}_range`;
    const box = (end, index) =>
      h(F.NumberBox, {
        key: `${model.key} ${choices[name]} ${end}`,
        label: end,
        name: `${label}, ${end}`,
        "aria-label": `${label}, ${end}`,
        placeholder: "auto",
        optional: true,
        value: choices[range][index],
        onValue: (value) => choose({ [range]: current[range].with(index, value) }),
      });
    const parameters = Object.fromEntries(model.parameters.map(named));
    const chooser = F.choice(label, choices[name], parameters, (chosen) => choose({ [name]: chosen, [range]: [null, null] }));
    return h("div", { className: "reproduction-range" }, chooser, ["from", "to"].map(box));
  };

  const tabs = (label, key, value, options) =>
    h(
      "div",
      { className: "view-tabs", role: "group", "aria-label": label },
      Object.entries(options).map(([name, text]) =>
        h("button", { key: name, type: "button", "aria-pressed": name === value, onClick: () => choose({ [key]: name }) }, text),
      ),
    );

  F.SurfaceChoices = ({ offered }) => {
    const { model, choices } = useChoices(offered);
    if (!choices) return h("div", { className: "reproduction-controls" });
    const strains = [{ value: "", label: "The highest" }, ...offered.strains.map((strain) => ({ value: strain, label: strain }))];
    const assumptions = { with: "Long run", without: "None" };
    return h(
      "div",
      { className: "reproduction-controls" },
      tabs("View", "view", choices.view, { map: "Map", "3d": "3-D" }),
      withRange({ model, choices }, "x", "Across"),
      withRange({ model, choices }, "y", "Up"),
      model.counters.includes("vaccinations") && F.choice("Vaccination", choices.vaccination, assumptions, (vaccination) => choose({ vaccination })),
      strains.length > 1 && F.choice("Strain", choices.strain, strains, (strain) => choose({ strain })),
    );
  };

  F.DiagramChoices = ({ offered }) => {
    const known = useChoices(offered);
    return h("div", { className: "reproduction-controls" }, known.choices && withRange(known, "vary", "Vary"));
  };

  F.EigenvalueChoices = () => {
    const shown = F.useState((state) => state.kept[SLOT]?.eigenvalues);
    return h("div", { className: "row" }, tabs("Eigenvalues shown", "eigenvalues", shown ?? "all", { all: "All", near: "Close up" }));
  };

  // A click on the surface moves the scenario. In 3-D, Plotly calls the start of every rotation a click,
  // so there this waits for a release at the place of the press, and takes the point under the pointer.
  const plotOf = (event) => event.target.closest?.("#reproduction-surface .js-plotly-plot");
  const onSurface = ({ points }) => points.find(({ data }) => Array.isArray(data.z?.[0])) ?? null;
  const watched = new WeakSet();
  let hovered = null;
  let pressed = null;

  const moveTo = (plot, { x, y }) => {
    const parameters = { ...F.state.draft.parameters };
    plot.layout.meta.parameters.forEach((name, index) => {
      const [least, most] = F.state.model.parameters.find(({ control }) => control === name).valid;
      parameters[name] = Math.min(Math.max(F.rounded([x, y][index], 6), least), most);
    });
    F.edit({ ...F.state.draft, parameters });
  };

  addEventListener("pointerover", (event) => {
    const plot = plotOf(event);
    if (!plot?.on || watched.has(plot)) return;
    watched.add(plot);
    plot.on("plotly_hover", (found) => (hovered = onSurface(found)));
    plot.on("plotly_unhover", () => (hovered = null));
    plot.on("plotly_click", (found) => !plot.layout.scene && onSurface(found) && moveTo(plot, onSurface(found)));
  });
  addEventListener("pointerdown", (event) => (pressed = !event.button && plotOf(event)?.layout.scene ? event : null), true);
  addEventListener("pointerup", ({ clientX, clientY }) => {
    const isStill = pressed && Math.hypot(clientX - pressed.clientX, clientY - pressed.clientY) < STILL_PIXELS;
    if (isStill && hovered) moveTo(plotOf(pressed), hovered);
    pressed = null;
  });
}
