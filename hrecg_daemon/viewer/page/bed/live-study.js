// The study under way at a bed, with its findings and notes.

import { showNotes, showNotesProblem } from "../parts/details.js";
import { unlessEnded } from "../parts/dialogs.js";
import { showFindings } from "../parts/findings.js";
import { OpenStudy } from "../parts/open-study.js";

const WAITING = {
  monitoring: "Start a study to average beats.",
  learning: "Learning the beat's shape.",
};

export class LiveStudy extends OpenStudy {
  isLive = true;
  /** What weakens the result that the panels show. */
  cautions = [];
  #messages;
  #run;
  #mayEdit = false;
  /** What the unit had published when `stored` and `notes` were last asked for. */
  #askedAt = { result: null, phases: 0, notes: 0 };

  /** Opens the study that a Unit's `messages` say is under way. If none is, `study` is null. */
  constructor(endpoint, messages) {
    super(endpoint, messages.status?.study?.id ?? null);
    this.#messages = messages;
    this.#run = messages.status?.run;
    showNotes([]);
  }

  /** Whether the unit has gone on to another study, or to none. A lost link does not end it. */
  get isOver() {
    const { status } = this.#messages;
    return status?.run !== this.#run || (status?.study?.id ?? null) !== this.study;
  }

  /** The name of the phase under way, once one has been begun. */
  get phase() {
    return this.#messages.status?.study?.phases?.at(-1)?.name;
  }

  get phaseAverage() {
    const average = this.#ifOwn(this.#messages.phase_average);
    return average && average.phase === this.phase ? average : null;
  }

  /** Shows the latest messages, and asks the unit for what they say has changed. */
  follow(mayEdit, isLinked) {
    this.#mayEdit = mayEdit;
    if (isLinked) {
      this.#followResult();
      this.#followNotes();
    }
    this.show();
  }

  show() {
    const { status, result, average } = this.#messages;
    // Markers are moved on the stored study. Those who only watch are shown the messages.
    const stored = this.#mayEdit || this.hasMovedMarkers ? this.stored : null;
    const own = stored ?? { result: this.#ifOwn(result), average: this.#ifOwn(average) };
    const view = {
      ...this.view({ ...own, ...this.#series }, this.#mayEdit && Boolean(stored)),
      presentation: this.#ifOwn(this.#messages.presentation) ?? {},
      phases: status?.study?.phases ?? [],
      waiting: WAITING[status?.state],
    };
    // The baseline's verdict must not stand over another phase.
    if (this.phase && !this.row && !this.hasMovedMarkers) {
      Object.assign(view, {
        result: null,
        average: this.phaseAverage,
        baseline: own.average,
        title: `Phase: ${this.phase}`,
        waiting: "Learning the beat's shape in this phase.",
      });
    }
    showFindings(view);
    this.cautions = view.result?.cautions ?? [];
  }

  /** Fetches the stored study again after a new result or phase, as each changes its digest. */
  #followResult() {
    const result = this.#ifOwn(this.#messages.result);
    const phases = this.#series.phases?.length ?? 0;
    const isNew = result !== this.#askedAt.result || phases !== this.#askedAt.phases;
    if (!result || !isNew || !this.#mayEdit) return;
    if (this.hasMovedMarkers || this.changing) return; // It must wait for that work to end.
    Object.assign(this.#askedAt, { result, phases });
    const askAgainLater = () => {
      this.#askedAt.result = null;
    };
    this.load().then((wasShown) => {
      if (!wasShown) askAgainLater();
    }, askAgainLater);
  }

  #followNotes() {
    const count = this.#messages.status.study?.notes ?? 0;
    if (count === this.#askedAt.notes) return;
    this.#askedAt.notes = count;
    const show = ({ notes }) => {
      this.notes = notes;
      showNotes(notes);
    };
    const fail = (error) => {
      this.#askedAt.notes = null;
      showNotesProblem(error);
    };
    this.ask("notes").then(show, unlessEnded(fail));
  }

  /** The rows of each series, by its name. Rows of another study are left out. */
  get #series() {
    const own = ([name, rows]) => [name, this.#ifOwn(rows[0]) ? rows : []];
    return Object.fromEntries(Object.entries(this.#messages.series).map(own));
  }

  /** The message, if it is of this study: one's findings must never stand under another's name. */
  #ifOwn(message) {
    return message?.study === this.study ? message : null;
  }
}
