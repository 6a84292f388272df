// What the panels of a series share: charts against time, with the phases and notes drawn on them.

import { Plot, colours } from "../parts/canvas.js";
import { make } from "../parts/dom.js";

const LONGEST_LABEL = 24;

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

/** Every phase that has begun: those that have ended, and live the present one too. */
function phasesOf({ series, phases }) {
  const ended = series.phases.map(({ phase, start_s }) => ({ name: phase, start_s }));
  return [...ended, ...phases.filter(({ name }) => !ended.some((one) => one.name === name))];
}

/** A text that changes when a panel must be drawn again: the live page calls `show` many times a second. */
export function stateOf(view, name) {
  const { study, series, row, notes, result } = view;
  const words = sectionOf(view, name);
  const last = series[name].at(-1)?.number;
  return JSON.stringify([study, last, row?.title, phasesOf(view), notes, Boolean(result), words]);
}

export class Chart {
  /** `least` is the least span of its axis, so that a steady measure looks steady. */
  constructor(title, least, heightPx, floor = 0) {
    Object.assign(this, { title, least, floor });
    this.canvas = make("canvas", { role: "img", ariaLabel: `${title}, against time` });
    this.box = make("div", { className: "plot" }, this.canvas);
    this.box.style.minHeight = `${heightPx}px`;
  }

  /** Clears it, for these values between these times. `choose` is given a time that is clicked. */
  begin(values, [fromS, toS], choose) {
    const known = values.filter((value) => value != null);
    const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 0];
    const room = Math.max(0.25 * (high - low), (this.least - (high - low)) / 3);
    const xRange = [Math.floor(fromS / 30) * 30, toS];
    const yRange = [Math.max(this.floor, low - 1.5 * room), high + 1.5 * room];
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
    const [bottom, top] = this.plot.yRange;
    this.plot.area(
      [
        [start_s, bottom],
        [start_s, top],
        [end_s, top],
        [end_s, bottom],
      ],
      colour,
    );
  }

  /** Draws the title, the phases and the notes; with `named`, their words too, where they fit. */
  end(view, named) {
    const { plot } = this;
    const kinds = [
      [phasesOf(view), colours.text, [], 4],
      [
        view.notes.map(({ text, time_s }) => ({ name: text, start_s: time_s })),
        colours.faint,
        [2, 3],
        17,
      ],
    ];
    for (const [marks, colour, dash, upPx] of kinds) {
      const xs = marks.map(({ start_s }) => Math.max(plot.left, plot.x(start_s)));
      marks.forEach(({ name, start_s }, i) => {
        plot.upright(start_s, colour, { width: 1, dash });
        const room = Math.min(LONGEST_LABEL, ((xs[i + 1] ?? plot.left + plot.width) - xs[i]) / 6.5);
        const label = name.length > room ? `${name.slice(0, room - 1)}…` : name;
        if (named && room > 2) plot.text(label, xs[i] + 3, plot.top + plot.height - upPx, colour);
      });
    }
    plot.text(this.title, plot.left + 4, plot.top + 11, colours.text);
  }
}
