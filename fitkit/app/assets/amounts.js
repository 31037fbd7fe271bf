// A dose as people type it. What could be read in two ways is refused.
import { Problem } from "./server.js";

const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
const DIGITS = /\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d+)?|\d*[.,]?\d+/.source;
const POWER = /10\s*(?:\^|\*\*)\s*\(?([-+]?\d+)\)?/.source;
const UNIT = /(?![ex]\s*[-+]?\d|e$)[\p{L}%‰°].*/u.source;
const AMOUNT = RegExp(`^(?:(?:(${DIGITS})\\s*[x×*·]\\s*)?${POWER}|(${DIGITS})(?:e([-+]?\\d+))?)(\\s*${UNIT})?$`, "iu");
// 1,000 is a thousand to some and one to others.
const AMBIGUOUS = /^[1-9]\d{0,2},\d{3}$/;

export function amountOf(typed) {
  const text = typed.trim().replaceAll("−", "-").replace(RegExp(`(?<=10)[${RAISED}]+`), (power) =>
    `^${[...power].map((sign) => "0123456789-"[RAISED.indexOf(sign)]).join("")}`);
  const [isRead, factor, power, plain, exponent, unit = ""] = text.match(AMOUNT) ?? [];
  const digits = factor ?? plain ?? "1";
  const number = Number(`${digits.replace(/[\s'’]/g, "").replace(",", ".")}e${power ?? exponent ?? 0}`);
  if (!isRead || AMBIGUOUS.test(digits) || !(number > 0 && number < Infinity)) {
    const remedy = /^1\s*[:/]\s*\d/.test(text) ? "Give a dilution as a fraction: 0.01 for 1:100."
      : "Give a number above zero, and any unit: 1000, 2.5 µM or 10^6 CFU/mL.";
    throw new Problem({ message: `“${typed}” cannot be read as a top dose. ${remedy}` });
  }
  return { number, unit };
}
