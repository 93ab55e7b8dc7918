// The scenario's life in the browser: edits, the address, Back, and moving between pages.
// The server checks scenarios and reads and writes links and files: see components/shell/session.py.
"use strict";
{
  const F = window.fracepi;
  const { h, state } = F;
  const SETTLE_MILLISECONDS = 300;
  const ENTRY_MILLISECONDS = 150;
  const RETRY_MILLISECONDS = 2000;

  const questions = {};
  const gates = {};
  const sent = new WeakSet();
  const afterOpening = [];
  let setProps, settleTimer, entryTimer, retryTimer, shownPage;
  let tickets = 0;
  let hasEntry = false; // whether the gesture under way has its entry in the history

  // Only the latest question of each kind is answered.
  const ask = (kind, request, then) => {
    questions[kind] = { ticket: ++tickets, request, then };
    F.pending.add(kind);
    setProps({ [kind]: { ...request, ticket: tickets } });
  };
  const hear = (kind, answer) => {
    const question = questions[kind];
    if (!answer || answer.ticket !== question?.ticket) return;
    delete questions[kind];
    question.then(answer);
    if (!questions[kind]) F.pending.delete(kind);
    if (!questions.open) afterOpening.splice(0).forEach((work) => work());
  };
  const onceOpen = (work) => (questions.open ? afterOpening.push(work) : work());
  const forgetCheck = () => (delete questions.check, F.pending.delete("check"));

  const complain = (lead, errors) =>
    F.notify(
      `${lead} ${errors.map((e) => (["link", "file", ""].includes(e.field) ? "" : `${e.field}: `) + e.message).join(" ")}`,
      true,
    );

  const record = (how, page = location.pathname + location.search) => {
    const entry = { version: 1, draft: state.draft, valid: state.valid };
    history[how](entry, "", state.fragment ? `${page}#${state.fragment}` : page);
  };

  const publish = (...properties) => {
    sent.add(state.draft);
    properties.forEach((property) => gates[property].offer(state.draft));
  };

  const endGesture = () => {
    clearTimeout(settleTimer);
    clearTimeout(entryTimer);
    return F.pending.delete("gesture");
  };

  const check = () => {
    const { draft } = state;
    ask("check", { scenario: draft }, ({ errors, fragment, orders }) => {
      if (!errors) F.update({ valid: draft, fragment, orders });
      record("replaceState");
      F.remember();
    });
  };

  const settle = () => {
    if (!endGesture()) return;
    record(hasEntry ? "replaceState" : "pushState");
    publish("settled");
    check();
  };

  // A drag, or a quick run of key presses, is one gesture: one entry in the history.
  F.edit = (draft) => {
    if (F.equal(draft, state.draft)) return;
    const isNew = !F.pending.has("gesture");
    F.pending.add("gesture");
    forgetCheck();
    state.draft = draft;
    publish("scenario");
    F.update({});
    if (isNew) {
      // Soon, so that a quick Back undoes this change; but not at once, which would hold up the request.
      hasEntry = false;
      entryTimer = setTimeout(() => ((hasEntry = true), record("pushState")), ENTRY_MILLISECONDS);
    }
    clearTimeout(settleTimer);
    if (!state.dragging) settleTimer = setTimeout(settle, SETTLE_MILLISECONDS);
  };

  const release = () =>
    // Mantine reports a drag's last position in the frame after the release.
    requestAnimationFrame(() => setTimeout(() => state.dragging && (F.update({ dragging: null }), settle())));

  const showPage = (again) =>
    onceOpen(() => {
      const address = location.pathname + location.search;
      if (address === shownPage && !again) return;
      const path = `/${location.pathname.slice(F.prefix.length)}`.replace(/(.)\/$/, "$1");
      const page = F.constants.pages.find((known) => known.path === path);
      const { kept, valid } = state;
      const held = {
        settings: kept[`settings-${page?.name}`] ?? {},
        saved: kept.saved ?? {},
        capacity: kept.capacity ?? null,
      };
      const query = Object.fromEntries(new URLSearchParams(location.search));
      document.title = page ? `${page.title} · fracepi` : "fracepi";
      if (shownPage && address !== shownPage) window.scrollTo(0, 0);
      shownPage = address;
      F.update({ page: page?.name });
      setProps({ visit: { page: page?.name ?? null, query, scenario: valid, ...held, ticket: ++tickets } });
      F.pending.delete("start");
    });

  const navigate = (address) => {
    settle();
    onceOpen(() => {
      if (address !== shownPage) record("pushState", address);
      showPage();
    });
  };

  // `request` names a preset, link, file, workspace or scenario. If it cannot be opened, nothing changes.
  F.open = (request, { how = "pushState", draft, origin, failed } = {}) => {
    settle();
    forgetCheck();
    ask("open", request, ({ errors, scenario, model, preset, workspace, fragment, orders }) => {
      if (errors) {
        const what = ["link", "file", "workspace"].find((kind) => kind in request) ?? "scenario";
        complain(`The ${what} was not opened, and your work is as it was.`, errors);
        return failed ? failed() : (publish("scenario"), record("replaceState"));
      }
      const sameModel = model.key === state.model?.key;
      const related = sameModel && "scenario" in request && scenario.name === state.origin.name;
      if (workspace) F.setAside();
      endGesture();
      F.update({
        draft: draft ?? scenario,
        valid: scenario,
        origin: origin ?? preset?.scenario ?? (related ? state.origin : scenario),
        model: sameModel ? state.model : model,
        resets: "scenario" in request ? state.resets : Date.now(),
        ...{ preset: preset ?? (related ? state.preset : null), fragment, orders },
        ...(workspace && { kept: F.keptOf(workspace) }),
      });
      publish("scenario", "settled");
      record(how);
      F.remember(Boolean(shownPage));
      if (draft && !F.equal(draft, scenario)) check();
      if (workspace) (F.notify("Workspace loaded. The one before it is in the Workspace menu."), showPage(true));
    });
  };

  F.saveWorkspace = () =>
    ask("save", { workspace: F.workspace() }, ({ errors, text }) =>
      errors
        ? complain("The workspace was not saved.", errors)
        : F.saveFile(new Blob([text], { type: "application/json" }), "fracepi-workspace.json"),
    );

  F.withLink = (use) =>
    ask("link", { scenario: state.draft }, ({ errors, fragment }) =>
      errors
        ? complain("There is no link to this scenario yet.", errors)
        : use(`${location.href.split("#")[0]}#${fragment}`),
    );

  const onHistory = ({ state: entry }) => {
    endGesture();
    const fragment = location.hash.slice(1);
    if (entry?.valid) F.open({ scenario: entry.valid }, { how: "replaceState", draft: entry.draft });
    else if (fragment) F.open({ link: fragment }, { how: "replaceState" });
    else record("replaceState");
    showPage();
  };

  const onClick = (event) => {
    const link = event.target.closest?.("a[href]");
    if (!link || link.origin !== location.origin || link.download) return;
    const written = link.getAttribute("href");
    if (/^#(?!v\d+\.)/.test(written)) {
      // The fragment belongs to the scenario, so a link within the page must not replace it.
      event.preventDefault();
      const target = document.getElementById(written.slice(1));
      return (target?.scrollIntoView(), target?.focus());
    }
    if (!F.constants.pages.some(({ path }) => F.address(path) === link.pathname)) return;
    if (event.button || event.ctrlKey || event.metaKey || event.shiftKey || link.target === "_blank") return;
    event.preventDefault();
    event.stopPropagation();
    if (!link.hash || link.hash === location.hash) return navigate(link.pathname + link.search);
    settle();
    history.pushState(null, "", link.href);
    onHistory({});
  };

  const start = () => {
    const { kept, valid, draft, origin, fragment, presenting = false } = F.recall();
    const link = location.hash.slice(1);
    const how = "replaceState";
    F.update({ kept, presenting });
    const afresh = () => F.open({}, { how });
    const resume = () => (valid ? F.open({ scenario: valid }, { how, draft, origin, failed: afresh }) : afresh());
    if (link && link !== fragment) F.open({ link }, { how, failed: resume });
    else resume();
    showPage();
    F.loadPlotly();
  };

  // Unlike setProps, this runs the callbacks again even though the value is the same.
  const askAgain = () => {
    if (!state.draft || F.pending.has("gesture")) return;
    sent.add(state.draft);
    window.dash_clientside.set_props("session", { scenario: state.draft, settled: state.draft });
  };

  const retry = () => {
    retryTimer = null;
    Object.entries(questions).forEach(([kind, { request, then }]) => ask(kind, request, then));
    if (state.draft && !questions.open) check();
  };

  // A request that failed must not leave old curves looking current.
  const onOutcome = ({ executionResult: { error } = {}, callback }) => {
    if (callback.clientside_function) return;
    const unreachable = error && (/did not respond/.test(error.message) || [502, 503, 504].includes(error.status));
    if (unreachable) {
      if (callback.output === "content.children") shownPage = "";
      if (!state.offline) F.update({ offline: true });
      retryTimer ??= setTimeout(retry, RETRY_MILLISECONDS);
    } else if (error) {
      const tooLarge = /passes the limit/.exec(error.html ?? "") && JSON.parse(error.html).errors[0].message;
      F.notify(tooLarge || "The server could not do that, so this page may be out of date. Your work is kept.", true);
      Object.keys(questions).forEach(
        (kind) => callback.output.includes(`${kind}Answer`) && (delete questions[kind], F.pending.delete(kind)),
      );
    } else if (state.offline) {
      F.update({ offline: false });
      showPage();
      askAgain();
    }
  };

  F.Session = (props) => {
    const store = window.dash_component_api.useDashContext().useStore();
    setProps = props.setProps;
    F.constants = props.constants;
    F.prefix = store.getState().config.requests_pathname_prefix;

    React.useEffect(() => {
      for (const property of ["scenario", "settled"])
        gates[property] = F.gate(props.id, property, (draft) => setProps({ [property]: draft }));
      F.watchDash(store, onOutcome);
      addEventListener("popstate", onHistory);
      addEventListener("click", onClick, true);
      addEventListener("pointerup", release);
      addEventListener("pointercancel", release);
      addEventListener("pagehide", () => F.remember(false));
      setTimeout(start);
    }, []);
    React.useEffect(() => {
      if (props.scenario && !sent.has(props.scenario)) (gates.scenario.drop(), F.open({ scenario: props.scenario }));
    }, [props.scenario]);
    for (const kind of ["open", "check", "link", "save"]) {
      React.useEffect(() => hear(kind, props[`${kind}Answer`]), [props[`${kind}Answer`]]);
    }
    React.useEffect(() => {
      const timer = props.busy && setTimeout(askAgain, RETRY_MILLISECONDS * (0.5 + Math.random()));
      return () => clearTimeout(timer);
    }, [props.busy]);
    React.useEffect(() => void (props.destination && navigate(props.destination.href)), [props.destination]);
    React.useEffect(() => void (props.notice && F.update({ notice: props.notice })), [props.notice]);
    return React.useMemo(() => h(F.Header), []);
  };
}
