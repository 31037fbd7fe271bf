// From dropped files to the document. A file that cannot be used changes nothing.
import { uploadAll } from "./files.js";
import { withLayouts } from "./layouts.js";
import { notify, OPTIONS_TO_TYPE } from "./problems.js";
import { askReading } from "./request.js";
import { ask, Problem, unlessProblem } from "./server.js";
import { begin, change, FRESH, state } from "./store.js";

const NO_LAYOUT = /found no layout/;
const stem = (name) => name.replace(/\.gz$/i, "").replace(/(.)\.[^.]*$/, "$1");

// Files are told apart as plates by their names without the ending.
function withOwnNames(files) {
  const taken = new Set();
  return files.map((file) => {
    const [own, ending] = [stem(file.name), file.name.slice(stem(file.name).length)];
    let name = own;
    for (let n = 2; taken.has(name.toLowerCase()); n++) name = `${own}-${n}`;
    taken.add(name.toLowerCase());
    return { id: file.id, name: name + ending };
  });
}

// A saved analysis, the files that hold readings, and the others with what the reader said of each.
async function sorted(given, options = {}) {
  const files = await uploadAll(given);
  const found = await ask("identify", { inputs: { files, options } }, "Reading");
  return {
    saved: found.find(({ document }) => document)?.document,
    readings: files.filter((_, i) => !found[i].problem),
    others: files.flatMap((file, i) => (found[i].problem ? [{ ...file, problem: found[i].problem }] : [])),
  };
}

const inputsOf = (files, options = {}) => ({ files: withOwnNames(files), options });
const added = (files) => inputsOf([...state.inputs.files, ...files], state.inputs.options);
const isRead = async () => Boolean(state.inputs && await unlessProblem(askReading()));
const namesOf = (files) => JSON.stringify(files?.map(({ name }) => name));

// A file that is no layout at all was meant as readings, and then the reader's complaint is the one.
function complaint({ file, error }) {
  const isReadings = NO_LAYOUT.test(error.message) || Object.keys(file.problem?.choices ?? {}).length;
  return isReadings && file.problem ? file.problem.message.replace(OPTIONS_TO_TYPE, "") : error.message;
}

// Makes the edit with `layouts` laid over it, and tells what came of them.
async function apply(edit, document, layouts) {
  const { parts, notes, failures } = await withLayouts(document, layouts);
  edit({ ...document, ...parts });
  notify([...notes, ...failures.map((failure) => ({
    text: `Left out: ${complaint(failure)}`, warns: true,
    ways: state.inputs.files && [["Add it as readings", () => change({ inputs: added([failure.file]) })]],
  }))]);
}

async function takeLayouts(files, ways = []) {
  const { parts, notes, failures } = await withLayouts(state, files);
  if (failures.length) {
    throw new Problem({ message: `${failures.map(complaint).join(" ")} Your analysis is as it was.`, ways });
  }
  change(parts);
  notify(notes);
}

async function startFrom(readings, layouts) {
  const inputs = inputsOf(readings);
  const hasWork = state.labels.length > 0 || state.excluded.length > 0;
  // The same files again, perhaps corrected; or files in place of those that were removed.
  if (namesOf(inputs.files) === namesOf(state.inputs?.files) || (!state.inputs && hasWork)) {
    return apply(change, { ...state, inputs: { ...inputs, options: state.inputs?.options ?? {} } }, layouts);
  }
  if (!state.inputs?.files || hasWork || await isRead()) return apply(begin, { ...FRESH, inputs }, layouts);
  // What could not be read may be the layout of these.
  const { failures } = await withLayouts({ ...FRESH, inputs }, state.inputs.files);
  return apply(change, { ...FRESH, inputs }, failures.length ? layouts : [...state.inputs.files, ...layouts]);
}

export async function openFiles(given) {
  const { saved, readings, others } = await sorted(given);
  if (saved) return begin(saved);
  if (readings.length) return startFrom(readings, others);
  if (!await isRead()) return startFrom(others, []);
  return takeLayouts(others, [["Read it another way, as a new analysis", () => begin({ inputs: inputsOf(others) })]]);
}

export async function addFiles(given) {
  const { saved, readings, others } = await sorted(given, state.inputs.options);
  if (saved) return begin(saved);
  if (readings.length) return apply(change, { ...state, inputs: added(readings) }, others);
  return takeLayouts(others, [["Add it all the same", () => change({ inputs: added(others) })]]);
}

export async function openLayouts(given) {
  const { saved, readings, others } = await sorted(given);
  if (saved) return begin(saved);
  if (!readings.length) return takeLayouts(others.map(({ id, name }) => ({ id, name })));
  throw new Problem({
    message: `${readings[0].name} holds readings over time, so it was not taken as a layout.`,
    ways: [
      state.inputs.files && ["Add its readings", () => apply(change, { ...state, inputs: added(readings) }, others)],
      ["Start a new analysis from it", () => startFrom(readings, others)],
      ["It is a layout", () => takeLayouts([...readings, ...others])],
    ],
  });
}

export function removeFile(file) {
  const files = state.inputs.files.filter(({ name }) => name !== file.name);
  change({ inputs: files.length ? { ...state.inputs, files } : null });
}

export const openExample = (example) => begin({ inputs: { example, options: {} } });
