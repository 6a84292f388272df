// One study's average and result, live or past, and the editing of its markers.

import { attempt } from "./controls.js";
import { $, setText } from "./dom.js";
import { showHighFrequency } from "./hf-panel.js";
import { address, command } from "./link.js";
import { showQrs } from "./qrs-panel.js";
import { showMeasures } from "./result-panel.js";

export class Findings {
  #shown = {};
  #draft = null;
  /** What the daemon measured between the draft's markers. */
  #preview = null;
  #measuring = false;

  /** `onSaved` is given the result with the new markers. */
  constructor(unit, onSaved) {
    this.unit = unit;
    const store = (name, markers) =>
      attempt(async () => {
        const { study } = this.#shown;
        const { average, result } = await command(unit, name, { study, ...markers });
        if (study === this.#shown.study) Object.assign(this.#shown, { average, result });
        this.#discard();
        onSaved?.(result);
      });
    $("save-markers").onclick = () => store("set_markers", this.#draft);
    $("clear-markers").onclick = () => store("clear_markers");
    $("discard-markers").onclick = () => this.#discard();
  }

  show({ average, result }, { mayEdit, waiting }) {
    const study = (result ?? average)?.study;
    if (study !== this.#shown.study || !mayEdit) this.#draft = this.#preview = null;
    average = average?.study === study ? average : null;
    this.#shown = { study, average, result, mayEdit, waiting };
    this.#draw();
  }

  #discard() {
    this.#draft = this.#preview = null;
    this.#draw();
  }

  #draw() {
    const { study, average, result, mayEdit, waiting } = this.#shown;
    const found = (result ?? average)?.late_potentials;
    const editable = mayEdit && result && average;
    showQrs(average, found, this.#draft, editable ? (markers) => this.#move(markers) : null);
    showHighFrequency(average);
    const stage = this.#draft ? "draft" : result ? "final" : "provisional";
    showMeasures(this.#preview ?? found, stage, waiting);
    setText($("result-of"), study ?? "");
    $("save-markers").hidden = $("discard-markers").hidden = !this.#draft;
    $("clear-markers").hidden = !editable || this.#draft || !found.automatic;
    $("report").hidden = !result || this.#draft;
    $("report").href = address("/report", { unit: this.unit, study });
  }

  /** The daemon does the measuring, one request at a time, always ending with the latest draft. */
  async #move(markers) {
    this.#draft = markers;
    this.#draw();
    if (this.#measuring) return;
    this.#measuring = true;
    const measured = await attempt(async () => {
      for (let asked = null; this.#draft && asked !== this.#draft;) {
        const { study } = this.#shown;
        asked = this.#draft;
        const reply = await command(this.unit, "measure", { study, ...asked });
        if (this.#draft && study === this.#shown.study) this.#preview = reply.late_potentials;
        this.#draw();
      }
    });
    this.#measuring = false;
    if (!measured) this.#discard();
  }
}
