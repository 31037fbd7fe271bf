// Step 3: look at the fits, and change them.
import { boardIn } from "./board.js";
import { counted, menu, segments, table, textField } from "./controls.js";
import { byId, fill, make } from "./dom.js";
import { fitLooks, outcomesOf, rateText, STATUSES } from "./fit-looks.js";
import { labelText } from "./label-looks.js";
import { labelsOf } from "./labels.js";
import { attempt } from "./problems.js";
import { askFits, fitRequest } from "./request.js";
import { showSeries, showWindow } from "./series-panel.js";
import { ask } from "./server.js";
import { announce, changeFit, state } from "./store.js";
import { FITTING, noteItems, settingsText } from "./wording.js";

const KINDS = [["cultures", "cultures, or a steady rise"], ["wild", "counts of a wild population"]];
const OF_KIND = { cultures: { model: "", noise: "" }, wild: { model: "ricker", noise: "process" } };
// What other readings may have left on the page.
const OF_FITS = [
  "check-answer", "check-legend", "doubts", "fit-warnings", "fit-notes", "fitted-with", "estimates-table",
  "series-facts", "linear-chart", "log-chart", "series-warnings", "series-key",
];
let reading, board, outcomes, repaint;
let tint = "status";
let isFitted = false;

export async function show(given, isCurrent) {
  if (given !== reading) outcomes = null;
  const isBack = !byId("check-board").firstChild;
  [reading, isFitted] = [given, false];
  board = boardIn(byId("check-board"), reading);
  board.selection.onChange = attempt(showChosen);
  if (!outcomes) {
    board.paint(() => ({}));
    for (const id of OF_FITS) fill(byId(id));
  } else if (isBack) {
    // The last fits stay on view, dimmed, so that only the wells that change are drawn again.
    repaint();
  }
  fill(byId("remedy"));
  const settings = await ask("settings", {}, "Starting");
  if (!isCurrent()) return;
  showControls(settings);
  const fits = await askFits(reading);
  if (!isCurrent()) return;
  const isFirst = !outcomes || isBack;
  outcomes = outcomesOf(reading, fits, new Set(state.fit.exclude));
  isFitted = true;
  showFits(fits);
  if (isFirst || !board.selection.chosen.size) {
    board.selection.choose([Math.max(0, outcomes.findIndex(({ rate }) => rate !== null))]);
  }
  await Promise.all([showChosen(), showEstimates()]);
  if (!isCurrent() || board.isPlate || !fits.statuses.some((status) => ["check", "failed"].includes(status))) return;
  byId("step-check").classList.remove("stale");
  const remedy = await ask("remedy", fitRequest(reading), "Looking for a better fit");
  if (isCurrent() && remedy) showRemedy(remedy);
}

function showRemedy(options) {
  const outcome = reading.names.length > 1 ? "more of these series are ok" : "this series is ok";
  fill(byId("remedy"), make("p", {}, `With ${settingsText(options)}, ${outcome}.`),
    make("button", { class: "primary", click: () => changeFit(options) }, "Fit that way"));
}

function showControls(settings) {
  byId("check-next").textContent = reading.names.length > 1 ? "Next: compare" : "Next: download";
  byId("tint-bar").hidden = !board.isPlate;
  byId("kind-bar").hidden = board.isPlate;
  fill(byId("tint-by"), segments("tint", [["status", "status"], ["rate", "growth rate"]], tint, (chosen) => {
    tint = chosen;
    announce();
  }));
  fill(byId("kind"), segments("kind", KINDS, state.fit.noise === "process" ? "wild" : "cultures", (kind) => changeFit(OF_KIND[kind])));
  fill(byId("fit-options"),
    Object.entries(FITTING).map(([name, title]) => menu(
      title, [["", "as fitkit chooses"], ...settings[name].map((value) => [value, value])],
      state.fit[name], (value) => changeFit({ [name]: value }))),
    textField("Blank", state.fit.blank, "auto, fit, none or a number", (blank) => changeFit({ blank })));
  byId("window-hint").textContent = "Or drag on a chart." + (reading.names.length > 1
    ? ` One window serves all ${board.isPlate ? "wells" : "series"}, so that they can be compared.` : "");
  showWindow();
  showName();
}

function showFits(fits) {
  const looks = fitLooks(board, outcomes, fits.rateLabel, board.isPlate && tint === "rate");
  repaint = () => board.paint(looks.lookOf, [
    { title: "status", text: (series) => STATUSES.get(outcomes[series].status) },
    { title: fits.rateLabel, text: (series) => rateText(outcomes[series].rate) },
  ]);
  repaint();
  fill(byId("check-legend"), looks.legend());
  byId("check-answer").textContent = fits.answer.join(" ");
  byId("fitted-with").textContent = `Fitted with ${settingsText(fits.settings)}.`;
  fill(byId("doubts"), noteItems(fits.doubts.map((doubt) => ({ ...doubt, lead: selector(doubt.names) }))));
  fill(byId("fit-warnings"), noteItems(fits.notes.filter(({ warns }) => warns)));
  fill(byId("fit-notes"), noteItems(fits.notes.filter(({ warns }) => !warns)));
}

function selector(names) {
  const wanted = new Set(names);
  const click = () => board.selection.choose(reading.names.flatMap((name, series) => (wanted.has(name) ? [series] : [])));
  return make("button", { class: "link", title: "Select these", click }, names.length > 3 ? counted(names.length, reading) : names.join(", "));
}

function chosenNames() {
  const { chosen, current } = board.selection;
  return (chosen.size ? [...chosen] : [current.series]).map((series) => reading.names[series]);
}

const areExcluded = (names) => names.every((name) => state.fit.exclude?.includes(name));

function showName() {
  const { series } = board.selection.current;
  const about = [outcomes && STATUSES.get(outcomes[series].status), labelText(labelsOf(reading), series)];
  fill(byId("series-name"), reading.names[series], " ", make("small", {}, about.filter(Boolean).join(" · ")));
  const names = chosenNames();
  byId("exclude").hidden = reading.names.length < 2;
  byId("exclude").textContent = (areExcluded(names) ? "Put back" : "Exclude") + (names.length > 1 ? ` ${counted(names.length, reading)}` : "");
}

async function showChosen() {
  showName();
  if (!isFitted) return;
  const name = reading.names[board.selection.current.series];
  const card = byId("series").parentNode;
  card.classList.add("stale");
  try {
    showSeries(await ask("series", { ...fitRequest(reading), name }, "Drawing"));
    card.classList.remove("stale");
  } catch (error) {
    if (error !== "replaced") throw error;
  }
}

async function showEstimates() {
  if (!isFitted || !byId("estimates").open) return;
  fill(byId("estimates-table"), table(await ask("estimates", fitRequest(reading), "Making the table")));
}

function toggleExcluded() {
  const names = chosenNames();
  const others = (state.fit.exclude ?? []).filter((name) => !names.includes(name));
  changeFit({ exclude: areExcluded(names) ? others : [...others, ...names] });
}

byId("exclude").addEventListener("click", toggleExcluded);
byId("check-board").addEventListener("keydown", (event) => ["Delete", "Backspace"].includes(event.key) && toggleExcluded());
byId("estimates").addEventListener("toggle", attempt(showEstimates));
