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

// Messages name an option as Python and the command spell it: "channel= (--channel)".
export function forThePage(sentence) {
  return sentence.replaceAll(/\b([a-z_]+)=('[^']*')? \(--[a-z-]+\)/g, (whole, option, value) =>
    READING.has(option) ? `“${wordsFor(option).title}”${value ? ` set to ${value}` : ""}` : whole)
    .replaceAll(/\(--(model|noise|method|loss|blank) ([a-z_]+)\)/g, "(“$2”, under “Fit another way”)");
}

export const noteItems = (notes) => notes.map(({ text, remedy, warns }) =>
  make("li", { class: warns ? "warns" : undefined }, forThePage(text), remedy && make("span", {}, forThePage(remedy))));
