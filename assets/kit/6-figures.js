// What a chart does to a figure: theme it, cut it off at a moment, and turn it into tables.
"use strict";
{
  const F = window.fracepi;
  const INK = "#1f2933";
  const THEMES = {
    light: { ink: INK, soft: "#52606d", grid: "#e9edf2", rule: "#c5cdd8", paper: "#ffffff" },
    dark: { ink: "#e4e9f0", soft: "#aab4c2", grid: "#2b3442", rule: "#4a5668", paper: "#1a212c" },
  };

  const template = (scheme, scale) => {
    const { ink, soft, grid, rule, paper } = THEMES[scheme];
    const family = getComputedStyle(document.documentElement).getPropertyValue("--font");
    const axis = {
      gridcolor: grid,
      linecolor: rule,
      zerolinecolor: rule,
      automargin: true,
      separatethousands: true,
      ticklabelstandoff: 4,
      minorloglabels: "complete",
    };
    const title = { standoff: 8, font: { size: 12 * scale } };
    return {
      layout: {
        font: { family, size: 12 * scale, color: soft },
        paper_bgcolor: paper,
        plot_bgcolor: paper,
        colorway: ["#1f7fc4", "#d55e00", "#009e73", "#e69f00", "#aa4499", "#56b4e9"],
        margin: { l: 56 * scale, r: 16 * scale, t: 12 * scale, b: 32 * scale },
        xaxis: { ...axis, title, showline: true, zeroline: false },
        yaxis: { ...axis, title },
        legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", font: { color: ink }, tracegroupgap: 0 },
        hoverlabel: {
          bgcolor: paper,
          bordercolor: rule,
          font: { family, color: ink, size: 12 * scale },
          namelength: -1,
        },
      },
    };
  };
  const templates = {};

  // Plotly writes into what it is given, so this copies all but the numbers.
  F.themed = (figure, scheme, presenting) => {
    const scale = presenting ? 1.5 : 1;
    const inked = (style) => style && { ...style, ...(style.color === INK && { color: THEMES[scheme].ink }) };
    const data = (figure?.data ?? []).map((trace) => {
      const copy = { ...trace };
      for (const key of ["line", "marker", "textfont"]) if (trace[key]) copy[key] = inked(trace[key]);
      if (presenting && (trace.type ?? "scatter") === "scatter")
        copy.line = { ...copy.line, width: (trace.line?.width ?? 2) * 2 };
      return copy;
    });
    const layout = JSON.parse(JSON.stringify(figure?.layout ?? {}).replaceAll(INK, THEMES[scheme].ink));
    layout.template = templates[scheme + scale] ??= template(scheme, scale);
    for (const side of ["l", "r", "t", "b"]) if (layout.margin?.[side]) layout.margin[side] *= scale;
    // The chart keeps track of hidden curves itself, since its menu hides them too.
    layout.legend = { ...layout.legend, uirevision: false };
    if (!figure) layout.xaxis = layout.yaxis = { visible: false };
    return { data, layout };
  };

  F.gridOf = (panels, width) => {
    const rows = Math.ceil(panels / Math.max(1, Math.floor(width / (F.state.presenting ? 330 : 250))));
    return { rows, columns: Math.ceil(panels / rows) };
  };

  // The gaps hold tick labels and titles, so they are so many pixels whatever the size of the grid.
  F.arrangePanels = (layout, width, height) => {
    if (!layout.meta?.panels) return;
    const { rows, columns } = F.gridOf(layout.meta.panels, width);
    const scale = F.state.presenting ? 1.4 : 1;
    const [xgap, ygap] = [(58 * scale * columns) / width, Math.min(0.6, (56 * scale * rows) / height)];
    layout.grid = { rows, columns, xgap, ygap, pattern: "independent" };
    layout.margin = { l: 64 * scale, r: 28 * scale, t: 24 * scale, b: 28 * scale };
    layout.legend.y = 1 + (26 * scale) / height;
  };

  // The traces as far as `share` of the way: along the x axis, or along each curve's own path.
  F.upTo = (data, share, alongPath, place) => {
    const plays = (trace) => Array.isArray(trace.x) && Array.isArray(trace.y) && !trace.z;
    const places = data.map((trace) =>
      plays(trace) ? trace.x.map((x, i) => (alongPath ? i / trace.x.length : place(x))) : [],
    );
    const all = places.flat().filter(Number.isFinite);
    const [first, last] = [
      all.reduce((a, b) => Math.min(a, b), Infinity),
      all.reduce((a, b) => Math.max(a, b), -Infinity),
    ];
    const now = first + share * (last - first);
    return data.map((trace, index) => {
      const cut = (values) => values.filter((_, i) => !(places[index][i] > now));
      return plays(trace) ? { ...trace, x: cut(trace.x), y: cut(trace.y) } : trace;
    });
  };

  const ENTITIES = { "&lt;": "<", "&gt;": ">", "&amp;": "&", "&#37;": "%", "&#36;": "$" };
  F.plainText = (text) =>
    String(text ?? "")
      .replace(/<br>/g, " ")
      .replace(/<[^>]*>/g, "")
      .replace(/&(lt|gt|amp|#37|#36);/g, (entity) => ENTITIES[entity]);

  F.tableCell = (value) => {
    if (typeof value !== "number")
      return value == null ? "–" : F.plainText(value).replace(/^([\d-]{10})T(\d\d:\d\d):\d\d$/, "$1 $2");
    const size = Math.abs(value);
    if (size && (size < 1e-4 || size >= 1e15)) return value.toExponential(3);
    return value.toLocaleString("en", size >= 1e4 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 5 });
  };

  // Curves over the same x values share a table.
  F.tablesOf = ({ data = [], layout = {} }) => {
    const title = (trace, letter) => {
      const axis =
        layout.scene?.[`${letter}axis`] ?? layout[(trace[`${letter}axis`] ?? letter).replace(letter, `${letter}axis`)];
      return axis?.title?.text || (axis?.type === "date" ? "Date" : letter === "x" ? (layout.meta?.x ?? "x") : "Value");
    };
    const tables = new Map();
    for (const trace of data.filter(({ meta }) => meta?.table !== false)) {
      if (Array.isArray(trace.z?.[0])) {
        const corner = `${title(trace, "y")} ↓ ${title(trace, "x")} →`;
        const every = Math.ceil(trace.z[0].length / 50);
        const some = (row) => row.filter((_, i) => i % every === 0);
        const rows = some(trace.z.map((row, i) => [trace.y?.[i] ?? i, ...some(row)]));
        tables.set(JSON.stringify(rows), { header: [corner, ...some(trace.x ?? trace.z[0].map((_, i) => i))], rows });
        continue;
      }
      const [across, up] = trace.orientation === "h" ? ["y", "x"] : ["x", "y"];
      if (!Array.isArray(trace[across]) || !Array.isArray(trace[up])) continue;
      const key = trace[across].join();
      if (!tables.has(key)) tables.set(key, { header: [title(trace, across)], rows: trace[across].map((x) => [x]) });
      const { header, rows } = tables.get(key);
      header.push(trace.meta?.column ?? trace.name ?? title(trace, up));
      rows.forEach((row, i) => row.push(trace[up][i]));
    }
    return [...tables.values()];
  };
}
