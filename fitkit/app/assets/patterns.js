// Labels that follow from where the selected cells lie. Each gives a Map from series to text.
import { Problem } from "./server.js";

// For each cell, how many selected rows or columns come before its own; and how many there are.
function steps(cells, direction) {
  const axis = direction === "right" || direction === "left" ? "column" : "row";
  const lines = [...new Set(cells.map((cell) => cell[axis]))].sort((a, b) => a - b);
  if (direction === "left" || direction === "up") lines.reverse();
  return [cells.map((cell) => [cell.series, lines.indexOf(cell[axis])]), lines.length];
}

export function dilutionSeries(cells, topDose, factor, direction, lastIsZero) {
  const [, number, unit] = topDose.match(/^(\d*[.,]?\d+(?:e[-+]?\d+)?)(\D.*)?$/i) ?? [];
  // 1,000 is a thousand to some and one to others.
  const top = /^[1-9]\d{0,2},\d{3}$/.test(number) ? NaN : Number(number?.replace(",", "."));
  if (!(top > 0)) {
    throw new Problem({ message: "Give the top dose as a number above zero, such as 1000 or 2.5 µM." });
  }
  const [places, count] = steps(cells, direction);
  if (count < 2) {
    throw new Problem({ message: "A dilution series needs several wells in its direction. Select more, or change “Falling”." });
  }
  const dose = (step) => (lastIsZero && step === count - 1 ? 0 : Number((top / factor ** step).toPrecision(6)));
  return new Map(places.map(([series, step]) => [series, `${dose(step)}${unit ?? ""}`]));
}

// Cells from a spreadsheet, laid from the first selected cell on. One alone fills the selection.
export function pastedBlock(cells, chosen, text) {
  const block = text.replace(/\r?\n$/, "").split(/\r?\n/).map((line) => line.split("\t").map((cell) => cell.trim()));
  if (block.flat().length === 1) return new Map(chosen.map(({ series }) => [series, block[0][0]]));
  const [first] = chosen;
  const texts = cells.filter(({ grid }) => grid === first.grid)
    .map(({ series, row, column }) => [series, block[row - first.row]?.[column - first.column]]);
  return new Map(texts.filter(([, cell]) => cell !== undefined));
}

// Unlike the others, this gives for each series the selected one that lies in the same place.
export function counterparts(cells, chosen) {
  const placeOf = ({ row, column }) => `${row} ${column}`;
  const sources = new Map(chosen.map((cell) => [placeOf(cell), cell.series]));
  const others = cells.filter((cell) => !chosen.includes(cell) && sources.has(placeOf(cell)));
  return new Map(others.map((cell) => [cell.series, sources.get(placeOf(cell))]));
}

export function replicateNumbers(cells, direction) {
  return new Map(steps(cells, direction)[0].map(([series, step]) => [series, String(step + 1)]));
}
