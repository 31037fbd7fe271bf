// The series of a reading, as plates or as a table. One board serves every step.
import { fill, make, showText } from "./dom.js";
import { Selection } from "./selection.js";
import { sketchesOf } from "./sketches.js";

const FEW = 3;
const WIDEST = 48;
const boards = new WeakMap();

export function boardIn(host, reading) {
  if (!boards.has(reading)) boards.set(reading, new Board(reading));
  const board = boards.get(reading);
  if (board.element.parentNode !== host) fill(host, board.element);
  return board;
}

class Board {
  #places = new Map();
  #rows = [];
  #headings = make("tr");
  #shownColumns;
  #columns = [];
  #looks = [];

  constructor(reading) {
    this.names = reading.names;
    this.isPlate = reading.plates.length > 0;
    this.isDense = reading.plates.some(({ columns }) => columns.length > 12);
    this.sketches = reading.sketches;
    this.wells = reading.names.map(() => make("div", { class: "well plain" }, make("span")));
    this.element = make("div", { class: this.names.length <= FEW ? "board few" : "board" },
      this.isPlate ? reading.plates.flatMap((plate, grid) => this.#plate(plate, grid)) : this.#table());
    this.selection = new Selection(this.element, this.#places);
  }

  #place(element, place) {
    element.dataset.place = "";
    this.#places.set(element, { ...place, element });
    return element;
  }

  #cell(element, place) {
    element.setAttribute("role", "gridcell");
    element.setAttribute("aria-selected", false);
    element.dataset.name = this.names[place.series];
    element.tabIndex = -1;
    return this.#place(element, place);
  }

  #plate({ name, rows, columns, grid: wells }, grid) {
    const edge = (role, text, place) => this.#place(make("div", { class: "edge", role }, text), { grid, ...place });
    const well = (series, place) => (series === null
      ? this.#place(make("div", { class: "unread", role: "gridcell", "aria-label": "not read" }), { ...place, series })
      : this.#cell(this.wells[series], { ...place, series }));
    const density = columns.length > 24 ? "dense densest" : columns.length > 12 ? "dense" : "";
    const plate = make("div", { class: `plate ${density}`, role: "grid", "aria-multiselectable": true, "aria-label": name || "The plate" },
      make("div", { role: "row" }, edge("columnheader", "all"), columns.map((text, column) => edge("columnheader", text, { column }))),
      rows.map((text, row) => make("div", { role: "row" },
        edge("rowheader", text, { row }), wells[row].map((series, column) => well(series, { grid, row, column })))),
      sketchesOf(wells, this.sketches, columns.length <= 24));
    plate.style.setProperty("--columns", columns.length);
    plate.style.setProperty("--rows", rows.length);
    return [name && make("h3", {}, name), make("div", { class: "scroll" }, plate)];
  }

  #table() {
    this.#rows = this.names.map((name, series) => {
      const first = this.#cell(make("td", {}, name), { grid: 0, row: series, column: 0, series });
      this.wells[series].prepend(sketchesOf([[series]], this.sketches, false));
      const row = make("tr", {}, first, make("td", {}, this.wells[series]));
      // A click anywhere in the row is a click on its name.
      row.dataset.place = "";
      this.#places.set(row, { grid: 0, row: series, column: 0 });
      return row;
    });
    const table = make("table", { role: "grid", "aria-multiselectable": true, "aria-label": "The series" },
      make("thead", {}, this.#headings), make("tbody", {}, this.#rows));
    return make("div", { class: "scroll tall" }, table);
  }

  // `lookOf(series)` gives {kind, tint, text, about}. A table also shows `columns`, each
  // {title, text(series)}, with edit(series, text) if it can be typed in.
  paint(lookOf, columns = []) {
    this.wells.forEach((well, series) => {
      const look = lookOf(series);
      const stated = JSON.stringify(look);
      if (stated === this.#looks[series]) return;
      this.#looks[series] = stated;
      well.className = `well ${look.kind ?? "plain"}`;
      well.style.background = look.tint ?? "";
      if (!this.isPlate) return;
      well.lastChild.textContent = look.text ?? "";
      well.title = [this.names[series], look.about].filter(Boolean).join(": ");
      well.setAttribute("aria-label", well.title);
    });
    if (!this.isPlate) this.#fillTable(columns);
  }

  // Cells are kept while the columns are the same, so that typing is not interrupted.
  #fillTable(columns) {
    const stated = JSON.stringify(columns.map(({ title, edit }) => [title, Boolean(edit)]));
    const isNew = stated !== this.#shownColumns;
    [this.#columns, this.#shownColumns] = [columns, stated];
    const titles = ["series", "readings", ...columns.map(({ title }) => title)];
    fill(this.#headings, titles.map((title) => make("th", { scope: "col" }, title)));
    this.#rows.forEach((row, series) => {
      if (isNew) {
        for (const cell of [...row.cells].slice(2)) cell.remove();
        row.append(...columns.map(({ title, edit }, j) => make("td", {}, edit && make("input", {
          "aria-label": `${title} of ${this.names[series]}`, "data-label": title, "data-series": series,
          change: (event) => this.#columns[j].edit(series, event.target.value.trim()),
        }))));
      }
      columns.forEach(({ text, edit }, j) => {
        const cell = row.cells[j + 2];
        if (!edit) return void (cell.textContent = text(series));
        showText(cell.firstChild, text(series));
        cell.firstChild.style.minWidth = `${Math.min(WIDEST, Math.max(9, text(series).length + 3))}ch`;
      });
    });
  }
}

// A legend's entry, which selects its series.
export function chip(board, series, { kind = "plain", tint, text }, title) {
  const key = make("span", { class: `well key ${kind}`, "aria-hidden": true }, text);
  key.style.background = tint ?? "";
  return make("button", { title: "Select these", "data-key": title, click: () => board.selection.choose(series) },
    key, title, make("small", {}, series.length));
}
