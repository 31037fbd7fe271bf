// Step 3: look at the fits, and change them.
import { boardIn } from "./board.js";
import { counted, segments, table } from "./controls.js";
import { byId, fill, make } from "./dom.js";
import { fitLooks, outcomesOf, rateText, STATUSES } from "./fit-looks.js";
import { showSettings } from "./fit-settings.js";
import { labelText } from "./label-looks.js";
import { labelsOf } from "./labels.js";
import { attempt } from "./problems.js";
import { askFits, excludedNames, fitRequest } from "./request.js";
import { showChoices, showSeries, showWindow } from "./series-panel.js";
import { ask, Problem } from "./server.js";
import { announce, change, changeFit, state } from "./store.js";
import { noteItems, settingsText } from "./wording.js";

const KINDS = [["cultures", "cultures, or a steady rise"], ["wild", "counts of a wild population"]];
const OF_KIND = { cultures: { model: "", equations: "", noise: "" }, wild: { model: "ricker", equations: "", noise: "process" } };
// What other readings may have left on the page.
const OF_FITS = [
  "check-answer", "check-legend", "doubts", "fit-warnings", "fit-notes", "fitted-with", "estimates-table",
];
let reading, board, outcomes, repaint;
let tint = "status";
let isFitted = false;
let hasFailed = false;

export async function show(given, isCurrent) {
  if (given !== reading) outcomes = null;
  const isBack = !byId("check-board").firstChild;
  [reading, isFitted, hasFailed] = [given, false, false];
  board = boardIn(byId("check-board"), reading);
  board.selection.onChange = attempt(showChosen);
  if (!outcomes) {
    clearFits();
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
  outcomes = outcomesOf(reading, fits, new Set(excludedNames(reading)));
  isFitted = true;
  showFits(fits);
  if (isFirst || !board.selection.chosen.size) {
    board.selection.choose([Math.max(0, outcomes.findIndex(({ rate }) => rate !== null))]);
  }
  await Promise.all([showChosen(), showEstimates()]);
  if (!isCurrent() || !fits.tried.length || !fits.statuses.some((status) => ["check", "failed"].includes(status))) return;
  byId("step-check").classList.remove("stale");
  const remedy = await ask("remedy", fitRequest(reading), "Looking for a better fit");
  if (isCurrent()) showRemedy(remedy);
}

function clearFits() {
  outcomes = null;
  board.paint(() => ({}));
  for (const id of OF_FITS) fill(byId(id));
  showSeries(null);
}

// Fits made with other settings must not stay on view. The readings can still be looked at.
export async function showFailure() {
  [isFitted, hasFailed] = [false, true];
  clearFits();
  byId("step-check").classList.remove("stale");
  await attempt(showChosen)();
}

function showRemedy(remedy) {
  if (!remedy) return fill(byId("remedy"), make("p", { class: "aside" }, "fitkit found no other setting under which more are ok."));
  const outcome = reading.names.length > 1 ? `${counted(remedy.ok, reading)} would be ok, and not ${remedy.okNow}` : "this series is ok";
  fill(byId("remedy"), make("div", { class: "answer" }, make("p", {}, `With ${settingsText(remedy.settings)}, ${outcome}.`),
    make("button", { class: "primary", click: () => changeFit(remedy.settings) }, "Fit that way")));
}

function showControls(settings) {
  byId("check-next").textContent = reading.names.length > 1 ? "Next: compare" : "Next: download";
  byId("tint-bar").hidden = !board.isPlate;
  byId("kind-bar").hidden = board.isPlate;
  fill(byId("tint-by"), segments("tint", [["status", "status"], ["rate", "growth rate"]], tint, (chosen) => {
    tint = chosen;
    announce();
  }));
  showKind(state.fit.noise === "process");
  showSettings(reading, settings);
  byId("window-hint").textContent = "Or drag on a chart." + (reading.names.length > 1
    ? ` These hold for all ${board.isPlate ? "wells" : "series"}, so that they can be compared.` : "");
  showWindow();
  showName();
}

function showKind(isWild) {
  fill(byId("kind"), segments("kind", KINDS, isWild ? "wild" : "cultures", (kind) => changeFit(OF_KIND[kind])));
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
  showKind(fits.settings.noise === "process" || fits.settings.model === "schaefer");
  byId("fitted-with").textContent = `Fitted with ${settingsText(fits.settings)}.`;
  fill(byId("doubts"), noteItems(fits.doubts.map((doubt) => ({ ...doubt, lead: selector(doubt.names) })), fits.tried));
  byId("doubts-title").hidden = fits.doubts.length < 2;
  showChoices(fits);
  fill(byId("fit-warnings"), noteItems(fits.notes.filter(({ warns }) => warns)));
  fill(byId("fit-notes"), noteItems(fits.notes.filter(({ warns }) => !warns)));
}

function selector(names) {
  const wanted = new Set(names);
  const click = () => board.selection.choose(reading.names.flatMap((name, series) => (wanted.has(name) ? [series] : [])));
  return make("button", { class: "link", title: "Select these", click }, names.length > 3 ? counted(names.length, reading) : names.join(", "));
}

function chosenIds() {
  const { chosen, current } = board.selection;
  return (chosen.size ? [...chosen] : [current.series]).map((series) => reading.ids[series]);
}

const areExcluded = (ids) => ids.every((id) => state.excluded.includes(id));

function showName() {
  const { series } = board.selection.current;
  // Until its own readings have come, the panel does not show another's under this name.
  byId("series").parentNode.classList.toggle("other", byId("series").dataset.of !== reading.ids[series]);
  const about = [outcomes && STATUSES.get(outcomes[series].status), labelText(labelsOf(reading), series)];
  fill(byId("series-name"), reading.names[series], " ", make("small", {}, about.filter(Boolean).join(" · ")));
  const ids = chosenIds();
  byId("exclude").hidden = reading.names.length < 2;
  byId("exclude").textContent = (areExcluded(ids) ? "Put back" : "Exclude") + (ids.length > 1 ? ` ${counted(ids.length, reading)}` : "");
}

async function showChosen() {
  showName();
  if (!isFitted && !hasFailed) return;
  const [name, id] = [reading.names, reading.ids].map((all) => all[board.selection.current.series]);
  const card = byId("series").parentNode;
  card.classList.add("stale");
  try {
    const request = isFitted ? fitRequest(reading) : { inputs: state.inputs, unfitted: true };
    showSeries(await ask("series", { ...request, name }, "Drawing"));
    byId("series").dataset.of = id;
    card.classList.remove("stale");
    showName();
  } catch (error) {
    if (error !== "replaced") throw error;
  }
}

async function showEstimates() {
  if (!isFitted || !byId("estimates").open) return;
  fill(byId("estimates-table"), table(await ask("estimates", fitRequest(reading), "Making the table")));
}

function toggleExcluded() {
  if (reading.names.length < 2) return;
  const ids = chosenIds();
  const others = state.excluded.filter((id) => !ids.includes(id));
  const excluded = areExcluded(ids) ? others : [...others, ...ids];
  if (reading.ids.every((id) => excluded.includes(id))) throw new Problem({ message: "That would leave nothing to fit, so nothing was excluded." });
  change({ excluded });
}

byId("exclude").addEventListener("click", attempt(toggleExcluded));
byId("check-board").addEventListener("keydown", attempt((event) => ["Delete", "Backspace"].includes(event.key) && toggleExcluded()));
byId("estimates").addEventListener("toggle", attempt(showEstimates));
