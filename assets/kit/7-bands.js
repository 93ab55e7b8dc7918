// Handles over the edges of the interventions' bands, for the pointer and the arrow keys.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const DAY = 86400000;
  const KEYS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -7, PageUp: 7 };

  // `axes` are Plotly's, as last drawn: they turn values into pixels.
  F.BandHandles = ({ axes: { xaxis, size } }) => {
    const changes = F.useState((state) => state.draft.interventions);
    const { days, start_date: start } = F.state.valid;
    const [zero, unit] = xaxis.type === "date" ? [Date.parse(start), DAY] : [0, 1];
    const pixelOf = (day) => xaxis.l2p(zero + day * unit);

    const handle = (change, index, edge) => {
      const day = Math.min(Math.max(change[edge] ?? days, 0), days);
      const left = pixelOf(day);
      if (!(left >= -1 && left <= xaxis._length + 1) || change.start > days || (change.end ?? 0) < 0) return null;
      const [least, most] =
        edge === "start" ? [0, Math.min(days, (change.end ?? Infinity) - 1)] : [Math.max(0, change.start + 1), days];
      const moveTo = (wanted) => {
        const to = Math.min(Math.max(Math.round(wanted), least), most);
        if (to !== day && least <= most) F.setValue(["interventions", index, edge], to);
      };
      return h("div", {
        key: `${index} ${edge}`,
        className: "band-handle",
        style: { left: xaxis._offset + left, top: size.t, height: size.h },
        role: "slider",
        tabIndex: 0,
        title: "Drag to move this edge",
        "aria-label": `Intervention ${index + 1}: ${edge} of the band`,
        "aria-valuemin": least,
        "aria-valuemax": most,
        "aria-valuenow": day,
        "aria-valuetext": start ? `day ${day}, ${F.dateOfDay(start, day)}` : `day ${day}`,
        "data-day": start ? F.dateOfDay(start, day) : `day ${day}`,
        onPointerDown: (event) => {
          event.currentTarget.setPointerCapture(event.pointerId);
          F.update({ dragging: "band" });
        },
        onPointerMove: ({ currentTarget, pointerId, clientX }) => {
          if (!currentTarget.hasPointerCapture(pointerId)) return;
          const pixel = clientX - currentTarget.offsetParent.getBoundingClientRect().left - xaxis._offset;
          moveTo((xaxis.p2l(Math.min(Math.max(pixel, 0), xaxis._length)) - zero) / unit);
        },
        onKeyDown: (event) => event.key in KEYS && (event.preventDefault(), moveTo(day + KEYS[event.key])),
      });
    };
    return changes.flatMap((change, index) => ["start", "end"].map((edge) => handle(change, index, edge)));
  };
}
