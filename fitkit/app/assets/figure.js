// The figure of step 4, and its options.
import { menu, segments, textField } from "./controls.js";
import { byId, fill } from "./dom.js";
import { ask, Problem } from "./server.js";
import { changeFigure, state } from "./store.js";
import { noteItems } from "./wording.js";

const BANDS = [["", "SD"], ["se", "SE"], ["ci", "confidence interval"], ["none", "none"]];
const AXES = [["", "as fitkit chooses"], ["no", "plain"], ["yes", "logarithmic"]];
const TYPED = [
  ["size", "Size", "column, page, or mm: 85x60"], ["order", "Order", "WT, mutA"], ["colors", "Colours", "WT=black, mutA=red"],
  ["names", "New names", "WT=wild type"], ["x", "Title of x", ""], ["y", "Title of y", ""], ["title", "Title", ""],
];

export function offerFigures(figures, levels) {
  const kinds = figures.map(([kind]) => kind);
  const kind = kinds.includes(state.figure.kind) ? state.figure.kind : kinds[0];
  const choice = (title, key, choices) => menu(title, choices, state.figure[key], (value) => changeFigure({ [key]: value }));
  byId("figures").hidden = byId("figure-download").hidden = !figures.length;
  byId("figure").hidden = true;
  fill(byId("figure-notes"));
  fill(byId("figure-kind"), segments("figure", figures, kind, (chosen) => changeFigure({ kind: chosen })));
  const panels = new Set([...levels.map(({ name }) => name), state.figure.facet].filter(Boolean));
  fill(byId("figure-options"),
    choice("Panels", "facet", [["", "as fitkit chooses"], ...[...panels].map((name) => [name, `one for each ${name}`])]),
    kind === "curves" && [choice("Band", "band", BANDS), choice("Axis", "log", AXES)],
    TYPED.map(([key, title, example]) => textField(title, state.figure[key], example, (text) => changeFigure({ [key]: text }))));
}

// An option that the figure refuses leaves the answer as it is.
export async function showFigure(request, isCurrent) {
  try {
    const { base64 } = await ask("download", { ...request, what: "svg" }, "Drawing the figure", "figure");
    if (isCurrent()) Object.assign(byId("figure"), { src: `data:image/svg+xml;base64,${base64}`, hidden: false });
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    if (!isCurrent()) return;
    fill(byId("figure-notes"), noteItems([{ text: error.message, warns: true }]));
    byId("figure-options").parentNode.open = true;
  }
}
