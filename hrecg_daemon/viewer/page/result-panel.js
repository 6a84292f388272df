// The verdict and the three measures.

import { $, make, setTable, setText } from "./dom.js";
import { capital, figure, verdictName } from "./words.js";

const MEASURES = {
  fqrs_ms: { title: "Filtered QRS", unit: "ms", digits: 1, signs: ">≥" },
  rms40_uv: { title: "RMS40", unit: "µV", digits: 2, signs: "<≤" },
  las40_ms: { title: "LAS40", unit: "ms", digits: 1, signs: ">≥" },
};

function grounds(found, stage) {
  if (stage === "provisional") return "The measures are provisional until averaging ends.";
  const { abnormal, automatic, criteria, reason } = found;
  return [
    reason
      ? `${capital(reason)}.`
      : `${abnormal.length} of 3 abnormal; ${criteria.name} is met at ${criteria.required}.`,
    found.borderline && "The verdict changes within the intervals.",
    found.derived && "X, Y and Z are derived.",
    stage === "draft" && "These markers are not saved.",
    stage === "final" && automatic && "Markers set by hand.",
    automatic && `Automatic markers (dotted): ${automatic.verdict}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function row(found, stage, [name, { title, unit, digits, signs }]) {
  const abnormal = stage !== "provisional" && found.abnormal.includes(name);
  const flag = found.verdict === "indeterminate" ? "beyond limit" : "abnormal";
  const value = make("span", {}, `${figure(found[name], digits)} ${unit}`);
  const limit = `${signs[Number(found.criteria.inclusive)]} ${found.criteria[name]}`;
  if (abnormal) Object.assign(value, { className: "abnormal" }).append(make("small", {}, flag));
  return [
    title,
    value,
    found.intervals[name]?.map((end) => figure(end, 1)).join("–") ?? "–",
    limit,
  ];
}

/** `stage` is "provisional", "final" or "draft". With nothing `found`, say so in `waiting`. */
export function showMeasures(found, stage, waiting) {
  const decided = found && stage !== "provisional";
  const unsaved = stage === "draft" ? " (unsaved)" : "";
  setText($("verdict"), decided ? verdictName(found) + unsaved : "No result yet");
  $("verdict").className = decided ? found.verdict : "pending";
  setText($("grounds"), found ? grounds(found, stage) : waiting);
  const rows = found ? Object.entries(MEASURES).map((each) => row(found, stage, each)) : [];
  setTable($("measures"), ["Measure", "Value", "90% interval", "Limit"], rows);
}
