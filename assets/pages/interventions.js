// Explore's editors of interventions and of the capacity line.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;

  const targetsOf = (model) => model.parameters.filter(({ control }) => control !== "delay");
  const setAll = (changes) => F.setValue(["interventions"], changes);

  const Intervention = ({ index, change, start, targets }) => {
    const number = index + 1;
    const kind = "value" in change ? "value" : "factor";
    const set = (key) => (value) => F.setValue(["interventions", index, key], value ?? undefined);
    const fault = F.useState((state) =>
      Object.values(state.errors)
        .flat()
        .find(({ field }) => `${field}.`.startsWith(`interventions.${index}.`)),
    );
    const box = (key, label, more) =>
      h(F.NumberBox, {
        label,
        name: `Intervention ${number}, ${label.toLowerCase()}`,
        value: change[key],
        onValue: set(key),
        invalid: fault?.field.endsWith(key),
        ...more,
      });
    const date = (key, label) =>
      start &&
      h(F.DateBox, {
        label,
        value: change[key] == null ? null : F.dateOfDay(start, change[key]),
        onValue: (chosen) => (chosen || key === "end") && set(key)(chosen && F.dayOfDate(start, chosen)),
      });
    // Changing the kind keeps the effect, where it can.
    const setKind = (chosen) => {
      const base = F.state.draft.parameters[change.parameter];
      const amount = chosen === "value" ? base * change.factor : base ? change.value / base : 1;
      F.setValue(["interventions", index], { ...F.put(change, [kind], undefined), [chosen]: F.rounded(amount) });
    };
    const remove = () => {
      setAll(F.state.draft.interventions.filter((_, other) => other !== index));
      document.getElementById("add-intervention").focus();
    };
    return h(
      "div",
      { className: "intervention", role: "group", "aria-label": `Intervention ${number}` },
      F.choice("Parameter", change.parameter, targets, set("parameter"), { className: "wide" }),
      F.choice("Change", kind, { factor: "Multiply by", value: "Set to" }, setKind, { className: "medium" }),
      box(kind, kind === "factor" ? "Factor" : "Value"),
      box("start", "From day"),
      date("start", "From date"),
      box("end", "Until day", { optional: true, placeholder: "no end" }),
      date("end", "Until date"),
      h(F.IconButton, { icon: "trash", label: `Remove intervention ${number}`, size: 30, onClick: remove }),
      fault && h("p", { className: "hint wrong" }, fault.message),
    );
  };

  F.Interventions = () => {
    const model = F.useState((state) => state.model);
    const changes = F.useState((state) => state.draft.interventions);
    const start = F.useState((state) => state.draft.start_date);
    const resets = F.useState((state) => state.resets);
    const targets = targetsOf(model).map(({ control, label }) => ({ value: control, label }));
    const add = () => {
      const { control } = targetsOf(model).find(({ lever }) => lever === "transmission") ?? targetsOf(model)[0];
      const { days } = F.state.valid;
      const from = Math.round((days * ((changes.length % 8) + 1)) / 10);
      setAll([
        ...changes,
        { parameter: control, start: from, end: from + Math.min(42, Math.ceil(days / 4)), factor: 0.7 },
      ]);
    };
    const advice = changes.length
      ? "Drag a band's edges on the chart. A change stops as its “until” day begins, and may start before day 0. Overlapping factors multiply."
      : "Change any parameter for a period: cut contacts for six weeks, or double the rollout from June.";
    const button = {
      id: "add-intervention",
      size: "xs",
      variant: "light",
      leftSection: F.icon("plus"),
      disabled: !targets.length,
      onClick: add,
    };
    return h(
      "div",
      { className: "stack" },
      changes.map((change, index) =>
        h(Intervention, { key: `${resets} ${changes.length} ${index}`, index, change, start, targets }),
      ),
      h(
        "div",
        { className: "row" },
        h(M.Button, button, "Add intervention"),
        h("p", { className: "hint advice" }, advice),
      ),
    );
  };

  const viewOf = (output) =>
    ["daily", "cumulative", "rt"].find((name) => `${output}_`.startsWith(`${name}_`)) ?? "infected";

  F.CapacityEditor = () => {
    const { outputs, compartments } = F.useState((state) => state.model);
    const stored = F.useState((state) => state.kept.capacity);
    const [chosen, setChosen] = React.useState(null);
    const capacity = stored?.output in outputs ? stored : null;
    const hospital = compartments.find(({ label }) => /hospital/i.test(label))?.id;
    const output = capacity?.output ?? (chosen in outputs ? chosen : (hospital ?? "infected"));
    const set = (name, level) => {
      setChosen(name);
      F.keep("capacity", level == null ? null : { output: name, level });
    };
    const show = () => {
      F.setView({ show: viewOf(output), output });
      document.getElementById("curves").scrollIntoView({ block: "center" });
    };
    const level = { label: "Capacity level", name: "Capacity", optional: true, limits: [0, 1e15], placeholder: "none" };
    return h(
      "div",
      { className: "capacity" },
      F.choice("Capacity for", output, outputs, (name) => set(name, capacity?.level)),
      h(F.NumberBox, { ...level, value: capacity?.level ?? null, onValue: (typed) => set(output, typed) }),
      capacity &&
        F.state.page === "explore" &&
        h(M.Button, { size: "xs", variant: "default", onClick: show }, "Show on the chart"),
      !capacity &&
        h("p", { className: "hint advice" }, "Give a level, such as the number of beds, to see when it is passed."),
    );
  };
}
