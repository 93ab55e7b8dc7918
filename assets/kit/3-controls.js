// The slider with its box, unit, help and reset; on its own, or tied to a value of the scenario.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;
  const TYPING_PAUSE = 600;
  const WITHOUT_EXPONENT = new Intl.NumberFormat("en", { useGrouping: false, maximumSignificantDigits: 15 });

  // "24,000,000", "24 000 000", "0,5" and "1e-4" all read as they were meant. Anything else is NaN.
  const readNumber = (typed) => {
    const text = typed.replace(/\s/g, "").replace(/−/g, "-");
    const grouped = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(text);
    const plain = grouped ? text.replace(/,/g, "") : text.replace(",", ".");
    return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
  };
  F.rounded = (value, digits = 10) => Number(value.toPrecision(digits));

  // A text input that hands its text on at Enter, on leaving, or after a pause, and never loses it.
  // `read(text)` gives {value} or {fault}.
  F.TextBox = ({ value, show = String, read, onValue, name, invalid, ...more }) => {
    const [typed, setTyped] = React.useState(null);
    const id = React.useId();
    const own = React.useRef({}).current;
    const fault = F.useState((state) => state.typos[id]);
    const forget = () => {
      clearTimeout(own.timer);
      F.pending.delete(id);
      F.updateIn("typos", id, undefined);
    };
    React.useEffect(() => {
      if (value !== own.sent) (setTyped(null), forget());
      own.sent = undefined;
    }, [value]);
    React.useEffect(() => forget, []);

    own.commit = (text, finished) => {
      forget();
      const result = read ? read(text) : { value: text };
      if (result.fault) {
        if (finished || text.trim()) F.updateIn("typos", id, { field: name, message: result.fault });
        return;
      }
      if (result.value !== value) onValue((own.sent = result.value));
      if (finished) setTyped(null);
    };
    const finish = () => typed !== null && own.commit(typed, true);
    return h(M.TextInput, {
      size: "xs",
      autoComplete: "off",
      spellCheck: false,
      value: typed ?? (value == null ? "" : show(value)),
      error: Boolean(invalid || fault),
      onChange: ({ target: { value: text } }) => {
        setTyped(text);
        clearTimeout(own.timer);
        F.pending.add(id);
        own.timer = setTimeout(() => own.commit(text, false), TYPING_PAUSE);
      },
      onBlur: finish,
      onKeyDown: ({ key }) => (key === "Enter" ? finish() : key === "Escape" && (setTyped(null), forget())),
      ...more,
    });
  };

  F.NumberBox = ({ limits, optional, ...more }) => {
    const read = (text) => {
      const value = readNumber(text);
      if (optional && !text.trim()) return { value: null };
      if (!Number.isFinite(value)) return { fault: `Give a number, such as 0.5, not “${text.slice(0, 40)}”.` };
      if (limits && (value < limits[0] || value > limits[1])) {
        return { fault: `Give a number between ${limits[0]} and ${limits[1]}, not ${value}.` };
      }
      return { value };
    };
    const show = (value) => String(typeof value === "number" ? F.rounded(value) : value);
    return h(F.TextBox, { read, show, inputMode: "decimal", className: "number-box", ...more });
  };

  const Track = ({ spec, name, value, onValue }) => {
    const root = React.useRef();
    // The track grows to hold a typed value, and does not shrink again under the user's hand.
    const reach = React.useMemo(() => ({ low: spec.low, high: spec.high }), [spec.low, spec.high]);
    const [least, most] = spec.valid ?? [spec.low, spec.high];
    if (value >= least && value <= most && (value > 0 || !spec.log)) {
      Object.assign(reach, { low: Math.min(reach.low, value), high: Math.max(reach.high, value) });
    }
    const place = (number) => (spec.log ? Math.log10(number) : number);
    const [min, max] = [place(reach.low), place(reach.high)];
    const step = spec.log ? 0.05 : (spec.step ?? 10 ** Math.floor(Math.log10((max - min) / 50)));
    // Mantine would announce a place on the track, which on a log scale is not the value.
    React.useEffect(() => {
      const thumb = root.current.querySelector("[role=slider]");
      for (const [key, number] of Object.entries({ min: reach.low, max: reach.high, now: value ?? reach.low })) {
        thumb.setAttribute(`aria-value${key}`, WITHOUT_EXPONENT.format(number));
      }
      thumb.setAttribute("aria-valuetext", `${value} ${spec.unit ?? ""}`.trim());
    });
    return h(M.Slider, {
      ref: root,
      size: "sm",
      thumbSize: 16,
      label: null,
      thumbLabel: name,
      min,
      max,
      step,
      precision: Math.min(100, Math.max(2, 1 - Math.floor(Math.log10(step)))),
      value: place(Math.min(Math.max(value ?? reach.low, reach.low), reach.high)),
      onPointerDown: () => F.update({ dragging: "slider" }),
      onChange: (at) => {
        const number = spec.log ? F.rounded(10 ** at, 3) : F.rounded(at);
        onValue(Math.min(Math.max(number, reach.low), reach.high));
      },
    });
  };

  F.SliderRow = ({ spec, value, onValue, onReset, changed, error, limits, dormant, help = spec.help, id }) => {
    const name = spec.symbol ? `${spec.label} ${spec.symbol}` : spec.label;
    const [resets, setResets] = React.useState(0);
    const reset = () => (setResets(resets + 1), onReset());
    return h(
      "div",
      { id, className: "control", "data-control": spec.control, "data-dormant": dormant || undefined },
      h(
        "div",
        { className: "control-head" },
        h("span", { className: "control-label" }, F.term(spec.term, spec.label), " ", h("i", null, spec.symbol)),
        h(F.NumberBox, {
          key: resets,
          value,
          onValue,
          limits,
          name,
          invalid: error,
          "aria-label": `${name}, exact value`,
        }),
        h("span", { className: "control-unit" }, spec.unit),
        h(F.IconButton, {
          icon: "reset",
          label: `Reset ${name}`,
          size: 24,
          onClick: reset,
          "data-changed": changed || undefined,
        }),
      ),
      h(Track, { spec, name, value, onValue }),
      h("p", { className: error ? "hint wrong" : "hint" }, error || help),
    );
  };

  F.Slider = ({ id, spec, value, limits, setProps }) => {
    const [shown, setShown] = React.useState(value);
    const own = React.useRef({ sent: value }).current;
    const key = window.dash_component_api.stringifyId(id);
    const first = React.useMemo(() => value, [key, spec]);
    own.send = (number) => setProps({ value: (own.sent = number) });
    const gate = React.useMemo(() => F.gate(id, "value", (number) => own.send(number)), [key]);
    React.useEffect(() => gate.drop, [gate]);
    React.useEffect(() => {
      if (value !== own.sent) (gate.drop(), setShown((own.sent = value)));
    }, [value]);
    const onValue = (number) => (setShown(number), gate.offer(number));
    const row = { id: key, spec: { valid: limits, ...spec }, value: shown, limits, changed: shown !== first };
    return h(F.SliderRow, { ...row, onValue, onReset: () => onValue(first) });
  };

  F.useError = (field) =>
    F.useState(
      (state) =>
        Object.values(state.errors)
          .flat()
          .find((error) => error.field === field)?.message,
    );

  F.setValue = (path, value) => F.edit(F.put(F.state.draft, path, value));

  // `path` leads to the value in the scenario, and is also the field that an error about it names.
  F.Bound = React.memo(
    ({ spec, path }) => {
      const value = F.useState((state) => F.get(state.draft, path));
      const first = F.useState((state) => F.get(state.origin, path));
      const row = { spec, value, changed: value !== first, error: F.useError(path.join(".")) };
      return h(F.SliderRow, { ...row, onValue: (to) => F.setValue(path, to), onReset: () => F.setValue(path, first) });
    },
    (before, after) => before.spec === after.spec,
  );

  // `options` is {value: label}, or Mantine's list.
  F.choice = (label, value, options, onValue, more) =>
    h(M.NativeSelect, {
      size: "xs",
      label,
      value: value ?? "",
      data: Array.isArray(options) ? options : Object.entries(options).map(([value, label]) => ({ value, label })),
      onChange: (event) => onValue(event.target.value),
      ...more,
    });

  F.DateBox = ({ value, onValue, ...more }) => {
    // While a year is being typed, the browser reports 0002, 0020 and 0202.
    const [partial, setPartial] = React.useState(null);
    const onChange = ({ target }) => {
      const unfinished = target.value.startsWith("0") || target.validity.badInput;
      setPartial(unfinished ? target.value : null);
      if (!unfinished) onValue(target.value || null);
    };
    const events = { onChange, onBlur: () => setPartial(null) };
    return h(M.TextInput, {
      type: "date",
      size: "xs",
      max: "9999-12-31",
      value: partial ?? value ?? "",
      ...events,
      ...more,
    });
  };
}
