// From dropped files to the state: the data, and the layout.
import { uploadAll } from "./files.js";
import { askReading } from "./request.js";
import { ask, Problem } from "./server.js";
import { change, FRESH, state } from "./store.js";

// Two files of one name could not lie in one folder, nor be told apart as plates.
function withOwnNames(files) {
  const taken = new Set();
  return files.map((file) => {
    let name = file.name;
    for (let n = 2; taken.has(name.toLowerCase()); n++) name = file.name.replace(/(\.[^.]*)?$/, `-${n}$1`);
    taken.add(name.toLowerCase());
    return { ...file, name };
  });
}

async function labelsFrom(inputs, layout) {
  return { ...await ask("load_layout", { inputs, layout }, "Reading the layout"), from: layout.name };
}

// The state for these files. One of them may turn out to be the layout of the others.
async function sorted(files, options) {
  const inputs = { files: withOwnNames(files), options };
  if (files.length < 2 || await unlessProblem(askReading(inputs))) return { inputs };
  const found = await ask("find_layout", { inputs }, "Reading");
  if (found === null) return { inputs };
  const rest = { ...inputs, files: inputs.files.filter((_, i) => i !== found) };
  return { inputs: rest, labels: await labelsFrom(rest, files[found]) };
}

export async function openFiles(given) {
  const files = await uploadAll(given);
  const isSame = JSON.stringify(files) === JSON.stringify(state.inputs?.files);
  if (isSame) return change({});
  change(await withFileInHand(files) ?? { ...FRESH, ...await sorted(files, {}) });
}

const unlessProblem = (answer) => answer.catch((error) => {
  if (!(error instanceof Problem)) throw error;
  return null;
});

// Readings and their layout may come one after the other, in either order.
async function withFileInHand(files) {
  if (!state.inputs || files.length > 1) return null;
  const hasReadings = await unlessProblem(askReading());
  const inputs = { files, options: {} };
  const areReadings = await unlessProblem(askReading(inputs));
  if (Boolean(hasReadings) === Boolean(areReadings)) return null;
  const [kept, layout] = hasReadings ? [state, files[0]] : [{ ...FRESH, inputs }, state.inputs.files?.[0]];
  const labels = await unlessProblem(labelsFrom(kept.inputs, layout));
  return labels && { ...kept, labels };
}

export async function addFiles(given) {
  change(await sorted([...state.inputs.files, ...await uploadAll(given)], state.inputs.options));
}

export function removeFile(file) {
  const files = state.inputs.files.filter((other) => other !== file);
  change(files.length ? { inputs: { ...state.inputs, files } } : FRESH);
}

export const openExample = (example) => change({ ...FRESH, inputs: { example, options: {} } });

export async function openLayout([given]) {
  const [file] = await uploadAll([given]);
  change({ labels: await labelsFrom(state.inputs, file) });
}
