// Leads swept across a millimetre grid. A frame's place follows from its index alone, so whatever
// did not arrive leaves a gap of its true length.

import { clamp, colours, clearCanvas, onResize } from "./canvas.js";
import { make } from "./dom.js";
import { rejection } from "./words.js";

const PX_PER_MM = 96 / 25.4;
/** The margin for the leads' names and the calibration pulse. */
const LEFT_PX = Math.round(15 * PX_PER_MM);
/** The blank gap that runs ahead of the pen. */
const ERASE_PX = 14;
/** The height of the tick, at the foot of the paper, under a column that lost frames. */
const LOST_TICK_PX = 6;
/** The period of the hatching over lost signal, and of a dead lead's dashes. */
const HATCH_PX = 12;
/** The width of a rejected beat's label, with its reason. */
const LABEL_PX = 150;
const SAME_BEAT_S = 0.15;
/** The corners of the 1 mV calibration pulse, as [px, µV]. */
const CALIBRATION_PULSE = [
  [33, 0],
  [37, 0],
  [37, 1000],
  [47, 1000],
  [47, 0],
  [51, 0],
];

/** The limb leads that are not acquired, as weights of I and II. */
export const LIMB_LEADS = { III: [-1, 1], aVR: [-0.5, -0.5], aVL: [1, -0.5], aVF: [-0.5, 1] };

/** Gives a function from a frame's number to that lead's µV, whether it is acquired or derived. */
function readerOf(lead, { leads, uv }) {
  const at = (name) => {
    const column = leads.indexOf(name);
    return (frame) => uv[frame * leads.length + column];
  };
  if (leads.includes(lead)) return at(lead);
  const [weightOfI, weightOfII] = LIMB_LEADS[lead];
  const leadI = at("I");
  const leadII = at("II");
  return (frame) => weightOfI * leadI(frame) + weightOfII * leadII(frame);
}

export class Sweep {
  #grid = make("canvas");
  #ink = make("canvas", { role: "img" });
  #marks = [];
  #run = null;
  #dead = [];
  /** The pixel column being filled, counted from frame 0. */
  #column = null;
  /** Each lead's µV in that column so far. */
  #values = [];
  #hasLostFrames = false;
  /** The y at which each lead's line ended in the column before, if it goes on from there. */
  #pens = [];

  /**
   * Draws in the empty `element`. `scale` has the `speed` in mm/s and the `gain` in mm/mV.
   * `headroom` is the pixels kept free at the top, for the beats' marks.
   */
  constructor(element, leads, scale, headroom = 0) {
    Object.assign(this, { element, leads, scale, headroom });
    this.#ink.ariaLabel = `Sweep of ${leads.join(", ")}`;
    element.append(this.#grid, this.#ink);
    this.#reset();
    onResize(element, () => {
      if (element.clientWidth !== this.width || element.clientHeight !== this.height) this.#reset();
    });
  }

  /** How much signal fits before the sweep starts to erase it. */
  get seconds() {
    return (this.columns - ERASE_PX - 3) / (this.scale.speed * PX_PER_MM);
  }

  /** Draws the samples. `dead` leads are dashed, as their flat line must not pass for asystole. */
  add(samples, dead = []) {
    const sources = (lead) => (samples.leads.includes(lead) ? [lead] : ["I", "II"]);
    this.#dead = this.leads.map((lead) => sources(lead).some((name) => dead.includes(name)));
    if (samples.run !== this.#run) this.#reset();
    this.#run = samples.run;
    const readers = this.leads.map((lead) => readerOf(lead, samples));
    const lost = new Uint8Array(samples.count);
    for (const [index, count] of samples.lost) {
      lost.fill(1, index - samples.first_index, index - samples.first_index + count);
    }
    this.context.beginPath();
    for (let frame = 0; frame < samples.count; frame++) {
      this.#moveTo(this.#columnOf(samples.first_index + frame, samples.rate_hz));
      if (lost[frame]) this.#hasLostFrames = true;
      else for (let i = 0; i < readers.length; i++) this.#values[i].push(readers[i](frame));
    }
    this.context.stroke();
    this.#unmark((mark) => this.#erased(mark.column));
  }

  /** Puts a sign over a beat. A `provisional` one stays until that beat or a later is decided. */
  mark(beat) {
    const { provisional } = beat;
    const column = this.#columnOf(beat.index, beat.rate_hz);
    if (beat.run !== this.#run) return;
    const decided = this.#columnOf(beat.index + SAME_BEAT_S * beat.rate_hz, beat.rate_hz);
    if (!provisional) this.#unmark((mark) => mark.provisional && mark.column <= decided);
    if (this.#erased(column)) return;
    const rejected = !provisional && !beat.accepted;
    const x = column % this.columns;
    const leftward = x > this.columns - LABEL_PX;
    // A reason takes the first of two rows that has room for it. With none, the cross stands alone.
    const near = (mark) => column - mark.column < (leftward ? 2 : 1) * LABEL_PX;
    const free = (row) => !this.#marks.some((mark) => mark.row === row && near(mark));
    const row = rejected ? ["upper", "lower"].find(free) : undefined;
    let sign = rejected ? "✗" : "✓";
    if (provisional) sign = "○";
    const words = row ? [sign, rejection(beat.reason)] : [sign];
    const text = (leftward ? words.reverse() : words).join(" ");
    const title = rejected ? rejection(beat.reason) : "";
    const label = make("span", { className: "beat", title }, text);
    label.classList.toggle("rejected", rejected);
    label.classList.toggle("provisional", Boolean(provisional));
    label.classList.toggle("lower", row === "lower");
    label.classList.toggle("leftward", leftward);
    label.style.left = `${LEFT_PX + x}px`;
    this.element.append(label);
    this.#marks.push({ column, label, row, provisional });
  }

  #unmark(test) {
    for (const { label } of this.#marks.filter(test)) label.remove();
    this.#marks = this.#marks.filter((mark) => !test(mark));
  }

  #columnOf(index, rateHz) {
    return Math.floor((index / rateHz) * this.scale.speed * PX_PER_MM);
  }

  #erased(column) {
    return column < this.#column + ERASE_PX - this.columns;
  }

  /** Draws each column up to this one, and erases the old signal ahead of it. */
  #moveTo(column) {
    // After a long gap, only the last screenful of it needs drawing.
    this.#column = Math.max(this.#column ?? column, column - this.columns - 1);
    for (; this.#column < column; this.#column++) {
      const x = LEFT_PX + (this.#column % this.columns);
      const ahead = (this.#column + ERASE_PX) % this.columns;
      // The last column is erased more widely, since its line spills over the edge.
      const erasedPx = ahead === this.columns - 1 ? 6 : 3;
      this.context.clearRect(LEFT_PX + ahead - 2, 0, erasedPx, this.height);
      if (x === LEFT_PX) this.#pens = [];
      this.#drawColumn(x);
      this.#values = this.leads.map(() => []);
      this.#hasLostFrames = false;
    }
  }

  /** Draws each lead through both of its extremes in the column, so that no peak is lost. */
  #drawColumn(x) {
    const { context } = this;
    const empty = !this.#values[0].length;
    if (empty || this.#hasLostFrames) {
      context.fillRect(x, this.height - LOST_TICK_PX, 1, LOST_TICK_PX);
    }
    if (empty) {
      for (let y = this.headroom + (x % HATCH_PX); y < this.height; y += HATCH_PX) {
        context.fillRect(x, y, 1, 1);
      }
      this.#pens = [];
      return;
    }
    this.#values.forEach((values, lead) => {
      if (this.#dead[lead]) {
        const isInDash = x % HATCH_PX < 5;
        if (isInDash) context.fillRect(x, this.#y(lead, 0) - 1, 1, 2);
        this.#pens[lead] = null;
        return;
      }
      const extremes = [Math.min(...values), Math.max(...values)];
      if (values[0] > values.at(-1)) extremes.reverse();
      const [from, to] = extremes.map((uv) => this.#y(lead, uv));
      context.moveTo(x - 0.5, this.#pens[lead] ?? from);
      context.lineTo(x + 0.25, from);
      context.lineTo(x + 0.5, to);
      this.#pens[lead] = to;
    });
  }

  #y(lead, uv) {
    const footroom = this.headroom / 2; // For the lowest lead's S wave.
    const row = (this.height - this.headroom - footroom) / this.leads.length;
    const zeroY = this.headroom + (lead + 0.6) * row; // Below the middle, as R waves are tall.
    const y = zeroY - (uv / 1000) * this.scale.gain * PX_PER_MM;
    return clamp(y, 1, this.height - 1);
  }

  #reset() {
    this.width = this.element.clientWidth;
    this.height = this.element.clientHeight;
    this.columns = Math.max(2 * ERASE_PX, this.width - LEFT_PX);
    this.context = Object.assign(clearCanvas(this.#ink), {
      strokeStyle: colours.trace,
      fillStyle: colours.caution,
      lineWidth: 1.4,
      lineCap: "round",
    });
    this.#values = this.leads.map(() => []);
    this.#hasLostFrames = false;
    this.#pens = [];
    this.#unmark(() => true);
    this.#column = null;
    this.#drawGrid();
  }

  #drawGrid() {
    const context = clearCanvas(this.#grid);
    const hair = 1 / devicePixelRatio;
    for (let mm = 0; mm * PX_PER_MM < Math.max(this.width, this.height); mm++) {
      const at = Math.round(mm * PX_PER_MM * devicePixelRatio) * hair;
      context.fillStyle = mm % 5 ? "#8fb4d80d" : "#8fb4d830";
      context.fillRect(at, 0, hair, this.height);
      context.fillRect(0, at, this.width, hair);
    }
    Object.assign(context, { font: "bold 13px system-ui, sans-serif", strokeStyle: colours.faint });
    context.fillStyle = colours.text;
    this.leads.forEach((name, lead) => {
      context.fillText(name, 3, this.#y(lead, 0) + 4, 29);
      context.beginPath();
      for (const [x, uv] of CALIBRATION_PULSE) context.lineTo(x + 0.5, this.#y(lead, uv));
      context.stroke();
    });
  }
}
