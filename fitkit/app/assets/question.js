// The question of step 4: the user's choices, filled in with what the labels suggest.
import { menu } from "./controls.js";
import { change, state } from "./store.js";

const CONTROL = /^(wt|wild[ _-]?type|control|ctrl|ancestor|parent)$/i;
const DOSE = /^(dose|conc|concentration|temperature|substrate)\b/i;
const REPLICATE = /^(replicate|culture)$/i;
const PARTS = ["by", "dose", "unit", "block"];
const MOST_GROUPS_SUGGESTED = 24;
const FEWEST_DOSES_FOR_A_CURVE = 4;
const NONE = ["", "none"];
const AT_EACH = "at_each";

// A choice whose label or group has gone gives way to the suggestion.
export function questionOf({ levels, measures, statuses }) {
  const names = levels.map(({ name }) => name);
  const taken = [];
  const settle = (key, allowed, suggested) =>
    (state.question[key] === "" || allowed.includes(state.question[key]) ? state.question[key] : suggested ?? "");
  const label = (key, ...suits) => {
    const free = names.filter((name) => !taken.includes(name));
    const unclaimed = free.filter((name) => !PARTS.some((part) => state.question[part] === name));
    // Wells of one dose may share an error, and then the dose is the replicate too.
    taken.push(settle(key, key === "unit" ? [...free, taken[0]] : free, suits.map((suit) => unclaimed.find(suit)).find(Boolean)));
    return taken.at(-1);
  };
  const dose = label("dose", (name) => DOSE.test(name));
  const valuesOf = (wanted) => levels.find(({ name }) => name === wanted)?.values ?? [];
  const by = label("by", (name) => name === "strain",
    (name) => !REPLICATE.test(name) && name !== "plate" && valuesOf(name).length <= MOST_GROUPS_SUGGESTED);
  const groups = valuesOf(by);
  const amounts = valuesOf(dose).filter((text) => Number.isFinite(parseFloat(text)));
  return {
    by, dose, groups, unit: label("unit", (name) => REPLICATE.test(name)), block: label("block"),
    control: settle("control", groups, groups.find((group) => CONTROL.test(group))),
    param: settle("param", Object.keys(measures), Object.keys(measures)[0]),
    model: state.question.model ?? (amounts.length < FEWEST_DOSES_FOR_A_CURVE ? AT_EACH : ""),
    onlyOk: statuses.includes("check") ? state.question.onlyOk ?? "" : undefined,
  };
}

export function callOf({ by, dose, control, unit, block, param, model, onlyOk }) {
  const shared = { by, control, unit, param: param === "r" ? "" : param };
  if (dose && model !== AT_EACH) return { call: "response", question: { ...shared, x: dose, model } };
  if (by) return { call: "compare", question: { ...shared, block, within: dose, only_ok: onlyOk } };
  return dose ? { call: "compare", question: { ...shared, by: dose, block, only_ok: onlyOk } } : {};
}

export function questionFields(question, { levels, measures }, responses) {
  const labels = [NONE, ...levels.map(({ name }) => [name, name])];
  // A label has one part to play, so choosing it here takes it from where it was.
  const choose = (key) => (value) => {
    const freed = PARTS.includes(key) ? PARTS.filter((other) => value && question[other] === value) : [];
    const given = freed.filter((other) => key !== "unit" || other !== "dose").map((other) => [other, ""]);
    change({ question: { ...state.question, ...Object.fromEntries(given), [key]: value } });
  };
  const field = (title, key, choices, hint) => menu(title, choices, question[key], choose(key), hint);
  const isResponse = callOf(question).call === "response";
  return [
    field("Groups", "by", labels),
    question.by && field("Control", "control", [["", "none: compare all pairs"], ...question.groups.map((name) => [name, name])]),
    field("Replicate", "unit", labels, "Wells from one culture count once. With none, each counts on its own."),
    !isResponse && field("Block", "block", labels, "The plate or the day, if there were several."),
    field("Dose", "dose", labels, "Or a temperature, a substrate or a medium."),
    question.dose && field("With the dose", "model", [
      ["", "fit a curve"], [AT_EACH, "compare, without a curve"],
      ...Object.entries(responses).map(([name, noun]) => [name, `${name} curve, for a ${noun}`]),
    ]),
    field("Measure", "param", Object.entries(measures)),
    !isResponse && question.onlyOk !== undefined
      && field("Marked check", "onlyOk", [["", "use them"], ["yes", "leave them out"]], "Leaving out slow wells makes a strain look faster."),
  ];
}
