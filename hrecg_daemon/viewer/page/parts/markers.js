// An onset and an offset over a plot. They move by pointer or by arrow keys, are measured as they
// move, and are stored only when asked.

import { clamp } from "./canvas.js";
import { attempt } from "./dialogs.js";
import { make, setText } from "./dom.js";
import { trackWork } from "./unsaved.js";

const STEPS_MS = {
  ArrowLeft: -0.5,
  ArrowDown: -0.5,
  ArrowRight: 0.5,
  ArrowUp: 0.5,
  PageDown: -5,
  PageUp: 5,
};
const SHIFT_KEY_FACTOR = 10;
const LABEL_PX = 90;
/** A little more than the 20 ms that an analysis asks for, so that rounding cannot cross it. */
const APART_MS = 20.1;
/** How far a pointer goes before it is taken to drag. A finger is less steady than a mouse. */
const SLOP_PX = { mouse: 1, pen: 4, touch: 10 };

export class Markers {
  static #all = [];
  /** The page's markers that have been moved and not saved. */
  static get unsaved() {
    return Markers.#all.filter((markers) => markers.draft);
  }

  /** The markers as moved, until they are saved or discarded. */
  draft = null;
  #view = {};
  #stored = null;
  /** The measures that a draft would give, and the draft that they are of. */
  #preview = null;
  #previewedDraft = null;
  #measuring = false;
  #plot = null;
  /** The two sliders, by their keys: "onset_ms" and "offset_ms". */
  #handles = {};
  #save = make("button", { className: "primary", hidden: true }, "Save markers");
  #discard = make("button", { hidden: true }, "Discard");
  #clear = make("button", { hidden: true }, "Automatic markers");
  buttons = [this.#save, this.#discard, this.#clear];

  /**
   * `box` is the plot's, and `analysis` the key of its part of the result. Markers that were not
   * found wait at `unplaced`. `redraw` must end by calling `place`.
   */
  constructor(box, { title, analysis, unplaced, redraw }) {
    Object.assign(this, { analysis, unplaced, redraw });
    for (const end of ["onset", "offset"]) {
      const properties = { className: `marker ${end}`, role: "slider", hidden: true };
      const handle = make("div", { ...properties, ariaLabel: `${title} ${end}` }, make("span"));
      this.#listen(handle, `${end}_ms`);
      this.#handles[`${end}_ms`] = handle;
      box.append(handle);
    }
    this.#save.onclick = () => this.#view.openStudy.change(() => this.save());
    this.#clear.onclick = () => this.useAutomatic();
    this.#discard.onclick = () => this.discard();
    trackWork({
      what: `the moved ${title} markers`,
      isMarkers: true,
      isBegun: () => this.draft,
      drop: () => {
        if (this.draft) this.discard();
      },
    });
    Markers.#all.push(this);
  }

  /** The analysis's part as stored, or as the draft would make it. */
  get measures() {
    return this.#preview ?? this.#stored;
  }

  /** Whether `measures` are still those of an earlier place of the markers. */
  get measuresAreStale() {
    return Boolean(this.draft) && this.draft !== this.#previewedDraft;
  }

  /** Where the markers stand; null if none were found or set. */
  get placed() {
    return this.draft ?? (this.#stored?.offset_ms == null ? null : this.#stored);
  }

  get #editable() {
    return Boolean(this.#view.mayEdit && this.#view.result && this.#view.average);
  }

  show(view) {
    this.#view = view;
    this.#stored = (view.result ?? view.average)?.[this.analysis];
    this.redraw();
  }

  /** Places the markers over this Plot. With no plot, they are hidden. */
  place(plot) {
    this.#plot = plot;
    // A button is disabled rather than hidden, or a double click on one would land on the next.
    for (const button of this.buttons) button.hidden = !plot || !this.#editable;
    this.#save.disabled = this.#discard.disabled = !this.draft;
    this.#clear.disabled = this.draft || !this.#stored?.automatic;
    for (const [key, handle] of Object.entries(this.#handles)) {
      handle.hidden = !plot || !(this.placed || this.#editable);
      if (handle.hidden) continue;
      const ms = this.#msOf(key);
      const text = this.placed ? `${ms.toFixed(1)} ms` : "not found";
      const [ariaValueMin, ariaValueMax] = this.#limits(key).map((limit) => limit.toFixed(1));
      Object.assign(handle, { ariaValueMin, ariaValueMax, ariaValueNow: ms, ariaValueText: text });
      handle.ariaDisabled = String(!this.#editable);
      handle.tabIndex = this.#editable ? 0 : -1;
      handle.style.left = `${plot.x(ms)}px`;
      // Near an edge, the label turns inward.
      const room = key === "onset_ms" ? plot.x(ms) : plot.left + plot.width - plot.x(ms);
      handle.classList.toggle("cramped", room < LABEL_PX);
      setText(handle.firstElementChild, this.#editable ? `↔ ${text}` : text);
    }
  }

  save() {
    return this.#store("set_markers", this.draft);
  }

  /** Goes back to the automatic markers, which is stored at once if others were saved. */
  useAutomatic() {
    if (!this.#stored?.automatic) this.discard();
    else this.#view.openStudy.change(() => this.#store("clear_markers"));
  }

  discard() {
    this.draft = this.#preview = null;
    this.redraw();
  }

  /** Moves both markers without saving them, and has them measured. */
  async propose(draft) {
    if (!this.#editable || this.#view.openStudy.changing) return;
    this.draft = draft;
    this.redraw();
    if (this.#measuring) return;
    // The server does the measuring, one request at a time, always ending with the latest draft.
    this.#measuring = true;
    await attempt(() => this.#measure());
  }

  async #measure() {
    try {
      while (this.measuresAreStale) {
        const asked = this.draft;
        const key = this.#analysisKey;
        const reply = await this.#view.openStudy.ask("measure", this.#argumentsFor(asked));
        if (this.draft && key === this.#analysisKey) this.#preview = reply[key];
        this.#previewedDraft = asked;
        this.redraw();
      }
    } finally {
      this.#measuring = false;
    }
  }

  async #store(command, markers) {
    await this.#view.openStudy.store(command, this.#argumentsFor(markers));
    this.discard();
  }

  /** Whose markers these are, as requests name it: "p_wave", or "late_potentials@recovery". */
  get #analysisKey() {
    const phase = this.#view.row?.phase;
    return phase ? `${this.analysis}@${phase}` : this.analysis;
  }

  #argumentsFor(markers) {
    const analysis = this.#analysisKey;
    // A unit of the first release knows only the QRS's markers, and takes no name for them.
    return analysis === "late_potentials" ? markers : { ...markers, analysis };
  }

  #msOf(key) {
    return (this.placed ?? this.unplaced)[key];
  }

  #limits(key) {
    const [low, high] = this.#plot.xRange;
    return key === "onset_ms"
      ? [low, this.#msOf("offset_ms") - APART_MS]
      : [this.#msOf("onset_ms") + APART_MS, high];
  }

  #listen(handle, key) {
    /** Where the pointer went down, and where the marker and the draft were at that moment. */
    let grip = null;
    handle.onpointerdown = ({ clientX, clientY, pointerId }) => {
      grip = { clientX, clientY, x: this.#plot.x(this.#msOf(key)), draft: this.draft };
      handle.setPointerCapture(pointerId);
    };
    // A finger that sets off up or down is scrolling, wherever it goes next.
    handle.onpointermove = (event) => {
      if (!grip || !handle.hasPointerCapture(event.pointerId)) return;
      const dx = event.clientX - grip.clientX;
      const dy = event.clientY - grip.clientY;
      if (!grip.dragging && Math.hypot(dx, dy) < (SLOP_PX[event.pointerType] ?? 1)) return;
      grip.dragging ||= event.pointerType === "mouse" || Math.abs(dx) > 2 * Math.abs(dy);
      if (!grip.dragging) grip = null;
      else if (dx || this.draft) this.#move(key, this.#plot.valueAt(grip.x + dx));
    };
    // The browser has taken the gesture for itself, so the marker goes back to where it was.
    handle.onpointercancel = () => {
      if (!grip?.dragging) return;
      if (grip.draft) this.propose(grip.draft);
      else this.discard();
    };
    handle.onkeydown = (event) => {
      if (!(event.key in STEPS_MS)) return;
      event.preventDefault();
      const stepMs = STEPS_MS[event.key] * (event.shiftKey ? SHIFT_KEY_FACTOR : 1);
      this.#move(key, this.#msOf(key) + stepMs);
    };
  }

  #move(key, ms) {
    this.propose({
      onset_ms: this.#msOf("onset_ms"),
      offset_ms: this.#msOf("offset_ms"),
      [key]: Math.round(10 * clamp(ms, ...this.#limits(key))) / 10,
    });
  }
}
