// Step 1: take the files, and show what was understood of them.
import { boardIn } from "./board.js";
import { facts, textField } from "./controls.js";
import { byId, fill, make, onSubmit } from "./dom.js";
import { askStart, pastedFile, pickFiles } from "./files.js";
import { labelLooks, mainLabel } from "./label-looks.js";
import { labelsOf } from "./labels.js";
import { addFiles, openExample, openFiles, removeFile } from "./opening.js";
import { attempt, question } from "./problems.js";
import { showRecent } from "./recent.js";
import { changeReading, state } from "./store.js";
import { noteItems, wordsFor } from "./wording.js";

const TIME_UNITS = ["s", "min", "h", "day", "week", "year"];
let shownSource;

byId("choose-files").addEventListener("click", () => pickFiles(true, openFiles));
byId("add-files").addEventListener("click", () => pickFiles(true, addFiles));
byId("open-paste").addEventListener("click", () => {
  byId("paste-form").hidden = false;
  byId("pasted").focus();
});
onSubmit("paste-form", attempt(async () => {
  await openFiles([pastedFile(byId("pasted").value)]);
  byId("paste-form").hidden = true;
}));

export const takeFiles = openFiles;
export const takeCells = (text) => /[\t\n]/.test(text) && openFiles([pastedFile(text)]);

// `reading` is null before there are files, and if they could not be read.
export async function show(reading, isCurrent) {
  const start = await askStart();
  if (!isCurrent()) return;
  showReading(reading, start);
  await showRecent(start.keptIn);
}

function showReading(reading, start) {
  fill(byId("examples"), start.examples.map(({ name, kind, title }) =>
    make("button", { "data-key": name, click: () => openExample(name) },
      make("b", {}, name, " ", make("small", {}, kind)), make("span", {}, title))));
  byId("understood").hidden = !state.inputs;
  byId("understood-title").textContent = reading ? "What fitkit understood" : "Not read yet";
  byId("drop-next").hidden = !reading;
  byId("formats").hidden = Boolean(reading);
  byId("invitation").textContent = reading
    ? "Drop a layout for these readings, or other readings to start a new analysis"
    : "Drop files here, or paste cells from a spreadsheet";
  // One series needs no label.
  const next = reading?.names.length === 1 ? "check" : "label";
  Object.assign(byId("drop-next"), { href: `#${next}`, textContent: `Next: ${next}` });
  byId("choose-files").classList.toggle("primary", !reading);
  if (!state.inputs) return;
  // An example or a layout is picked far down the page.
  const source = JSON.stringify([state.inputs.files, state.inputs.example, state.maps]);
  if (source !== shownSource) scrollTo(0, 0);
  shownSource = source;
  showFiles(state.inputs);
  byId("maybe-layout").hidden = Boolean(reading) || state.inputs.files?.length !== 1;
  fill(byId("reading-options"), start.reading.map((option) => {
    const { title, example } = wordsFor(option);
    return textField(title, state.inputs.options[option], example, (text) => changeReading({ [option]: text }));
  }));
  fill(byId("facts"), facts(reading ? [...reading.facts, ...labelFacts(reading)] : []));
  fill(byId("choices"), reading && questions(reading));
  fill(byId("reading-notes"), noteItems(reading?.notes ?? []));
  if (reading) preview(reading);
  else fill(byId("drop-board"));
}

function showFiles({ files, example }) {
  byId("add-files").hidden = Boolean(example);
  fill(byId("files"), example ? make("li", {}, make("b", {}, example)) : files.map((file) =>
    make("li", {}, make("b", {}, file.name),
      make("button", { class: "link", "aria-label": `Remove ${file.name}`, click: () => removeFile(file) }, "Remove"))));
}

function labelFacts(reading) {
  const names = labelsOf(reading).filter(({ values }) => values.some(Boolean)).map(({ name }) => name);
  return [["Labels", (names.join(", ") || "none yet") + (state.maps.length ? ` (from ${state.maps.join(", ")})` : "")]];
}

function questions(reading) {
  const unit = state.inputs.options.time_unit;
  const asked = Object.entries(reading.choices).map(([option, { values, chosen }]) => question(option, values, chosen));
  const asksUnit = !("time_unit" in reading.choices) && (!reading.timeUnit || TIME_UNITS.includes(unit));
  return [...asked, asksUnit && question("time_unit", TIME_UNITS, unit)];
}

function preview(reading) {
  const board = boardIn(byId("drop-board"), reading);
  const columns = labelsOf(reading);
  const filled = columns.filter(({ values }) => values.some(Boolean));
  board.selection.onChange = () => {};
  board.selection.choose([]);
  // Who selects wells here means to label them.
  board.selection.onChange = () => { location.hash = "label"; };
  board.paint(labelLooks(board, columns, mainLabel(columns)).lookOf,
    filled.map(({ name, values }) => ({ title: name, text: (series) => values[series] })));
}
