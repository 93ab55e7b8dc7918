// The side panel: the presets and every control of the current scenario.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;
  const FIRST_LEVERS = 4;

  const bound = (spec, ...path) => h(F.Bound, { key: spec.control, spec, path });
  const parameter = (spec) => bound(spec, "parameters", spec.control);
  const usePath = (...path) => F.useState((state) => F.get(state.draft, path));

  const Presets = () => {
    const preset = F.useState((state) => state.preset);
    const name = F.useState((state) => state.origin.name || state.model.name);
    const changed = F.useState((state) => !F.equal(state.draft, state.origin));
    const { presets } = F.constants;
    const options = [...new Set(presets.map(({ group }) => group))].map((group) => ({
      group,
      items: presets.filter((p) => p.group === group).map(({ id, title }) => ({ value: id, label: title })),
    }));
    if (!preset) options.unshift({ group: "Your own", items: [{ value: "", label: name }] });
    const restore = () => (F.update({ resets: Date.now() }), F.edit(F.state.origin));
    return h(
      "div",
      { className: "panel-part presets" },
      F.choice(null, preset?.id, options, (id) => id && F.open({ preset: id }), {
        "aria-label": "Preset",
        size: "sm",
        id: "preset",
      }),
      changed &&
        h(
          M.Button,
          {
            size: "compact-xs",
            variant: "light",
            leftSection: F.icon("reset", 13),
            onClick: restore,
            title: "Reset every value",
          },
          "Changed",
          h("span", { className: "visually-hidden" }, ": reset every value"),
        ),
    );
  };

  const hasTheta = (name) => name.startsWith("theta");
  const methodNamed = (name, { step = 0.25, theta = 0.5, tolerance = 1e-4 }) =>
    name === "auto" ? { name, tolerance } : { name, step, ...(hasTheta(name) && { theta }) };

  // A setting that the method lacks is shown dormant, and moving it selects a method that has it.
  const MethodSetting = ({ name }) => {
    const method = usePath("method");
    const first = F.useState((state) => state.origin.method);
    const owner = name in method ? method.name : name === "tolerance" ? "auto" : "theta";
    const onValue = (value) => F.setValue(["method"], { ...methodNamed(owner, method), [name]: value });
    return h(F.SliderRow, {
      spec: F.constants.controls[name],
      value: methodNamed(owner, method)[name],
      dormant: !(name in method),
      changed: method[name] !== first[name],
      error: F.useError(`method.${name}`),
      onValue,
      onReset: () => (name in first ? onValue(first[name]) : F.setValue(["method"], first)),
    });
  };

  const Choice = ({ term, label, path, options, onValue = (value) => F.setValue(path, value) }) =>
    h(
      "div",
      { className: "panel-choice" },
      F.term(term, label),
      F.choice(null, usePath(...path), options, onValue, {
        "aria-label": label,
        id: term,
        error: Boolean(F.useError(path.join("."))),
      }),
    );

  const Method = () => {
    const onValue = (name) => F.setValue(["method"], methodNamed(name, F.state.draft.method));
    return h(
      "div",
      { className: "panel-part" },
      h(Choice, { term: "method", label: "Method", path: ["method", "name"], options: F.constants.methods, onValue }),
      h(MethodSetting, { name: "theta" }),
      h(MethodSetting, { name: "step" }),
    );
  };

  const NameAndStart = () => {
    const set = (key) => (value) => F.setValue([key], value);
    const start = { value: usePath("start_date"), onValue: set("start_date"), error: F.useError("start_date") };
    return h(
      React.Fragment,
      null,
      h(F.TextBox, { label: "Name of the scenario", maxLength: 200, value: usePath("name"), onValue: set("name") }),
      h(F.DateBox, { label: "Date of day 0", description: "Clear it to count in days.", ...start }),
    );
  };

  // A fold's controls are mounted when it is first opened, and then stay, so that typed text does.
  const Folds = ({ folds }) => {
    const [opened, setOpened] = React.useState([]);
    const seen = React.useRef(new Set()).current;
    opened.forEach((value) => seen.add(value));
    return h(
      M.Accordion,
      { multiple: true, value: opened, onChange: setOpened, order: 2, transitionDuration: 0, className: "folds" },
      folds.map(([title, content], index) =>
        h(
          M.Accordion.Item,
          { key: index, value: `fold-${index}` },
          h(M.Accordion.Control, null, title),
          h(M.Accordion.Panel, null, seen.has(`fold-${index}`) && h("div", { className: "panel-fold" }, ...content())),
        ),
      ),
    );
  };

  const Panel = ({ model, method }) => {
    const { controls, operators } = F.constants;
    const levers = (name) => model.parameters.filter(({ lever }) => lever === name);
    const spare = Math.max(0, FIRST_LEVERS - 1 - levers("efficacy").length);
    const others = ["transmission", "quarantine", "uptake"].flatMap((name) => levers(name).slice(0, 1)).slice(0, spare);
    const first = [...others, ...levers("efficacy").slice(0, 3 * FIRST_LEVERS), ...levers("delay")];
    const rest = model.parameters.filter((spec) => !first.includes(spec));
    const ownOrder = ({ id, label }) =>
      h(F.OrderLevel, {
        target: id,
        spec: { ...controls.order, control: `order.${id}`, label, term: null, symbol: "α" },
        help: "The level of this compartment's order.",
      });
    const folds = [
      ...[...new Set(rest.map(({ group }) => group))].map((group) => [
        group,
        () => rest.filter((p) => p.group === group).map(parameter),
      ]),
      ["Initial values", () => model.compartments.map(({ id, initial }) => bound(initial, "initial", id))],
      ["Order per compartment", () => model.compartments.map(ownOrder)],
      ["Name, dates and length", () => [h(NameAndStart), bound(controls.days, "days")]],
      ["Advanced", () => [method && h(MethodSetting, { name: "tolerance" }), bound(controls.q, "operator", "q")]],
    ];
    return h(
      React.Fragment,
      null,
      h(
        "div",
        { className: "panel-part" },
        h(Choice, { term: "operator", label: "Memory operator", path: ["operator", "kind"], options: operators }),
        h(F.OrderEditor),
        bound(controls.sigma, "operator", "sigma"),
      ),
      h("div", { className: "panel-part" }, first.map(parameter)),
      method && h(Method),
      h(Folds, { folds }),
    );
  };

  F.ScenarioPanel = ({ method }) => {
    const model = F.useState((state) => state.model);
    // Opening a scenario, or resetting all of it, also clears half-typed text.
    const key = F.useState((state) => `${state.model.key} ${state.resets}`);
    return h("div", { className: "scenario-panel" }, h(Presets), h(Panel, { key, model, method }));
  };
}
