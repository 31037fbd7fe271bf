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
const CONTROLS = new Map(Object.entries({
  ...FITTING, blank: "Blank", window: "Fit from … to", exclude: "Exclude", layout: "Load a layout",
  by: "Groups", control: "Control", unit: "Replicate", block: "Block", within: "Dose", param: "Measure",
  only_ok: "Marked check", x: "Dose",
}));

export function settingsText({ window: span, ...settings }) {
  const named = Object.entries(settings).filter(([, value]) => value)
    .map(([name, value]) => `${CONTROLS.get(name).toLowerCase()} “${value}”`);
  if (span) named.push(`the window from ${span[0] ?? "the start"} to ${span[1] ?? "the end"}`);
  return new Intl.ListFormat("en-GB").format(named);
}

// Only a response's message names the model without saying which.
const RESPONSES = /^(log_logistic|hormesis|cardinal|schoolfield|ratkowsky|monod|)$/;

const titleOf = (option, value) => (option === "model" && RESPONSES.test(value) ? "With the dose"
  : READING.get(option)?.[0] ?? CONTROLS.get(option));

// `settings` are pairs of a flag and its value.
function controls(...settings) {
  const titles = settings.map(([flag, value = ""]) => titleOf(flag.replaceAll("-", "_"), value));
  const named = settings.map(([flag, value], i) => (titles[i]
    ? `“${titles[i]}”${value ? ` set to ${value}` : ""}`
    : `the command's --${flag}${value ? ` ${value}` : ""}`));
  const isFolded = titles.some((title) => Object.values(FITTING).includes(title));
  return named.join(" and ") + (isFolded ? " under “Fit another way”" : "");
}

// Messages name an option for Python, for the command, or for both in either order.
const VALUE = /(?:'[^']*'|"[^"]*"|\{[^}]*\}|\[[^\]]*\]|\([^)]*\)|[\w.]*)/.source;
const KEYWORD = `[a-z_]+=${VALUE}`;
const FLAG = /--(?:model|noise|method|loss|blank|param|window|unit) -?\w+(?:[.,]-?\d+)*/.source;
const REWORDINGS = [
  [RegExp(`\\b(?:fit's )?[a-z_]+=(${VALUE}(?: or ${VALUE})*) \\(--([a-z-]+)(?: ([^)]+))?\\)`, "g"),
    (_, given, flag, typed) => controls([flag, typed ?? given.replace(/['[\]]/g, "")])],
  [RegExp(`(?<=[ (])(${FLAG}(?: ${FLAG})*)(?: \\((?:in Python, )?${KEYWORD}(?:, ${KEYWORD})*\\))?`, "g"),
    (_, flags) => controls(...flags.slice(2).split(" --").map((flag) => flag.split(" ")))],
  [/\b(by|control|unit|block|within|param)='([^']*)'/g, (_, option, value) => controls([option, value])],
  [/\bonly_ok(?:=True)?(?: \(--only-ok\))?/g, () => controls(["only_ok"])],
  [/\bblock \(--block\)/g, () => controls(["block"])],
  // The painted labels reach the reader as a file that the user has never seen.
  [/, fitkit-layout\.csv(?=:)/g, ""],
];

export const forThePage = (sentence) =>
  REWORDINGS.reduce((text, [pattern, reword]) => text.replaceAll(pattern, reword), sentence);

// `lead` is an element to put before the sentence.
export const noteItems = (notes) => notes.map(({ lead, text, remedy, warns }) =>
  make("li", { class: warns ? "warns" : undefined },
    lead && [lead, ": "], forThePage(text), remedy && make("span", {}, forThePage(remedy))));
