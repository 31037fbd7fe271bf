// A small SVG chart. Text is only ever set through textContent.
function roundTicks(low, high, wanted) {
  const rough = (high - low) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.7);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, i) => (first + i) * step);
}

function logTicks(low, high, wanted) {
  const decades = Math.log10(high / low);
  if (decades < 1) return roundTicks(low, high, wanted);
  const ticks = [];
  const stride = Math.ceil(decades / (wanted + 1));
  for (let e = Math.floor(Math.log10(low)); e <= Math.log10(high); e += stride) {
    ticks.push(...(decades < 2.5 ? [1, 2, 5] : [1]).map((multiple) => multiple * 10 ** e));
  }
  return ticks.filter((tick) => tick >= low && tick <= high);
}

function tickText(tick) {
  const size = Math.abs(tick);
  const rounded = Number(tick.toPrecision(12));
  return size >= 1e5 || (size > 0 && size < 1e-4) ? rounded.toExponential() : String(rounded);
}

// An axis that holds all the values, from one pixel to another.
function axis(values, from, to, log) {
  const scaled = (value) => (log ? Math.log10(Math.max(value, 1e-300)) : value);
  const shown = values.filter((value) => value !== null && (!log || value > 0)).map(scaled);
  let low = shown.reduce((a, b) => Math.min(a, b), shown[0] ?? 0);
  let high = shown.reduce((a, b) => Math.max(a, b), low);
  const margin = (high - low || Math.abs(high) || 1) * 0.05;
  [low, high] = [low - margin, high + margin];
  const wanted = Math.max(4, Math.abs(to - from) / (to > from ? 110 : 55));
  const share = (value) => Math.max(-9, Math.min(9, (scaled(value) - low) / (high - low)));
  return {
    at: (value) => from + (to - from) * share(value),
    ticks: log ? logTicks(10 ** low, 10 ** high, wanted) : roundTicks(low, high, wanted),
  };
}

function shape(parent, name, attributes, text = "") {
  const element = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return parent.appendChild(element);
}

class Chart {
  constructor(svg, { height, times, values, xLabel, yLabel, log = false }) {
    const [left, right, top, bottom] = [66, svg.clientWidth - 10, 8, height - (xLabel ? 40 : 22)];
    svg.replaceChildren();
    svg.setAttribute("height", height);
    this.x = axis(times, left, right, false);
    this.y = axis(values, bottom, top, log);
    const label = (text, x, y, anchor, more) =>
      shape(svg, "text", { x, y, "text-anchor": anchor, ...more }, text);
    for (const tick of this.x.ticks) {
      const x = this.x.at(tick);
      shape(svg, "path", { class: "axis", d: `M${x} ${bottom}v4` });
      label(tickText(tick), x, bottom + 17, "middle");
    }
    for (const tick of this.y.ticks) {
      const y = this.y.at(tick);
      shape(svg, "path", { class: tick ? "guide" : "axis", d: `M${left} ${y}H${right}` });
      label(tickText(tick), left - 6, y + 4, "end");
    }
    shape(svg, "path", { class: "axis", fill: "none", d: `M${left} ${top}V${bottom}H${right}` });
    label(xLabel ?? "", (left + right) / 2, height - 5, "middle");
    label(yLabel, -(top + bottom) / 2, 11, "middle", { transform: "rotate(-90)" });
    // An inner svg clips what runs off the axes.
    this.box = { x: left, y: top, width: right - left, height: bottom - top };
    this.area = shape(svg, "svg", { ...this.box, viewBox: Object.values(this.box).join(" ") });
  }

  corners(times, values) {
    return times.flatMap((time, i) =>
      values[i] === null ? [] : [`${this.x.at(time)},${this.y.at(values[i])}`]);
  }

  line(times, values) {
    shape(this.area, "polyline", { class: "fitted", points: this.corners(times, values).join(" ") });
  }

  band(times, lower, upper) {
    const whole = (edge) => edge.map((v, i) => (lower[i] === null || upper[i] === null ? null : v));
    const points = [...this.corners(times, whole(lower)), ...this.corners(times, whole(upper)).reverse()];
    shape(this.area, "polygon", { class: "band", points: points.join(" ") });
  }

  shade(start, end, kind = "outside") {
    const x = this.x.at(start);
    shape(this.area, "rect", { ...this.box, class: kind, x, width: this.x.at(end) - x });
  }

  bars(times, values, errors) {
    times.forEach((time, i) => {
      if (values[i] === null || !errors[i]) return;
      const [low, high] = [-1, 1].map((side) => this.y.at(values[i] + side * errors[i]));
      shape(this.area, "path", { class: "error", d: `M${this.x.at(time)} ${low}V${high}` });
    });
  }

  // A reading beyond a detection limit is a triangle, which points to where the size lies.
  dots(times, values, kinds, censored = []) {
    const size = times.length > 150 ? 1.4 : times.length > 40 ? 2 : 3;
    times.forEach((time, i) => {
      if (values[i] === null) return;
      const place = { cx: this.x.at(time), cy: this.y.at(values[i]) };
      if (censored[i]) {
        shape(this.area, "path", { class: "limit", d: `M${place.cx - 4} ${place.cy}h8l-4 ${-7 * censored[i]}z` });
        return;
      }
      shape(this.area, "circle", { ...place, r: size, class: kinds[i] & 1 ? "used" : "unused" });
      if (kinds[i] & 2) shape(this.area, "circle", { ...place, r: size + 3, class: "outlier" });
    });
  }
}
