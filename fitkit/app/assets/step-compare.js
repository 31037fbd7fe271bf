// Step 4: ask, read the answer, and download it.
import { counted, table } from "./controls.js";
import { byId, fill, make } from "./dom.js";
import { callOf, questionFields, questionOf } from "./question.js";
import { askFits, fitRequest } from "./request.js";
import { ask } from "./server.js";
import { forThePage, noteItems, settingsText } from "./wording.js";

const OPEN_UP_TO = 12;
let reading;

export async function downloadRequest() {
  return { ...fitRequest(reading), ...callOf(questionOf(await askFits(reading))) };
}

export async function show(given, isCurrent) {
  reading = given;
  const [fits, settings] = await Promise.all([askFits(reading), ask("settings", {}, "Starting")]);
  if (!isCurrent()) return;
  byId("question-card").hidden = !fits.levels.length;
  byId("compare-hint").textContent = `${hint(fits)} ${changesToFit()}`;
  fill(byId("question"), questionFields(questionOf(fits), fits, settings.responses));
  const request = await downloadRequest();
  const answer = await ask("answer", request, "Comparing");
  if (!isCurrent()) return;
  showAnswer(answer, request);
  const figure = answer.hasFigure && await ask("download", { ...request, what: "svg" }, "Drawing the figure", "figure");
  if (!isCurrent() || !figure) return;
  Object.assign(byId("figure"), { src: `data:image/svg+xml;base64,${figure.base64}`, hidden: false });
}

function hint(fits) {
  if (fits.levels.length) return "The answer follows your choices.";
  return reading.names.length > 1
    ? "There are no groups yet. To compare, give at least two strains or doses in step 2."
    : "One series has nothing to be compared with. Here is what it shows.";
}

// What was changed in step 3 changes the answer, so it is said here.
function changesToFit() {
  const { exclude, ...settings } = fitRequest(reading).fit;
  const changes = [
    exclude.length && `${counted(exclude.length, reading)} excluded`,
    settingsText(settings),
  ].filter(Boolean);
  return changes.length ? `From step 3: ${changes.join("; ")}.` : "";
}

function showAnswer(answer, request) {
  fill(byId("answer"), answer.sentences.map((sentence) => make("p", {}, forThePage(sentence))));
  fill(byId("answer-warnings"), noteItems(answer.notes.filter(({ warns }) => warns)));
  fill(byId("answer-notes"), noteItems(answer.notes.filter(({ warns }) => !warns)));
  fill(byId("answer-tables"), answer.tables.map((one) =>
    make("details", { open: one.rows.length <= OPEN_UP_TO ? "" : undefined },
      make("summary", {}, one.title), make("div", { class: "scroll tall" }, table(one)))));
  byId("methods").hidden = !answer.methods;
  byId("methods-text").textContent = answer.methods ?? "";
  byId("command").textContent = answer.command;
  byId("python").textContent = answer.python;
  byId("answer-download").hidden = !request.call;
  byId("figure-download").hidden = !answer.hasFigure;
  byId("figure").hidden = true;
  byId("outcome").hidden = false;
  byId("step-compare").classList.remove("stale");
}

// An answer to another question must not stay on view.
export const showFailure = () => { byId("outcome").hidden = true; };
