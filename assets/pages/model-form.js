// The form for a model's definition. Each control's `data-field` is the field that an error about it names.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;

  const ROLES = { susceptible: "Susceptible", vaccinated: "Vaccinated", infected: "Infected", recovered: "Recovered", other: "Other" };
  const COUNTS = ["", "infections", "cases", "admissions", "deaths", "vaccinations", "infections cases", "cases admissions"];
  const NOUNS = { compartments: "Compartment", parameters: "Parameter", flows: "Flow", derived: "Named formula", totals: "Total" };
  const WORDS = { id: "name in formulas", initial: "on day 0", min: "lowest allowed", max: "highest allowed" };
  const DETAILS = ["min", "max", "slider", "scale", "group", "source", "help", "strain", "assumed"];

  const namesIn = (model) => [...model.compartments, ...model.parameters].map(({ id }) => id).concat(Object.keys({ ...model.derived, ...model.totals }));
  const unusedName = (model, stem) => [stem, ...Array.from({ length: 999 }, (_, at) => stem + (at + 2))].find((name) => !namesIn(model).includes(name));
  const mapped = (table, change) => Object.fromEntries(Object.entries(table ?? {}).map(change));
  const ORDER = ["defaults", "operator", "order"];
  const ordersOf = (model) => (typeof F.get(model, ORDER) === "object" ? F.get(model, ORDER) : null);

  // A new name is followed wherever the old one was used.
  const renamed = (model, old, name) => {
    const swap = (text) => (typeof text === "string" ? text.replace(/(?<![\w.])[A-Za-z]\w*/g, (word) => (word === old ? name : word)) : text);
    const { surface, bifurcation, bounds = [] } = model.analysis ?? {};
    const followed = {
      ...model,
      background_mortality: swap(model.background_mortality),
      flows: model.flows.map((flow) => ({ ...flow, from: swap(flow.from), to: swap(flow.to), rate: swap(flow.rate) })),
      derived: mapped(model.derived, ([key, text]) => [swap(key), swap(text)]),
      totals: mapped(model.totals, ([key, members]) => [swap(key), members.map(swap)]),
      analysis: { surface: surface?.map(swap), bifurcation: swap(bifurcation), bounds: bounds.map((b) => ({ ...b, parameter: swap(b.parameter), formula: swap(b.formula) })) },
    };
    return ordersOf(model) ? F.put(followed, ORDER, mapped(ordersOf(model), ([key, order]) => [swap(key), order])) : followed;
  };
  const nameFault = (model, old, name) =>
    !/^[A-Za-z]\w{0,59}$/.test(name)
      ? "Start with a letter, then use letters (a to z), digits or underscores."
      : name !== old && ([...namesIn(model), ..."N t pi lag sin cos exp log sqrt tanh abs min max".split(" ")].includes(name) ? `The name “${name}” is taken. Choose another.` : null);

  // The form has no controls for these mentions, so they go with the thing that they mention.
  const without = (model, list, index) => {
    const { id } = model[list][index];
    const { surface, bifurcation, bounds = [] } = model.analysis ?? {};
    const analysis = {
      surface: surface?.includes(id) ? undefined : surface,
      bifurcation: bifurcation === id ? undefined : bifurcation,
      bounds: bounds.filter(({ parameter, formula }) => !`${parameter} ${formula}`.split(/\W+/).includes(id)),
    };
    const rest = { ...model, analysis, [list]: model[list].filter((_, other) => other !== index) };
    return id && ordersOf(model) ? F.put(rest, [...ORDER, id], undefined) : rest;
  };

  const controlsFor = (path, entry, edit, faults, title) => {
    const shared = (key, label, width) => {
      const field = [...path, key].flat().join(".");
      const invalid = faults.some((fault) => `${field}.`.startsWith(`${fault.field}.`) && fault.field !== path.join("."));
      return { key: field, label, "data-field": field, style: { flex: `${width} 1 ${width}rem` }, invalid, name: [title, label.toLowerCase()].filter(Boolean).join(", ") };
    };
    const set = (key) => (value) => edit((model) => F.put(model, [...path, key].flat(), value ?? undefined));
    const at = (key) => F.get(entry, [key].flat());
    return {
      text: (key, label, width, more) => h(F.TextBox, { ...shared(key, label, width), value: at(key) ?? "", onValue: set(key), ...more }),
      number: (key, label, width, more) => h(F.NumberBox, { ...shared(key, label, width), value: at(key) ?? null, onValue: set(key), ...more }),
      choice(key, label, width, options, value = at(key), onValue = (chosen) => set(key)(chosen || undefined)) {
        const { invalid, name, ...more } = shared(key, label, width);
        return F.choice(label, value, options, onValue, { ...more, error: invalid });
      },
      name(key, old, more) {
        const read = (typed) => ({ value: typed.trim(), fault: nameFault(edit.now(), old, typed.trim()) });
        const onValue = (name) => edit((model) => (key === "id" ? F.put(renamed(model, old, name), [...path, key], name) : renamed(model, old, name)));
        return this.text(key, "Name in formulas", 8, { value: old, read, onValue, className: "formula", ...more });
      },
      set,
    };
  };

  const FIELDS = {
    compartments: (c, entry, { order }, edit) => [
      [
        c.name("id", entry.id),
        c.text("label", "Label", 11),
        c.number("initial", "On day 0", 6),
        c.choice("role", "Role", 6.5, ROLES, entry.role ?? "other"),
        order !== undefined && c.text("order", "Order", 3, { value: order, onValue: (text) => edit((model) => F.put(model, [...ORDER, entry.id], text.trim() && +text >= 0 ? +text : text)) }),
      ],
      [c.text("symbol", "Symbol", 4), c.text("strain", "Strain", 5, { onValue: (text) => c.set("strain")(text || null) }), c.text("help", "Meaning", 18)],
    ],
    parameters: (c, entry) => {
      const end = (index) => ({ optional: true, placeholder: "auto", onValue: (value) => c.set("slider")(value === null ? null : F.put(entry.slider ?? [entry.min ?? 0, 3 * entry.value || 1], [index], value)) });
      return [
        [c.name("id", entry.id), c.text("label", "Label", 11), c.text("symbol", "Symbol", 3), c.number("value", "Value", 6)],
        [
          c.text("unit", "Unit", 5),
          c.number("min", "Lowest allowed", 5.5, { optional: true }),
          c.number("max", "Highest allowed", 5.5, { optional: true, show: (value) => (value >= 1e9 ? value.toExponential() : String(value)) }),
          c.number(["slider", 0], "Slider from", 5, end(0)),
          c.number(["slider", 1], "Slider to", 5, end(1)),
          c.choice("scale", "Slider scale", 5, { linear: "Linear", log: "Log" }, entry.scale ?? "linear"),
          c.text("group", "Listed under", 8),
          c.text("source", "Source", 12),
          c.choice("assumed", "Basis", 7, { "": "From the source", yes: "Assumed" }, entry.assumed ? "yes" : "", (chosen) => c.set("assumed")(Boolean(chosen))),
          c.text("help", "Meaning", 24),
        ],
      ];
    },
    flows: (c, entry, { ends }) => {
      const places = (own) => [{ value: "", label: "Outside" }, ...[...new Set([...ends, own])].filter(Boolean).map((id) => ({ value: id, label: id }))];
      const counts = (entry.counts ?? []).join(" ");
      const counters = [...new Set([...COUNTS, counts])].map((value) => ({ value, label: value.replaceAll(" ", " and ") || "nothing" }));
      return [
        [
          c.choice("from", "From", 4.5, places(entry.from)),
          c.choice("to", "To", 4.5, places(entry.to)),
          c.text("rate", "Rate, in people a day", 17, { className: "formula", placeholder: "such as 0.1 * I" }),
          c.choice("counts", "Counts as", 6, counters, counts, (chosen) => c.set("counts")(chosen.split(" ").filter(Boolean))),
        ],
        [c.text("label", "Label", 12)],
      ];
    },
  };

  const frame = (title, field, faults, onRemove, fields, more, details) =>
    h(
      "div",
      { className: "form-entry", role: "group", "aria-label": title, "data-field": field },
      h("div", { className: "form-fields" }, ...fields, h("span", { className: "form-buttons" }, more, h(F.IconButton, { icon: "trash", label: `Remove ${title.toLowerCase()}`, size: 30, onClick: onRemove }))),
      details && h("div", { className: "form-fields form-details" }, ...details),
      faults.map((fault, key) => h("p", { key, className: "hint wrong" }, F.faultText(fault))),
    );

  const Entry = React.memo(
    ({ list, index, entry, context, faults, edit }) => {
      const [opened, setOpened] = React.useState(false);
      const title = `${NOUNS[list]} ${index + 1}`;
      const [fields, details] = FIELDS[list](controlsFor([list, index], entry, edit, faults, title), entry, context, edit);
      const needed = faults.some(({ field }) => DETAILS.includes(field.split(".")[2]) || field.endsWith(".value"));
      React.useEffect(() => void (needed && setOpened(true)), [needed]);
      const more = h(F.IconButton, { icon: "dots", label: `More about ${title.toLowerCase()}`, size: 30, "aria-expanded": opened, onClick: () => setOpened(!opened) });
      const remove = () => (edit((model) => without(model, list, index)), document.getElementById(`add-${list}`).focus());
      return frame(title, `${list}.${index}`, faults, remove, fields, more, opened && details);
    },
    (before, after) => ["entry", "context", "faults"].every((key) => F.equal(before[key], after[key])),
  );

  const Named = ({ list, name, model, faults, edit }) => {
    const title = `${NOUNS[list]} ${name}`;
    const c = controlsFor([list], model[list], edit, faults, title);
    const members = { show: (listed) => listed.join(" + "), onValue: (text) => c.set(name)(text.split(/[\s+,]+/).filter(Boolean)) };
    const content = list === "totals" ? c.text(name, "Sum of compartments", 22, { className: "formula", ...members }) : c.text(name, "Formula", 22, { className: "formula" });
    const remove = () => (c.set(name)(null), document.getElementById("add-derived").focus());
    return frame(title, `${list}.${name}`, faults, remove, [c.name("name", name, { key: "name" }), React.cloneElement(content, { key: "content" })]);
  };

  const ADD = {
    compartments(model) {
      const id = unusedName(model, "X");
      const grown = { ...model, compartments: [...model.compartments, { id, initial: 0, role: "other" }] };
      return ordersOf(model) ? F.put(grown, [...ORDER, id], 1) : grown;
    },
    parameters: (model) => ({ ...model, parameters: [...model.parameters, { id: unusedName(model, "rate"), value: 0.1, unit: "per day", assumed: true }] }),
    flows: (model) => ({ ...model, flows: [...model.flows, { from: model.compartments[0]?.id, to: model.compartments.at(-1)?.id, rate: "" }] }),
    derived: (model) => F.put(model, ["derived", unusedName(model, "force")], "0"),
  };
  const HINTS = {
    compartments: "The role tells R0 who is susceptible and who carries the infection, including those not yet infectious.",
    parameters: "Each one gets a slider.",
    flows: "Use names, numbers, + - * / ^ and brackets. N is everyone, t is the day, and lag(I) is I as it was “delay” days ago.",
    derived: "A formula that several flows share, such as the force of infection.",
  };

  F.describeField = (field) => {
    const [list, index, key] = field.split(".");
    if (!NOUNS[list] || index === undefined) return field;
    return [`${NOUNS[list]} ${/^\d+$/.test(index) ? +index + 1 : index}`, WORDS[key] ?? key].filter(Boolean).join(", ");
  };

  // `edit(change)` applies a function to the newest definition, which `edit.now()` gives.
  F.ModelForm = ({ model, errors, edit }) => {
    const faultsOf = (field) => errors.filter((error) => `${error.field}.`.startsWith(`${field}.`));
    const ends = model.compartments.map(({ id }) => id);
    const entries = (list) =>
      model[list].map((entry, index) => {
        const context = list === "flows" ? { ends } : { order: list === "compartments" ? ordersOf(model)?.[entry.id] : undefined };
        return h(Entry, { key: `${model[list].length} ${index}`, list, index, entry, context, faults: faultsOf(`${list}.${index}`), edit });
      });
    const named = (list) => Object.keys(model[list] ?? {}).map((name, index, all) => h(Named, { key: `${list} ${all.length} ${index}`, list, name, model, faults: faultsOf(`${list}.${name}`), edit }));
    const part = (list, title, rows) => {
      const add = ({ currentTarget }) => {
        const holder = currentTarget.closest("section");
        ReactDOM.flushSync(() => edit(ADD[list]));
        [...holder.querySelectorAll(`.form-entry[data-field^="${list}"]`)].at(-1).querySelector("input, select").focus();
      };
      const button = h(M.Button, { id: `add-${list}`, size: "xs", variant: "light", leftSection: F.icon("plus"), onClick: add }, `Add ${NOUNS[list].toLowerCase()}`);
      return h("section", { className: "card stack", "data-field": list }, h("div", { className: "card-heading" }, h("h2", null, title)), h("p", { className: "hint" }, HINTS[list]), h("div", null, rows), h("div", null, button));
    };
    const c = controlsFor([], model, edit, errors, "");
    const mortality = { className: "formula", placeholder: "none", onValue: (text) => c.set("background_mortality")(text.trim() || null) };
    return h(
      "div",
      { className: "stack model-form" },
      h(
        "section",
        { className: "card form-fields", "aria-label": "About the model" },
        c.text("name", "Name of the model", 18),
        c.number(["defaults", "days"], "Days", 4),
        c.text("background_mortality", "Death rate of everyone", 9, mortality),
        c.text("description", "Description", 34),
      ),
      part("compartments", F.term("compartment", "Compartments"), entries("compartments")),
      part("flows", "Flows", entries("flows")),
      part("parameters", "Parameters", entries("parameters")),
      part("derived", "Named formulas", [...named("derived"), ...named("totals")]),
    );
  };
}
