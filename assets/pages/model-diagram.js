// The flow diagram. The server lays it out; a day's stocks and flows size its discs and arrows here.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;
  const PLAY_MILLISECONDS = 10000;
  const [STUB, MARGIN, RADIUS, THICKEST] = [20, 24, 20, 11];
  const [LETTERS_A_LINE, MOST_NUMBERED_ARROWS, NARROW] = [22, 6, 560];

  const amount = (value) => {
    if (!Number.isFinite(value)) return "–";
    const size = Math.abs(value);
    if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(1).replace(/-/g, "−");
    const style = size >= 1e6 ? { notation: "compact", maximumSignificantDigits: 3 } : size >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
    return value.toLocaleString("en", style).replace("-", "−");
  };
  const exact = (value) => (Number.isFinite(value) ? value.toLocaleString("en", { maximumSignificantDigits: 7 }) : "–");
  const cut = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
  const twoLines = (text) => {
    const gap = text.length > LETTERS_A_LINE ? text.lastIndexOf(" ", LETTERS_A_LINE) : -1;
    return (gap > 0 ? [text.slice(0, gap), text.slice(gap + 1)] : [text]).map((line) => cut(line, LETTERS_A_LINE + 1));
  };

  // Each arrow's points on the page, and the axis (0 or 1) along which it runs.
  const geometry = (shape, way) => {
    const { size, centres, routes } = shape.layouts[way];
    const along = way === "across" ? 0 : 1;
    const turn = (point) => (along ? [point[1], point[0]] : point);
    const [length, breadth] = turn(shape.box);
    const arrows = shape.arrows.map(({ from, to }, index) => {
      if (routes[index]) return { points: routes[index].map(turn), axis: along };
      const [x, y] = centres[from ?? to];
      const ends = from ? [breadth / 2, breadth / 2 + STUB] : [-breadth / 2 - STUB, -breadth / 2];
      return { points: ends.map((end) => turn([x + (from ? 0.1 : -0.3) * length, y + end])), axis: 1 - along, stub: true };
    });
    return { size: turn(size), arrows, centre: (id) => turn(centres[id]) };
  };

  const Arrow = ({ points, axis, width, color, title, faint, backwards }) => {
    const tip = points.at(-1);
    const head = (7 + width * 0.6) * Math.sign(tip[axis] - points.at(-2)[axis]);
    const moved = (point, by, aside = 0) => point.map((value, index) => value + (index === axis ? by : aside));
    const base = moved(tip, -head);
    const curves = [...points.slice(1, -1), base].map((end, index) => {
      const half = (end[axis] - points[index][axis]) / 2;
      return `C${moved(points[index], half)} ${moved(end, -half)} ${end}`;
    });
    const wing = 3.5 + width * 0.55;
    return h(
      "g",
      { className: "flow", style: { color }, opacity: faint ? 0.15 : 0.8 },
      h("title", null, title),
      h("path", { d: `M${points[0]}${curves.join("")}`, strokeWidth: width, strokeDasharray: backwards ? "5 4" : undefined }),
      h("polygon", { points: [tip, moved(base, 0, wing), moved(base, 0, -wing)].join(" ") }),
    );
  };

  const FlowNumber = ({ points, axis, stub, value, focus }) => {
    const start = points.length > 2 ? 1 : 0;
    const share = points.length > 2 ? 0.5 : focus;
    const [x, y] = points[start].map((at, index) => at + (points[start + 1][index] - at) * (index === axis ? share : share * share * (3 - 2 * share)));
    const place = axis ? { x: x + 11, y: y + 4 } : { x, y: y - (stub ? 12 : 9), textAnchor: "middle" };
    return h("text", { className: "flow-number", ...place }, amount(value));
  };

  const Stock = ({ box, size: [width, height], at: [x, y], value, share, ...events }) => {
    const [base, below] = box.symbol;
    const lines = twoLines(box.label);
    const isDrawn = value !== undefined;
    return h(
      "g",
      { className: "stock", "data-stock": box.id, transform: `translate(${x - width / 2} ${y - height / 2})`, style: { color: box.color }, ...events },
      h("title", null, isDrawn ? `${box.label}: ${exact(value)}` : box.label),
      h("rect", { width, height, rx: 10 }),
      h("circle", { className: "stock-ring", cx: 28, cy: 26, r: RADIUS }),
      h("circle", { className: "stock-disc", cx: 28, cy: 26, r: RADIUS * Math.sqrt(share) }),
      h("text", { className: "stock-symbol", x: 56, y: isDrawn ? 21 : 31 }, cut(base, 8), h("tspan", { dy: 3 }, cut(below, 9))),
      isDrawn && h("text", { className: "stock-value", x: 56, y: 41 }, amount(value)),
      lines.map((text, key) => h("text", { key, className: "stock-label", x: 7, y: (lines.length > 1 ? 60 : 66) + 13 * key }, text)),
    );
  };

  const endsOf = (shape, { from, to }) => [from, to].map((id) => shape.boxes.find((box) => box.id === id)?.label ?? "outside");
  const flowName = (shape, arrow) => `${endsOf(shape, arrow).join(" → ")}${arrow.label ? ` (${arrow.label})` : ""}`;

  // `stocks` and `flows` hold a value and its share of the full size. Without them it is a plain diagram.
  F.FlowDiagram = ({ shape, stocks, flows }) => {
    const holder = React.useRef();
    const [room, setRoom] = React.useState(900);
    const [chosen, setChosen] = React.useState(null);
    React.useLayoutEffect(() => {
      const observer = new ResizeObserver(([{ contentRect }]) => contentRect.width && setRoom(contentRect.width));
      observer.observe(holder.current);
      return () => observer.disconnect();
    }, []);
    const { across, down } = shape.layouts;
    const way = room < Math.min(NARROW, 0.85 * across.size[0]) && down.size[1] < across.size[0] ? "down" : "across";
    const { size, arrows, centre } = geometry(shape, way);
    const [width, height] = size.map((extent) => extent + 2 * MARGIN * (way === "down" ? 0.7 : 0.25));
    const colorOf = (id) => shape.boxes.find((box) => box.id === id).color;
    const touches = ({ from, to }) => [from, to].includes(chosen);
    const few = arrows.filter(({ stub }) => !stub).length <= MOST_NUMBERED_ARROWS;
    const style = { minWidth: `${(0.55 * width) / 16}rem`, maxWidth: `${(Math.min(1.35, Math.max(0.9, 440 / height)) * width) / 16}rem` };
    return h(
      "div",
      { ref: holder, className: "diagram", tabIndex: 0, role: "group", "aria-label": "Flow diagram" },
      h(
        "svg",
        { viewBox: [(size[0] - width) / 2, (size[1] - height) / 2, width, height].join(" "), style, role: "img", "aria-label": `Flows: ${cut(shape.arrows.map((arrow) => endsOf(shape, arrow).join(" to ")).join("; "), 600)}` },
        shape.arrows.map((arrow, key) => {
          const { value, share = 0.1 } = flows?.[key] ?? {};
          const title = flowName(shape, arrow) + (flows ? `: ${exact(value)} a day` : "");
          const look = { width: 1.2 + (THICKEST - 1.2) * Math.sqrt(share), color: arrows[key].stub ? "var(--soft)" : colorOf(arrow.to) };
          return h(Arrow, { key, ...arrows[key], ...look, title, faint: chosen && !touches(arrow), backwards: value < 0 });
        }),
        shape.boxes.map((box, key) => {
          const events = { onPointerEnter: () => setChosen(box.id), onPointerLeave: ({ pointerType }) => pointerType === "mouse" && setChosen(null) };
          return h(Stock, { key, box, size: shape.box, at: centre(box.id), share: 0.4, ...stocks?.[key], ...events });
        }),
        flows &&
          shape.arrows.map((arrow, key) => {
            const focus = !chosen || few ? 0.45 : arrow.from === chosen ? 0.62 : 0.35;
            return (chosen ? touches(arrow) : few) && h(FlowNumber, { key, ...arrows[key], value: flows[key].value, focus });
          }),
      ),
    );
  };

  const added = (rows, count) => Array.from({ length: count }, (_, frame) => rows.reduce((sum, row) => sum + (row[frame] ?? NaN), 0));
  const sized = (series, frame, ownScale) => {
    const peaks = series.map((values) => Math.max(0, ...values.filter(Number.isFinite).map(Math.abs)));
    return series.map((values, index) => ({ value: values[frame], share: Math.abs(values[frame]) / (ownScale ? peaks[index] : Math.max(...peaks)) || 0 }));
  };

  const Diagram = ({ id, shape, frames, staleWith }) => {
    const [wanted, setDay] = React.useState(null);
    const [playing, setPlaying] = React.useState(false);
    const [tabular, setTabular] = React.useState(false);
    const [scale, setScale] = React.useState("shared");
    const [groupId, setGroup] = React.useState("");
    const stale = F.useStale(staleWith);
    const { days, dates } = frames;
    const last = days.at(-1);
    const day = Math.min(wanted ?? frames.peakDay, last);
    const frame = days.findIndex((at) => at >= Math.round(day));
    const group = shape.groups.find((known) => known.id === groupId) ?? shape.groups[0];
    const series = React.useMemo(
      () => ({
        stocks: group.members.map((names) => added(names.map((name) => frames.stocks[name]), days.length)),
        flows: group.flows.map((places) => added(places.map((place) => frames.flows[place]), days.length)),
      }),
      [frames, group],
    );
    React.useEffect(() => {
      if (!playing) return undefined;
      const began = performance.now() - (wanted === null || day >= last ? 0 : day / last) * PLAY_MILLISECONDS;
      let request = requestAnimationFrame(function advance() {
        const share = Math.min(1, (performance.now() - began) / PLAY_MILLISECONDS);
        setDay(Math.round(share * last));
        if (share < 1) request = requestAnimationFrame(advance);
        else setPlaying(false);
      });
      return () => cancelAnimationFrame(request);
    }, [playing, last]);

    const [stocks, flows] = [series.stocks, series.flows].map((rows) => sized(rows, frame, scale === "own"));
    const button = (icon, text, onClick, more) => h(M.Button, { size: "compact-xs", variant: "default", leftSection: F.icon(icon, 13), onClick, ...more }, text);
    const spec = { control: "day", label: "Day", low: 0, high: last || 1, step: days[1] ?? 1, unit: "", symbol: "" };
    const when = `day ${days[frame]}${dates ? `, ${dates[frame]}` : ""}`;
    const people = frames.unit === "share" ? "Share of the population" : "People";
    const groups = shape.groups.map(({ id: value }) => ({ value, label: value || "All groups" }));
    const hints = [
      `A disc's area shows its ${frames.unit === "share" ? "share" : "people"}, and a thicker arrow carries more a day. Grey arrows enter or leave the population. Point at a box for its flows.`,
      frames.hasMemory && "With memory, the flows drive a stock through its whole past, so they do not add up to its change on one day.",
    ];
    return h(
      "section",
      { id, className: "card stack before-panel", "data-stale": stale || undefined },
      h(
        "div",
        { className: "card-heading" },
        h("div", { className: "row" }, h("h2", null, `Flows on ${when}`), stale && h("span", { className: "badge warning" }, "Out of date")),
        h(
          "div",
          { className: "row" },
          groups.length > 1 && F.choice(null, group.id, groups, setGroup, { "aria-label": "Group" }),
          F.choice(null, scale, { shared: "One scale for all", own: "Each against its own peak" }, setScale, { "aria-label": "Sizes" }),
          button(playing ? "pause" : "play", playing ? "Pause" : "Play", () => setPlaying(!playing)),
          button("table", "Table", () => setTabular(!tabular), { "aria-pressed": tabular, variant: tabular ? "filled" : "default" }),
        ),
      ),
      h(F.SliderRow, { spec, value: days[frame], limits: [0, last], changed: wanted !== null, onValue: (to) => (setPlaying(false), setDay(to)), onReset: () => setDay(null) }),
      tabular
        ? h(
            "div",
            { className: "model-columns" },
            h(F.DataTable, { header: ["Compartment", people], rows: shape.boxes.map(({ label }, at) => [label, exact(stocks[at].value)]), caption: `Compartments on ${when}` }),
            h(F.DataTable, { header: ["Flow", `${people} a day`], rows: shape.arrows.map((arrow, at) => [flowName(shape, arrow), exact(flows[at].value)]), caption: `Flows on ${when}` }),
          )
        : h(F.FlowDiagram, { shape, stocks, flows }),
      h("p", { className: "hint" }, hints.filter(Boolean).join(" ")),
    );
  };

  F.ModelDiagram = F.relayed((props) => (props.shape ? h(Diagram, props) : h("section", { id: props.id, className: "card diagram-awaited before-panel" })));
}
