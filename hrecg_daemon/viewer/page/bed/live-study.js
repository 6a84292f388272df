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
  #live;
  #run;
  #mayEdit = false;
  /** What the unit had published when `stored` and `notes` were last asked for. */
  #askedAt = { result: null, phases: 0, notes: 0 };

  /** `live` is the Unit. Between two studies, `study` is null. */
  constructor(endpoint, live) {
    super(endpoint, live.status?.study?.id ?? null);
    this.#live = live;
    this.#run = live.status?.run;
    showNotes([]);
  }

  /** Whether the unit has gone on to another study, or to none. A lost link does not end it. */
  get isOver() {
    const { status } = this.#live;
    return status?.run !== this.#run || (status?.study?.id ?? null) !== this.study;
  }

  /** The name of the phase under way, once one has been begun. */
  get phase() {
    return this.#live.status?.study?.phases?.at(-1)?.name;
  }

  get phaseAverage() {
    const average = this.#own(this.#live.phase_average);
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
    const { status, result, average } = this.#live;
    const stored = this.#mayEdit || this.hasMovedMarkers ? this.stored : null;
    const own = stored ?? { result: this.#own(result), average: this.#own(average) };
    const view = {
      ...this.view({ ...own, ...this.#series }, this.#mayEdit && Boolean(stored)),
      presentation: this.#own(this.#live.presentation) ?? {},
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

  /** Markers are moved on the stored result, whose digest changes with it and with each phase. */
  #followResult() {
    const result = this.#own(this.#live.result);
    const phases = this.#series.phases?.length ?? 0;
    const isNew = result !== this.#askedAt.result || phases !== this.#askedAt.phases;
    if (!result || !isNew || !this.#mayEdit || this.hasMovedMarkers || this.changing) return;
    Object.assign(this.#askedAt, { result, phases });
    const askAgain = () => Object.assign(this.#askedAt, { result: null });
    this.load().then((shown) => shown || askAgain(), askAgain);
  }

  #followNotes() {
    const count = this.#live.status.study?.notes ?? 0;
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

  get #series() {
    const own = ([name, rows]) => [name, this.#own(rows[0]) ? rows : []];
    return Object.fromEntries(Object.entries(this.#live.series).map(own));
  }

  /** The message, if it is of this study: one's findings must never stand under another's name. */
  #own(message) {
    return message?.study === this.study ? message : null;
  }
}
