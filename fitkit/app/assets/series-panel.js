// One series beside the plate: its figures, its curve on both axes, and its warnings.
import { facts } from "./controls.js";
import { byId, fill, onSubmit, showText } from "./dom.js";
import { addFloor, addSpan } from "./floor.js";
import { changeFit, state } from "./store.js";
import { addWindow } from "./window.js";
import { noteItems } from "./wording.js";

const HEIGHT = 180;
const ends = [byId("window-start"), byId("window-end")];
const CHOICES = ["floor", "span", "crowding"];
let shown, drawnWidth, fits;

const setWindow = (span) => changeFit({ window: span.some((end) => end !== null) ? span : undefined });

onSubmit("window-form", () => setWindow(ends.map((end) => (end.value === "" ? null : end.valueAsNumber))));
byId("window-reset").addEventListener("click", () => setWindow([]));
onSubmit("choices-form", () => changeFit(Object.fromEntries(CHOICES.map((name) => [name, byId(name).value.trim()]))));
byId("choices-reset").addEventListener("click", () => changeFit(Object.fromEntries(CHOICES.map((name) => [name, ""]))));
// The width is 0 during the other steps, and the charts are kept for the return.
new ResizeObserver(() => [0, drawnWidth].includes(byId("series").clientWidth) || drawCharts(shown)).observe(byId("window-form"));

export function showWindow() {
  ends.forEach((end, i) => { end.value = state.fit.window?.[i] ?? ""; });
  byId("window-reset").disabled = !state.fit.window;
  for (const name of CHOICES) showText(byId(name), state.fit[name] ?? "");
  byId("choices-reset").disabled = !CHOICES.some((name) => state.fit[name]);
  if (!byId("choices-reset").disabled) byId("choices-form").hidden = false;
}

// What fitkit chose stands in grey where the user has typed nothing.
export function showChoices(given) {
  fits = given;
  byId("choices-form").hidden = fits.chosen.floor === null && byId("choices-reset").disabled;
  for (const name of CHOICES) byId(name).placeholder = fits.chosen[name] === null ? "" : Number(fits.chosen[name].toPrecision(2));
}

// With null, nothing is shown.
export function showSeries(detail) {
  shown = detail;
  fill(byId("series-facts"), facts(detail?.facts ?? []));
  fill(byId("series-warnings"), noteItems(detail?.warnings ?? [], fits?.tried));
  for (const id of ["linear-chart", "log-chart", "series-key"]) fill(byId(id));
  drawCharts(shown);
}

function drawCharts(detail) {
  drawnWidth = byId("series").clientWidth;
  if (!detail || !drawnWidth) return;
  const data = detail.chart;
  const [series] = data.series;
  for (const [id, log] of [["linear-chart", false], ["log-chart", true]]) {
    const chart = drawSeries(byId(id), series, data, { log, height: HEIGHT });
    if (log) shape(byId(id), "text", { class: "caption", x: 0, y: HEIGHT - 5 }, "log axis");
    addWindow(byId(id), chart, data.times[series.time], state.fit.window, setWindow);
    if (!log || !detail.floor) continue;
    addFloor(byId(id), chart, detail.floor, (floor) => changeFit({ floor }));
    if (series.stretch) addSpan(byId(id), chart, series.stretch, fits.chosen.span, (span) => changeFit({ span }));
  }
  byId("series-key").textContent = keyOf(series, data, true);
}
