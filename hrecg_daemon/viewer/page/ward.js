// Every bed at a glance.

import { $, make, setText } from "./parts/dom.js";
import { CHECK_MS, Feed, Unit, address } from "./parts/link.js";
import { Sweep } from "./parts/sweep.js";
import { figure, rejectedShare, stateName, unreal } from "./parts/words.js";

const SCALE = { speed: 25, gain: 5 };

/** The presenter's words for the series of the study under way. */
const presented = ({ status, presentation }) =>
  presentation && presentation.study === status?.study?.id ? presentation : {};

function progress(unit) {
  const { status, result, notice } = unit;
  if (!status?.study) return notice && !notice.trouble ? notice.text : "";
  // The baseline's verdict must not stand over another phase without its name.
  if (status.study.phases?.length) return presented(unit).headline ?? "";
  if (result?.study === status.study.id) return result.late_potentials.words.headline;
  const rejected = figure(rejectedShare(status.beats).percent);
  const left = status.words.time_left && `, ${status.words.time_left} left`;
  return `${status.beats.accepted} beats averaged, ${rejected}% of all rejected${left}`;
}

class Tile {
  #unit = new Unit();
  #element = $("tile").content.firstElementChild.cloneNode(true);
  #sweep = null;

  constructor(endpoint) {
    this.#element.href = address("/bed", { unit: endpoint });
    $("tiles").append(this.#element);
  }

  take(topic, message) {
    this.#unit.take(topic, message);
    if (topic !== "samples") return;
    if (this.#sweep?.leads[0] !== message.leads[0]) {
      this.#part(".sweep").replaceWith(make("div", { className: "sweep live" }));
      this.#sweep = new Sweep(this.#part(".sweep"), message.leads, SCALE);
    }
    this.#sweep.add(message, this.#unit.dead);
  }

  /** Returns whether it needs attention. */
  refresh() {
    const { status, notice } = this.#unit;
    const alarm = this.#unit.alarm(feed);
    const cautions = [
      ...(status?.words.cautions ?? []),
      ...(presented(this.#unit).other_findings ?? []),
      notice?.trouble && notice.text,
    ];
    const trouble = alarm ? `⚠ ${alarm.split(".")[0]}` : cautions.filter(Boolean).join(" ");
    const advice = status?.words.advice[0] ?? "";
    this.#element.classList.toggle("stale", Boolean(alarm));
    this.#part(".trouble").className = `trouble ${alarm ? "alarm" : trouble ? "caution" : "faint"}`;
    setText(this.#part(".trouble"), trouble || advice);
    setText(this.#part("h2"), this.#unit.name);
    setText(this.#part(".subject"), status?.study?.subject ?? "");
    setText(this.#part(".origin"), unreal(status?.origin));
    setText(this.#part(".chip"), alarm ? "" : stateName(status));
    setText(this.#part(".rate b"), figure(alarm ? null : status?.heart_rate_bpm));
    setText(this.#part(".progress"), progress(this.#unit));
    return Boolean(trouble);
  }

  #part(selector) {
    return this.#element.querySelector(selector);
  }
}

const tiles = new Map();
const feed = new Feed({}, (endpoint, topic, message) => {
  if (!endpoint) return;
  if (!tiles.has(endpoint)) tiles.set(endpoint, new Tile(endpoint));
  tiles.get(endpoint).take(topic, message);
});

setInterval(() => {
  const troubled = [...tiles.values()].filter((tile) => tile.refresh()).length;
  setText($("summary"), `${tiles.size} beds${troubled ? `, ${troubled} needing attention` : ""}`);
  setText($("alarm"), feed.lost && `⚠ ${feed.lost}`);
  document.title = `${troubled ? "⚠ " : ""}Ward · hrecg`;
}, CHECK_MS);
