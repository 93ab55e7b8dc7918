// The age group editor: shares, a contact matrix, and values by group.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;

  const EXAMPLE = { names: ["young", "middle", "old"], shares: [0.25, 0.5, 0.25], contacts: [[12, 6, 1], [3, 6, 1], [1, 2, 2]], parameters: {}, from_infector: [] };
  const PARTS = { groups: "Groups", contacts: "Contacts a day", parameters: "Values by group", from_infector: "Values by group" };
  const isUsable = ({ names, shares, contacts, parameters, from_infector: theirs }) =>
    [names, theirs, contacts].every(Array.isArray) &&
    Boolean(parameters) &&
    names.every((name) => typeof name === "string") &&
    [shares, contacts, ...contacts, ...Object.values(parameters)].every((row) => Array.isArray(row) && row.length === names.length);

  // Every list that has an entry for each group, changed alike.
  const resized = (draft, change) => ({
    ...draft,
    names: change(draft.names, `group ${draft.names.length + 1}`),
    shares: change(draft.shares, 0),
    contacts: change(draft.contacts, draft.names.map(() => 1)).map((row) => change(row, 1)),
    parameters: Object.fromEntries(Object.entries(draft.parameters).map(([name, values]) => [name, change(values, null)])),
  });

  const table = (caption, header, rows) => h(F.DataTable, { header, rows, caption });
  const card = (title, hint, ...content) =>
    h("section", { className: "card stack" }, h("div", { className: "card-heading" }, h("h2", null, title)), h("p", { className: "hint" }, hint), ...content);

  F.ModelGroups = ({ id, most, answer, setProps }) => {
    const drafts = F.useDraft("groups", isUsable);
    const [verdict, ask] = F.useRequests(answer, setProps);
    const scenario = F.useState((state) => state.valid);
    const model = F.useState((state) => state.model);
    const now = () => drafts.now ?? EXAMPLE;
    const draft = now();
    const { names, shares, contacts, parameters, from_infector: theirs } = draft;
    React.useEffect(() => {
      const timer = setTimeout(() => (F.pending.delete(id), ask({ ...draft, scenario })));
      F.pending.add(id);
      return () => (clearTimeout(timer), F.pending.delete(id));
    }, [draft, scenario]);

    const change = (next) => ((drafts.now = now()), drafts.change(next));
    const set = (...path) => (value) => change(F.put(now(), path, value));
    const isWrong = (field) => verdict.errors.some((error) => `${field}.`.startsWith(`${error.field}.`));
    const box = (path, name, field, more) => h(F.NumberBox, { key: names.length, value: F.get(draft, path), onValue: set(...path), name, "aria-label": name, invalid: isWrong(field), ...more });
    const use = () => {
      if (F.hasTypos()) return F.notify("Mend the box that is marked first, or press Escape in it.", true);
      // After the check that the same click may have set off, by ending some typing.
      setTimeout(() => ask({ ...now(), scenario, use: true }, ({ errors }) => errors.length && F.notify("Mend the faults first.")), 20);
    };
    const paste = (event) => {
      const rows = event.clipboardData.getData("text").trim().split(/\r?\n/);
      if (rows.length < 2) return;
      event.preventDefault();
      const cells = rows.map((row) => row.trim().split(/[\t;]/.test(row) ? /[\t;]/ : /[ ,]+/).map((cell) => (cell.trim() ? Number(cell.replace(",", ".")) : NaN)));
      const fits = cells.length === names.length && cells.every((row) => row.length === names.length && row.every(Number.isFinite));
      if (fits) set("contacts")(cells);
      else F.notify(`Nothing was pasted. Copy ${names.length} rows of ${names.length} numbers, without their headings.`, true);
    };

    const groupRows = names.map((name, at) => [
      h(F.TextBox, { key: names.length, value: name, onValue: set("names", at), "aria-label": `Name of group ${at + 1}`, className: "group-name" }),
      box(["shares", at], `Share of ${name}`, `groups.${name}`),
      h(F.IconButton, { icon: "trash", label: `Remove ${name}`, disabled: names.length < 2, onClick: () => change(resized(now(), (list) => list.filter((_, other) => other !== at))) }),
    ]);
    const contactRows = names.map((name, row) => [
      name,
      ...names.map((met, column) => box(["contacts", row, column], `Contacts of ${name} with ${met}`, `contacts.${row}.${column}`, { onPaste: paste })),
      contacts[row].every(Number.isFinite) ? F.rounded(contacts[row].reduce((sum, value) => sum + value), 4) : "–",
    ]);
    const specs = Object.fromEntries(model.parameters.filter(({ control }) => control !== "delay").map((spec) => [spec.control, spec]));
    const infector = (name, isTheirs) => [...now().from_infector.filter((other) => other !== name), ...(isTheirs ? [name] : [])];
    const valueRows = Object.keys(parameters).map((name) => {
      const { label = name, unit } = specs[name] ?? {};
      const remove = () => change({ ...F.put(now(), ["parameters", name], undefined), from_infector: infector(name, false) });
      return [
        `${label}${unit ? ` (${unit})` : ""}`,
        ...names.map((group, at) => box(["parameters", name, at], `${label}, ${group}`, `parameters.${name}.${at}`, { optional: true, placeholder: "as now" })),
        F.choice(null, String(theirs.includes(name)), { false: "Person at risk", true: "Infectious person" }, (chosen) => set("from_infector")(infector(name, chosen === "true")), { "aria-label": `Whose ${label} applies in an infection`, miw: "8.5rem" }),
        h(F.IconButton, { icon: "trash", label: `Remove ${label}`, onClick: remove }),
      ];
    });
    const offered = Object.values(specs).filter(({ control }) => !(control in parameters));
    const options = [{ value: "", label: "Add a parameter…" }, ...offered.map(({ control, label }) => ({ value: control, label: `${label} (now ${F.rounded(scenario.parameters[control], 4)})` }))];
    const addValues = (name) =>
      name && change({ ...F.put(now(), ["parameters", name], names.map(() => null)), from_infector: infector(name, specs[name].lever === "quarantine") });
    const hidden = (text) => h("span", { className: "visually-hidden" }, text);
    const add = { size: "xs", variant: "light", leftSection: F.icon("plus"), disabled: names.length >= most, onClick: () => change(resized(now(), (list, entry) => [...list, entry])) };
    const total = F.rounded(shares.reduce((sum, share) => sum + (+share || 0), 0), 6);

    return h(
      "div",
      { id, className: "stack groups" },
      h(
        "div",
        { className: "card stack editor-bar" },
        h(
          "div",
          { className: "row" },
          h("p", null, "Splitting ", h("b", null, scenario.name || model.name), model.strata.length ? ", which has groups already: each would be split again." : "."),
          h(M.Button, { size: "xs", variant: "default", ml: "auto", leftSection: F.icon("reset"), disabled: !drafts.earlier.length, onClick: () => drafts.undo() }, "Undo"),
          h(M.Button, { size: "xs", leftSection: F.icon("check"), onClick: use }, "Use these groups"),
        ),
        h(F.Verdict, { verdict, describe: ({ field }) => PARTS[field.split(".")[0]], reveal: () => document.querySelector(".groups [aria-invalid=true]")?.focus() }),
      ),
      h(
        "div",
        { className: "model-columns" },
        card("Groups", `Each group's share of the population. Together they must make 1${total === 1 ? "" : `, not ${total}`}.`, table("Groups", ["Name", "Share", hidden("Remove")], groupRows), h("div", null, h(M.Button, add, "Add group"))),
        card(
          "Contacts a day",
          `How many people of each column one person of a row meets. The model's transmission applies to someone with the average number. You can paste a block from a spreadsheet.${F.equal(contacts, EXAMPLE.contacts) ? " These numbers are invented." : ""}`,
          table("Contacts a day", ["One person of", ...names.map((name) => `meets ${name}`), "In all"], contactRows),
        ),
      ),
      card(
        "Values by group",
        "Any parameter can differ by group, such as the death rate or the speed of vaccination. The rest stay the same for everyone.",
        valueRows.length > 0 && table("Values by group", ["Parameter", ...names, "In an infection, it belongs to the", hidden("Remove")], valueRows),
        F.choice(null, "", options, addValues, { "aria-label": "Add a parameter", className: "editor-start" }),
      ),
    );
  };
}
