// The analysis as one document, made by its edits. Each edit holds the parts that it replaces.
import { History } from "./history.js";

export const FRESH = { inputs: null, labels: [], maps: [], excluded: [], fit: {}, question: {}, figure: {} };
export let state = FRESH;
export const changes = new EventTarget();

let history = new History([{}]);

export const announce = () => changes.dispatchEvent(new Event("change"));

function show(shown) {
  history = shown;
  history.claimTab();
  state = Object.assign({}, FRESH, ...history.done);
  announce();
}

// What the server will give back: nothing is left undefined.
const asStored = (parts) => JSON.parse(JSON.stringify(parts));

export function change(parts) {
  const changed = Object.entries(asStored(parts)).filter(([part, value]) => JSON.stringify(value) !== JSON.stringify(state[part]));
  if (!changed.length) return announce();
  history.add(Object.fromEntries(changed));
  show(history);
}

// Another analysis takes this one's place on the page, and Undo leads back.
function turnTo(next) {
  [history.later, next.earlier] = [next, history];
  show(next);
}

export function begin(parts) {
  turnTo(new History([asStored(parts)]));
  history.keep();
}

export async function reopen(id) {
  const found = await History.kept(id);
  if (found) turnTo(found);
  return Boolean(found);
}

export async function restoreTab() {
  show(await History.ofTab() ?? history);
}

export const openId = () => history.id;

// Undo must not bring back an analysis whose files are gone.
export async function discard(id) {
  await History.discard(id);
  history.earlier = history.later = null;
  show(id === history.id ? new History([{}]) : history);
}

export const filled = (settings) => Object.fromEntries(Object.entries(settings).filter(([, value]) => value));

export const changeFit = (options) => change({ fit: filled({ ...state.fit, ...options }) });
export const changeFigure = (options) => change({ figure: filled({ ...state.figure, ...options }) });

export function changeReading(options) {
  change({ inputs: { ...state.inputs, options: filled({ ...state.inputs.options, ...options }) } });
}

export const undo = () => canUndo() && show(history.move(-1) ? history : history.earlier);
export const redo = () => canRedo() && show(history.move(1) ? history : history.later);
export const canUndo = () => history.canMove(-1) || Boolean(history.earlier);
export const canRedo = () => history.canMove(1) || Boolean(history.later);
