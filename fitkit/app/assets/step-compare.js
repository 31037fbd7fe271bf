// Step 4: ask, read the answer, and download it.
import { counted, table } from "./controls.js";
import { byId, fill, make } from "./dom.js";
import { offerFigures, showFigure } from "./figure.js";
import { labelsOf } from "./labels.js";
import { callOf, choose, designFields, questionFields, questionOf } from "./question.js";
import { askFits, fitRequest } from "./request.js";
import { ask, Problem } from "./server.js";
import { change, state } from "./store.js";
import { forThePage, noteItems, settingsText } from "./wording.js";

const OPEN_UP_TO = 12;
let reading;

export const downloadRequest = async () => ({ ...await answerRequest(), figure: state.figure });

async function answerRequest() {
  const question = questionOf(await askFits(reading), reading);
  if (question.excluded.includes(question.control)) throw lostControl(question);
  return { ...fitRequest(reading), ...callOf(question) };
}

function lostControl(question) {
  const values = labelsOf(reading).find(({ name }) => name === question.by)?.values ?? [];
  const own = reading.ids.filter((_, series) => values[series] === question.control);
  return new Problem({
    message: `Every ${reading.plates.length ? "well" : "series"} of the control, ${question.control}, is excluded. Choose another under “Control”, or:`,
    ways: [
      ["Put them back", () => change({ excluded: state.excluded.filter((id) => !own.includes(id)) })],
      ["Compare all pairs", () => choose(question, { control: "" })],
    ],
  });
}

export async function show(given, isCurrent) {
  reading = given;
  const [fits, settings] = await Promise.all([askFits(reading), ask("settings", {}, "Starting")]);
  if (!isCurrent()) return;
  byId("question-card").hidden = !fits.levels.length;
  byId("compare-hint").textContent = `${hint(fits)} ${changesToFit()}`;
  const question = questionOf(fits, reading);
  fill(byId("question-notes"), noteItems(notesOn(question)));
  fill(byId("question"), questionFields(question, fits, settings.responses));
  fill(byId("design"), designFields(question));
  byId("design").parentNode.hidden = !byId("design").firstChild;
  const request = await answerRequest();
  const answer = await ask("answer", request, "Comparing");
  if (!isCurrent()) return;
  showAnswer(answer, request);
  offerFigures(answer.figures, fits.levels);
  if (answer.figures.length) await showFigure({ ...request, figure: state.figure }, isCurrent);
  if (!isCurrent()) return;
  if (!request.call || !answer.notes.some(({ warns }) => warns)) return;
  const offers = await ask("advice", request, "Trying other ways");
  if (isCurrent()) fill(byId("advice"), offers.map((offer) => adviceOf(offer, question)));
}

function adviceOf({ settings, sentences }, question) {
  const { model, ...others } = settings;
  const named = [model && `the ${model} curve`, settingsText(others)].filter(Boolean).join(" and ");
  return make("div", { class: "answer" }, make("p", {}, `Tried with ${named}, which leaves fewer doubts. ${forThePage(sentences.join(" "))}`),
    make("button", { click: () => choose(question, settings) }, "Ask it that way"));
}

function notesOn({ lost, excluded }) {
  return [
    ...lost.map((name) => `You had chosen “${name}”, which these data no longer have. Check the choices below.`),
    ...excluded.map((name) => `${name} is left out, since all of it is excluded.`),
  ].map((text) => ({ text, warns: true }));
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
  fill(byId("answer-warnings"), noteItems(answer.notes.filter(({ warns }) => warns), answer.tried));
  fill(byId("advice"));
  fill(byId("answer-notes"), noteItems(answer.notes.filter(({ warns }) => !warns)));
  fill(byId("answer-tables"), answer.tables.map((one) =>
    make("details", { open: one.rows.length <= OPEN_UP_TO ? "" : undefined },
      make("summary", {}, one.title), make("div", { class: "scroll tall" }, table(one)))));
  byId("methods").hidden = !answer.methods;
  byId("methods-text").textContent = answer.methods ?? "";
  byId("command").textContent = answer.command;
  byId("python").textContent = answer.python;
  byId("answer-download").hidden = !request.call;
  byId("outcome").hidden = false;
  byId("step-compare").classList.remove("stale");
}

// An answer to another question must not stay on view.
export const showFailure = () => { byId("outcome").hidden = true; };
