// The question of step 4: the user's choices, filled in with what the labels suggest.
import { menu, ticks } from "./controls.js";
import { change, state } from "./store.js";

const CONTROL = /^(wt|wild[ _-]?type|control|ctrl|ancestor|parent)$/i;
const DOSE = /^(dose|conc|concentration|temperature|substrate)\b/i;
const REPLICATE = /^((bio(logical)?|tech(nical)?)[ _.-]?)?(reps?|repl|replicates?|repeat|culture)([ _.-]?(id|no|nr|number))?$/i;
// These say how an experiment was run, and not what it compares.
const OF_THE_RUN = /^(plate|day|date|batch|block|run|experiment|reader|row|col|column|colou?r)([ _.-]?(id|no|nr|number))?$/i;
const PARTS = ["by", "dose", "unit", "block", "block2"];
const EDGE = "edge";
const MOST_GROUPS_SUGGESTED = 24;
const FEWEST_DOSES_FOR_A_CURVE = 4;
const NONE = ["", "none"];
const AT_EACH = "at_each";
const LEVELS_OFF = ["", "log_logistic", "hormesis"];

// A choice whose label or group has gone gives way to the suggestion, and is listed as `lost`.
export function questionOf({ levels, measures, statuses }, { plates }) {
  const names = levels.map(({ name }) => name);
  const taken = [];
  const lost = [];
  const settle = (key, allowed, suggested) => {
    const chosen = state.question[key];
    if (chosen === "" || allowed.includes(chosen)) return chosen;
    if (chosen) lost.push(chosen);
    return suggested ?? "";
  };
  const label = (key, ...suits) => {
    const free = names.filter((name) => !taken.includes(name));
    const claims = PARTS.filter((part) => key !== "dose" || part !== "unit");
    // Series that share their parameters are not compared unasked.
    const unclaimed = state.fit.shared ? [] : free.filter((name) => !claims.some((part) => state.question[part] === name));
    // Wells of one dose may share an error, and then the dose is the replicate too.
    taken.push(settle(key, key === "unit" ? [...free, taken[0]] : free, suits.map((suit) => unclaimed.find(suit)).find(Boolean)));
    return taken.at(-1);
  };
  const dose = label("dose", (name) => DOSE.test(name));
  const valuesOf = (wanted) => levels.find(({ name }) => name === wanted)?.values ?? [];
  const by = label("by", (name) => name === "strain",
    (name) => !REPLICATE.test(name) && !OF_THE_RUN.test(name) && valuesOf(name).length <= MOST_GROUPS_SUGGESTED);
  const excluded = levels.find(({ name }) => name === by)?.excluded ?? [];
  const groups = [...valuesOf(by), ...excluded];
  const amounts = valuesOf(dose).filter((text) => Number.isFinite(parseFloat(text)));
  const unit = label("unit", (name) => REPLICATE.test(name) && !/^tech/i.test(name));
  const block = label("block");
  const block2 = block && label("block2");
  const spare = names.filter((name) => !taken.includes(name));
  const offered = { random: spare, covariates: [...new Set([...spare, ...plates.length ? [EDGE] : []])] };
  const ticked = (key) => [state.question[key] ?? []].flat().filter((name) => offered[key].includes(name));
  return {
    by, dose, groups, excluded, lost, unit, block, block2, offered, bottom: state.question.bottom ?? "",
    random: ticked("random"), covariates: ticked("covariates"),
    control: settle("control", groups, groups.find((group) => CONTROL.test(group))),
    param: settle("param", Object.keys(measures), Object.keys(measures)[0]),
    model: state.question.model ?? (amounts.length < FEWEST_DOSES_FOR_A_CURVE ? AT_EACH : ""),
    onlyOk: statuses.includes("check") ? state.question.onlyOk ?? "" : undefined,
  };
}

export function callOf({ by, dose, control, unit, block, block2, random, covariates, param, model, onlyOk, bottom }) {
  const design = { block: block2 ? [block, block2] : block, random, covariates };
  const shared = { by, control, unit, param: param === "r" ? "" : param };
  if (dose && model !== AT_EACH) return { call: "response", question: { ...shared, ...design, x: dose, model, bottom: LEVELS_OFF.includes(model) ? bottom : "" } };
  if (by) return { call: "compare", question: { ...shared, ...design, within: dose, only_ok: onlyOk } };
  return dose ? { call: "compare", question: { ...shared, by: dose, ...design, only_ok: onlyOk } } : {};
}

// What was suggested is fixed with the first choice, so that one menu does not move the others.
export function choose(question, choices) {
  const next = Object.fromEntries([...PARTS, "control"].filter((key) => question[key]).map((key) => [key, question[key]]));
  const kept = Object.entries(state.question).filter(([, value]) => !question.lost.includes(value));
  Object.assign(next, Object.fromEntries(kept), choices);
  for (const [key, value] of Object.entries(choices).filter(([key, value]) => PARTS.includes(key) && value)) {
    // A label has one part to play, so choosing it takes it from where it was.
    const others = PARTS.filter((other) => other !== key && next[other] === value && (key !== "unit" || other !== "dose"));
    for (const other of others) next[other] = "";
  }
  if ((next.by ?? "") !== question.by) delete next.control;
  change({ question: next });
}

export function questionFields(question, { levels, measures }, responses) {
  const labels = [NONE, ...levels.map(({ name }) => [name, name])];
  const field = (title, key, choices, hint) => menu(title, choices, question[key], (value) => choose(question, { [key]: value }), hint);
  const isResponse = callOf(question).call === "response";
  return [
    field("Groups", "by", labels),
    question.by && field("Control", "control", [["", "none: compare all pairs"], ...question.groups.map((name) =>
      [name, question.excluded.includes(name) ? `${name} (excluded)` : name])]),
    field("Replicate", "unit", labels, "Wells from one culture count once. With none, each counts on its own."),
    field("Block", "block", labels, "The plate or the day, if there were several."),
    question.block && field("Second block", "block2", labels),
    field("Dose", "dose", labels, "Or a temperature, a substrate or a medium."),
    question.dose && field("With the dose", "model", [
      ["", "fit a curve"], [AT_EACH, "compare, without a curve"],
      ...Object.entries(responses).map(([name, noun]) => [name, `${name} curve, for a ${noun}`]),
    ]),
    isResponse && LEVELS_OFF.includes(question.model) && !/^temp/i.test(question.dose)
      && field("Lowest level", "bottom", [["", "zero"], ["free", "free: it may level off above zero"]]),
    field("Measure", "param", Object.entries(measures)),
    !isResponse && question.onlyOk !== undefined
      && field("Marked check", "onlyOk", [["", "use them"], ["yes", "leave them out"]], "Leaving out slow wells makes a strain look faster."),
  ];
}

// The labels that have no part yet. One is a grouping or a covariate, and not both.
export function designFields(question) {
  if (!callOf(question).call) return [];
  const field = (title, key, other, hint) => question.offered[key].length > 0 && ticks(title, question.offered[key], question[key],
    (names) => choose(question, { [key]: names, [other]: question[other].filter((name) => !names.includes(name)) }), hint);
  return [
    field("Further groupings", "random", "covariates", "Series that share one, such as a culture or a line, are alike."),
    field("Adjust for", "covariates", "random", question.offered.covariates.includes(EDGE) && "The edge is the plate's outer wells."),
  ];
}
