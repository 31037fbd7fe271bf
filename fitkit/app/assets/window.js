// The window of time to fit, as two handles on a chart of the report.
const REACH = 8;

// `span` is [start, end], with null for an end that is left at that of the readings.
export function addWindow(svg, chart, times, span, choose) {
  const [first, last] = [times[0], times.at(-1)];
  const [left, right] = [chart.x.at(first), chart.x.at(last)];
  if (!(right > left)) return;
  const onAxis = (x) => Math.min(right, Math.max(left, x));
  const pointerAt = (event) => onAxis(event.clientX - svg.getBoundingClientRect().left);
  const ends = [span?.[0] ?? first, span?.[1] ?? last].map((time) => onAxis(chart.x.at(time)));
  const { y, height } = chart.box;
  const band = shape(svg, "rect", { class: "chosen", y, height });
  const handles = ends.map(() => shape(svg, "path", { class: "handle" }));
  const place = (xs) => handles.forEach((handle, i) =>
    handle.setAttribute("d", `M${xs[i]} ${y}v${height / 2 - 10}h-4v20h4v${height / 2 - 10}v${10 - height / 2}h4v-20h-4z`));
  place(ends);

  function timeAt(x) {
    if (x <= left || x >= right) return null;
    const digits = Math.max(0, 2 - Math.floor(Math.log10(last - first)));
    return Number((first + (last - first) * (x - left) / (right - left)).toFixed(digits));
  }

  svg.onpointerdown = (down) => {
    if (down.button) return;
    // A drag moves the handle at which it starts, or else marks a new window.
    const from = pointerAt(down);
    const held = ends.findIndex((x) => Math.abs(x - from) < REACH);
    const fixed = held < 0 ? [from, timeAt(from)] : [ends[1 - held], span?.[1 - held] ?? null];
    const dragged = (event) => [fixed, [pointerAt(event), timeAt(pointerAt(event))]].sort(([a], [b]) => a - b);
    svg.setPointerCapture(down.pointerId);
    svg.onpointermove = (event) => {
      const [[start], [end]] = dragged(event);
      place([start, end]);
      band.setAttribute("x", start);
      band.setAttribute("width", end - start);
    };
    svg.onpointerup = svg.onpointercancel = (event) => {
      svg.onpointermove = svg.onpointerup = svg.onpointercancel = null;
      const [[start, startTime], [end, endTime]] = dragged(event);
      const isMeant = event.type === "pointerup" && Math.abs(pointerAt(event) - from) > 3 && end - start > 3;
      if (isMeant) return choose([startTime, endTime]);
      band.removeAttribute("width");
      place(ends);
    };
  };
}
