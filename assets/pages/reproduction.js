// A click on the R0 surface moves the scenario. In 3-D Plotly calls the start of every rotation a click,
// so this waits for a release at the place of the press, and takes the point that was under the pointer.
"use strict";
{
  const STILL_PIXELS = 5;
  const plotOf = (event) => event.target.closest?.("#reproduction-surface .js-plotly-plot");
  const watched = new WeakSet();
  let hovered = null;
  let pressed = null;

  const pick = ({ x, y }) => window.dash_clientside.set_props("reproduction-picked", { data: { x, y, at: Date.now() } });
  const onSurface = ({ points }) => points.find(({ curveNumber }) => curveNumber === 0) ?? null;

  addEventListener("pointerover", (event) => {
    const plot = plotOf(event);
    if (!plot?.on || watched.has(plot)) return;
    watched.add(plot);
    plot.on("plotly_hover", (found) => (hovered = onSurface(found)));
    plot.on("plotly_unhover", () => (hovered = null));
    plot.on("plotly_click", (found) => !plot.layout.scene && onSurface(found) && pick(onSurface(found)));
  });
  addEventListener("pointerdown", (event) => (pressed = !event.button && plotOf(event)?.layout.scene ? event : null), true);
  addEventListener(
    "pointerup",
    ({ clientX, clientY }) => {
      if (pressed && hovered && Math.hypot(clientX - pressed.clientX, clientY - pressed.clientY) < STILL_PIXELS) pick(hovered);
      pressed = null;
    },
    true,
  );
}
