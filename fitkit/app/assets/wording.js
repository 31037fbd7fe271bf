// What the page calls the options of fitkit's calls.
import { make } from "./dom.js";

// Each option of reading: its name, its question, and an example of an answer.
const READING = new Map(Object.entries({
  time: ["Time column", "Which column is the time?"],
  value: ["Value column", "Which column holds the readings?"],
  series: ["Series column", "Which column tells the series apart?"],
  channel: ["Channel", "Which channel?"],
  sheet: ["Sheet", "Which sheet?"],
  time_unit: ["Unit of time", "What is the unit of time?", "s, min, h, day, year"],
  step: ["Time step", "How long is it between readings?", "10 min"],
  decimal: ["Decimal mark", "Which is the decimal mark?", ". or ,"],
  date_order: ["Order of dates", "In which order are the dates?", "dmy, mdy, ymd"],
  clock: ["Clock", "What does a time such as 12:30 mean?", "h:mm or m:ss"],
  encoding: ["Encoding", "What is the file's encoding?", "cp1252"],
  missing: ["Missing words", "Which words mean a missing reading?", "n.d., lost"],
  scale: ["Logarithms", "Are the readings logarithms?", "log10, log2, ln, none"],
  dilution: ["Dilution column", "Does a column hold each sample's dilution?"],
  passage: ["Passage column", "Does a column say how much the culture was split?"],
  error: ["Error column", "Does a column hold each reading's known error?"],
  harvest: ["Harvest column", "Does a column hold the harvest or the catch?", "its name, or none"],
  effort: ["Effort column", "Does a column hold the effort of each count?", "its name, or none"],
  covariates: ["Covariate columns", "Which columns hold the weather, or other covariates?", "rain, snow"],
}));

const ANSWERS = new Map(Object.entries({
  "date_order dmy": "day, month, year",
  "date_order mdy": "month, day, year",
  "date_order ymd": "year, month, day",
  "decimal .": "a point (1.5)",
  "decimal ,": "a comma (1,5)",
  "clock h:mm": "hours and minutes",
  "clock m:ss": "minutes and seconds",
  "missing text": "any text",
  "scale none": "no",
}));

export function wordsFor(option) {
  const [title, question, example] = READING.get(option) ?? [option, `Which ${option}?`];
  return { title, question, example: example ?? "" };
}

export const answerText = (option, value) => ANSWERS.get(`${option} ${value}`) ?? String(value);

// The options of the later steps, by the name of their control.
export const FITTING = { model: "Curve", noise: "Noise", method: "Method", loss: "Loss" };
export const TYPED = {
  blank: ["Blank", "auto, fit, none or a number"], fixed: ["Held at", "K=1.2"], start: ["Start", "r=0.5, K=100"],
  bounds: ["Bounds", "K=1:5, r=0:"], shared: ["Shared", "r, K; or all"],
};
const FOLDED = { ...FITTING, ...Object.fromEntries(Object.entries(TYPED).map(([name, [title]]) => [name, title])) };
const CONTROLS = new Map(Object.entries({
  ...FOLDED, equations: "Equations", random: "Further groupings", facet: "Panels", order: "Order", colors: "Colours",
  size: "Size", band: "Band", window: "Fit from … to", exclude: "Exclude", layout: "Load a layout",
  by: "Groups", control: "Control", unit: "Replicate", block: "Block", within: "Dose", param: "Measure",
  only_ok: "Marked check", x: "Dose", floor: "Floor", span: "Span", crowding: "Crowding", bottom: "Lowest level",
}));

export function settingsText({ window: span, ...settings }) {
  const named = Object.entries(settings).filter(([, value]) => value)
    .map(([name, value]) => `${(CONTROLS.get(name) ?? name).toLowerCase()} “${value}”`);
  if (span) named.push(`the window from ${span[0] ?? "the start"} to ${span[1] ?? "the end"}`);
  return new Intl.ListFormat("en-GB").format(named);
}

// Only a response's message names the model without saying which.
const RESPONSES = /^(log_logistic|hormesis|cardinal|schoolfield|ratkowsky|monod|)$/;

const titleOf = (option, value) => (option === "model" && RESPONSES.test(value) ? "With the dose"
  : option === "fixed" && value.startsWith("bottom") ? CONTROLS.get("bottom")
  : READING.get(option)?.[0] ?? CONTROLS.get(option));

// Stands for a setting that the page does not offer, until its clause is taken out.
const UNOFFERED = "\0";

// `settings` are pairs of a flag and its value.
function controls(settings, tried) {
  const titles = settings.map(([flag, value = ""]) => titleOf(flag.replaceAll("-", "_"), value));
  if (!titles.every(Boolean) || settings.some(([flag]) => tried.includes(flag))) return UNOFFERED;
  const isFolded = titles.some((title) => Object.values(FOLDED).includes(title));
  return settings.map(([, value], i) => `“${titles[i]}”${value ? ` set to ${value.replace(/^bottom=/, "")}` : ""}`).join(" and ")
    + (isFolded ? " under “Fit another way”" : "");
}

// Messages name an option for Python, for the command, or for both in either order.
const VALUE = /(?:'[^']*'|"[^"]*"|\{[^}]*\}|\[[^\]]*\]|\([^)]*\)|[\w.]*)/.source;
const KEYWORD = `[a-z_]+=${VALUE}`;
const FLAG = /--[a-z][a-z-]+(?: (?!(?:and|or|to|under|for|if|is|in|as|must|needs|cannot|takes|gives|sets|chooses|with)\b)(?:"[^"]*"|-?\w+(?:[.,=]-?\w+)*))?/.source;
const IN_PYTHON = `\\((?:in Python, )?${KEYWORD}(?:, ${KEYWORD})*\\)`;
const REWORDINGS = [
  [/`?fitkit fit`? gives the remedies/g, () => "Step 3 shows why"],
  [/ in phases\.csv of a report, or in `?fits\.phases`?/g, () => " in phases.csv of “Everything”"],
  [/use `?fitkit trend`?/g, () => "see the trend in step 4"],
  [/`fitkit [a-z-]+`|(?<=[Uu]se )fitkit [a-z-]+|\bfits\.[a-z_]+/g, () => UNOFFERED],
  [RegExp(`\\b(?:fit's )?[a-z_]+=(${VALUE}(?: or ${VALUE})*) \\(--([a-z-]+)(?: ([^)]+))?\\)`, "g"),
    (name, _, given, flag, typed) => name([flag, typed ?? given.replace(/['[\]]/g, "")])],
  [/\bonly_ok(?:=True)?(?: \(--only-ok\))?/g, (name) => name(["only_ok"])],
  [/\bblock \(--block\)/g, (name) => name(["block"])],
  [RegExp(`(?<=^|[ (])(${FLAG}(?: ${FLAG})*)(?: ${IN_PYTHON})?`, "g"),
    (name, _, flags) => name(...flags.slice(2).split(" --").map((flag) => flag.split(/ (.*)/, 2)))],
  [/\b(by|control|unit|block|within|param)='([^']*)'/g, (name, _, option, value) => name([option, value])],
  // The painted labels reach the reader as a file that the user has never seen.
  [/, fitkit-layout\.csv(?=:)/g, () => ""],
];

// Advice that cannot be followed here is left out, with any “Otherwise” that hangs on it.
function withoutUnoffered(text) {
  const shortened = (sentence) => {
    const [first, ...rest] = sentence.split(/(?=, or |; )/);
    const kept = first.includes(UNOFFERED) ? rest.filter((clause) => /^, or (?!with )/.test(clause)) : [first, ...rest];
    const said = kept.filter((clause) => !clause.includes(UNOFFERED)).join("");
    return said && (said === sentence ? said : said.replace(/^, or (.)/, (_, letter) => letter.toUpperCase()).replace(/\.?$/, "."));
  };
  const sentences = text.split(/(?<=\.) (?!Otherwise)(?=[A-Z“\0])/);
  return sentences.map(shortened).filter(Boolean).join(" ");
}

// `tried` are the settings for which the page shows what it tried, in place of general advice.
export function forThePage(sentence, tried = []) {
  const name = (...settings) => controls(settings, tried);
  const reworded = REWORDINGS.reduce((text, [pattern, reword]) => text.replaceAll(pattern, (...found) => reword(name, ...found)), sentence);
  return reworded.includes(UNOFFERED) ? withoutUnoffered(reworded) : reworded;
}

// `lead` and `ending` are elements to put before and after the sentence.
export const noteItems = (notes, tried) => notes.flatMap(({ lead, text, remedy, warns, ending }) => {
  const [said, advice] = [forThePage(text, warns ? tried : []) || forThePage(text), remedy && forThePage(remedy, tried)];
  return said ? make("li", { class: warns ? "warns" : undefined }, lead && [lead, ": "], said, advice && make("span", {}, advice), ending) : [];
});
