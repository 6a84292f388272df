// Sharp canvases, and a plot with axes.

import { clock } from "./words.js";

const styles = getComputedStyle(document.documentElement);
export const colours = Object.fromEntries(
  ["edge", "text", "faint", "trace", "average", "baseline", "caution"].map((name) => [
    name,
    styles.getPropertyValue(`--${name}`),
  ]),
);

const AXIS_MARGINS_PX = { left: 32, right: 14, top: 6, bottom: 20 };
const NO_MARGINS = { left: 0, right: 0, top: 0, bottom: 0 };
const READERS = ["#ff8ad8", "#4be38a", "#c5a3ff", "#ffa066"];
export const readerColour = (number) => READERS[number % READERS.length];

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Clears the canvas, and returns a context that counts in CSS pixels. */
export function clearCanvas(canvas) {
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
export function withTimes(values, { start_ms, rate_hz }) {
  return Array.from(values, (uv, i) => [start_ms + (1000 * i) / rate_hz, uv]);
}

export function peak(values) {
  return values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
}

/** At most about `most` round values in a range, in steps of 1, 2 or 5 times a power of ten. */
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

/** Draws on a canvas in the axes' own units. Only `text` takes pixels, which `x` and `y` give. */
export class Plot {
  /** With `isTime`, x is in seconds and is labelled m:ss, as times are in text. */
  constructor(canvas, xRange, yRange, { axes = true, isTime = false } = {}) {
    this.context = clearCanvas(canvas);
    const { left, right, top, bottom } = axes ? AXIS_MARGINS_PX : NO_MARGINS;
    Object.assign(this, { xRange, yRange, left, top });
    this.width = Math.max(1, canvas.clientWidth - left - right);
    this.height = Math.max(1, canvas.clientHeight - top - bottom);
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

  horizontalLine(y, colour, style) {
    this.line(
      this.xRange.map((x) => [x, y]),
      colour,
      style,
    );
  }

  verticalLine(x, colour, style) {
    this.line(
      this.yRange.map((y) => [x, y]),
      colour,
      style,
    );
  }

  /** Shades the span between two values of x, over the plot's whole height unless told otherwise. */
  band([from, to], colour, [bottom, top] = this.yRange) {
    const corners = [
      [from, bottom],
      [from, top],
      [to, top],
      [to, bottom],
    ];
    this.#area(corners, colour);
  }

  /** Shades between a curve and zero, from one value of x to another. */
  shadeUnder(points, [from, to], colour) {
    const within = points.filter(([x]) => x >= from && x <= to);
    this.#area([[from, 0], ...within, [to, 0]], colour);
  }

  #area(points, colour) {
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
      this.verticalLine(x, colours.edge, { width: 1 });
      this.text(label, this.x(x), this.top + this.height + 15, colours.faint, "center");
    }
    for (const y of ticks(this.yRange, Math.max(2, this.height / 28))) {
      this.horizontalLine(y, colours.edge, { width: 1 });
      this.text(y, this.left - 5, this.y(y) + 4, colours.faint, "right");
    }
  }
}
