// Axis ranges that hold still, and the quick redraw that they allow.
"use strict";
{
  const F = window.fracepi;
  const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "autosize", showAxisRangeEntryBoxes: false };
  const CURVES_ONLY = { mode: "immediate", transition: { duration: 0 }, frame: { duration: 0, redraw: false } };
  const ROUND = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10];
  const LOG_DECADES = 7; // a dying outbreak falls for ever, and would flatten the rest

  F.axisNames = (layout, letters) =>
    Object.keys(layout).filter((key) => /^[xy]axis\d*$/.test(key) && letters.includes(key[0]));
  F.rangesOf = ({ _fullLayout: layout = {} }, letters) =>
    F.axisNames(layout, letters).map((name) => [name, [...layout[name].range]]);

  const roundUp = (size) => {
    const power = 10 ** Math.floor(Math.log10(size));
    return power * ROUND.find((step) => step * power >= size * (1 - 1e-12));
  };

  F.steadyRanges = (data, layout) => {
    for (const name of F.axisNames(layout, "y")) {
      const [id, log] = [name.replace("axis", ""), layout[name].type === "log"];
      const curves = data
        .filter((trace) => (trace.yaxis ?? "y") === id && (trace.visible ?? true) === true)
        .map(({ y }) => y);
      const levels = (layout.shapes ?? []).filter(({ yref }) => yref === id).map(({ y0 }) => y0);
      let [low, high] = [log ? Infinity : 0, 0];
      for (const value of [...curves, levels].flat()) {
        if (value > high) high = value;
        if (value < low && (value > 0 || !log)) low = value;
      }
      if (!(high > 1e-300 && Math.max(high, -low) < 1e300)) continue;
      const top = roundUp(high * 1.03);
      layout[name].range = log
        ? [Math.floor(Math.max(Math.log10(low), Math.log10(top) - LOG_DECADES)), Math.log10(top) + 0.1]
        : [low < -top / 1000 ? -roundUp(-low * 1.03) : 0, top];
    }
  };

  // Under a band's edge, or in play, the axes hold still. Under a slider they may grow, to keep the curves in view.
  F.holdAxes = (layout, ranges, still) => {
    for (const [name, held] of ranges) {
      const wanted = layout[name]?.range;
      if (still) layout[name] = { ...layout[name], range: [...held], autorange: false };
      else if (layout.meta?.steady && wanted)
        layout[name].range = [Math.min(held[0], wanted[0]), Math.max(held[1], wanted[1])];
    }
  };

  F.savePicture = ({ data, layout }, format, title, note) => {
    const escaped = (text) => `${text}`.replace(/[&<>$%]/g, (character) => `&#${character.charCodeAt(0)};`);
    const subtitle = {
      text: escaped(note)
        .replace(/(.{1,140})(\s+|$)/g, "$1<br>")
        .replace(/<br>$/, ""),
    };
    const heading = { text: escaped(title), subtitle, x: 0.01, y: 1 - 26 / layout.height, yref: "container" };
    const filename =
      `${title}`
        .toLowerCase()
        .replace(/[^\p{L}\p{N}]+/gu, "-")
        .slice(0, 60) || "chart";
    const picture = { data, layout: { ...layout, title: heading, margin: { ...layout.margin, t: 124 } } };
    const size = { width: layout.width, height: layout.height, scale: format === "png" ? 2 : 1 };
    return Plotly.downloadImage(picture, { format, filename, ...size });
  };

  const records = new WeakMap();

  // Plotly's animation draws a moment after the call. A newer figure waits for that, or it would be overdrawn.
  const movePoints = (node, data, record) => {
    Object.assign(record, { starting: true, animating: true, next: null });
    const drawn = () => {
      if (!record.starting) return;
      record.starting = false;
      node.emit?.("plotly_afterplot");
      if (record.next && node.isConnected) F.plot(node, ...record.next);
    };
    const ended = () => ((record.animating = false), drawn());
    node.once("plotly_transitioning", () => queueMicrotask(drawn));
    Plotly.animate(node, { data: data.map(({ x, y }) => ({ x, y })) }, CURVES_ONLY).then(ended, ended);
  };

  // Axes and legend are half of a redraw. When nothing but the points has changed, they are left as they are.
  F.plot = (node, data, layout) => {
    const record = records.get(node) ?? {};
    if (record.starting) return void (record.next = [data, layout]);
    const frame = layout.meta?.steady && JSON.stringify([data.map(({ x, y, ...rest }) => rest), layout]);
    const isFixed = () => F.axisNames(node._fullLayout, "xy").every((name) => !node._fullLayout[name].autorange);
    const isSimple = data.every(({ type, fill }) => type === "scatter" && !fill);
    if (frame && frame === record.frame && isSimple && !record.animating && isFixed())
      return movePoints(node, data, record);
    const isNew = !node.on;
    records.set(node, Object.assign(record, { frame }));
    Plotly.react(node, data, layout, CONFIG);
    if (isNew) for (const event of ["plotly_relayout", "plotly_restyle"]) node.on(event, () => (record.frame = null));
  };
}
