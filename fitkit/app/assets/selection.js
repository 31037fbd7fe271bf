// Choosing cells of grids as in a spreadsheet, by pointer or by keyboard.
// A cell is {grid, row, column, series, element}; its series is null where no well was read.
const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const between = (x, a, b) => x >= Math.min(a, b) && x <= Math.max(a, b);

export class Selection {
  chosen = new Set();
  onChange = () => {};
  #anchor;
  #kept = [];
  #dragging = false;

  // `places` maps each element to its cell. A heading has no row, or no column, or neither.
  constructor(root, places) {
    this.places = places;
    this.cells = [...places.values()].filter(({ series }) => series !== null && series !== undefined);
    this.#anchor = this.current = this.cells[0];
    this.current.element.tabIndex = 0;
    root.addEventListener("pointerdown", (event) => this.#press(event));
    root.addEventListener("pointerover", (event) => {
      const place = this.#dragging && event.buttons && this.#placeOf(event);
      if (place && place.grid === this.#anchor.grid) this.#span(place);
    });
    root.addEventListener("keydown", (event) => this.#key(event));
  }

  get chosenCells() {
    return this.cells.filter(({ series }) => this.chosen.has(series));
  }

  choose(series) {
    this.#mark(series);
    if (this.chosen.size && !this.chosen.has(this.current.series)) this.#visit(this.chosenCells[0], false);
    this.#anchor = this.current;
    this.onChange();
  }

  focus() {
    this.current.element.focus({ preventScroll: true });
  }

  #placeOf(event) {
    return event.target.matches("input") ? null : this.places.get(event.target.closest("[data-place]"));
  }

  #press(event) {
    const place = this.#placeOf(event);
    if (!place || event.button) return;
    event.preventDefault();
    // A label that is being typed goes to the wells that were selected when it was typed.
    document.activeElement.blur();
    const adds = event.ctrlKey || event.metaKey;
    if (adds && this.chosen.has(place.series)) return this.#toggle(place);
    this.#kept = adds ? [...this.chosen] : [];
    if (!event.shiftKey || place.grid !== this.#anchor.grid) this.#anchor = place;
    this.#span(place);
    this.#visit(this.#within(place, place)[0] ?? this.current);
    this.#dragging = true;
    const release = new AbortController();
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, () => {
        release.abort();
        this.#dragging = false;
        this.focus();
        this.onChange();
      }, { signal: release.signal });
    }
  }

  #key(event) {
    if (!this.#placeOf(event)) return;
    const control = event.ctrlKey || event.metaKey;
    if (event.key in ARROWS) this.#step(ARROWS[event.key], event.shiftKey, control);
    else if (event.key === " ") this.#toggle(this.current);
    else if (control && event.key === "a") this.choose(this.cells.map(({ series }) => series));
    else return;
    event.preventDefault();
  }

  // To the nearest well that way, over any that were not read, and on to the next plate.
  #step([down, right], extends_, onlyMoves) {
    const { grid, row, column } = this.current;
    const distance = (cell) => (cell.grid - grid) * 1e6 * down + (cell.row - row) * down + (cell.column - column) * right;
    const inLine = (cell) => (down ? cell.column === column : cell.row === row && cell.grid === grid);
    const ahead = this.cells.filter((cell) => inLine(cell) && distance(cell) > 0);
    const next = ahead.sort((a, b) => distance(a) - distance(b))[0] ?? this.current;
    this.#visit(next);
    next.element.scrollIntoView({ block: "nearest", inline: "nearest" });
    if (onlyMoves) return;
    if (!extends_ || next.grid !== this.#anchor.grid) [this.#anchor, this.#kept] = [next, []];
    this.#span(next);
    this.onChange();
  }

  #toggle(cell) {
    const others = [...this.chosen].filter((series) => series !== cell.series);
    this.#visit(cell);
    this.#kept = others;
    this.choose(this.chosen.has(cell.series) ? others : [...others, cell.series]);
    this.#visit(cell);
  }

  #within(a, b) {
    const holds = (cell, axis) => a[axis] === undefined || b[axis] === undefined || between(cell[axis], a[axis], b[axis]);
    return this.cells.filter((cell) => cell.grid === a.grid && holds(cell, "row") && holds(cell, "column"));
  }

  #span(place) {
    this.#mark([...this.#kept, ...this.#within(this.#anchor, place).map(({ series }) => series)]);
  }

  #mark(series) {
    const before = this.chosen;
    this.chosen = new Set(series);
    for (const cell of this.cells) {
      const is = this.chosen.has(cell.series);
      if (is !== before.has(cell.series)) cell.element.setAttribute("aria-selected", is);
    }
  }

  #visit(cell, focuses = true) {
    this.current.element.tabIndex = -1;
    this.current = cell;
    cell.element.tabIndex = 0;
    if (focuses) this.focus();
  }
}
