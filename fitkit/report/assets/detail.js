// One series in a dialog: its figures, curve, window and residuals.
const data = JSON.parse(byId("data").textContent);
const dialog = byId("detail");
let current = 0;

function element(name, text) {
  return Object.assign(document.createElement(name), { textContent: text });
}

function showFacts(row, series) {
  const headings = byId("summary").tHead.rows[0].cells;
  byId("detail-name").textContent = row.cells[0].textContent;
  // The first cell is the name, and the last holds the warnings, which are spelt out below.
  const facts = [...row.cells].slice(1, -1).filter((cell) => cell.textContent);
  byId("detail-facts").replaceChildren(...facts.flatMap((cell) => [
    element("dt", headings[cell.cellIndex].textContent), element("dd", cell.textContent),
  ]));
  byId("detail-warnings").replaceChildren(
    ...series.warnings.map((code) =>
      element("li", (series.mended && data.mendedWarnings[code]) || data.warnings[code])));
}

function showCharts(series) {
  const log = byId("log").checked;
  const height = Math.max(200, Math.min(320, innerHeight - 440));
  byId("detail-log").style.display = log ? "" : "none";
  byId("detail-residuals").style.display = series.curve ? "" : "none";
  drawSeries(byId("detail-curve"), series, data, { height });
  if (log) drawSeries(byId("detail-log"), series, data, { height, log });
  if (series.curve) drawResiduals(byId("detail-residuals"), series, data);
  byId("detail-key").textContent = keyOf(series, data, log);
}

function openSeries(number) {
  current = number;
  if (!dialog.open) dialog.showModal();
  showFacts(summaryRows[number], data.series[number]);
  showCharts(data.series[number]);
}

// Step through the table as it is now sorted and filtered.
function step(by) {
  const all = [...byId("summary").tBodies[0].rows];
  const rows = all.filter((row) => !row.hidden || row === summaryRows[current]);
  const next = rows.at((rows.indexOf(summaryRows[current]) + by) % rows.length);
  openSeries(Number(next.dataset.series));
}

document.addEventListener("click", (event) => {
  const chosen = event.target.closest("[data-series]");
  if (chosen) openSeries(Number(chosen.dataset.series));
});
document.addEventListener("keydown", (event) => {
  if (dialog.open && event.key === "ArrowLeft") step(-1);
  if (dialog.open && event.key === "ArrowRight") step(1);
  if (event.key === "Enter" && event.target.matches("tr[data-series]")) {
    event.preventDefault();
    event.target.click();
  }
});
byId("previous").addEventListener("click", () => step(-1));
byId("next").addEventListener("click", () => step(1));
byId("close").addEventListener("click", () => dialog.close());
byId("log").addEventListener("change", () => openSeries(current));
addEventListener("resize", () => dialog.open && openSeries(current));
