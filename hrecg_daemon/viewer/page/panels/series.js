// What the panels of a series share: charts against time, with the phases and notes drawn on them.

import { Plot, colours } from "../parts/canvas.js";
import { make } from "../parts/dom.js";

const LONGEST_LABEL = 24;
/** About how wide a letter of a label is. */
const LETTER_PX = 6.5;

export const percent = (share) => (share == null ? null : 100 * share);

export function signed(value, digits = 0) {
  const format = {
    signDisplay: "exceptZero",
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
    useGrouping: false,
  };
  return value?.toLocaleString("en", format) ?? "–";
}

/** The presenter's words for a series, as { title, lines, details }; undefined if it has none. */
export const sectionOf = ({ presentation }, name) =>
  presentation.sections?.find((section) => section.name === name);

/** Every phase that has begun: those that have ended and, on the live page, the present one. */
function phasesOf({ series, phases }) {
  const ended = series.phases.map(({ phase, start_s }) => ({ name: phase, start_s }));
  return [...ended, ...phases.filter(({ name }) => !ended.some((one) => one.name === name))];
}

/** A text that changes only when a panel must be redrawn. The live page calls `show` far more often. */
export function fingerprintOf(view, name) {
  const { study, series, row, notes, result } = view;
  const words = sectionOf(view, name);
  const last = series[name].at(-1)?.number;
  return JSON.stringify([study, last, row?.title, phasesOf(view), notes, Boolean(result), words]);
}

export class Chart {
  /** The axis spans at least `leastSpan`, so that a steady measure looks steady, and ends at `floor`. */
  constructor(title, { leastSpan, heightPx, floor = 0 }) {
    Object.assign(this, { title, leastSpan, floor });
    this.canvas = make("canvas", { role: "img", ariaLabel: `${title}, against time` });
    this.box = make("div", { className: "plot" }, this.canvas);
    this.box.style.minHeight = `${heightPx}px`;
  }

  /** Draws empty axes that fit these values and times. `choose` is given a time that is clicked. */
  begin(values, [fromS, toS], choose) {
    const known = values.filter((value) => value != null);
    const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 0];
    const span = high - low;
    // The title and the labels need some room above and below the values.
    const margin = Math.max(0.375 * span, (this.leastSpan - span) / 2);
    const xRange = [Math.floor(fromS / 30) * 30, toS];
    const yRange = [Math.max(this.floor, low - margin), high + margin];
    this.plot = new Plot(this.canvas, xRange, yRange, { isTime: true });
    this.canvas.onclick = ({ offsetX }) => choose(this.plot.valueAt(offsetX));
    return this.plot;
  }

  /** Draws a line through [seconds, value] pairs. A missing value breaks it. */
  line(points, colour, style) {
    const pieces = [[]];
    for (const [s, value] of points) {
      if (value == null) pieces.push([]);
      else pieces.at(-1).push([s, value]);
    }
    for (const piece of pieces) this.plot.line(piece, colour, style);
  }

  band({ start_s, end_s }, colour) {
    this.plot.band([start_s, end_s], colour);
  }

  /** Draws the title, and a line at each phase and note. */
  annotate(view, { withLabels }) {
    const { plot } = this;
    const notes = view.notes.map(({ text, time_s }) => ({ name: text, start_s: time_s }));
    this.#drawEvents(phasesOf(view), { colour: colours.text, dash: [], raisedPx: 4, withLabels });
    this.#drawEvents(notes, { colour: colours.faint, dash: [2, 3], raisedPx: 17, withLabels });
    plot.text(this.title, plot.left + 4, plot.top + 11, colours.text);
  }

  /** Draws a line at each event, with as much of its name as fits before the next. */
  #drawEvents(events, { colour, dash, raisedPx, withLabels }) {
    const { plot } = this;
    const xs = events.map(({ start_s }) => Math.max(plot.left, plot.x(start_s)));
    events.forEach(({ name, start_s }, i) => {
      plot.verticalLine(start_s, colour, { width: 1, dash });
      const nextX = xs[i + 1] ?? plot.left + plot.width;
      const letters = Math.min(LONGEST_LABEL, (nextX - xs[i]) / LETTER_PX);
      if (!withLabels || letters <= 2) return;
      const label = name.length > letters ? `${name.slice(0, letters - 1)}…` : name;
      plot.text(label, xs[i] + 3, plot.top + plot.height - raisedPx, colour);
    });
  }
}
