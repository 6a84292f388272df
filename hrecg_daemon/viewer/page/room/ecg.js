// A stored study's raw ECG, a screenful at a time, under a line that stands for all of it.

import { Plot, colours, clearCanvas, onResize } from "../parts/canvas.js";
import { unlessEnded } from "../parts/dialogs.js";
import { $, setText } from "../parts/dom.js";
import { Leads } from "../parts/leads.js";
import { clock } from "../parts/words.js";

/** The most that the viewer gives at once: LONGEST_STRIP_S in viewer/room_requests.py. */
const LONGEST_S = 60;

export class Ecg {
  #leads = new Leads();
  #timeline = $("timeline").firstElementChild;
  #plot = null;
  #strip = null;
  #seconds = 0;
  /** Whether the reader has turned from the place at which the study opened. */
  #hasMoved = false;
  /** Numbers the requests, so that only the reply to the last is drawn. */
  #requestCount = 0;
  /** Where the analysed stretch begins. */
  #firstS = 0;
  #openStudy = null;
  #rowTitle;

  constructor() {
    $("signal").after(...this.#leads.tools);
    $("leads-panel").append(this.#leads.element);
    const again = () => {
      if (this.#strip) this.#loadFrom(this.#strip.start_s);
    };
    for (const tool of this.#leads.tools) tool.onchange = again;
    onResize(this.#leads.element, again); // Paper of a new size is blank.
    $("earlier").onclick = () => this.#turn(-1);
    $("later").onclick = () => this.#turn(1);
    $("next-rejected").onclick = () => {
      const times = this.#strip.rejected_s;
      const afterS = this.#hasMoved ? this.#strip.start_s + this.#seconds : 0;
      this.#centre(times.find((s) => s > afterS) ?? times[0]);
      $("leads-panel").scrollIntoView({ block: "nearest" });
    };
    this.#timeline.onclick = (event) => {
      if (this.#strip) this.#centre(this.#plot.valueAt(event.offsetX));
    };
  }

  open(openStudy) {
    this.#openStudy = openStudy;
    this.#strip = null;
    this.#hasMoved = false;
    this.#rowTitle = openStudy.row?.title;
    this.#firstS = openStudy.stored.result.from_s ?? 0;
    this.#leads.clear();
    this.#showCaption("");
    this.#loadFrom(openStudy.row?.result.from_s ?? 0);
  }

  /** Turns to the start of a phase or of an average of the trend, when another is shown. */
  follow(row) {
    if (!this.#openStudy || this.#openStudy.isClosed || row?.title === this.#rowTitle) return;
    this.#rowTitle = row?.title;
    this.#loadFrom(row?.result.from_s ?? 0);
  }

  #turn(pages) {
    this.#centre(this.#strip.start_s + (0.5 + pages) * this.#seconds);
  }

  #centre(timeS) {
    this.#hasMoved = true;
    this.#loadFrom(timeS - this.#seconds / 2);
  }

  #loadFrom(startS) {
    const openStudy = this.#openStudy;
    const request = ++this.#requestCount;
    const acquired = this.#strip?.samples.leads ?? openStudy.stored.result.leads;
    this.#seconds = Math.min(this.#leads.arrange(acquired), LONGEST_S);
    const reply = openStudy.ask("ecg", { start_s: Math.max(0, startS), seconds: this.#seconds });
    const fail = (error) => {
      this.#strip = null;
      this.#leads.clear();
      this.#showCaption(`The recording cannot be shown. ${error.message}`);
    };
    const drawIfLatest = (strip) => {
      if (request === this.#requestCount) this.#draw(strip);
    };
    reply.then(drawIfLatest, unlessEnded(fail));
  }

  #draw(strip) {
    const { samples, beats, start_s, duration_s, judged_s } = strip;
    const run = this.#requestCount; // A sweep takes a new run's samples on clean paper.
    const endS = start_s + samples.count / samples.rate_hz;
    this.#strip = strip;
    const after = endS > judged_s + 2 ? ` Beats are marked only up to ${clock(judged_s)}.` : "";
    const span = `${clock(start_s)} to ${clock(endS)} of ${clock(duration_s)}`;
    this.#showCaption(`${span}, unfiltered.${after}`);
    this.#leads.add({ ...samples, run });
    for (const beat of beats) this.#leads.mark({ ...beat, run, rate_hz: samples.rate_hz });

    const plot = new Plot(this.#timeline, [this.#firstS, duration_s], [0, 1], { axes: false });
    plot.band([0, judged_s], colours.trace);
    plot.band([start_s, endS], colours.text);
    for (const timeS of strip.rejected_s) plot.verticalLine(timeS, colours.caution, { width: 2 });
    for (const timeS of [start_s, endS]) plot.verticalLine(timeS, colours.text, { width: 2 });
    this.#plot = plot;
  }

  #showCaption(text) {
    const strip = this.#strip;
    setText($("signal"), text);
    $("leads-panel").classList.toggle("absent", !strip && Boolean(text));
    clearCanvas(this.#timeline);
    $("earlier").disabled = !strip || strip.start_s <= this.#firstS + 0.01;
    $("later").disabled = !strip || strip.start_s + this.#seconds >= strip.duration_s - 0.01;
    $("next-rejected").disabled = !strip?.rejected_s.length;
  }
}
