// Sharp canvases, and a plot with axes.

import { clock } from "./words.js";

const styles = getComputedStyle(document.documentElement);
export const colours = Object.fromEntries(
  ["edge", "text", "faint", "trace", "average", "baseline", "caution"].map((name) => [
    name,
    styles.getPropertyValue(`--${name}`),
  ]),
);

const READERS = ["#ff8ad8", "#4be38a", "#c5a3ff", "#ffa066"];
export const readerColour = (number) => READERS[number % READERS.length];

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Clears the canvas, and returns a context that counts in CSS pixels. */
export function fresh(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { font: "12px system-ui, sans-serif", lineJoin: "round" });
}

export function onResize(element, redraw) {
  new ResizeObserver(() => redraw()).observe(element);
}

/** One lead of an array that runs frame by frame. */
export function leadOf(uv, lead, leadCount) {
  return Float32Array.from({ length: uv.length / leadCount }, (_, i) => uv[i * leadCount + lead]);
}

/** A trace's values as [ms, µV]. */
export function timed(values, { start_ms, rate_hz }) {
  return Array.from(values, (uv, i) => [start_ms + (1000 * i) / rate_hz, uv]);
}

export function peak(values) {
  return values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
}

function ticks([low, high], most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((n) => n * power).find((size) => (high - low) / size <= most);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(6)));
}

/** Round times, in seconds, for an axis that is labelled as a clock. */
function timeTicks([low, high], most) {
  const steps = [5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400];
  const step = steps.find((size) => (high - low) / size <= most) ?? high - low;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

export class Plot {
  /** With `isTime`, x is in seconds and is labelled m:ss, as times are in text. */
  constructor(canvas, xRange, yRange, { axes = true, isTime = false } = {}) {
    this.context = fresh(canvas);
    Object.assign(this, { xRange, yRange, left: axes ? 32 : 0, top: axes ? 6 : 0 });
    this.width = Math.max(1, canvas.clientWidth - this.left - (axes ? 14 : 0));
    this.height = Math.max(1, canvas.clientHeight - this.top - (axes ? 20 : 0));
    if (axes) this.#drawAxes(isTime);
    this.context.beginPath();
    this.context.rect(this.left, this.top, this.width, this.height + 1);
    this.context.clip();
  }

  x(value) {
    return this.left + (this.width * (value - this.xRange[0])) / (this.xRange[1] - this.xRange[0]);
  }

  y(value) {
    return this.top + (this.height * (this.yRange[1] - value)) / (this.yRange[1] - this.yRange[0]);
  }

  valueAt(x) {
    return this.xRange[0] + ((x - this.left) / this.width) * (this.xRange[1] - this.xRange[0]);
  }

  line(points, colour, { width = 1.5, dash = [] } = {}) {
    this.#path(points);
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width }).setLineDash(dash);
    this.context.stroke();
  }

  level(y, colour, style) {
    this.line(
      this.xRange.map((x) => [x, y]),
      colour,
      style,
    );
  }

  upright(x, colour, style) {
    this.line(
      this.yRange.map((y) => [x, y]),
      colour,
      style,
    );
  }

  area(points, colour) {
    this.#path(points);
    Object.assign(this.context, { fillStyle: colour, globalAlpha: 0.35 }).fill();
    this.context.globalAlpha = 1;
  }

  text(text, x, y, colour = colours.faint, textAlign = "left") {
    Object.assign(this.context, { fillStyle: colour, textAlign }).fillText(text, x, y);
  }

  #path(points) {
    this.context.beginPath();
    for (const [x, y] of points) this.context.lineTo(this.x(x), this.y(y));
  }

  #drawAxes(isTime) {
    const most = Math.max(2, this.width / (isTime ? 65 : 50));
    for (const x of isTime ? timeTicks(this.xRange, most) : ticks(this.xRange, most)) {
      const label = isTime ? clock(x) : x;
      this.upright(x, colours.edge, { width: 1 });
      this.text(label, this.x(x), this.top + this.height + 15, colours.faint, "center");
    }
    for (const y of ticks(this.yRange, Math.max(2, this.height / 28))) {
      this.level(y, colours.edge, { width: 1 });
      this.text(y, this.left - 5, this.y(y) + 4, colours.faint, "right");
    }
  }
}
