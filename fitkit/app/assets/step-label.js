// Step 2: say what each well holds.
import { boardIn } from "./board.js";
import { counted, segments } from "./controls.js";
import { byId, fill, isTyping, make, onSubmit, showText } from "./dom.js";
import { pastedFile, pickFiles } from "./files.js";
import { labelLooks, mainLabel } from "./label-looks.js";
import { BLANK, editLabels, labelsOf, relabel } from "./labels.js";
import { openLayouts } from "./opening.js";
import { attempt, notify } from "./problems.js";
import { labelRequest } from "./request.js";
import { blockOf, counterparts, dilutionSeries, hasHeadings, pastedBlock, replicateNumbers } from "./patterns.js";
import { Problem } from "./server.js";
import { announce, state } from "./store.js";

const RESERVED = /^(series|time|value(_.*)?|wells?|well[ _](id|positions?)|plate|row|col|column)$/i;
const DIRECTIONS = [["right", "left to right"], ["left", "right to left"], ["down", "top to bottom"], ["up", "bottom to top"]];
const MOST_SUGGESTED = 200;
let reading, board, shown, mapCount;
let fields = new Map();

export const takeFiles = openLayouts;
export const downloadRequest = () => labelRequest(reading);

// A field would run several cells together.
export const takesCellsIn = (field, text) => "label" in field.dataset && blockOf(text).flat().length > 1;

// With their headings, cells are a layout. Without, they go where the selection is.
export function takeCells(text, { dataset }) {
  const block = blockOf(text);
  if ("series" in dataset) board.selection.choose([Number(dataset.series)]);
  const { cells, chosenCells } = board.selection;
  if (hasHeadings(block, reading.names)) return openLayouts([pastedFile(text)]);
  if (!chosenCells.length) throw new Problem({ message: `Select the first ${board.isPlate ? "well" : "series"} for these cells, and paste again.` });
  shown = dataset.label ?? shownName();
  // In a table, the columns of the block are labels that lie side by side.
  const names = [...fields.keys()].slice([...fields.keys()].indexOf(shown));
  const blocks = board.isPlate ? [block] : block[0].slice(0, names.length).map((_, j) => block.map((row) => [row[j] ?? ""]));
  const texts = new Map(blocks.map((part, j) => [names[j], pastedBlock(cells, chosenCells, part)]));
  document.activeElement.blur();
  relabel(reading, texts.get(shown).keys(), (name, series) => texts.get(name)?.get(series));
  board.selection.choose([...texts.get(shown).keys()]);
  board.selection.focus();
  const lost = block.flat().length - texts.size * texts.get(shown).size;
  if (lost > 0) notify([{ text: `${lost} of the pasted cells fell outside the ${board.isPlate ? "plate" : "table"}.`, warns: true }]);
}

function shownName() {
  const columns = labelsOf(reading);
  return columns.some(({ name }) => name === shown) ? shown : mainLabel(columns);
}

export function show(given) {
  const wasPlate = board?.isPlate;
  if (given !== reading || state.maps.length !== mapCount) shown = undefined;
  mapCount = state.maps.length;
  reading = given;
  board = boardIn(byId("label-board"), reading);
  if (board.isPlate !== wasPlate) offerDirections();
  board.selection.onChange = showSelection;
  const columns = labelsOf(reading);
  const names = columns.map(({ name }) => name);
  // It stays in view, even if its last text is cleared.
  const name = shown = shownName();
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
  for (const id of ["label-keys", "label-legend"]) byId(id).hidden = !board.isPlate;
  byId("copy-plate").hidden = reading.plates.length < 2;
  fill(byId("colour-by"), segments("show", names.map((text) => [text, text]), name, (chosen) => {
    shown = chosen;
    announce();
  }));
  fill(byId("label-legend"), looks.legend());
  if (JSON.stringify(names) !== JSON.stringify([...fields.keys()])) makeFields(names);
  for (const [other, input] of fields) input.parentNode.classList.toggle("in-view", other === name);
  showSelection();
}

// A table's series lie in one column.
function offerDirections() {
  const direction = byId("dilution-direction");
  fill(direction, DIRECTIONS.slice(board.isPlate ? 0 : 2).map(([value, text]) => make("option", { value }, text)));
  byId("replicate-columns").hidden = !board.isPlate;
}

function makeFields(names) {
  fields = new Map(names.map((name, n) => [name, make("input", {
    list: `values-${n}`, autocomplete: "off", "aria-label": name, "data-label": name,
    change: (event) => paint(name, () => event.target.value.trim()),
  })]));
  fill(byId("label-fields"), [...fields].map(([name, input], n) =>
    make("label", {}, name, input, make("datalist", { id: `values-${n}` }),
      make("button", { type: "button", title: `Clear the ${name}`, "aria-label": `Clear the ${name}`, click: () => clear(name) }, "×"))));
}

function showSelection() {
  const chosen = [...board.selection.chosen];
  byId("selected").textContent = chosen.length === 1 ? `${reading.names[chosen[0]]} is selected`
    : chosen.length ? `${counted(chosen.length, reading)} selected` : `Select ${board.isPlate ? "wells" : "series"} to label them`;
  byId("painting").disabled = !chosen.length;
  for (const { name, values } of labelsOf(reading)) {
    const held = new Set(chosen.map((series) => values[series]));
    const input = fields.get(name);
    showText(input, held.size === 1 ? [...held][0] : "");
    input.title = input.value;
    input.parentNode.classList.toggle("long", values.some(({ length }) => length > 16));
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
const clear = (name) => paint(name, () => "");

function copyToOtherPlates() {
  const sources = counterparts(board.selection.cells, board.selection.chosenCells);
  const columns = new Map(labelsOf(reading).map(({ name, values }) => [name, values]));
  relabel(reading, sources.keys(), (name, series) => columns.get(name)[sources.get(series)] || undefined);
}

byId("copy-plate").addEventListener("click", copyToOtherPlates);
onSubmit("label-form", () => board.selection.focus());
byId("blank").addEventListener("click", () => {
  // The label in view stays so: a blank shows under every label.
  relabel(reading, board.selection.chosen, (name) => (name === "strain" ? BLANK : undefined));
});
byId("clear").addEventListener("click", () => relabel(reading, board.selection.chosen, () => ""));
byId("load-layout").addEventListener("click", () => pickFiles(true, openLayouts));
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
  shown = name;
  editLabels([{ name, cells: [] }]);
  board.selection.focus();
}));

// As in a spreadsheet, typing starts to label the selection, whichever button was pressed last.
addEventListener("keydown", (event) => {
  const isShortcut = (event.ctrlKey && !event.altKey) || event.metaKey;
  if (byId("step-label").hidden || !event.key || isTyping(event) || isShortcut || event.defaultPrevented) return;
  if (event.key === "Delete" || event.key === "Backspace") return clear(shownName());
  const isOnBoard = board.element.contains(event.target);
  const starts = [...event.key].length === 1 ? event.key !== " " : ["Dead", "Process"].includes(event.key);
  if (!starts && !(isOnBoard && ["Enter", "F2"].includes(event.key))) return;
  if (event.key === "Enter") event.preventDefault();
  if (!board.selection.chosen.size) board.selection.choose([board.selection.current.series]);
  const input = fields.get(shownName());
  input.focus();
  input.select();
});
