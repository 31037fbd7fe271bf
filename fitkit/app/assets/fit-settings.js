// “Fit another way”: the curve, the noise and the method, or the user's own equations.
import { menu, textField } from "./controls.js";
import { byId, fill, onSubmit, showText } from "./dom.js";
import { change, changeFit, filled, state } from "./store.js";
import { FITTING, TYPED } from "./wording.js";

let reading;

export function showSettings(given, settings) {
  reading = given;
  const choose = (name, value) => (name === "model" ? chooseModel({ model: value }, settings.systems[value]) : changeFit({ [name]: value }));
  const unset = (name) => (name === "model" && state.fit.equations ? "your equations" : "as fitkit chooses");
  fill(byId("fit-options"),
    Object.entries(FITTING).map(([name, title]) => menu(
      title, [["", unset(name)], ...settings[name].map((value) => [value, value])], state.fit[name], (value) => choose(name, value))),
    Object.entries(TYPED).map(([name, [title, example]]) => textField(title, state.fit[name], example, (text) => changeFit({ [name]: text }))));
  showText(byId("equations"), state.fit.equations ?? "");
  byId("equations").placeholder = settings.systems[state.fit.model] ?? "dN/dt = r*N*(1 - N/K)";
}

// Where the file has several columns of values, those that the equations name are read.
function chooseModel(model, equations = "") {
  const words = new Set(equations.toLowerCase().match(/[\p{L}\d_]+/gu));
  const named = (reading.choices.value?.values ?? []).map(String).filter((column) => {
    const word = column.toLowerCase().split(/[([]/)[0].trim().replace(/[^\p{L}\d]+/gu, "_");
    return words.has(word) || words.has(`d${word}`);
  });
  const options = { ...named.length && { value: named.join(",") }, ...state.inputs.options };
  change({ fit: filled({ ...state.fit, model: "", equations: "", ...model }), ...named.length && { inputs: { ...state.inputs, options } } });
}

onSubmit("equations-form", () => {
  const equations = byId("equations").value.trim();
  chooseModel({ equations }, equations);
});
