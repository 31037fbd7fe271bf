// Labels that follow from where the selected cells lie. Each gives a Map from series to text.
import { amountOf } from "./amounts.js";
import { Problem } from "./server.js";

// For each cell, how many selected rows or columns come before its own; and how many there are.
function steps(cells, direction) {
  const axis = direction === "right" || direction === "left" ? "column" : "row";
  const lines = [...new Set(cells.map((cell) => cell[axis]))].sort((a, b) => a - b);
  if (direction === "left" || direction === "up") lines.reverse();
  return [cells.map((cell) => [cell.series, lines.indexOf(cell[axis])]), lines.length];
}

export function dilutionSeries(cells, topDose, factor, direction, lastIsZero) {
  const { number: top, unit } = amountOf(topDose);
  const [places, count] = steps(cells, direction);
  if (count < 2) {
    throw new Problem({ message: "A dilution series needs several wells in its direction. Select more, or change “Falling”." });
  }
  const dose = (step) => (lastIsZero && step === count - 1 ? 0 : Number((top / factor ** step).toPrecision(6)));
  return new Map(places.map(([series, step]) => [series, `${dose(step)}${unit}`]));
}

export const blockOf = (text) => text.replace(/(\r\n?|\n)$/, "").split(/\r\n?|\n/).map((line) => line.split("\t").map((cell) => cell.trim()));

// Cells from a spreadsheet, laid from the first selected cell on. As there, they are repeated to
// fill a selection that is a multiple of their size.
export function pastedBlock(cells, chosen, block) {
  if (block.flat().length === 1) return new Map(chosen.map(({ series }) => [series, block[0][0]]));
  const [first] = chosen;
  const inGrid = (cell) => cell.grid === first.grid;
  const extent = (axis) => Math.max(...chosen.filter(inGrid).map((cell) => cell[axis])) - first[axis] + 1;
  if (block[0].length === 1 && block.length === chosen.length) {
    const downwards = chosen.toSorted((a, b) => a.grid - b.grid || a.column - b.column || a.row - b.row);
    return new Map(downwards.map(({ series }, n) => [series, block[n][0]]));
  }
  const [height, width] = [["row", block.length], ["column", block[0].length]]
    .map(([axis, size]) => (extent(axis) % size ? size : extent(axis)));
  return new Map(cells.filter(inGrid).flatMap(({ series, row, column }) => {
    const [down, across] = [row - first.row, column - first.column];
    const isInside = down >= 0 && down < height && across >= 0 && across < width;
    return isInside ? [[series, block[down % block.length][across % block[0].length] ?? ""]] : [];
  }));
}

// Whether pasted cells are a table with headings, and not the bare labels of some wells.
export function hasHeadings([top, ...rows], names) {
  if (top.length < 2 || !rows.length) return false;
  const known = new Set(names.map((name) => name.split("/").at(-1)));
  const isNumber = (text) => text !== "" && Number.isFinite(Number(text.replace(",", ".")));
  const countsUp = (texts, valueOf) => texts.every((text, n) => valueOf(text) === valueOf(texts[0]) + n);
  const side = rows.map(([text]) => text);
  const isMap = top.slice(1).every(isNumber) && side.every((text) => /^[A-Z]$/.test(text)) && countsUp(side, (text) => text.charCodeAt(0));
  const isReadings = !top.slice(1).some(isNumber) && rows.length > 2 && rows.flat().every(isNumber);
  return isMap || isReadings || side.every((text) => known.has(text)) || top.some((text) => /^(wells?|series|row)$/i.test(text));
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
