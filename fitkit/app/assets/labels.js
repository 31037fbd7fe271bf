// The labels as columns: each a name, and a text for every series in the order of the reading.
// The document holds only the cells that were edited, by each series' id, and keeps those of series
// that are not on view. So they outlive a change of files, of channel or of sheet.
import { change, state } from "./store.js";

const USUAL = ["strain", "dose", "replicate"];
export const BLANK = "blank";

export function labelsOf(reading, edited = state.labels) {
  const own = new Map(reading.labels.map(({ name, values }) => [name, values]));
  const cells = new Map(edited.map(({ name, cells }) => [name, new Map(cells)]));
  return [...new Set([...own.keys(), ...USUAL, ...cells.keys()])].map((name) => ({
    name,
    values: reading.ids.map((id, i) => cells.get(name)?.get(id) ?? own.get(name)?.[i] ?? ""),
  }));
}

// Both are lists of {name, cells}, where a cell is an id and its text.
export function overlaid(edited, columns) {
  const all = new Map(edited.map(({ name, cells }) => [name, cells]));
  for (const { name, cells } of columns) all.set(name, [...new Map([...all.get(name) ?? [], ...cells])]);
  return [...all].map(([name, cells]) => ({ name, cells }));
}

// `textFor(name, series)` gives a label's new text, or undefined to leave it.
export function relabel(reading, chosen, textFor) {
  // A layout cannot tell apart series that share a key, such as one well on two days.
  const byKey = new Map([...chosen].map((series) => [reading.keys[series], series]));
  const columns = labelsOf(reading).map(({ name, values }) => ({
    name,
    cells: values.flatMap((old, i) => {
      const text = byKey.has(reading.keys[i]) ? textFor(name, byKey.get(reading.keys[i])) : old;
      return (text ?? old) === old ? [] : [[reading.ids[i], text]];
    }),
  }));
  editLabels(columns.filter(({ cells }) => cells.length));
}

export const editLabels = (columns) => change({ labels: overlaid(state.labels, columns) });

export function blanksOf(columns) {
  return columns[0].values.map((_, i) => columns.some(({ values }) => values[i].toLowerCase() === BLANK));
}
