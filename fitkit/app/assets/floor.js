// How a well's rate is read: the floor and the width of the sliding window, on its log chart.
const rounded = (value) => String(Number(value.toPrecision(2)));

// `place(event)` draws the grip at the pointer, and gives the value for which that stands.
function draggable(grip, place, choose) {
  grip.onpointerdown = (down) => {
    if (down.button) return;
    down.stopPropagation();
    grip.setPointerCapture(down.pointerId);
    let value = null;
    grip.onpointermove = (event) => { value = place(event); };
    grip.onpointerup = grip.onpointercancel = () => {
      grip.onpointermove = grip.onpointerup = grip.onpointercancel = null;
      if (value !== null) choose(rounded(value));
    };
  };
}

const within = (value, low, high) => Math.min(high, Math.max(low, value));

export function addFloor(svg, chart, floor, choose) {
  const { x, y, width, height } = chart.box;
  const [from, perPercent] = [chart.y.at(floor), chart.y.at(floor * 1.01) - chart.y.at(floor)];
  const grip = shape(svg, "g", { class: "grip floor" });
  shape(grip, "path", { d: `M${x} 0h${width}` });
  shape(grip, "rect", { x: x + width - 92, y: -8, width: 42, height: 16, rx: 3 });
  shape(grip, "text", { x: x + width - 71, y: 4, "text-anchor": "middle" }, "floor");
  const moveTo = (top) => {
    const shown = within(top, y, y + height);
    grip.setAttribute("transform", `translate(0 ${shown})`);
    return floor * 1.01 ** ((shown - from) / perPercent);
  };
  moveTo(from);
  draggable(grip, (event) => moveTo(event.clientY - svg.getBoundingClientRect().top), choose);
}

export function addSpan(svg, chart, [start, end], span, choose) {
  const { x, y, width } = chart.box;
  const [left, perTime] = [chart.x.at(start), (chart.x.at(end) - chart.x.at(start)) / (end - start)];
  if (!(perTime > 0)) return;
  const grip = shape(svg, "g", { class: "grip span" });
  const bar = shape(grip, "path", {});
  const knob = shape(grip, "circle", { cy: y + 6, r: 5 });
  shape(grip, "text", { x: left - 3, y: y + 10, "text-anchor": left > x + 34 ? "end" : "start", dy: left > x + 34 ? 0 : 14 }, "span");
  const moveTo = (right) => {
    const shown = within(right, left + 2, x + width);
    bar.setAttribute("d", `M${left} ${y + 2}v8v-4H${shown}`);
    knob.setAttribute("cx", shown);
    return (shown - left) / perTime;
  };
  moveTo(left + span * perTime);
  draggable(grip, (event) => moveTo(event.clientX - svg.getBoundingClientRect().left), choose);
}
