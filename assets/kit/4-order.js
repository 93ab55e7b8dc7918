// The order α(t) as a level and a shape. The scenario holds only the formula; level and shape are read back from it.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;

  const SHAPES = { constant: "Constant", trend: "Trend", wave: "Wave", formula: "Formula" };
  const NUMBER = String.raw`((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)`;
  const LEVEL = new RegExp(String.raw`^\s*(?=-?[\d.])(-?)${NUMBER}\s*([+-].*|)$`, "s");
  const TREND = new RegExp(String.raw`^([+-])${NUMBER}\*t$`);
  const WAVE = new RegExp(String.raw`^-${NUMBER}\*sin\(pi\*t/${NUMBER}\)\^2$`);

  const split = (order) => {
    if (typeof order === "number") return { shape: "constant", level: order };
    const [, minus, level, rest] = LEVEL.exec(order) ?? [];
    if (level === undefined) return { shape: "formula" };
    const parts = { shape: "formula", level: Number(minus + level), rest };
    const [trend, wave] = [TREND, WAVE].map((pattern) => pattern.exec(rest.replace(/\s/g, "")));
    if (trend) return { ...parts, shape: "trend", trend: Number(trend[1] + trend[2]) };
    return wave ? { ...parts, shape: "wave", depth: Number(wave[1]), period: Number(wave[2]) } : parts;
  };

  const join = ({ shape, level, trend, depth, period, rest }) =>
    ({
      constant: level,
      trend: `${level} ${trend < 0 ? "-" : "+"} ${Math.abs(trend)}*t`,
      wave: `${level} - ${depth}*sin(pi*t/${period})^2`,
      formula: `${level} ${rest ?? ""}`.trim(),
    })[shape];

  const levelOf = (order) => split(order).level ?? F.rounded(F.state.orders[order]?.[0] ?? 1, 4);
  const withLevel = (order, level) => {
    const parts = split(order);
    return join({ ...parts, level, ...(parts.level === undefined && { rest: `- ${levelOf(order)} + (${order})` }) });
  };

  // A new shape starts inside the valid range, however long the run.
  const startOf = (shape, level) => {
    const room = Math.min(0.2, (level - 0.05) / 2);
    return { shape, level, trend: -F.rounded(room / F.state.valid.days, 1), depth: F.rounded(room / 2, 1), period: 60 };
  };

  const samples = (order, days, sampled) => {
    const { shape, level, trend = 0, depth = 0, period = 1 } = split(order);
    if (shape === "formula") return sampled[order] ?? [];
    const at = (t) => level + trend * t - depth * Math.sin((Math.PI * t) / period) ** 2;
    const points = shape === "wave" ? 120 : 1;
    return Array.from({ length: points + 1 }, (_, index) => at((days * index) / points));
  };

  const Plot = ({ order }) => {
    const days = F.useState((state) => state.draft.days);
    const sampled = F.useState((state) => state.orders);
    const curves =
      typeof order === "object" ? F.state.model.compartments.map((c) => [order[c.id], c.color]) : [[order]];
    const series = curves.map(([single]) => samples(single ?? 1, days, sampled).filter(Number.isFinite));
    const [least, most] = [Math.min(1, ...series.flat()), Math.max(0, ...series.flat())];
    const low = Math.max(0, Math.min(0.8, Math.floor(least * 10 - 0.2) / 10));
    const points = (values) =>
      values.map((v, i) => `${20 + (98 * i) / (values.length - 1)},${4 + (34 * (1 - v)) / (1 - low)}`);
    const label = `α(t) over ${days} days: from ${F.rounded(least, 3)} at its lowest to ${F.rounded(most, 3)}`;
    return h(
      "svg",
      { className: "order-plot", viewBox: "0 0 120 48", role: "img", "aria-label": label },
      h("title", null, label),
      h("path", { d: "M20 4H118M20 38H118" }),
      [
        ["1", 16, 8],
        [low, 16, 40],
        ["day 0", 42, 47],
        [days, 118, 47],
      ].map(([text, x, y], key) => h("text", { key, x, y }, text)),
      series.map((values, key) =>
        h("polyline", { key, points: points(values).join(" "), style: { stroke: curves[key][1] } }),
      ),
    );
  };

  const orderIn = (scenario, target) => {
    const { order } = scenario.operator;
    return typeof order === "object" ? (order[target] ?? Object.values(order)[0]) : order;
  };

  const setOrder = (target, single) => {
    const each = F.state.model.compartments.map(({ id }) => [id, id === target ? single : orderIn(F.state.draft, id)]);
    const differ = target && each.some(([, other]) => other !== single);
    F.setValue(["operator", "order"], differ ? Object.fromEntries(each) : single);
  };

  const useOrderError = (target) => {
    const general = F.useError("operator.order");
    return F.useError(`operator.order.${target || F.state.model.compartments[0].id}`) ?? general;
  };

  F.OrderLevel = ({ target, spec, help }) => {
    const { draft, origin } = F.state;
    const single = F.useState((state) => orderIn(state.draft, target));
    const changed = target ? single !== orderIn(origin, target) : !F.equal(draft.operator.order, origin.operator.order);
    return h(F.SliderRow, {
      spec,
      help,
      changed,
      value: levelOf(single),
      error: useOrderError(target),
      onValue: (level) => setOrder(target, withLevel(single, level)),
      onReset: () =>
        target ? setOrder(target, orderIn(origin, target)) : F.setValue(["operator", "order"], origin.operator.order),
    });
  };

  F.OrderEditor = () => {
    const order = F.useState((state) => state.draft.operator.order);
    const [target, setTarget] = React.useState("");
    const [typing, setTyping] = React.useState(false);
    const { controls } = F.constants;
    const single = orderIn(F.state.draft, target);
    const parts = split(single);
    const shape = typing ? "formula" : parts.shape;
    const mixed = typeof order === "object" && !target;

    const chooseShape = (chosen) => {
      setTyping(chosen === "formula");
      if (chosen !== "formula") setOrder(target, join(startOf(chosen, levelOf(single))));
    };
    const setting = (name, limits) => {
      const onValue = (value) => setOrder(target, join({ ...parts, [name]: value }));
      const first = split(orderIn(F.state.origin, target))[name] ?? startOf(shape, parts.level)[name];
      const spec = { ...controls[name], control: `order.${name}`, valid: limits };
      return h(F.SliderRow, {
        key: name,
        spec,
        limits,
        value: parts[name],
        changed: parts[name] !== first,
        onValue,
        onReset: () => onValue(first),
      });
    };
    const targets = {
      "": "All",
      ...Object.fromEntries(F.state.model.compartments.map(({ id, label }) => [id, label])),
    };
    const help = mixed ? "Compartments have their own orders. This gives them all one." : undefined;
    const formula = {
      label: "Formula in t (days)",
      name: "Formula",
      description: "Such as 0.9 + 0.05*cos(t/20). Also sin, exp, log, sqrt, tanh, abs, min, max.",
      inputWrapperOrder: ["label", "input", "description"],
      invalid: useOrderError(target),
      value: single,
      read: (text) => ({ value: text.trim() && Number.isFinite(Number(text)) ? Number(text) : text }),
      onValue: (value) => (setTyping(true), setOrder(target, value)),
    };
    return h(
      React.Fragment,
      null,
      h(F.OrderLevel, { key: target, target, spec: controls.order, help }),
      h(
        "div",
        { className: "order-shape" },
        F.choice("Shape", shape, SHAPES, chooseShape),
        F.choice("Compartment", target, targets, (chosen) => (setTyping(false), setTarget(chosen))),
        h(Plot, { order }),
      ),
      shape === "trend" && setting("trend", [-1, 1]),
      shape === "wave" && [setting("depth", [0, 1]), setting("period", [0.1, 1e6])],
      shape === "formula" && h(F.TextBox, formula),
    );
  };
}
