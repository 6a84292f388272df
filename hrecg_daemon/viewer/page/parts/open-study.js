// The study that a page has open. All that belongs to it ends when another is opened: what was
// loaded, replies on their way, open questions, and work that was not saved.
//
// A change names the digest of the study as the page shows it, and is refused if the study has
// changed since. That protects other people's work only if the page never holds a digest without
// everything that it covers. So there is one digest, in `stored`, and `stored` and `row` are only
// ever replaced together, by replies that carry the same digest.

import { attempt, closeQuestions } from "./dialogs.js";
import { command } from "./link.js";
import { askDetails } from "./subject.js";
import { drop, mayDrop, notSaved, unsavedMarkers } from "./unsaved.js";
import { TERMS } from "./words.js";

const CHANGED = "Someone else has changed this study.";
const SHOWN_ANEW = "The page now shows the study as it has become.";
const MOST_TRIES = 4;

/** A phase as a row to show. */
export const phaseRow = ({ number, phase }) => ({
  series: "phases",
  number,
  phase,
  title: `Phase: ${phase}`,
});

/** Each kind of page adds `show()`, which draws the study. */
export class OpenStudy {
  static #current = null;
  #closing = new AbortController();
  /** Counts the times that `stored` was replaced, so that a late reply is not put over a newer. */
  #generation = 0;
  /** Counts the rows that were chosen, so that the last choice wins however the replies come. */
  #choices = 0;
  /** True while a change is on its way. */
  changing = false;
  /** The reply to `result`: the whole study, with its digest. Null until there is one. */
  stored = null;
  /** The phase or the average of the trend that the panels show, with its result and curves. */
  row = null;
  notes = [];
  /** A live page shows other people's changes as they come, so it need not announce them. */
  isLive = false;

  /** Closes the study that was open. `unit` is an endpoint, or null for the reading room. */
  constructor(unit, study) {
    OpenStudy.#current?.#closing.abort();
    OpenStudy.#current = this;
    this.unit = unit;
    this.study = study;
    drop();
    closeQuestions();
  }

  get isClosed() {
    return this.#closing.signal.aborted;
  }

  /** Markers have been moved and not saved, so the figures under them must stay. */
  get hasMovedMarkers() {
    return unsavedMarkers().length > 0;
  }

  /** Whether the panels show an average of the trend, which is no part of the study's result. */
  get showsTrend() {
    return Boolean(this.row && !this.row.phase);
  }

  /** The row to show while none is chosen, or null for the study's own average. */
  defaultRow(_stored) {
    return null;
  }

  /** What the panels are given: see parts/findings.js. */
  view(findings, mayEdit) {
    const { study, row, notes } = this;
    const { result, average } = row ?? findings;
    const isBaseline = !row || (row.phase && row.number === 1);
    return {
      study,
      result,
      average,
      row,
      notes,
      phases: [],
      series: Object.fromEntries(TERMS.SERIES.map((name) => [name, findings[name] ?? []])),
      readings: this.showsTrend ? [] : ((row ?? findings).readings ?? []),
      presentation: findings.presentation ?? {},
      title: row?.title ?? "",
      baseline: row?.phase && !isBaseline ? findings.average : null,
      mayEdit: mayEdit && !this.showsTrend,
      mayGoBack: this.isLive ? Boolean(row) : this.showsTrend,
      showRow: (next) => this.showRow(next),
      openStudy: this,
    };
  }

  /** Sends a request about this study. Once the study is closed, it rejects with an AbortError. */
  ask(name, values) {
    return command(this.unit, name, { ...values, study: this.study }, this.#closing.signal);
  }

  /** Runs one change at a time: a second click, made while the first is on its way, does nothing. */
  change(action) {
    if (this.changing) return false;
    this.changing = true;
    return attempt(async () => {
      try {
        await action();
      } finally {
        this.changing = false;
      }
    });
  }

  /** Changes the study, naming the digest of what is on the screen. */
  async store(name, values) {
    const digest = this.stored?.digest;
    let reply;
    try {
      reply = await this.ask(name, { ...values, digest });
    } catch (error) {
      // If it was refused because someone else changed the study, show their version.
      const fetched = digest ? await this.#fetchAgain().catch(() => null) : null;
      if (!fetched || fetched.stored.digest === digest) throw error;
      throw new Error(`${error.message} ${this.#showOthersVersion(fetched)}`);
    }
    if (!this.stored) return; // The study is still being averaged.
    const fetched = await this.#fetchWithRow(this.row, { ...this.stored, ...reply });
    if (fetched.stored.digest !== reply.digest && !this.isLive) {
      throw new Error(`Your change was saved. ${CHANGED} ${this.#showOthersVersion(fetched)}`);
    }
    this.#showFetched(fetched);
  }

  /** Fetches the study afresh. Resolves to whether it was shown: moved markers prevent that. */
  async load() {
    const generation = this.#generation;
    const fetched = await this.#fetchAgain();
    if (this.hasMovedMarkers || generation !== this.#generation) return false;
    this.#showFetched(fetched);
    this.onLoaded();
    return true;
  }

  /** Called when the study has been fetched afresh, and not after the page's own changes. */
  onLoaded() {}

  /** Shows a phase or an average of the trend in every panel; null goes back to the default. */
  async showRow(row) {
    if (this.changing || !(await mayDrop(unsavedMarkers()))) return;
    const choice = ++this.#choices;
    await attempt(async () => {
      const known = this.stored;
      const digest = known?.digest;
      const fetched = await this.#fetchWithRow(row, known);
      if (choice !== this.#choices || this.changing) return;
      if (this.stored !== known) return this.showRow(row); // A newer version came meanwhile.
      if (fetched.stored.digest !== digest && !this.isLive) {
        throw new Error(`${CHANGED} ${this.#showOthersVersion(fetched)}`);
      }
      drop(unsavedMarkers());
      this.#showFetched(fetched);
    });
  }

  /**
   * Asks for corrections to the subject's details, and saves them. `shown()` gives the details as
   * the page shows them. A refusal brings the form back as it was typed.
   */
  async editDetails(shown) {
    let edits = {};
    let saved = false;
    while (!saved && !this.isClosed) {
      const before = shown();
      edits = await askDetails("Edit the study's details", "Save details", before, edits);
      if (!edits || !Object.keys(edits).length) return;
      saved = await this.change(async () => {
        // A live page keeps up behind the form, so its digest covers more than the form showed.
        if (Object.keys(edits).some((key) => shown()[key] !== before[key])) {
          throw new Error(`${CHANGED} Your details were not saved. ${SHOWN_ANEW}`);
        }
        await this.store("edit", edits);
      });
    }
  }

  /** Resolves to { stored, row }, both of one digest. `known` is the study as last fetched. */
  async #fetchWithRow(chosen, known) {
    let stored = known ?? (await this.ask("result"));
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const row = chosen ?? this.defaultRow(stored);
      if (!row) return { stored, row: null };
      const key = { series: row.series, row: row.number };
      const { result, average, readings, digest } = await this.ask("result", key);
      if (digest === stored.digest) return { stored, row: { ...row, result, average, readings } };
      stored = await this.ask("result");
    }
    throw new Error("This study keeps changing. Try again in a moment.");
  }

  /** The whole study afresh, with the row that is shown if the study still has it. */
  async #fetchAgain() {
    const stored = await this.ask("result");
    const { row } = this;
    const isSame = ({ number, phase }) => number === row.number && phase === row.phase;
    return this.#fetchWithRow(row && stored[row.series]?.some(isSame) ? row : null, stored);
  }

  #showFetched({ stored, row }) {
    this.#generation++;
    this.stored = stored;
    this.row = row;
    this.show();
  }

  /** Shows someone else's version, and drops markers moved on the old one. Returns what to say. */
  #showOthersVersion(fetched) {
    const lost = notSaved(unsavedMarkers());
    drop(unsavedMarkers());
    this.#showFetched(fetched);
    this.onLoaded();
    return `${SHOWN_ANEW} ${lost}`;
  }
}
