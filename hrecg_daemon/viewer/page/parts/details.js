// The panels that every study's page has, live or stored: warnings, notes and signal quality.

import { $, make, setList, setTable } from "./dom.js";
import { Panel } from "./panel.js";
import { TERMS, clock, figure, rejection } from "./words.js";

const quality = make("table", { id: "quality" });
const facts = make("ul", { id: "facts" });
const warnings = make("ul", { id: "warnings" });
const notes = make("ul", { id: "notes" });
const warningsPanel = new Panel("Warnings", { id: "warnings-panel" }, warnings);
export const notesPanel = new Panel("Notes", { id: "notes-panel" }, notes);
$("details").append(
  make("div", { id: "aside" }, warningsPanel.element, notesPanel.element),
  new Panel("Signal quality", { id: "quality-panel" }, quality, facts).element,
);

function leadRow(lead, { lead_off = [], saturated = [], quality, mains }) {
  const fault = (text) => make("b", { className: "abnormal" }, `✗ ${text}`);
  // The figures of a lead that is off are those of an open wire.
  if (lead_off.includes(lead)) return [lead, fault("Off"), "", "", "", ""];
  if (saturated.includes(lead)) return [lead, fault("Saturated"), "", "", "", ""];
  const { advice, noise_uv, mains_uv, wander_uv, offset_mv } = quality[lead] ?? {};
  let state = typeof noise_uv === "number" ? "✓ Good" : "–";
  if (advice?.length) state = fault("Poor");
  const mainsUv = figure(mains?.found_uv[lead] ?? mains_uv, 1);
  return [lead, state, figure(noise_uv, 1), mainsUv, figure(wander_uv), figure(offset_mv)];
}

/** Shows a status or a result, which share these keys, with these lines as its warnings. */
export function showDetails(source, lines) {
  const { beats, mains, prefiltering, not_recorded = [] } = source;
  const leads = source.lead_off ? source.leads : Object.keys(source.quality);
  const header = ["Lead", "State", `${TERMS.RAW_NOISE} µV`, "Mains µV", "Wander µV", "Offset mV"];
  setTable(
    quality,
    header,
    leads.map((lead) => leadRow(lead, source)),
  );
  const reasons = Object.entries(beats.rejected).map(([why, n]) => `${rejection(why)} (${n})`);
  const { lost, total } = source.study?.frames ?? source.frames;
  const impedance = source.impedance?.words;
  setList(facts, [
    mains && `Mains: ${mains.words}.`,
    not_recorded.includes("mains") && `Mains: ${TERMS.NOT_RECORDED}.`,
    impedance && `Impedance: ${impedance.replace(/\.?$/, ".")}`,
    prefiltering && `${TERMS.PREFILTERED}: ${prefiltering}.`,
    `Beats: ${beats.accepted} of ${beats.detected} accepted. Rejected: ${reasons.join(", ") || "none"}.`,
    `Lost signal: ${lost === null ? TERMS.NOT_RECORDED : `${lost} of ${total} samples`}.`,
  ]);
  const unknown = not_recorded.includes("warnings") && "Warnings about the signal: not recorded.";
  setList(warnings, [...new Set(lines), unknown]);
  warningsPanel.element.classList.toggle("has-some", lines.some(Boolean));
}

export function showNotes(list) {
  const before = notes.childElementCount;
  setList(
    notes,
    list.map((note) => `${clock(note.time_s)}  ${note.text}`),
  );
  const oneWasAdded = before > 0 && list.length > before;
  if (oneWasAdded) notes.scrollTop = notes.scrollHeight;
}

export function showNotesProblem(error) {
  setList(notes, [`The notes could not be read. ${error.message}`]);
}
