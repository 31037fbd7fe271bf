// The whole state of the analysis, with undo. It belongs to this tab, and outlives a reload.
const KEY = "fitkit";
const MOST_UNDONE = 200;

export const FRESH = { inputs: null, labels: null, fit: {}, question: {} };
export let state = restored();

const [past, future] = [[], []];
export const changes = new EventTarget();

function restored() {
  try {
    return JSON.parse(sessionStorage.getItem(KEY)) ?? FRESH;
  } catch {
    return FRESH;
  }
}

const warnOnLeaving = (event) => event.preventDefault();

function become(next) {
  state = next;
  try {
    sessionStorage.setItem(KEY, JSON.stringify(state));
    removeEventListener("beforeunload", warnOnLeaving);
  } catch {
    // Storage is full or forbidden, so the browser must ask before a reload.
    addEventListener("beforeunload", warnOnLeaving);
  }
  announce();
}

export const announce = () => changes.dispatchEvent(new Event("change"));

export function change(parts) {
  const next = { ...state, ...parts };
  if (JSON.stringify(next) === JSON.stringify(state)) return announce();
  if (past.push(state) > MOST_UNDONE) past.shift();
  future.length = 0;
  become(next);
}

export const changeFit = (options) => change({ fit: { ...state.fit, ...options } });

export function changeReading(options) {
  change({ inputs: { ...state.inputs, options: { ...state.inputs.options, ...options } } });
}

function move(from, to) {
  if (!from.length) return;
  to.push(state);
  become(from.pop());
}

export const undo = () => move(past, future);
export const redo = () => move(future, past);
export const canUndo = () => past.length > 0;
export const canRedo = () => future.length > 0;
