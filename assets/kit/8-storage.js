// Each tab keeps its own workspace, so no tab overwrites another. Copies outlive the tab, for the Workspace menu.
"use strict";
{
  const F = window.fracepi;
  const VERSION = 1;
  const MOST_COPIES = 6;
  const NOTHING_SAVED = { scenarios: [], baseline: null };

  const tabKey = () => `fracepi:${F.prefix}:tab`;
  const copiesKey = () => `fracepi:${F.prefix}:copy:`;
  // A duplicated tab inherits sessionStorage, so the copy's name is not kept there.
  const copyName = Math.random().toString(36).slice(2);
  let warned = false;

  const read = (storage, key) => {
    try {
      const record = JSON.parse(window[storage].getItem(key));
      return record?.version === VERSION ? record : null;
    } catch {
      return null;
    }
  };

  F.workspace = () => {
    const { kept, draft } = F.state;
    const slots = Object.entries(kept).filter(([id, data]) => id.startsWith("settings-") && data);
    const { scenarios = [], baseline = null } = kept.saved ?? {};
    const pages = Object.fromEntries(slots.map(([id, data]) => [id.replace("settings-", ""), data]));
    return { version: VERSION, current: draft, scenarios, baseline, capacity: kept.capacity ?? null, pages };
  };

  F.keptOf = ({ scenarios, baseline, capacity, pages = {} }) => ({
    saved: { scenarios, baseline },
    capacity,
    ...Object.fromEntries(Object.entries(pages).map(([page, data]) => [`settings-${page}`, data])),
  });

  F.copies = () => {
    try {
      const keys = Object.keys(localStorage).filter((key) => key.startsWith(copiesKey()));
      const records = keys.map((key) => ({ key, ...read("localStorage", key) }));
      return records.filter(({ workspace }) => workspace?.current).sort((a, b) => b.time - a.time);
    } catch {
      return [];
    }
  };

  // A new tab starts with the named scenarios and the capacity line of the last one used.
  F.recall = () => {
    const record = read("sessionStorage", tabKey());
    if (record?.valid && record.draft && record.kept) return record;
    const { saved = NOTHING_SAVED, capacity = null } = F.copies()[0] ? F.keptOf(F.copies()[0].workspace) : {};
    return { kept: { saved, capacity } };
  };

  const keepCopy = (name) => {
    const workspace = { ...F.workspace(), current: F.state.valid };
    const key = copiesKey() + name;
    const others = F.copies().filter((copy) => copy.key !== key);
    const twins = others.filter((copy) => F.equal(copy.workspace, workspace));
    // The only copy of some named scenarios is the last to go.
    const same = (a, b) => F.equal(a.workspace.scenarios, b.workspace.scenarios);
    const rest = others.filter((copy) => !twins.includes(copy));
    const unique = rest.filter((copy, at) => ![{ workspace }, ...rest.slice(0, at)].some((newer) => same(copy, newer)));
    const ranked = [...unique, ...rest.filter((copy) => !unique.includes(copy))];
    [...twins, ...ranked.slice(MOST_COPIES - 1)].forEach((copy) => localStorage.removeItem(copy.key));
    localStorage.setItem(key, JSON.stringify({ version: VERSION, time: Date.now(), workspace }));
  };

  const guarded = (write) => {
    try {
      if (F.state.valid) write();
    } catch {
      if (!warned)
        F.notify("This browser's storage is full or turned off. Save the workspace to a file to keep your work.", true);
      warned = true;
    }
  };

  F.remember = (isChange = true) =>
    guarded(() => {
      const { draft, valid, origin, fragment, kept, presenting } = F.state;
      sessionStorage.setItem(
        tabKey(),
        JSON.stringify({ version: VERSION, draft, valid, origin, fragment, kept, presenting }),
      );
      if (isChange) keepCopy(copyName);
    });

  F.setAside = () => guarded(() => keepCopy(`${copyName}-${Date.now()}`));

  // A part of the workspace as a Dash property.
  F.Kept = ({ id, data, setProps }) => {
    const value = F.useState((state) => state.kept[id] ?? null);
    const last = React.useRef(data);
    React.useEffect(() => {
      if (data !== last.current) F.keep(id, data);
      else if (!F.equal(value, data)) setProps({ data: value });
      last.current = data;
    }, [data, value]);
    return null;
  };

  F.keep = (id, data) => {
    if (F.equal(data ?? null, F.state.kept[id] ?? null)) return;
    F.updateIn("kept", id, data);
    F.remember();
  };
}
