// Small pieces that several steps use. `choices` are pairs of a value and its text.
import { make } from "./dom.js";

export function segments(name, choices, chosen, choose) {
  return choices.map(([value, text]) => make("button", {
    type: "button", "aria-pressed": value === chosen, "data-key": `${name} ${value}`,
    click: () => choose(value),
  }, text));
}

export function menu(title, choices, chosen, choose, hint) {
  const select = make("select", { "data-key": title, "aria-label": title, change: () => choose(select.value) },
    choices.map(([value, text]) => make("option", { value }, text)));
  select.value = chosen ?? "";
  return make("label", {}, title, select, hint && make("small", {}, hint));
}

export function ticks(title, names, chosen, choose, hint) {
  const boxes = names.map((name) => Object.assign(make("input", {
    type: "checkbox", "data-key": `${title} ${name}`, "aria-label": `${title}: ${name}`,
    change: () => choose(names.filter((_, n) => boxes[n].checked)),
  }), { checked: chosen.includes(name) }));
  return make("fieldset", { class: "ticks" }, make("legend", {}, title),
    names.map((name, n) => make("label", {}, boxes[n], name)), hint && make("small", {}, hint));
}

export function textField(title, value, placeholder, enter) {
  const input = make("input", { placeholder, "data-key": title, change: () => enter(input.value.trim()) });
  input.value = value ?? "";
  return make("label", {}, title, input);
}

export const facts = (pairs) =>
  pairs.flatMap(([name, value]) => [make("dt", {}, name), make("dd", {}, value)]);

// A table of the report: each cell is its text, and a value if it is a number.
export function table({ columns, rows }) {
  const headings = columns.map(({ name, numeric }) =>
    make("th", { scope: "col", class: numeric ? "number" : undefined }, name));
  const cells = (row) => row.map(([text, value]) => make("td", { "data-value": value ?? undefined }, text));
  return make("table", {},
    make("thead", {}, make("tr", {}, headings)),
    make("tbody", {}, rows.map((row) => make("tr", {}, cells(row)))));
}

export function counted(count, reading) {
  return `${count.toLocaleString("en")} ${reading.plates.length ? (count === 1 ? "well" : "wells") : "series"}`;
}
