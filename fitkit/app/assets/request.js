// The document as the server's calls take it.
import { labelsOf } from "./labels.js";
import { ask } from "./server.js";
import { state } from "./store.js";

export const askReading = (inputs = state.inputs) => ask("read", { inputs }, "Reading");

export function labelRequest(reading) {
  return { inputs: state.inputs, labels: state.labels.length ? labelsOf(reading) : null };
}

export function excludedNames(reading) {
  const excluded = new Set(state.excluded);
  return reading.names.filter((_, series) => excluded.has(reading.ids[series]));
}

export const fitRequest = (reading) => ({ ...labelRequest(reading), fit: { ...state.fit, exclude: excludedNames(reading) } });

export const askFits = (reading) => ask("fit", fitRequest(reading), "Fitting");
