// Small displays: icons, terms, messages, tiles and tables.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;

  const ICONS = {
    alert: "M12 4 2.5 20h19zM12 10v4M12 17v.1",
    check: "M5 12.5l5 5L20 7",
    close: "M6 6l12 12M18 6 6 18",
    copy: "M9 9h11v11H9zM5 15H4V4h11v1",
    dots: "M5 11.5v1M12 11.5v1M19 11.5v1",
    download: "M12 4v11M7 11l5 5 5-5M4 20h16",
    edit: "M4 20h4L19 9l-4-4L4 16zM13 7l4 4",
    folder: "M3 6h6l2 2h10v11H3z",
    info: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M12 11v5M12 8v.1",
    link: "M9 15l6-6M11 6l1-1a5 5 0 0 1 7 7l-1 1M13 18l-1 1a5 5 0 0 1-7-7l1-1",
    moon: "M20 14A8.5 8.5 0 1 1 10 4a7 7 0 0 0 10 10",
    pause: "M8 5v14M16 5v14",
    play: "M7 4.5v15L19 12z",
    plus: "M12 5v14M5 12h14",
    present: "M3 4h18M5 4v11h14V4M12 15v3M8 21l4-3 4 3",
    reset: "M4 5v5h5M4.5 10A8 8 0 1 1 5 16",
    sun: "M12 8a4 4 0 1 0 0 8 4 4 0 0 0 0-8M12 2v2M12 20v2M2 12h2M20 12h2M5 5l1 1M18 18l1 1M5 19l1-1M18 6l1-1",
    table: "M4 5h16v14H4zM4 10h16M10 5v14",
    trash: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
    upload: "M12 16V5M7 9l5-5 5 5M4 20h16",
  };

  F.Icon = ({ name, size = 16 }) =>
    h(
      "svg",
      { className: "icon", viewBox: "0 0 24 24", style: { fontSize: `${size / 16}rem` }, "aria-hidden": true },
      h("path", { d: ICONS[name] }),
    );
  F.icon = (name, size) => h(F.Icon, { name, size });

  F.IconButton = ({ icon, label, ...more }) =>
    h(M.ActionIcon, { variant: "subtle", color: "gray", "aria-label": label, title: label, ...more }, F.icon(icon));

  F.Term = ({ term, text }) => {
    const [opened, setOpened] = React.useState(false);
    const [open, close] = [() => setOpened(true), () => setOpened(false)];
    const explanation = F.constants.glossary[term];
    const events = { onMouseEnter: open, onMouseLeave: close, onFocus: open, onBlur: close, onClick: open };
    const onKeyDown = (event) => event.key === "Escape" && close();
    return h(
      "span",
      { className: "term-holder" },
      h("button", { type: "button", className: "term", "aria-description": explanation, onKeyDown, ...events }, text),
      // Mounted only while open: a page has dozens of terms.
      opened &&
        h(
          M.Tooltip,
          { label: explanation, opened, multiline: true, w: "min(20rem, 90vw)", position: "bottom-start" },
          h("span", { className: "term-anchor" }),
        ),
    );
  };
  F.term = (term, text) => (term ? h(F.Term, { term, text }) : text);

  F.Problems = ({ id, errors }) => {
    const typos = F.useState((state) => state.typos);
    React.useLayoutEffect(() => F.updateIn("errors", id, errors?.length ? errors : undefined), [id, errors]);
    React.useEffect(() => () => F.updateIn("errors", id, undefined), [id]);
    // A page may have several displays. The first one speaks for the boxes.
    const isFirst = Object.keys(typos).length && document.querySelector(".problems")?.id === id;
    const all = [...(isFirst ? Object.values(typos) : []), ...(errors ?? [])];
    const lines = all.map(({ field, message }, key) => h("p", { key }, field && h("code", null, field), " ", message));
    return h(
      "div",
      { id, className: "problems before-panel" },
      all.length > 0 && h("div", { className: "message error", role: "alert" }, F.icon("alert"), h("div", null, lines)),
    );
  };

  const Warnings = ({ id, items }) =>
    h(
      "div",
      { id, className: "warnings" },
      (items ?? []).map(({ code, severity, message }, key) =>
        h(
          "div",
          { key, className: `message ${severity}`, "data-code": code },
          F.icon(severity === "warning" ? "alert" : "info"),
          h("p", null, h("b", null, severity === "warning" ? "Warning. " : "Note. "), message),
        ),
      ),
    );

  F.Warnings = F.relayed(Warnings);

  F.useStale = (problemsId) =>
    F.useState((s) => Boolean(problemsId && (s.errors[problemsId] || s.offline || Object.keys(s.typos).length)));

  const Headlines = ({ id, items, staleWith }) =>
    h(
      "dl",
      { id, className: "headlines before-panel", "data-stale": F.useStale(staleWith) || undefined },
      (items ?? []).map(({ label, value, note, term }, key) =>
        h(
          "div",
          { key, className: "card" },
          h("dt", null, F.term(term, label)),
          h("dd", { className: "headline-value" }, value),
          h("dd", { className: "headline-note" }, note),
        ),
      ),
    );

  F.Headlines = F.relayed(Headlines);

  const ROWS_AT_ONCE = 500;

  F.DataTable = ({ header, rows, caption, format = (cell) => cell }) => {
    const [shown, setShown] = React.useState(ROWS_AT_ONCE);
    const cell = (value, key) => h(key ? "td" : "th", { key, scope: key ? undefined : "row" }, format(value));
    return h(
      "div",
      { className: "data-table", tabIndex: 0, role: "group", "aria-label": caption },
      h(
        "table",
        null,
        h("caption", { className: "visually-hidden" }, caption),
        h(
          "thead",
          null,
          h(
            "tr",
            null,
            header.map((text, key) => h("th", { key, scope: "col" }, format(text))),
          ),
        ),
        h(
          "tbody",
          null,
          rows.slice(0, shown).map((row, key) => h("tr", { key }, row.map(cell))),
        ),
      ),
      rows.length > shown &&
        h(
          M.Button,
          { variant: "subtle", size: "xs", m: "xs", onClick: () => setShown(shown * 4) },
          `Show more of the ${rows.length.toLocaleString("en")} rows`,
        ),
    );
  };

  F.menu = (button, ...items) =>
    h(
      M.Menu,
      { position: "bottom-end", shadow: "md", withInitialFocusPlaceholder: false },
      h(M.Menu.Target, null, button),
      h(M.Menu.Dropdown, { className: "menu" }, ...items),
    );

  const EXPORTS = { csv: "Curves and inputs (CSV)", xlsx: "Workbook (XLSX)", html: "Briefing to print (HTML)" };

  F.ExportMenu = ({ id, file, chart, setProps }) => {
    React.useEffect(() => {
      if (!file) return;
      const bytes = Uint8Array.from(atob(file.content), (character) => character.charCodeAt(0));
      F.saveFile(new Blob([bytes], { type: file.type }), file.name);
      setProps({ file: null });
    }, [file]);
    const item = (key, text, onClick) => h(M.Menu.Item, { key, onClick }, text);
    return F.menu(
      h(M.Button, { id, variant: "default", size: "xs", leftSection: F.icon("download") }, "Export"),
      Object.entries(EXPORTS).map(([kind, text]) =>
        item(kind, text, () => setProps({ request: { kind, once: Date.now() } })),
      ),
      chart &&
        ["png", "svg"].map((kind) => item(kind, `Chart (${kind.toUpperCase()})`, () => F.charts[chart].save(kind))),
    );
  };

  const POLL_MILLISECONDS = 300;

  F.JobPanel = ({ id, job, setProps }) => {
    const [status, setStatus] = React.useState(null);
    const ask = async (method) => {
      try {
        const answer = await fetch(F.address(`api/v1/jobs/${encodeURIComponent(job)}`), { method });
        if (answer.status >= 500) return null;
        const { state = "failed", progress, errors } = await answer.json();
        return { state, progress, errors };
      } catch {
        return null;
      }
    };
    React.useEffect(() => {
      setStatus(job ? { state: "queued", progress: 0 } : null);
      setProps({ running: Boolean(job) });
      let timer;
      let current = true;
      const poll = async () => {
        const latest = await ask("GET");
        if (!current) return;
        setStatus((last) => latest ?? { ...last, unreachable: true });
        if (!latest || ["queued", "running"].includes(latest.state)) {
          timer = setTimeout(poll, POLL_MILLISECONDS * (latest ? 1 : 5));
        } else setProps({ running: false, ...(latest.state === "done" && { finished: job }) });
      };
      if (job) poll();
      return () => ((current = false), clearTimeout(timer));
    }, [job]);

    const { state, progress = 0, errors = [], unreachable } = status ?? {};
    const words = { queued: "Waiting to start…", running: `Working: ${Math.floor(progress * 100)}%` }[state];
    return h(
      "div",
      { id, className: "job", "data-state": state },
      words &&
        h(
          "div",
          { className: "row" },
          h("span", { className: "job-words" }, unreachable ? "Waiting for the server…" : words),
          h(M.Progress, { value: progress * 100, animated: true, flex: 1, "aria-label": "Progress" }),
          h(M.Button, { variant: "default", size: "xs", onClick: () => ask("DELETE") }, "Cancel"),
        ),
      state === "cancelled" && h("p", { className: "hint", role: "status" }, "Cancelled."),
      state === "failed" && h(F.Problems, { id: `${id}-problems`, errors }),
    );
  };
}
