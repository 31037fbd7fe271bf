// How the board shows one label: a tint and a text for each of its values.
import { chip } from "./board.js";
import { shadeOf, tintOf } from "./colours.js";
import { BLANK, blanksOf } from "./labels.js";

const MOST_CHIPS = 48;
// Each label's values as they were last shown, so that a new one does not recolour the others.
const order = new Map();

export function labelLooks(board, columns, name) {
  const blanks = blanksOf(columns);
  const values = columns.find((column) => column.name === name).values.map((text, i) => (blanks[i] ? BLANK : text));
  const present = new Set(values);
  const levels = [...new Set([...order.get(name) ?? [], ...present])].filter((text) => text && text !== BLANK && present.has(text));
  order.set(name, levels);
  const isAmount = name !== "replicate" && levels.length > 2 && levels.every((text) => parseFloat(text) >= 0);
  if (isAmount) levels.sort((a, b) => parseFloat(a) - parseFloat(b));
  // Where a well has no room for the names, it gets the number that the legend shows with each.
  const isNumbered = levels.some(({ length }) => length > (board.isDense ? 3 : 8)) && (board.isDense || !isAmount);
  const looks = new Map(levels.map((text, n) => [text, {
    tint: isAmount ? shadeOf(n / (levels.length - 1)) : tintOf(n),
    number: isNumbered ? String(n + 1) : "",
    text: !isNumbered ? text : board.isDense ? String(n + 1) : `${n + 1} ${text}`,
  }]));
  looks.set(BLANK, { kind: "blank", text: board.isDense ? "" : BLANK }).set("", {});
  const holding = (text) => values.flatMap((value, series) => (value === text ? [series] : []));
  const chips = [...looks].filter(([text], n) => (n < MOST_CHIPS || n >= levels.length) && present.has(text));
  return {
    lookOf: (series) => ({ ...looks.get(values[series]), about: labelText(columns, series) }),
    legend: () => [
      ...chips.map(([text, look]) =>
        chip(board, holding(text), { ...look, text: look.number }, text || `no ${name}`)),
      levels.length > MOST_CHIPS && `and ${levels.length - MOST_CHIPS} more`,
    ],
  };
}

export function labelText(columns, series) {
  return columns.filter(({ values }) => values[series])
    .map(({ name, values }) => (name === "strain" ? values[series] : `${name} ${values[series]}`)).join(", ");
}

// The strain, unless only other labels say more than which wells are blank.
export function mainLabel(columns) {
  const filled = columns.filter(({ values }) => values.some((text) => text && text !== BLANK)).map(({ name }) => name);
  return filled.includes("strain") ? "strain" : filled[0] ?? "strain";
}
