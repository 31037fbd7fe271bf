// One series on a chart. `data` is what report/details.py gives, and `series` is one of data.series.
function drawSeries(svg, series, data, { log = false, height = 300 } = {}) {
  const times = data.times[series.time];
  const curve = series.curve;
  // Exponential growth is straight on a log axis only without the medium's own reading.
  const size = (values) => (log ? values.map((v) => (v === null ? null : v - series.baseline)) : values);
  const readings = size(series.value);
  const ends = (series.error ?? []).flatMap((error, i) =>
    (readings[i] === null || !error ? [] : [log ? null : readings[i] - error, readings[i] + error]));
  const limits = (series.censored ?? []).flatMap((side, i) => (log && side ? [readings[i] * 2 ** side] : []));
  const values = log
    ? [...readings.map((v) => (v > 0 ? Math.max(v, series.floor) : null)), ...ends, ...limits]
    : [...readings, ...ends, ...(curve?.fitted ?? [])];
  const chart = new Chart(svg, {
    height, times, values, log, xLabel: data.timeLabel, yLabel: log ? data.logLabel : data.valueLabel,
  });
  if (series.window) {
    chart.shade(-Infinity, series.window[0] > times[0] ? series.window[0] : -Infinity);
    chart.shade(series.window[1] < times.at(-1) ? series.window[1] : Infinity, Infinity);
  }
  if (log && series.stretch) chart.shade(...series.stretch, "stretch");
  if (curve) {
    chart.band(curve.time, size(curve.prediction_lower), size(curve.prediction_upper));
    chart.band(curve.time, size(curve.lower), size(curve.upper));
  }
  if (series.error) chart.bars(times, readings, series.error);
  chart.dots(times, readings, series.kinds, series.censored);
  if (curve) chart.line(curve.time, size(curve.fitted));
  return chart;
}

function drawResiduals(svg, series, data) {
  const times = data.times[series.time];
  const chart = new Chart(svg, {
    height: 150, times, values: [0, ...series.residual], xLabel: data.timeLabel, yLabel: data.residualLabel,
  });
  chart.dots(times, series.residual, series.kinds);
  return chart;
}

function keyOf(series, data, log) {
  const kinds = [...series.kinds];
  const offAxis = (value) => value !== null && value - series.baseline <= series.floor;
  return [
    series.curve ? data.key : "No curve was fitted.",
    series.window && `Fitted from ${series.window.join(" to ")}; the grey part is left out.`,
    log && series.stretch && `Green: the stretch that gave the rate, ${series.stretch.join(" to ")}.`,
    series.curve && kinds.some((kind, i) => !(kind & 1) && series.value[i] !== null)
      && "Hollow points were not used.",
    kinds.some((kind) => kind & 2) && "Ringed points are outliers.",
    series.error?.some(Boolean) && "Bars: one known error each way.",
    series.censored?.some(Boolean) && "Triangles: detection limits, pointing to where the size lies.",
    log && series.value.some(offAxis) && "Readings near zero or below it are off the log axis.",
    series.stride > 1 && `One reading in ${series.stride} is drawn; all were analysed.`,
  ].filter(Boolean).join(" ");
}
