// A stored study, of a unit or of the reading room. Nothing live is on its page, so two patients
// are never seen as one.

import { showDetails, showNotes, showNotesProblem } from "./details.js";
import { unlessEnded } from "./dialogs.js";
import { $, setLines, setText } from "./dom.js";
import { showFindings } from "./findings.js";
import { OpenStudy, phaseRow } from "./open-study.js";
import { particulars } from "./subject.js";
import { TERMS, reviewWords, startOf, stagedLabel } from "./words.js";

/** Everything else that the presenter has to say, for those who ask. */
function showMethod({ facts = [], details = [], warnings = [] }) {
  $("method-panel").hidden = !details.length;
  const sentences = [...facts.map(([label, fact]) => `${label}: ${fact}`), ...warnings];
  setLines($("method-lines"), [...details, ...sentences.map((text) => ({ text }))]);
}

export class StoredStudy extends OpenStudy {
  mayEdit = true;

  async open() {
    // Until this study has come, the last must not be taken for it.
    document.body.classList.add("loading");
    for (const id of ["alarm", "caution", "origin", "subject", "study", "state", "remark"]) {
      setText($(id), "");
    }
    showNotes([]);
    $("edit").hidden = true;
    $("edit").onclick = () => this.editDetails(() => this.stored.summary);
    await this.load().catch(
      unlessEnded((error) => {
        document.querySelector("main").hidden = true;
        setText($("alarm"), error.message);
      }),
    );
  }

  /**
   * A study with phases opens on one of them, never on its own average, which would be a second
   * baseline. A positive phase goes first, so that nobody signs for it without seeing its curve.
   */
  defaultRow({ phases = [] }) {
    const phase = phases.find(({ verdict }) => verdict === "positive") ?? phases[0];
    return phase ? phaseRow(phase) : null;
  }

  onLoaded() {
    this.ask("notes").then(({ notes = [] }) => {
      this.notes = notes.length ? notes : (this.stored.result.file?.notes ?? []);
      showNotes(this.notes);
      this.show();
    }, unlessEnded(showNotesProblem));
  }

  show() {
    const { study, stored, mayEdit } = this;
    const { summary, reading, readers, remarks = [] } = stored;
    const origin = stored.result.origin ?? summary?.origin ?? null;
    const originWords = stored.presentation?.origin ?? TERMS.ORIGINS[origin];
    const facts = [
      summary && particulars(summary),
      summary?.started && startOf(summary),
      summary?.subject && summary.id,
      !stagedLabel(origin) && originWords,
    ];
    setText($("origin"), stagedLabel(origin) && originWords);
    setText($("subject"), summary?.subject ?? summary?.id ?? study);
    setText($("study"), facts.filter(Boolean).join(" · "));
    setText($("caution"), [...new Set(remarks)].join(" "));
    const review = reading?.review;
    setText($("state"), review ? reviewWords(review, readers) : "");
    $("state").className = `chip ${review?.decision}`;
    setText($("remark"), review?.comment ? `Comment: ${review.comment}` : "");
    document.body.classList.remove("loading");
    document.querySelector("main").hidden = false;
    $("edit").hidden = !mayEdit || !summary;
    const view = this.view(stored, mayEdit);
    showFindings(view);
    // The presentation's cautions cover every phase. An average of the trend has only its own.
    const studysCautions = this.showsTrend ? null : view.presentation.cautions;
    showDetails(view.result, studysCautions ?? view.result.cautions ?? []);
    showMethod(view.presentation);
  }
}
