// The model editor: a form or TOML text, checked by the server as it changes, beside a preview.
// A draft has both forms. Editing one clears the other, until the server has worked it out again.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;
  const TYPING_PAUSE = 400;
  const CURRENT = " current";

  const isTable = (value) => value && typeof value === "object";
  const isListOfTables = (value) => Array.isArray(value) && value.every(isTable);
  const isUsable = ({ mode, text, definition }) =>
    (text == null || typeof text === "string") &&
    (definition ? ["compartments", "parameters", "flows"].every((list) => isListOfTables(definition[list])) : mode === "text") &&
    (mode === "form" || (mode === "text" && text != null));
  const lineOf = ({ message }) => Number(/^Line (\d+): /.exec(message)?.[1]) || null;

  const TextEditor = ({ text, errors, onText }) => {
    const lines = text.split("\n");
    const wrong = errors.map(lineOf);
    const size = { rows: lines.length + 1, style: { minWidth: `${lines.reduce((most, line) => Math.max(most, line.length), 0) + 4}ch` } };
    return h(
      "div",
      { className: "card toml" },
      h("div", { className: "toml-lines", "aria-hidden": true }, lines.map((_, key) => h("div", { key, className: wrong.includes(key + 1) ? "wrong" : undefined }, key + 1))),
      h("textarea", { id: "model-toml", "aria-label": "The model as TOML", "aria-invalid": errors.length > 0, value: text, wrap: "off", spellCheck: false, autoCapitalize: "off", onChange: ({ target }) => onText(target.value), ...size }),
    );
  };

  const revealLine = (line) => {
    const box = document.getElementById("model-toml");
    const lines = box.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
    box.focus({ preventScroll: true });
    box.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
    document.querySelector(".toml-lines").children[line - 1]?.scrollIntoView({ block: "center" });
  };
  const revealField = (field) => {
    const found = field && [...document.querySelectorAll(".model-form [data-field]")].find((node) => node.dataset.field === field);
    if (!found) return field && revealField(field.split(".").slice(0, -1).join("."));
    found.scrollIntoView({ block: "center" });
    (found.querySelector("input, select, button") ?? found).focus({ preventScroll: true });
  };

  const base64Of = (file) =>
    new Promise((done, fail) => Object.assign(new FileReader(), { onload: ({ target }) => done(target.result.split(",")[1] ?? ""), onerror: fail }).readAsDataURL(file));

  F.ModelEditor = ({ id, models, answer, setProps }) => {
    const drafts = F.useDraft("editor", isUsable);
    const [verdict, request] = F.useRequests(answer, setProps);
    const own = React.useRef({}).current;
    const picker = React.useRef();
    const draft = drafts.now;
    const [isRestored] = React.useState(Boolean(draft));

    const ask = (...question) => (clearTimeout(own.timer), F.pending.delete(id), request(...question));
    const check = (then, more) => {
      const asked = drafts.now;
      const content = asked.text == null || (asked.mode === "form" && asked.definition) ? { definition: asked.definition } : { text: asked.text };
      ask({ ...content, ...more }, (reply) => drafts.now === asked && then?.(reply));
    };
    const start = (from, how = "change") =>
      ask({ start: from === CURRENT ? F.state.valid : { model: from } }, ({ text, definition }) => {
        if (definition) drafts[how]({ mode: drafts.now?.mode ?? "form", text, definition, origin: from === CURRENT ? F.state.model.key : null });
      });
    React.useEffect(() => {
      const opening = setTimeout(() => (drafts.now ? check() : start(CURRENT, "show"), F.pending.delete(opening)));
      F.pending.add(opening);
      return () => [opening, own.timer].forEach((timer) => (clearTimeout(timer), F.pending.delete(timer), F.pending.delete(id)));
    }, []);

    const edit = React.useMemo(() => {
      const apply = (change) => (drafts.change({ ...drafts.now, definition: change(drafts.now.definition), text: null }), check());
      return Object.assign(apply, { now: () => drafts.now.definition });
    }, []);
    const onText = (text) => {
      drafts.change({ ...drafts.now, text, definition: null }, !F.pending.has(id));
      clearTimeout(own.timer);
      F.pending.add(id);
      own.timer = setTimeout(check, TYPING_PAUSE);
    };
    const guarded = (work) => () => (F.hasTypos() ? F.notify("Mend the box that is marked first, or press Escape in it.", true) : work());
    const switchTo = (mode) =>
      check(({ text, definition }) => {
        const whole = { ...drafts.now, mode, text: drafts.now.text ?? text, definition: drafts.now.definition ?? definition };
        if (mode === "form" && !whole.definition) return F.notify("The form needs a valid model. Mend the text first, or undo your change.");
        drafts.show(whole);
        check();
      });
    const use = () => {
      // The interventions carry over only from the scenario that the draft came from, or from its own last use.
      const { valid, model } = F.state;
      const continues = drafts.now.origin === model.key || (valid.model.id && valid.model.id === verdict.definition?.id);
      check(({ errors }) => errors.length && F.notify("Mend the faults first. Your model is kept."), { use: true, before: continues ? valid : null });
    };
    const download = () =>
      check(({ text, definition }) => F.saveFile(new Blob([drafts.now.text ?? text], { type: "application/toml" }), `${definition?.id ?? "model"}.toml`));
    const open = async ({ target }) => {
      const [file] = target.files;
      if (!file) return;
      const most = Math.floor(F.constants.requestBytes * 0.7);
      if (file.size > most) return F.notify(`The file was not opened: it passes the limit of ${most.toLocaleString("en")} bytes.`, true);
      const content = await base64Of(file);
      target.value = "";
      ask({ file: content }, ({ text, definition = null, errors }) => {
        if (text != null) return drafts.change({ mode: "text", text, definition, origin: null });
        F.notify(`The file was not opened, and your model is as it was. ${errors[0].message}`, true);
        check();
      });
    };

    const isText = draft?.mode === "text";
    const describe = (error) => (isText ? [lineOf(error) && `Line ${lineOf(error)}`, error.field !== "file" && error.field].filter(Boolean).join(", ") : F.describeField(error.field));
    const reveal = (error) => (isText ? revealLine(lineOf(error) ?? 1) : revealField(error.field));
    const button = (icon, text, onClick, more) => h(M.Button, { size: "xs", variant: "default", leftSection: F.icon(icon), onClick, disabled: !draft, ...more }, text);
    const mode = (name, text) => h("button", { type: "button", className: "model-tab", "aria-pressed": draft?.mode === name, disabled: !draft, onClick: guarded(() => switchTo(name)) }, text);
    const starts = [{ value: "", label: "Start again from…" }, { value: CURRENT, label: "The current scenario" }, ...Object.entries(models).map(([value, label]) => ({ value, label }))];
    return h(
      "div",
      { id, className: "stack" },
      h(
        "div",
        { className: "card stack editor-bar" },
        h(
          "div",
          { className: "row" },
          h("div", { className: "model-tabs", role: "group", "aria-label": "Way of editing" }, mode("form", "Form"), mode("text", "TOML")),
          F.choice(null, "", starts, (from) => from && start(from), { "aria-label": "Start again from", className: "editor-start" }),
          button("reset", "Undo", () => (drafts.undo(), check()), { disabled: !drafts.earlier.length }),
          button("upload", "Open file", () => picker.current.click()),
          h("input", { ref: picker, type: "file", accept: ".toml,.txt", hidden: true, "aria-label": "Model file", onChange: open }),
          button("download", "Download", guarded(download)),
          button("check", "Use this model", guarded(use), { variant: "filled", ml: "auto" }),
        ),
        h(F.Verdict, { verdict, describe, reveal }),
      ),
      isRestored &&
        !drafts.earlier.length &&
        h("div", { className: "message" }, F.icon("info"), h("p", null, "This is the draft that you left. ", h("button", { type: "button", className: "fault-place", onClick: () => start(CURRENT) }, "Edit the current scenario instead"))),
      draft &&
        h(
          "div",
          { className: "model-columns editor" },
          isText ? h(TextEditor, { text: draft.text, errors: verdict.errors, onText }) : h(F.ModelForm, { model: draft.definition, errors: verdict.errors, edit }),
          verdict.preview &&
            h(
              "section",
              { id: "model-preview", className: "card stack" },
              h("div", { className: "row card-heading" }, h("h2", null, "Preview"), verdict.errors.length > 0 && h("span", { className: "badge warning" }, "The last version without faults")),
              h(F.FlowDiagram, { shape: verdict.preview.shape }),
              h(F.Equations, { equations: verdict.preview.equations }),
            ),
        ),
    );
  };
}
