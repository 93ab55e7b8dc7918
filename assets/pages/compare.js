// Compare's controls: the saved scenarios (add, rename, duplicate, edit, delete, undo) and the choice of curve.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;
  const LONGEST_NAME = 200;
  const UNDO_DEPTH = 30;

  // Kept outside the component, so that Undo is still there after a visit to another page.
  const changes = [];

  const savedNow = () => ({ scenarios: [], baseline: null, ...F.state.kept.saved });

  const change = (label, { scenarios, baseline }, capacity) => {
    const names = scenarios.map(({ name }) => name);
    const after = { scenarios, baseline: names.includes(baseline) ? baseline : (names[0] ?? null) };
    const restored = { saved: savedNow(), ...(capacity !== undefined && { capacity: F.state.kept.capacity ?? null }) };
    changes.push({ label, restored, after });
    changes.splice(0, changes.length - UNDO_DEPTH);
    if (capacity !== undefined) F.keep("capacity", capacity);
    F.keep("saved", after);
  };
  const undo = () => Object.entries(changes.pop().restored).forEach(([id, data]) => F.keep(id, data));

  const freeName = (wanted) => {
    const taken = savedNow().scenarios.map(({ name }) => name);
    const stem = wanted.trim() || "Scenario";
    let name = stem;
    for (let number = 2; taken.includes(name); number++) name = `${stem.replace(/ \(\d+\)$/, "").slice(0, LONGEST_NAME - 5)} (${number})`;
    return name;
  };
  const add = (scenario, at = savedNow().scenarios.length) => {
    const { scenarios, baseline } = savedNow();
    const name = freeName(scenario.name);
    change(`Added “${name}”.`, { scenarios: scenarios.toSpliced(at, 0, { ...scenario, name }), baseline });
    return name;
  };
  const replace = (label, name, scenario) => {
    const { scenarios, baseline } = savedNow();
    const replaced = scenarios.map((old) => (old.name === name ? scenario : old));
    change(label, { scenarios: replaced, baseline: baseline === name ? scenario.name : baseline });
  };
  const sameInputs = (a, b) => F.equal({ ...a, name: "" }, { ...b, name: "" });
  const button = (text, onClick, more) => h(M.Button, { size: "xs", variant: "default", onClick, ...more }, text);

  // The current scenario, once the server has accepted its last change.
  const useCurrent = () => F.useState(({ draft, valid }) => (F.equal(draft, valid) ? valid : null));

  const Row = ({ scenario, index, color, isFull, onEdit }) => {
    const { name } = scenario;
    const { scenarios, baseline } = savedNow();
    const read = (text) => {
      if (!text.trim()) return { fault: "Give the scenario a name." };
      if (text.trim().length > LONGEST_NAME) return { fault: `Keep a name to ${LONGEST_NAME} characters.` };
      const taken = scenarios.some((other) => other !== scenario && other.name === text.trim());
      return taken ? { fault: `Another scenario is called “${text.trim()}”. Choose a different name.` } : { value: text.trim() };
    };
    const rename = (wanted) => {
      replace(`Renamed “${name}”.`, name, { ...scenario, name: wanted });
      // The current scenario is tied to its saved twin by name.
      if (F.equal(F.state.draft, scenario)) F.open({ scenario: { ...scenario, name: wanted } }, { how: "replaceState" });
    };
    const remove = () => {
      change(`Deleted “${name}”.`, { scenarios: scenarios.toSpliced(index, 1), baseline });
      setTimeout(() => document.getElementById("compare-undo")?.focus());
    };
    return h(
      "li",
      { className: "saved-scenario", style: { borderLeftColor: color } },
      h(F.TextBox, { value: name, read, onValue: rename, name: "name", "aria-label": `Name of scenario ${index + 1}` }),
      h(
        "div",
        { className: "row" },
        h(M.Radio, {
          size: "xs",
          flex: 1,
          name: "baseline",
          label: "Baseline",
          "aria-label": `Baseline: ${name}`,
          checked: name === (baseline ?? scenarios[0].name),
          onChange: () => change(`Made “${name}” the baseline.`, { scenarios, baseline: name }),
        }),
        h(F.IconButton, { icon: "edit", label: `Edit ${name}`, onClick: () => onEdit(scenario) }),
        h(F.IconButton, { icon: "copy", label: `Duplicate ${name}`, disabled: isFull, onClick: () => add(scenario, index + 1) }),
        h(F.IconButton, { icon: "trash", label: `Delete ${name}`, onClick: remove }),
      ),
    );
  };

  const Current = ({ scenarios, most }) => {
    const current = useCurrent();
    const name = F.useState((state) => state.draft.name);
    const twin = current && scenarios.find((saved) => sameInputs(saved, current));
    const namesake = current && !twin && scenarios.find((saved) => saved.name === current.name);
    const isFull = scenarios.length >= most;
    const addCurrent = () => {
      const given = add(current);
      if (given !== current.name) F.open({ scenario: { ...current, name: given } }, { how: "replaceState" });
    };
    let words = `“${name || "Unnamed"}” is not in the comparison yet.`;
    if (!current) words = "It has a value that cannot be used. Mend it on Explore first.";
    else if (twin) words = `It is saved as “${twin.name}”. Change it on Explore, then add it again.`;
    else if (namesake) words = `It has changed since it was saved as “${name}”.`;
    return h(
      "div",
      { className: "panel-part" },
      h("h2", null, "The current scenario"),
      h("p", { className: "hint" }, words, isFull && ` The list is full at ${most}: delete one to add another.`),
      h(
        "div",
        { className: "row" },
        button("Add to the comparison", addCurrent, { variant: twin ? "default" : "filled", leftSection: F.icon("plus"), disabled: !current || isFull }),
        namesake && button("Update the saved one", () => replace(`Updated “${name}”.`, name, current)),
      ),
    );
  };

  const Editor = ({ name, close }) => {
    const current = useCurrent();
    const save = () => (replace(`Edited “${name}”.`, name, { ...current, name }), close(true));
    return h(
      React.Fragment,
      null,
      h(
        "div",
        { className: "panel-part compare-editing" },
        h("h2", { tabIndex: -1, ref: React.useCallback((heading) => heading?.focus(), []) }, `Editing “${name}”`),
        h("div", { className: "row" }, button("Save changes", save, { variant: "filled", disabled: !current }), button("Cancel", () => close(false))),
      ),
      h("div", { className: "panel-part compare-interventions" }, h(F.Interventions)),
      h(F.ScenarioPanel, { method: true }),
    );
  };

  // Without its `value` among the options, it shows the first, as the server then does.
  F.OptionList = ({ id, label, value, data = [], withCapacity, setProps }) => {
    const capacity = F.useState((state) => state.kept.capacity);
    const shown = (data.find((option) => option.value === value) ?? data[0])?.value ?? "";
    const setLevel = (level) => F.keep("capacity", level === null ? null : { output: shown, level });
    const level = { label: "Capacity for it", name: "Capacity", optional: true, limits: [0, 1e15], placeholder: "none" };
    return h(
      React.Fragment,
      null,
      h(M.NativeSelect, { id, label, size: "xs", maw: "100%", value: shown, data, onChange: ({ target }) => setProps({ value: target.value }) }),
      withCapacity && h(F.NumberBox, { ...level, key: shown, value: capacity?.output === shown ? capacity.level : null, onValue: setLevel }),
    );
  };

  F.ScenarioList = ({ id, editing, most, colors, readyMade, setProps }) => {
    F.useState((state) => state.kept.saved);
    const valid = F.useState((state) => state.valid);
    const { scenarios } = savedNow();
    // Editing starts when the scenario has been opened, so that no other is ever shown under its name.
    const wanted = React.useRef(null);
    React.useEffect(() => {
      if (wanted.current === valid.name) setProps({ editing: valid.name });
      wanted.current = null;
    }, [valid]);
    const before = React.useRef(null);
    const onEdit = (scenario) => {
      const { draft, origin } = F.state;
      before.current = { valid, draft, origin, isSaved: scenarios.some((saved) => sameInputs(saved, draft)) };
      wanted.current = scenario.name;
      F.open({ scenario }, { origin: scenario });
    };
    // Editing borrows the current scenario, so unsaved work is handed back afterwards.
    const close = (isKept) => {
      const { valid: scenario, draft, origin, isSaved } = before.current;
      setProps({ editing: null });
      if (!isKept || !isSaved) F.open({ scenario }, { draft, origin });
      setTimeout(() => document.querySelectorAll(".saved-scenario")[scenarios.findIndex(({ name }) => name === editing)]?.querySelector("button").focus(), 50);
    };
    if (scenarios.some(({ name }) => name === editing)) return h(Editor, { name: editing, close });

    const load = ({ title, scenarios: given, capacity, output }) => {
      if (scenarios.length) F.setAside();
      change(`Loaded “${title}”${scenarios.length ? " in place of your scenarios" : ""}.`, { scenarios: given }, capacity);
      window.dash_clientside.set_props("compare-output", { value: output });
    };
    const last = changes.at(-1);
    const canUndo = last && F.equal(last.after, savedNow());
    return h(
      "div",
      { id, className: "scenario-list" },
      h(
        "div",
        { className: "panel-part" },
        h("h2", null, `Saved scenarios (${scenarios.length} of ${most})`),
        !scenarios.length && h("p", { className: "hint" }, "None yet. Add the current scenario, or start from a ready-made comparison."),
        h("ul", null, scenarios.map((scenario, index) => h(Row, { key: index, scenario, index, color: colors[index], isFull: scenarios.length >= most, onEdit }))),
        scenarios.length > 1 && h("p", { className: "hint" }, "A link holds one scenario. To share them all, save the Workspace to a file."),
        h(
          "div",
          { className: "compare-undo", role: "status" },
          canUndo && h("p", { className: "hint" }, last.label),
          canUndo && button("Undo", undo, { id: "compare-undo", size: "compact-xs", leftSection: F.icon("reset", 13) }),
        ),
      ),
      h(Current, { scenarios, most }),
      h(
        "div",
        { className: "panel-part" },
        h("h2", null, "Ready-made comparisons"),
        readyMade.map((comparison, key) =>
          h("button", { key, type: "button", className: "ready-made", onClick: () => load(comparison) }, h("b", null, comparison.title), h("span", { className: "hint" }, comparison.question)),
        ),
      ),
    );
  };
}
