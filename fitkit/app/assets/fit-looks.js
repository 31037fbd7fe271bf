// How the board shows the fits: by status, or by the rate.
import { chip } from "./board.js";
import { shadeOf } from "./colours.js";
import { make } from "./dom.js";

export const STATUSES = new Map(Object.entries({
  ok: "ok", check: "check", no_growth: "no growth", failed: "failed", blank: "blank",
  grown: "blank that grew", excluded: "excluded", unfitted: "not in the model",
}));

// For each series of the reading, its status and its rate.
export function outcomesOf(reading, fits, excluded) {
  const places = new Map(fits.names.map((name, place) => [name, place]));
  return reading.names.map((name) => (excluded.has(name) || !places.has(name)
    ? { status: excluded.has(name) ? "excluded" : "unfitted", rate: null }
    : { status: fits.statuses[places.get(name)], rate: fits.rates[places.get(name)] }));
}

export const rateText = (rate, digits = 3) => (rate === null ? "" : rate.toPrecision(digits));

export function fitLooks(board, outcomes, rateLabel, byRate) {
  // A doubtful rate must not set the scale for the sound ones.
  const ratesOf = (statuses) => outcomes.filter(({ status, rate }) => statuses.includes(status) && rate !== null).map(({ rate }) => rate);
  const rates = (ratesOf(["ok"]).length > 1 ? ratesOf(["ok"]) : ratesOf(["ok", "check"])).sort((a, b) => a - b);
  const [low, high] = [rates[0], rates.at(-1)];
  const shade = (rate) => shadeOf(Math.min(1, Math.max(0, (rate - low) / (high - low || 1))));
  const holding = (wanted) => outcomes.flatMap(({ status }, series) => (status === wanted ? [series] : []));
  const beyond = (sign, is) => (outcomes.some(({ rate }) => rate !== null && is(rate)) ? sign : "");
  const ramp = make("span", { class: "ramp" });
  ramp.style.background = `linear-gradient(to right, ${shadeOf(0)}, ${shadeOf(1)})`;
  return {
    lookOf(series) {
      const { status, rate } = outcomes[series];
      const text = board.isDense ? rateText(rate, 2).replace(/^0\./, ".") : rateText(rate, 2);
      return {
        kind: status,
        tint: byRate && rate !== null ? shade(rate) : undefined,
        text: byRate || !board.isDense ? text : "",
        about: STATUSES.get(status) + (rate === null ? "" : `, ${rateLabel} ${rateText(rate)}`),
      };
    },
    legend: () => [
      ...[...STATUSES].filter(([status]) => holding(status).length)
        .map(([status, title]) => chip(board, holding(status), { kind: status }, title)),
      byRate && rates.length > 0 && make("span", {},
        `${rateLabel}: ${beyond("≤ ", (rate) => rate < low)}${rateText(low, 2)} `, ramp,
        ` ${beyond("≥ ", (rate) => rate > high)}${rateText(high, 2)}`),
    ],
  };
}
