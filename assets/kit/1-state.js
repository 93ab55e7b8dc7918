// The browser's state, and the gate that keeps one request in flight. Scripts load in the order of their names.
"use strict";
{
  const F = (window.fracepi = window.fracepi || {});
  const listeners = new Set();

  F.h = React.createElement;
  F.state = {
    draft: null, // the scenario as typed
    valid: null, // the last draft that the server accepted
    origin: null, // what the resets go back to
    model: null, // the description that controls are drawn from
    preset: null,
    orders: {}, // samples of each formula of the order
    kept: {}, // the rest of the workspace, by Dash id
    errors: {}, // from the server, by the id of their display
    typos: {}, // boxes whose text is no usable number, by React id
    relayed: {}, // properties from a Relay, by the id of their component
    notice: null,
    page: null,
    offline: false,
    presenting: false,
    dragging: null, // "slider" or "band"
  };

  F.update = (changes) => {
    Object.assign(F.state, changes);
    listeners.forEach((listener) => listener());
  };
  F.updateIn = (group, key, value) => {
    if (F.state[group][key] === value) return;
    const entries = { ...F.state[group], [key]: value };
    if (value === undefined) delete entries[key];
    F.update({ [group]: entries });
  };
  const subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));
  F.useState = (select) => React.useSyncExternalStore(subscribe, () => select(F.state));

  // Each output of a callback is a pass over the whole page. A Relay is one output that serves many components.
  F.Relay = ({ parts }) => {
    React.useLayoutEffect(() => F.update({ relayed: parts ?? {} }), [parts]);
    React.useLayoutEffect(() => () => F.update({ relayed: {} }), []);
    return null;
  };
  F.relayed = (Component) => (props) => F.h(Component, { ...props, ...F.useState((state) => state.relayed[props.id]) });

  F.get = (object, path) => path.reduce((inner, key) => inner?.[key], object);
  F.put = (object, [key, ...rest], value) => {
    const copy = Array.isArray(object) ? [...object] : { ...object };
    copy[key] = rest.length ? F.put(object?.[key], rest, value) : value;
    if (copy[key] === undefined) delete copy[key];
    return copy;
  };
  F.equal = (a, b) => {
    if (a === b || typeof a !== "object" || typeof b !== "object" || !a || !b) return a === b;
    return Object.keys({ ...a, ...b }).every((key) => F.equal(a[key] ?? null, b[key] ?? null));
  };

  // Dash drops the answer to a callback that has been asked again, so a drag would draw nothing until it paused.
  // A gate holds the newest value back until the callbacks that read the last one have ended.
  const STAGES = ["requested", "prioritized", "blocked", "executing", "watched", "executed"];
  const waiting = new Set();
  let dashStore = null;

  const running = () => STAGES.flatMap((stage) => dashStore?.getState().callbacks[stage] ?? []);
  const matches = (pattern, id) =>
    typeof pattern === "string" || typeof id === "string"
      ? pattern === id
      : Object.keys(id).every((key) => Array.isArray(pattern[key]) || pattern[key] === id[key]);

  F.gate = (id, property, send) => {
    const reads = (input) => input.property === property && matches(input.id, id);
    const gate = {
      offer(value) {
        gate.value = value;
        waiting.add(gate);
        gate.open();
      },
      open() {
        if (!waiting.has(gate) || running().some(({ callback }) => callback.inputs.some(reads))) return;
        waiting.delete(gate);
        send(gate.value);
      },
      drop: () => waiting.delete(gate),
    };
    return gate;
  };

  F.watchDash = (store, onOutcome) => {
    dashStore = store;
    let seen = null;
    return store.subscribe(() => {
      const { executed } = store.getState().callbacks;
      if (executed !== seen) (seen = executed).forEach((done) => queueMicrotask(() => onOutcome(done)));
      if (waiting.size) setTimeout(() => waiting.forEach((gate) => gate.open()));
    });
  };

  // Whatever is under way outside Dash names itself here, so that "all is drawn" can be known.
  F.pending = new Set(["start"]);
  F.isIdle = () => !F.pending.size && !waiting.size && !running().length;

  F.address = (path) => F.prefix + path.replace(/^\//, "");
  F.notify = (message, error = false) => F.update({ notice: { message, error } });
  F.saveFile = (blob, name) => {
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  };

  // Dates are plain dates. All arithmetic is in UTC, so the browser's time zone never enters.
  const DAY = 86400000;
  F.dayOfDate = (start, date) => (Date.parse(date) - Date.parse(start)) / DAY;
  F.dateOfDay = (start, day) => {
    const date = new Date(Date.parse(start) + Math.floor(day) * DAY);
    return /^\d{4}-/.test(date.toJSON() ?? "") ? date.toJSON().slice(0, 10) : "";
  };
}
