// Fit's data card: which file, how it is read, and what came of it. components/pages/fit/form.py describes it.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;
  const SLOT = "settings-fit";
  const GUESS = "";
  const LABELS_IN_SIGHT = 2;

  const ORIGINS = { builtin: "Built in", upload: "Your uploads", folder: "On this server", catalogue: "Open data to download" };
  const KINDS = { daily: "New each day", weekly: "New each week", cumulative: "Running total", current: "Count on that day" };
  const DETAILS = {
    date_format: ["Date format", { day_first: "Day first (31/12/2021)", month_first: "Month first (12/31/2021)", year_week: "Year and ISO week", mmwr_week: "Year and MMWR week", day_number: "Day numbers" }],
    decimal: ["Decimal mark", { ".": "Point (1,234.5)", ",": "Comma (1.234,5)" }],
    separator: ["Separator", { ",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Spaces" }],
    encoding: ["Encoding", { "utf-8": "UTF-8", "utf-16": "UTF-16", cp1252: "Western", cp1250: "Central European", cp1251: "Cyrillic", cp1253: "Greek", cp1254: "Turkish", cp1256: "Arabic", gb18030: "Chinese", cp932: "Japanese", cp949: "Korean", mac_roman: "Old Mac" }],
  };

  // What is kept in the workspace, or until the first change what the server starts from.
  F.fitSettings = (form) => (F.state.kept[SLOT] ? { ...form.defaults, scenario: null, ...F.state.kept[SLOT] } : form.defaults);
  F.useFit = () => {
    const form = F.useState((state) => state.fitForm);
    F.useState((state) => state.kept[SLOT]);
    if (!form) return {};
    const set = (changes) => F.keep(SLOT, { ...F.fitSettings(form), ...changes });
    const setSeries = (index, change) => set({ series: F.fitSettings(form).series.map((one, at) => (at === index ? change(one) : one)) });
    return { form, settings: F.fitSettings(form), set, setSeries };
  };

  const send = (file, onProgress, hold) =>
    new Promise((resolve, reject) => {
      const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
      const refuse = (message) => reject(new Error(message));
      request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
      request.onabort = () => refuse("");
      request.onerror = () => refuse("The file did not reach the server. Try again.");
      request.onload = () => {
        const { status, response } = request;
        if (status === 201) return resolve(response.source);
        refuse(response?.errors?.[0].message ?? (status === 413 ? "The server's proxy refuses a file of this size." : `The server answered with the error ${status}.`));
      };
      request.open("POST", F.address(`uploads?name=${encodeURIComponent(file.name)}`));
      hold(request);
      request.send(file);
    });

  const useUpload = (limit, onUploaded) => {
    const [status, setStatus] = React.useState({});
    const request = React.useRef();
    const upload = async (file) => {
      if (!file) return;
      if (file.size > limit) return setStatus({ error: `${file.name} passes the limit of ${limit / 1e6} MB. Keep only the rows that you need.` });
      request.current?.abort();
      F.pending.add(file);
      try {
        setStatus({ share: 0 });
        onUploaded(await send(file, (share) => setStatus({ share }), (made) => (request.current = made)));
        setStatus({});
      } catch ({ message }) {
        setStatus(message ? { error: `${file.name} was not uploaded. ${message}` } : {});
      }
      F.pending.delete(file);
    };
    return { ...status, upload, cancel: () => request.current?.abort(), dismiss: () => setStatus({}) };
  };

  const message = (tone, ...content) =>
    h("div", { className: `message ${tone}`, role: tone === "error" ? "alert" : "status" }, F.icon(tone ? "alert" : "info"), h("div", { className: "stack" }, ...content));

  const entries = (names) => names.map((name) => ({ value: name, label: name }));

  const Credit = ({ source }) =>
    h(
      "p",
      { className: "hint" },
      source.credit && `${source.credit}. `,
      source.licence && `Licence: ${source.licence}. `,
      source.url && h("a", { href: source.url, target: "_blank", rel: "noreferrer" }, `The file at ${new URL(source.url).hostname}`),
      source.origin === "upload" && "Only this browser can read your upload, and it is deleted after 24 hours.",
    );

  const Guesses = ({ preview, reading, setReading, isNew }) => {
    const [opened, setOpened] = React.useState(isNew);
    const where = { ...preview.where, ...reading.where };
    const filter = ([name, texts]) => {
      const onChange = (chosen) => setReading({ where: F.put(where, [name], chosen.length ? chosen : undefined) });
      const value = where[name] ?? [];
      const look = { size: "xs", searchable: true, limit: 100, placeholder: value.length ? "" : "All, added up", nothingFoundMessage: "No such row" };
      return h(M.MultiSelect, { key: name, label: `Rows: ${name}`, data: [...new Set([...texts, ...value])], value, onChange, ...look });
    };
    const column = (key, label, names) => {
      const value = reading[key] ?? preview[key];
      const known = names.includes(value) ? names : [value ?? GUESS, ...names];
      return names.length > 0 && F.choice(label, value, entries(known), (name) => setReading({ [key]: name, ...(key === "value" && { kind: undefined }) }));
    };
    const detail = (key) => {
      const [label, choices] = DETAILS[key];
      const given = reading[key] && !(reading[key] in choices) && { [reading[key]]: reading[key] };
      return F.choice(label, reading[key], { [GUESS]: "Work it out", ...choices, ...given }, (value) => setReading({ [key]: value || undefined }), { key });
    };
    const labels = preview.labels;
    const inSight = labels.filter(([name], at) => at < LABELS_IN_SIGHT || where[name]);
    const details = Object.keys(DETAILS).slice(0, preview.sheets.length ? 2 : undefined);
    const { problem, series } = preview;
    const asked = details.find((key) => key === problem?.field);
    const sheet = (name) => setReading({ sheet: name, date: undefined, value: undefined, where: undefined, kind: undefined });
    return h(
      React.Fragment,
      null,
      h(
        "div",
        { className: "fit-fields" },
        preview.sheets.length > 1 && F.choice("Sheet", reading.sheet ?? preview.sheet, entries(preview.sheets), sheet),
        preview.dates_across ? h(M.TextInput, { size: "xs", label: "Dates", value: "Across the top", readOnly: true }) : column("date", "Dates", preview.date_columns),
        column("value", "Values", preview.value_columns),
        inSight.map(filter),
        series && F.choice("Each value is", reading.kind ?? series.kind, KINDS, (kind) => setReading({ kind })),
      ),
      problem && message(asked ? "warning" : "error", h("p", null, problem.message), asked && h("div", { className: "fit-fields" }, detail(asked))),
      series?.notes.length > 0 && message("", h("ul", { className: "fit-notes" }, series.notes.map((note) => h("li", { key: note }, note)))),
      h(
        "details",
        { open: opened || Boolean(problem), onToggle: ({ target }) => setOpened(target.open) },
        h("summary", null, "The file's first rows, and more ways to read it"),
        h(
          "div",
          { className: "stack" },
          preview.rows.length > 0 && h(F.DataTable, { header: preview.columns, rows: preview.rows, caption: "The file's first rows" }),
          h("div", { className: "fit-fields" }, labels.filter((label) => !inSight.includes(label)).map(filter), details.filter((key) => key !== asked).map(detail)),
        ),
      ),
    );
  };

  // `form` comes from the server, and is shared with the set-up panel. `action` asks the server for something.
  F.FitData = ({ id, form: given, busy, setProps }) => {
    React.useEffect(() => (F.update({ fitForm: given }), undefined), [given]);
    React.useEffect(() => () => F.update({ fitForm: null }), []);
    F.askFit = (action) => setProps({ action: { ...action, settings: F.fitSettings(F.state.fitForm), once: Date.now() } });
    const { form, settings, setSeries } = F.useFit();
    const isStuck = F.useStale("fit-problems");
    const picker = React.useRef();
    const index = Math.min(settings?.editing, settings?.series.length - 1);
    // The same file again, as after it has expired, keeps the way that it is read.
    const choose = (source) => {
      const { series, editing } = F.fitSettings(F.state.fitForm);
      if (series[editing]?.source !== source) setSeries(index, () => ({ source }));
      else F.askFit({ kind: "refresh" });
    };
    const { share, error, upload, cancel, dismiss } = useUpload(form?.uploadBytes, choose);
    if (!form) return h("p", { id, className: "hint" }, !isStuck && "Reading the data…");

    const chosen = settings.series[index];
    const source = form.sources.find((one) => one.id === chosen.source);
    const groups = Object.entries(ORIGINS)
      .map(([origin, group]) => ({ group, items: form.sources.filter((one) => one.origin === origin).map((one) => ({ value: one.id, label: one.title })) }))
      .filter(({ items }) => items.length);
    const missing = source ? [] : [{ value: chosen.source, label: "A file that is not here" }];
    const isCurrent = form.editing.source === chosen.source && form.editing.index === index;
    const { preview, reading } = form.editing;
    const setReading = (changes) => setSeries(index, (old) => ({ ...old, reading: { ...reading, ...old.reading, ...changes } }));
    const button = (text, icon, onClick, more) => h(M.Button, { size: "xs", variant: "default", leftSection: F.icon(icon), onClick, ...more }, text);
    const drop = (event) => (event.preventDefault(), upload(event.dataTransfer.files[0]));
    return h(
      "section",
      { id, className: "card stack fit-form before-panel", onDragOver: (event) => event.preventDefault(), onDrop: drop },
      h(
        "div",
        { className: "fit-source" },
        h("div", { className: "card-heading" }, h("h2", null, settings.series.length > 1 ? `Data for series ${index + 1}` : "Data")),
        F.choice(null, chosen.source, [...missing, ...groups], (value) => (dismiss(), choose(value)), { "aria-label": "File" }),
        h("span", { className: "hint", role: "status" }, !isStuck && !(isCurrent && F.equal(chosen.reading ?? reading, reading)) && "Reading…"),
        source && !source.ready && button("Download", "download", () => F.askFit({ kind: "download", id: source.id }), { variant: "filled", loading: busy }),
        button("Upload a file", "upload", () => picker.current.click()),
        source?.origin === "upload" && h(F.IconButton, { icon: "trash", label: "Delete this upload", onClick: () => F.askFit({ kind: "delete", id: source.id }) }),
        h("input", { ref: picker, type: "file", hidden: true, "aria-label": "Data file", onChange: ({ target }) => (upload(target.files[0]), (target.value = "")) }),
      ),
      share !== undefined &&
        h("div", { className: "row" }, "Uploading…", h(M.Progress, { value: share * 100, flex: 1, "aria-label": "Upload" }), button("Cancel", "close", cancel)),
      error && message("error", h("p", null, error)),
      source && (source.credit || source.origin === "upload") && h(Credit, { source }),
      isCurrent && source?.ready !== false && h(Guesses, { key: chosen.source, preview, reading: chosen.reading ?? reading, setReading, isNew: !chosen.reading }),
    );
  };
}
