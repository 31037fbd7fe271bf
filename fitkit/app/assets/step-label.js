// Step 2: say what each well holds.
import { boardIn } from "./board.js";
import { counted, segments } from "./controls.js";
import { byId, fill, isTyping, make, onSubmit } from "./dom.js";
import { pastedFile, pickFiles } from "./files.js";
import { labelLooks, mainLabel } from "./label-looks.js";
import { BLANK, labelsOf, relabel } from "./labels.js";
import { openLayout } from "./opening.js";
import { attempt } from "./problems.js";
import { labelRequest } from "./request.js";
import { counterparts, dilutionSeries, pastedBlock, replicateNumbers } from "./patterns.js";
import { Problem } from "./server.js";
import { announce, state } from "./store.js";
import { noteItems } from "./wording.js";

const RESERVED = /^(series|time|value(_.*)?|wells?|well[ _](id|positions?)|plate|row|col|column)$/i;
const MOST_SUGGESTED = 200;
let reading, board, shown;
let fields = new Map();

export const takeFiles = openLayout;
export const downloadRequest = () => labelRequest(reading);

// With their headings, cells are a layout. Without, they go where the selection is.
export async function takeCells(text) {
  const { cells, chosenCells } = board.selection;
  try {
    await openLayout([pastedFile(text)]);
  } catch (error) {
    if (!(error instanceof Problem) || !chosenCells.length) throw error;
    const texts = pastedBlock(cells, chosenCells, text);
    paint(shownName(), (series) => texts.get(series), texts.keys());
  }
}

function shownName() {
  const columns = labelsOf(reading);
  return columns.some(({ name }) => name === shown) ? shown : mainLabel(columns);
}

export function show(given) {
  const wasPlate = board?.isPlate;
  reading = given;
  board = boardIn(byId("label-board"), reading);
  if (board.isPlate !== wasPlate) offerDirections();
  board.selection.onChange = showSelection;
  const columns = labelsOf(reading);
  const names = columns.map(({ name }) => name);
  const name = shownName();
  const looks = labelLooks(board, columns, name);
  board.paint(looks.lookOf, columns.map((column) => ({
    title: column.name,
    text: (series) => column.values[series],
    edit: (series, text) => relabel(reading, [series], (other) => (other === column.name ? text : undefined)),
  })));
  byId("label-title").textContent = board.isPlate ? "Say what each well holds" : "Label the series";
  byId("label-hint").textContent = board.isPlate
    ? "Drag over wells, or click a row's or a column's heading. Then type what they hold."
    : "Type in the table, or select several rows and label them together. If you have no groups, go on.";
  for (const id of ["colour-bar", "label-keys", "label-legend"]) byId(id).hidden = !board.isPlate;
  byId("copy-plate").hidden = reading.plates.length < 2;
  fill(byId("colour-by"), segments("show", names.map((text) => [text, text]), name, (chosen) => {
    shown = chosen;
    announce();
  }));
  fill(byId("label-legend"), looks.legend());
  fill(byId("layout-notes"), noteItems((state.labels?.warnings ?? []).map((text) => ({ text, warns: true }))));
  if (JSON.stringify(names) !== JSON.stringify([...fields.keys()])) makeFields(names);
  showSelection();
}

// A table's series lie in one column.
function offerDirections() {
  const direction = byId("dilution-direction");
  for (const option of direction.querySelectorAll("[value=right], [value=left]")) option.hidden = !board.isPlate;
  direction.value = board.isPlate ? "right" : "down";
  byId("replicate-columns").hidden = !board.isPlate;
}

function makeFields(names) {
  fields = new Map(names.map((name, n) => [name, make("input", {
    list: `values-${n}`, autocomplete: "off", "aria-label": name,
    change: (event) => paint(name, () => event.target.value.trim()),
  })]));
  fill(byId("label-fields"), [...fields].map(([name, input], n) =>
    make("label", {}, name, input, make("datalist", { id: `values-${n}` }))));
}

function showSelection() {
  const chosen = [...board.selection.chosen];
  byId("selected").textContent = chosen.length === 1 ? `${reading.names[chosen[0]]} is selected`
    : chosen.length ? `${counted(chosen.length, reading)} selected` : `Select ${board.isPlate ? "wells" : "series"} to label them`;
  byId("painting").disabled = !chosen.length;
  for (const { name, values } of labelsOf(reading)) {
    const held = new Set(chosen.map((series) => values[series]));
    const input = fields.get(name);
    input.value = held.size === 1 ? [...held][0] : "";
    input.placeholder = held.size > 1 ? "several" : "";
    const known = [...new Set(values)].filter(Boolean).slice(0, MOST_SUGGESTED);
    fill(input.nextSibling, known.map((value) => make("option", { value })));
  }
}

function paint(name, textOf, chosen = board.selection.chosen) {
  shown = name;
  relabel(reading, chosen, (other, series) => (other === name ? textOf(series) : undefined));
}

const paintFrom = (name, texts) => paint(name, (series) => texts.get(series));
const clear = () => relabel(reading, board.selection.chosen, () => "");

function copyToOtherPlates() {
  const sources = counterparts(board.selection.cells, board.selection.chosenCells);
  const columns = new Map(labelsOf(reading).map(({ name, values }) => [name, values]));
  relabel(reading, sources.keys(), (name, series) => columns.get(name)[sources.get(series)] || undefined);
}

byId("copy-plate").addEventListener("click", copyToOtherPlates);
onSubmit("label-form", () => board.selection.focus());
byId("blank").addEventListener("click", () => paint("strain", () => BLANK));
byId("clear").addEventListener("click", clear);
byId("load-layout").addEventListener("click", () => pickFiles(false, openLayout));
for (const [id, direction] of [["replicate-rows", "down"], ["replicate-columns", "right"]]) {
  byId(id).addEventListener("click", () => paintFrom("replicate", replicateNumbers(board.selection.chosenCells, direction)));
}

onSubmit("dilution-form", attempt(() => paintFrom("dose", dilutionSeries(
  board.selection.chosenCells, byId("top-dose").value.trim(), byId("dilution-factor").valueAsNumber,
  byId("dilution-direction").value, byId("last-is-zero").checked))));

onSubmit("new-label-form", attempt(() => {
  const name = byId("new-label").value.trim();
  if (!name || RESERVED.test(name) || [...fields.keys()].some((known) => known.toLowerCase() === name.toLowerCase())) {
    throw new Problem({ message: `The name “${name}” is in use. Choose another.` });
  }
  byId("new-label").value = "";
  relabel(reading, [], () => undefined, [name]);
}));

// As in a spreadsheet, typing on the selection starts to label it.
byId("label-board").addEventListener("keydown", (event) => {
  if (isTyping(event) || event.ctrlKey || event.metaKey || event.defaultPrevented) return;
  if (event.key === "Delete" || event.key === "Backspace") return clear();
  if (event.key !== "Enter" && event.key.length > 1) return;
  if (event.key === "Enter") event.preventDefault();
  if (!board.selection.chosen.size) board.selection.choose([board.selection.current.series]);
  const input = fields.get(shownName());
  input.focus();
  input.select();
});
