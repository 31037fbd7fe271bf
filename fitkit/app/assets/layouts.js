// A layout fills the cells that it names, and leaves every other label as it is.
import { counted } from "./controls.js";
import { BLANK, editLabels, labelsOf, overlaid } from "./labels.js";
import { askReading } from "./request.js";
import { ask, Problem } from "./server.js";

// What the reader calls the label of a map that has no title.
const UNTITLED = "group";

// The parts of the document that change, notes on that, and the files that were no layouts.
export async function withLayouts({ inputs, labels, maps }, files) {
  const [notes, failures] = [[], []];
  for (const file of files) {
    try {
      const reading = await askReading(inputs);
      const layout = await ask("load_layout", { inputs, layout: { id: file.id, name: file.name } }, "Reading the layout");
      const held = new Map(labelsOf(reading, labels).map(({ name, values }) =>
        [name, new Map(values.map((text, series) => [reading.ids[series], text]))]));
      const columns = layout.columns.map((column) => (maps.includes(file.name) && file.name !== "pasted.txt" ? column : withOwnName(column, held)));
      notes.push(...notesOn(file, { ...layout, columns }, held, reading));
      [labels, maps] = [overlaid(labels, columns), [...new Set([...maps, file.name])]];
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      failures.push({ file, error });
    }
  }
  return { parts: { labels, maps }, notes, failures };
}

const replaced = ({ name, cells }, held) => cells.filter(([id, text]) => (held.get(name)?.get(id) || text) !== text).length;

// Two maps without titles, such as those of strains and of doses, are two labels.
function withOwnName(column, held) {
  let { name } = column;
  for (let n = 2; column.name === UNTITLED && replaced({ ...column, name }, held); n++) name = `${UNTITLED}_${n}`;
  return { ...column, name };
}

function notesOn(file, { columns, zeros, warnings }, held, reading) {
  const markBlank = () => editLabels([{ name: "strain", cells: zeros.map((id) => [id, BLANK]) }]);
  return [
    { text: `${file.name} gave ${columns.map(({ name }) => `“${name}”`).join(", ")}.` },
    ...columns.filter((column) => replaced(column, held)).map((column) => ({
      text: `It changed the ${column.name} of ${counted(replaced(column, held), reading)}; Undo takes that back.`, warns: true,
    })),
    zeros.length && {
      text: `It has 0 in place of a name for ${counted(zeros.length, reading)}, so they were given none.`, warns: true,
      ways: [["They hold only medium: mark as blank", markBlank]],
    },
    ...warnings.map((text) => ({ text, warns: true })),
  ].filter(Boolean);
}
