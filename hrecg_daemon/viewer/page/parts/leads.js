// Leads on ECG paper, with each beat's fate above them.

import { make, menu } from "./dom.js";
import { LIMB_LEADS, Sweep } from "./sweep.js";

const MOST_ROWS = 6;
const MARKS_PX = 30;

function withLimbLeads(leads) {
  if (!leads.includes("I") || !leads.includes("II")) return leads;
  return [...new Set(["I", "II", ...Object.keys(LIMB_LEADS), ...leads])];
}

const isNarrow = () => innerWidth < 600;
const choices = (values, unit) => values.map((value) => [value, `${value} ${unit}`]);

export class Leads {
  element = make("div", { className: "sweeps" });
  #speed = menu("Sweep speed", choices([12.5, 25, 50], "mm/s"), isNarrow() ? 12.5 : 25);
  #gain = menu("Gain", choices([5, 10, 20], "mm/mV"), 10);
  tools = [this.#speed, this.#gain];
  #sweeps = [];
  #layout = "";

  /** Lays out paper for these leads, unless it is there. Returns how many seconds it holds. */
  arrange(acquired) {
    const scale = { speed: Number(this.#speed.value), gain: Number(this.#gain.value) };
    const narrow = isNarrow();
    const layout = JSON.stringify([acquired, scale, narrow]);
    if (layout !== this.#layout) {
      this.#layout = layout;
      const leads = withLimbLeads(acquired);
      const half = Math.ceil(leads.length / 2);
      const inTwoColumns = leads.length > MOST_ROWS && !narrow;
      const columns = inTwoColumns ? [leads.slice(0, half), leads.slice(half)] : [leads];
      const boxes = columns.map(() => make("div", { className: "sweep" }));
      this.element.style.setProperty("--rows", columns[0].length);
      this.element.replaceChildren(...boxes);
      this.#sweeps = columns.map((some, i) => new Sweep(boxes[i], some, scale, MARKS_PX));
    }
    return this.#sweeps[0].seconds;
  }

  clear() {
    this.#layout = "";
    this.element.replaceChildren();
  }

  add(samples, dead) {
    this.arrange(samples.leads);
    for (const sweep of this.#sweeps) sweep.add(samples, dead);
  }

  mark(beat) {
    for (const sweep of this.#sweeps) sweep.mark(beat);
  }
}
