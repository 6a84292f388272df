// The phases that have ended, with their verdicts and their changes from the first. Choosing one
// shows it in the other panels.

import { make, setLines, setTable, setText } from "../parts/dom.js";
import { phaseRow } from "../parts/open-study.js";
import { Panel } from "../parts/panel.js";
import { sectionOf } from "./series.js";

const table = make("table", { id: "phases-table" });
const remarks = make("div", { className: "lines" });
const details = make("div", { className: "lines" });
const more = make("details", {}, make("summary", {}, "All figures of the phases"), details);
const foot = make("div", { className: "bar" }, remarks, more);
export const panel = new Panel("Phases", { width: "whole", id: "phases" }, table, foot);
setText(panel.about, "Press a phase to see it below.");
let view = null;
let drawnFingerprint = "";

export function show(latest) {
  view = latest;
  const section = sectionOf(view, "phases");
  const phases = view.series.phases;
  panel.element.hidden = !section || !phases.length;
  const fingerprint = JSON.stringify([view.study, view.row?.title, section, phases.length]);
  if (panel.element.hidden || fingerprint === drawnFingerprint) return;
  drawnFingerprint = fingerprint;
  const [{ header, rows }, ...sentences] = section.lines;
  // A button takes the place of the first column, so `cells` begins with the second.
  const verdictAt = header.indexOf("Late potentials") - 1;
  const row = (phase, number) => {
    const cells = (rows[number] ?? []).slice(1);
    if (phase.verdict) {
      cells[verdictAt] = make("strong", { className: phase.verdict }, cells[verdictAt] ?? "");
    }
    return [chooser(phase), ...cells];
  };
  setTable(table, header, phases.map(row));
  setLines(remarks, sentences);
  setLines(details, section.details);
  more.hidden = !section.details;
}

function chooser(phase) {
  const isShown = view.row?.phase === phase.phase;
  const onclick = () => view.showRow(phaseRow(phase));
  const className = isShown ? "primary" : "";
  return make("button", { onclick, ariaPressed: String(isShown), className }, phase.phase);
}
