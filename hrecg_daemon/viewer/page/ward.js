// Every bed at a glance.

import { $, make, setText } from "./parts/dom.js";
import { CHECK_MS, Feed, Unit, address } from "./parts/link.js";
import { Sweep } from "./parts/sweep.js";
import { figure, rejectedShare, stateName, stagedLabel } from "./parts/words.js";

const SCALE = { speed: 25, gain: 5 };

/** The presenter's words for the series of the study under way. */
const presented = ({ status, presentation }) =>
  presentation && presentation.study === status?.study?.id ? presentation : {};

/** A tile's last line: the last study's fate, the finding, or how far averaging has got. */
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
      this.#find(".sweep").replaceWith(make("div", { className: "sweep live" }));
      this.#sweep = new Sweep(this.#find(".sweep"), message.leads, SCALE);
    }
    this.#sweep.add(message, this.#unit.deadLeads);
  }

  /** Brings the tile up to date, and returns whether its bed needs attention. */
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
    let severity = trouble ? "caution" : "faint";
    if (alarm) severity = "alarm";
    this.#find(".trouble").className = `trouble ${severity}`;
    setText(this.#find(".trouble"), trouble || advice);
    setText(this.#find("h2"), this.#unit.name);
    setText(this.#find(".subject"), status?.study?.subject ?? "");
    setText(this.#find(".origin"), stagedLabel(status?.origin));
    setText(this.#find(".chip"), alarm ? "" : stateName(status));
    setText(this.#find(".rate b"), figure(alarm ? null : status?.heart_rate_bpm));
    setText(this.#find(".progress"), progress(this.#unit));
    return Boolean(trouble);
  }

  #find(selector) {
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
  let troubled = 0;
  for (const tile of tiles.values()) {
    if (tile.refresh()) troubled++;
  }
  setText($("summary"), `${tiles.size} beds${troubled ? `, ${troubled} needing attention` : ""}`);
  setText($("alarm"), feed.lost && `⚠ ${feed.lost}`);
  document.title = `${troubled ? "⚠ " : ""}Ward · hrecg`;
}, CHECK_MS);
