// Errors on the page, each with a way forward.
import { segments } from "./controls.js";
import { byId, fill, make } from "./dom.js";
import { Problem } from "./server.js";
import { announce, canUndo, changeReading, state, undo } from "./store.js";
import { answerText, forThePage, noteItems, wordsFor } from "./wording.js";

// The reader's last sentence, for which the page has buttons.
export const OPTIONS_TO_TYPE = / To read it, give .*$/;

// A choice of how to read the file, as buttons; or as a field, if there are no values to offer.
export function question(option, values, chosen) {
  const words = wordsFor(option);
  const choose = (value) => changeReading({ [option]: value });
  const typed = make("input", { "aria-label": words.question, placeholder: words.example, required: "" });
  const submit = (event) => {
    event.preventDefault();
    choose(typed.value.trim());
  };
  const choices = values.map((value) => [String(value), answerText(option, value)]);
  if (option === "value" && values.length > 1) choices.push([values.join(","), values.length > 2 ? "all of them" : "both"]);
  const given = state.inputs.options[option];
  // The reader's own choice may be none of the values, as when it joins the sheets of a run.
  const isOwn = chosen !== undefined && !values.includes(chosen) && !given;
  if (isOwn || given) choices.push(["", "automatic"]);
  return make("div", { class: "question" }, make("p", {}, words.question), values.length
    ? make("div", { class: "segments", role: "group", "aria-label": words.question },
      segments(option, choices, isOwn ? "" : choices.some(([value]) => value === given) ? given : String(chosen), choose))
    : make("form", { class: "row", submit }, typed, make("button", {}, "Use this")));
}

const buttons = (ways) => (ways || []).filter(Boolean).map(([text, action]) => make("button", { click: attempt(action) }, text));

let noticed;

// What came of an edit. It stays on view until the next.
export function notify(notes) {
  noticed = state;
  fill(byId("notice"), noteItems(notes.map((note) => ({ ...note, ending: buttons(note.ways) }))));
}

export const clearOldNotice = () => state === noticed || fill(byId("notice"));

export const clearProblem = () => fill(byId("problem"));

// `ofState` tells that the analysis as it stands cannot be shown, and not that one action failed.
export function showProblem(error, { ofState = false, ofReading = false } = {}) {
  if (error === "replaced" || (error === "cancelled" && !ofState)) return;
  const isKnown = error instanceof Problem;
  if (!isKnown && error !== "cancelled") console.error(error);
  const questions = Object.entries(isKnown && ofReading ? error.choices : {});
  const message = error === "cancelled" ? "Cancelled. Your work is kept."
    : isKnown ? forThePage(questions.length ? error.message.replace(OPTIONS_TO_TYPE, "") : error.message) || error.message
      : `The page met a fault of its own (${error}). Reload it; your work is kept.`;
  const ways = ofState && !questions.length && [
    canUndo() && make("button", { click: undo }, "Undo the last change"),
    error === "cancelled" && make("button", { click: announce }, "Start again"),
  ];
  fill(byId("problem"), make("div", { class: "warning serious" },
    // A fault in equations is pointed at from the line below.
    make("p", {}, message.split("\n")[0]),
    message.includes("\n") && make("pre", {}, message.replace(/^.*\n/, "")),
    questions.map(([option, values]) => question(option, values)),
    make("div", { class: "row" }, buttons(error.ways), ways || (!ofState && make("button", { click: clearProblem }, "Close")))));
  byId("problem").scrollIntoView({ block: "nearest" });
}

// An event's handler whose failure shows on the page.
export const attempt = (action) => async (...given) => {
  try {
    await action(...given);
  } catch (error) {
    showProblem(error);
  }
};
