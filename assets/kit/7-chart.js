// The chart card: a Plotly figure with a table view, downloads, a play button and an out-of-date mark.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;
  const PLAY_MILLISECONDS = 8000;
  const VIEW_MOVES = [
    ["Zoom in", 0.5, 0],
    ["Move left", 1, -0.25],
    ["Move right", 1, 0.25],
  ];

  let loading;
  F.loadPlotly = () =>
    (loading ??= new Promise((onload, onerror) => {
      const src = F.address("_dash-component-suites/plotly/package_data/plotly.min.js");
      if (window.Plotly) onload();
      else document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
    }));

  F.charts = {};
  const curveKey = (trace) => trace.legendgroup || trace.uid || trace.name;

  const usePlayback = (draw, own, plot) => {
    const [playing, setPlaying] = React.useState(false);
    const [paused, setPaused] = React.useState(false);
    const stop = () => ((own.played = null), setPlaying(false), setPaused(false), draw());
    React.useEffect(() => {
      if (!playing) return undefined;
      own.played ??= { share: 0, ranges: F.rangesOf(plot.current, "xy") };
      const began = performance.now() - own.played.share * PLAY_MILLISECONDS;
      let frame = requestAnimationFrame(function advance() {
        if (!own.played) return;
        own.played.share = (performance.now() - began) / PLAY_MILLISECONDS;
        if (own.played.share >= 1) return stop();
        draw();
        frame = requestAnimationFrame(advance);
      });
      return () => cancelAnimationFrame(frame);
    }, [playing]);
    return { playing, paused, stop, toggle: () => (setPaused(playing), setPlaying(!playing)) };
  };

  const CurveSwitches = ({ own, draw }) => {
    const [, refresh] = React.useReducer((count) => count + 1, 0);
    const curves = (own.figure?.data ?? []).filter((trace) => trace.name && trace.showlegend !== false && !trace.z);
    if (curves.length < 2) return null;
    return h(
      React.Fragment,
      null,
      h(M.Menu.Label, null, "Curves"),
      curves.map((trace, key) => {
        const shown = (own.visible.get(curveKey(trace)) ?? trace.visible ?? true) === true;
        const onClick = () => (own.visible.set(curveKey(trace), shown ? "legendonly" : true), draw(), refresh());
        return h(
          M.Menu.Item,
          { key, onClick, closeMenuOnClick: false },
          shown ? "Hide " : "Show ",
          F.plainText(trace.name),
        );
      }),
    );
  };

  F.Chart = F.relayed((props) => (props.optional && !props.figure ? null : h(Card, props)));

  const Card = ({ id, title, figure, height, staleWith, play, note, bands, children, setProps }) => {
    const key = window.dash_component_api.stringifyId(id);
    const plot = React.useRef();
    const own = React.useRef({ visible: new Map(), zoom: new Map() }).current;
    const scheme = M.useComputedColorScheme("light", { getInitialValueInEffect: false });
    const presenting = F.useState((state) => state.presenting);
    const dragging = F.useState((state) => state.dragging);
    const stale = F.useStale(staleWith);
    const [tabular, setTabular] = React.useState(false);
    const [axes, setAxes] = React.useState(null);
    const [width, setWidth] = React.useState(900);
    const [zoomed, setZoomed] = React.useState(false);
    Object.assign(own, { figure, scheme, presenting, setProps, title, note, stale });

    const measure = () => {
      const { xaxis, _size: size, shapes } = plot.current?._fullLayout ?? {};
      if (bands) setAxes(shapes?.some(({ name }) => name?.startsWith("intervention")) ? { xaxis, size } : null);
    };
    const listen = (node) => {
      node.on("plotly_afterplot", measure);
      node.on("plotly_relayout", (change) => {
        for (const name of F.axisNames(node._fullLayout, "xy")) {
          if (change[`${name}.autorange`]) own.zoom.delete(name);
          else if (Object.keys(change).some((edit) => edit.startsWith(`${name}.range`)))
            own.zoom.set(name, [...node._fullLayout[name].range]);
        }
        setZoomed(own.zoom.size > 0);
        if (!own.zoom.size && Object.keys(change).some((edit) => edit.endsWith("autorange"))) setTimeout(draw);
      });
      node.on("plotly_restyle", () => {
        node.data.forEach(
          (trace) => trace.showlegend !== false && own.visible.set(curveKey(trace), trace.visible ?? true),
        );
        setTimeout(draw);
      });
      node.on("plotly_click", ({ points }) => {
        const kept = points.map(({ x, y, z, curveNumber, pointNumber, customdata }) => ({
          x,
          y,
          z,
          curveNumber,
          pointNumber,
          customdata,
        }));
        own.setProps({ clickData: { points: kept, timestamp: Date.now() } });
      });
    };

    // The figure as the user has it: with their hidden curves, their zoom, and as far as it has played.
    const compose = (scheme, width, height) => {
      const drawn = plot.current._fullLayout;
      let { data, layout } = F.themed(own.figure, scheme, own.presenting);
      data.forEach((trace) => own.visible.has(curveKey(trace)) && (trace.visible = own.visible.get(curveKey(trace))));
      if (layout.meta?.steady) F.steadyRanges(data, layout);
      if (own.played) {
        F.holdAxes(layout, own.played.ranges, true);
        data = F.upTo(data, own.played.share, layout.meta?.play === "path", (x) => drawn.xaxis.d2c(x));
      } else if (F.state.dragging && own.held) F.holdAxes(layout, own.held, F.state.dragging === "band");
      // Plotly forgets a zoom when the figure's own range changes, so the card keeps it.
      for (const name of F.axisNames({ ...drawn, ...layout }, "xy")) {
        if (layout[name]) layout[name].uirevision = false;
        if (own.zoom.has(name)) layout[name] = { ...layout[name], range: [...own.zoom.get(name)], autorange: false };
      }
      F.arrangePanels(layout, width, height);
      return { data, layout: { ...layout, width, height } };
    };

    const draw = () => {
      const node = plot.current;
      if (!node || !window.Plotly || !own.width) return;
      if (own.figure?.layout?.uirevision !== own.revision) {
        own.revision = own.figure?.layout?.uirevision;
        own.visible.clear();
        own.zoom.clear();
        own.held = null;
        setZoomed(false);
        if (own.played) return playback.stop();
      }
      const isNew = !node.on;
      const { data, layout } = compose(own.scheme, own.width, own.height);
      F.plot(node, data, layout);
      if (isNew) (listen(node), measure());
      F.pending.delete(own);
    };
    const playback = usePlayback(draw, own, plot);

    // A picture goes into a report, so it is light whatever the theme.
    const save = (format) => {
      const picture = compose("light", Math.max(own.width, 900), Math.max(own.height, 420) + 80);
      if (picture.layout.scene) picture.layout.scene.camera = plot.current._fullLayout.scene?.camera;
      return F.savePicture(
        picture,
        format,
        own.title,
        [own.stale && "Out of date.", own.note].filter(Boolean).join(" "),
      );
    };
    const resetZoom = () => {
      own.zoom.clear();
      setZoomed(false);
      draw();
    };
    // For those without a pointer. `shift` is in widths of the view.
    const moveView = (scale, shift) => {
      const drawn = plot.current._fullLayout;
      for (const name of F.axisNames(drawn, "x")) {
        const [left, right] = drawn[name].range.map((edge) => drawn[name].r2l(edge));
        const at = (side) => drawn[name].l2r(left + (right - left) * (0.5 + shift + side * scale));
        own.zoom.set(name, [at(-0.5), at(0.5)]);
      }
      setZoomed(true);
      draw();
    };

    React.useEffect(() => {
      const node = plot.current;
      F.charts[key] = { save };
      F.pending.add(own);
      const observer = new ResizeObserver(([{ contentRect }]) => {
        if (!contentRect.width) return F.pending.delete(own);
        Object.assign(own, { width: Math.floor(contentRect.width), height: Math.floor(contentRect.height) });
        setWidth(own.width);
        F.loadPlotly().then(draw);
      });
      observer.observe(node.parentNode);
      if (!node.offsetWidth) F.pending.delete(own);
      return () => {
        observer.disconnect();
        F.pending.delete(own);
        window.Plotly?.purge(node);
      };
    }, [key]);
    React.useLayoutEffect(() => void draw(), [figure, scheme, presenting]);
    React.useEffect(() => {
      const moved = own.held && own.heldFigure !== figure;
      Object.assign(own, { held: dragging && F.rangesOf(plot.current, "y"), heldFigure: figure });
      if (moved && !dragging) draw();
    }, [dragging]);

    const isFlat = !figure?.layout?.scene;
    const actions = React.useMemo(() => {
      const button = (icon, text, onClick, more) =>
        h(M.Button, { size: "compact-xs", variant: "default", leftSection: F.icon(icon, 13), onClick, ...more }, text);
      return h(
        "div",
        { className: "row chart-actions" },
        zoomed && button("reset", "Reset zoom", resetZoom),
        playback.paused && button("close", "Show all", playback.stop),
        play &&
          !tabular &&
          button(playback.playing ? "pause" : "play", playback.playing ? "Pause" : "Play", playback.toggle),
        button("table", "Table", () => setTabular(!tabular), {
          "aria-pressed": tabular,
          variant: tabular ? "filled" : "default",
        }),
        F.menu(
          h(F.IconButton, {
            icon: "download",
            label: "Download the chart, zoom, or choose its curves",
            size: 24,
            variant: "default",
          }),
          ...["png", "svg"].map((format) =>
            h(M.Menu.Item, { onClick: () => save(format) }, `Download ${format.toUpperCase()}`),
          ),
          ...(isFlat ? VIEW_MOVES : []).map(([text, ...move]) =>
            h(M.Menu.Item, { onClick: () => moveView(...move), closeMenuOnClick: false }, text),
          ),
          h(CurveSwitches, { own, draw }),
        ),
      );
    }, [zoomed, playback.paused, playback.playing, play, tabular, isFlat]);

    const given = typeof height === "number" ? `${height / 16}rem` : height;
    const panels = figure?.layout?.meta?.panels;
    const rows = panels && F.gridOf(panels, width).rows;
    const tables = tabular && figure ? F.tablesOf(figure) : [];
    return h(
      "section",
      {
        className: bands ? "card chart before-panel" : "card chart",
        "data-stale": stale || undefined,
        "aria-label": title,
      },
      h(
        "div",
        { className: "card-heading" },
        h(
          "div",
          { className: "row" },
          h("h2", null, title),
          stale && h("span", { className: "badge warning" }, "Out of date"),
        ),
        actions,
      ),
      children && h("div", { className: "chart-controls" }, children),
      h(
        "div",
        { id: key, className: "chart-area", style: { height: rows ? `max(${given}, ${rows * 8}rem)` : given } },
        h("div", {
          ref: plot,
          className: "chart-plot",
          role: "img",
          "aria-label": `${title}. The Table button gives its numbers.`,
          inert: tabular,
        }),
        axes && !tabular && h(F.BandHandles, { axes }),
        tabular &&
          h(
            "div",
            { className: "chart-tables" },
            tables.map((table, index) => h(F.DataTable, { key: index, ...table, caption: title, format: F.tableCell })),
            !tables.length && h("p", { className: "hint" }, "There are no numbers yet."),
          ),
      ),
      note && h("p", { className: "hint" }, note),
    );
  };
}
