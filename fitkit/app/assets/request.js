// The state as the server takes it.
import { labelsOf } from "./labels.js";
import { ask } from "./server.js";
import { state } from "./store.js";

export const askReading = (inputs = state.inputs) => ask("read", { inputs }, "Reading");

export function labelRequest(reading) {
  return { inputs: state.inputs, labels: state.labels && labelsOf(reading) };
}

export function fitRequest(reading) {
  const excluded = new Set(state.fit.exclude);
  const exclude = reading.names.filter((name) => excluded.has(name));
  return { ...labelRequest(reading), fit: { ...state.fit, exclude } };
}

export const askFits = (reading) => ask("fit", fitRequest(reading), "Fitting");
