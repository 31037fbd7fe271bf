// One series beside the plate: its figures, its curve on both axes, and its warnings.
import { facts } from "./controls.js";
import { byId, fill, onSubmit } from "./dom.js";
import { changeFit, state } from "./store.js";
import { addWindow } from "./window.js";
import { noteItems } from "./wording.js";

const HEIGHT = 180;
const ends = [byId("window-start"), byId("window-end")];
let shown, drawnWidth;

const setWindow = (span) => changeFit({ window: span.some((end) => end !== null) ? span : undefined });

onSubmit("window-form", () => setWindow(ends.map((end) => (end.value === "" ? null : end.valueAsNumber))));
byId("window-reset").addEventListener("click", () => setWindow([]));
// The width is 0 during the other steps, and the charts are kept for the return.
new ResizeObserver(() => [0, drawnWidth].includes(byId("series").clientWidth) || drawCharts(shown)).observe(byId("window-form"));

export function showWindow() {
  ends.forEach((end, i) => { end.value = state.fit.window?.[i] ?? ""; });
  byId("window-reset").disabled = !state.fit.window;
}

export function showSeries(detail) {
  shown = detail.chart;
  fill(byId("series-facts"), facts(detail.facts));
  fill(byId("series-warnings"), noteItems(detail.warnings));
  drawCharts(shown);
}

function drawCharts(data) {
  drawnWidth = byId("series").clientWidth;
  if (!data || !drawnWidth) return;
  const [series] = data.series;
  for (const [id, log] of [["linear-chart", false], ["log-chart", true]]) {
    const chart = drawSeries(byId(id), series, data, { log, height: HEIGHT });
    if (log) shape(byId(id), "text", { class: "caption", x: 0, y: HEIGHT - 5 }, "log axis");
    addWindow(byId(id), chart, data.times[series.time], state.fit.window, setWindow);
  }
  byId("series-key").textContent = keyOf(series, data, true);
}
