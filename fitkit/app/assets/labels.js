// The labels as columns: each a name, and a text for every series in the order of the reading.
import { change, state } from "./store.js";

const USUAL = ["strain", "dose", "replicate"];
export const BLANK = "blank";

// They are kept by the series' names, and so outlive a change of channel or of sheet.
export function labelsOf(reading) {
  const own = new Map(reading.labels.map(({ name, values }) => [name, values]));
  const places = new Map(state.labels?.names.map((name, place) => [name, place]));
  const edited = new Map(state.labels?.columns.map(({ name, values }) => [name, values]));
  const names = new Set([...edited.keys(), ...own.keys(), ...USUAL]);
  return [...names].map((name) => ({
    name,
    values: reading.names.map((series, i) => {
      const place = places.get(series);
      return (place === undefined ? own.get(name)?.[i] : edited.get(name)?.[place]) ?? "";
    }),
  }));
}

// `textFor(name, series)` gives a label's new text, or undefined to leave it.
export function relabel(reading, chosen, textFor, newNames = []) {
  // A layout cannot tell apart series that share a key, such as one well on two days.
  const byKey = new Map([...chosen].map((series) => [reading.keys[series], series]));
  const added = newNames.map((name) => ({ name, values: reading.names.map(() => "") }));
  const columns = [...labelsOf(reading), ...added].map(({ name, values }) => ({
    name,
    values: values.map((old, i) => (byKey.has(reading.keys[i]) ? textFor(name, byKey.get(reading.keys[i])) : old) ?? old),
  }));
  change({ labels: { names: reading.names, columns } });
}

export function blanksOf(columns) {
  return columns[0].values.map((_, i) => columns.some(({ values }) => values[i].toLowerCase() === BLANK));
}
