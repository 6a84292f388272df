// The filtered QRS with its markers, and beside it the verdict and the three measures.

import { Plot, colours, clearCanvas, onResize, peak, readerColour, withTimes } from "../parts/canvas.js";
import { make, menu, setTable, setText } from "../parts/dom.js";
import { Markers } from "../parts/markers.js";
import { Panel } from "../parts/panel.js";
import { linkToReport } from "../parts/report.js";
import { TERMS, capital } from "../parts/words.js";

/** The analysis's own limits on markers. */
const RANGE_MS = [-200, 300];
/** The standard's RMS40 is of the QRS's last 40 ms, and its LAS40 is the time under 40 µV. */
const TERMINAL_MS = 40;
const LOW_AMPLITUDE_UV = 40;
const ENLARGED_COLOUR = "#7a899b";
/** The top of the axis in µV, or 0 to fit the whole curve. */
const SCALES = [
  [0, "Whole"],
  [50, "To 50 µV"],
  [10, "To 10 µV"],
];

const scale = Object.assign(menu("Scale of the filtered QRS", SCALES, 0), { id: "qrs-scale" });
const canvas = make("canvas", {
  role: "img",
  ariaLabel: "The filtered QRS, its last 40 ms shaded",
});
const box = make("div", { className: "plot" }, canvas);
export const markers = new Markers(box, {
  title: "QRS",
  analysis: "late_potentials",
  unplaced: { onset_ms: -40, offset_ms: 60 },
  redraw,
});
/** The measures again, for a screen too narrow to have their table beside the plot. */
const inBrief = make("table", { id: "in-brief" });
const verdict = make("p", { id: "verdict", role: "status" });
const caveats = make("b", { id: "caveats" });
const grounds = make("p", { id: "grounds" });
const measures = make("table", { id: "measures" });
const method = make("p", { id: "method", className: "faint" });
const report = make("a", { id: "report", className: "button revealing" }, "PDF report");
const back = make("button", { onclick: () => view.showRow(null) }, "Back");
const whose = make("p", { id: "whose-average" });
const actions = make("div", { className: "actions" }, ...markers.buttons);

const markerTools = make("div", { className: "marker-tools" }, inBrief, actions);
const curve = new Panel("Filtered QRS", { id: "qrs-panel", tools: [scale] }, markerTools, box);
const headline = make("div", { className: "bar" }, whose, verdict, caveats);
const parts = [headline, grounds, measures, method];
const tools = [back, report];
const outcome = new Panel("Late potentials", { id: "result-panel", tools }, ...parts);
export const panel = [curve, outcome];
let view = {};

export function show(latest) {
  view = latest;
  markers.show(view);
}

function redraw() {
  markers.place(drawCurve());
  const isFinal = Boolean(view.result);
  showVerdict(markers.measures, isFinal);
  showMeasures(markers.measures, isFinal);
  setText(whose, view.title);
  back.hidden = !view.mayGoBack;
  report.hidden = !view.result || markers.draft || view.mayGoBack;
  linkToReport(report, view.openStudy?.unit, view.study);
}

/** Draws the filtered QRS, and gives its Plot, or null if there is no average yet. */
function drawCurve() {
  const { average, result, baseline, readings } = view;
  const stored = (result ?? average)?.late_potentials;
  const about = baseline ? "broad grey: the baseline" : "µV against ms";
  setText(curve.about, average ? `${stored.words.band}; ${about}` : "");
  if (!average) {
    clearCanvas(canvas);
    return null;
  }
  const otherMs = stored.words.other_offset_ms;
  const xRange = timeRange(stored, otherMs);
  const chosenTopUv = Number(scale.value);
  const topUv = chosenTopUv || Math.max(50, 1.15 * peak(average.magnitude_uv));
  const points = withTimes(average.magnitude_uv, average.filtered);
  const plot = new Plot(canvas, xRange, [0, topUv]);
  if (markers.placed) {
    const endMs = markers.placed.offset_ms;
    plot.shadeUnder(points, [endMs - TERMINAL_MS, endMs], colours.average);
  }
  plot.horizontalLine(LOW_AMPLITUDE_UV, colours.caution, { width: 1, dash: [5, 4] });
  const label = `${LOW_AMPLITUDE_UV} µV`;
  plot.text(label, plot.x(xRange[1]) - 3, plot.y(LOW_AMPLITUDE_UV) - 5, colours.caution, "right");
  if (!chosenTopUv) drawEnds(plot, points, stored);
  if (baseline) {
    plot.line(withTimes(baseline.magnitude_uv, baseline.filtered), colours.baseline, { width: 4 });
  }
  plot.line(points, colours.average);
  const { onset_ms, offset_ms } = stored.automatic ?? stored;
  for (const ms of [onset_ms, offset_ms]) {
    if (ms != null) plot.verticalLine(ms, colours.faint, { dash: [2, 4] });
  }
  if (otherMs != null) {
    plot.verticalLine(otherMs, colours.caution, { dash: [7, 4] });
    plot.text("other offset", plot.x(otherMs) + 4, plot.top + 76, colours.caution);
  }
  drawReadings(plot, readings);
  return plot;
}

/**
 * The time axis: -120 to 200 ms, or more if a wide QRS needs room to drag its markers outward.
 * It goes by the stored markers. If it followed the moved ones, it would slide under the pointer.
 */
function timeRange({ onset_ms, offset_ms }, otherOffsetMs) {
  const fromMs = Math.min(-120, (onset_ms ?? 0) - 70);
  const toMs = Math.max(200, (offset_ms ?? 0) + 80, (otherOffsetMs ?? 0) + 80);
  const [earliestMs, latestMs] = RANGE_MS;
  return [Math.max(earliestMs, fromMs), Math.min(latestMs, toMs)];
}

/** Draws each independent reader's markers, with their name, in that reader's colour. */
function drawReadings(plot, readings) {
  readings.forEach(({ by, onset_ms, offset_ms }, number) => {
    if (offset_ms == null) return;
    const colour = readerColour(number);
    for (const ms of [onset_ms, offset_ms]) plot.verticalLine(ms, colour, { dash: [8, 3] });
    plot.text(by, plot.x(offset_ms) + 4, plot.top + 92 + 16 * number, colour);
  });
}

/** The curve around its two ends, enlarged: a few µV decide where they lie. */
function drawEnds(plot, points, { onset_ms, offset_ms }) {
  if (offset_ms == null) return;
  const gain = plot.yRange[1] > 150 ? 20 : 10;
  const enlarged = points.map(([ms, uv]) => [ms, gain * uv]);
  const before = enlarged.filter(([ms]) => ms > onset_ms - 25 && ms < onset_ms + 6);
  const after = enlarged.filter(([ms]) => ms > offset_ms - 15);
  for (const end of [before, after]) plot.line(end, ENLARGED_COLOUR, { width: 1 });
  const right = plot.x(plot.xRange[1]) - 3;
  plot.text("Thin line: the ends,", right, plot.top + 44, colours.faint, "right");
  plot.text(`enlarged ${gain} times`, right, plot.top + 58, colours.faint, "right");
}

/** Shows the verdict and its grounds. Until averaging has ended, there is no `final` one. */
function showVerdict(late, final) {
  const words = late?.words;
  let draftNote = "";
  if (markers.measuresAreStale) draftNote = " (measuring)";
  else if (markers.draft) draftNote = " (unsaved)";
  if (final) {
    // A blind reader is sent no verdict, and nothing that would tell it.
    setText(verdict, (words.verdict ? capital(words.verdict) : "Verdict hidden") + draftNote);
    verdict.className = words.verdict || "pending";
    setText(caveats, words.qualifiers?.length ? `(${words.qualifiers.join(", ")})` : "");
    setText(grounds, words.grounds ?? "");
  } else {
    const until = view.baseline ? "the phase" : "averaging";
    const provisional = `The measures are provisional until ${until} ends.`;
    setText(verdict, `No result yet${draftNote}`);
    verdict.className = "pending";
    setText(caveats, "");
    setText(grounds, late ? provisional : (view.waiting ?? ""));
  }
  const beats = view.result?.beats;
  const basis = beats && `From ${beats.accepted} of ${beats.detected} beats. ${words.noise}`;
  setText(method, basis ?? "");
}

/** Fills both tables of the measures. Only `final` ones are marked as abnormal. */
function showMeasures(late, final) {
  const words = late?.words;
  const all = words?.measures ?? [];
  setTable(inBrief, all.map(({ name }) => name), late ? [all.map(({ value }) => value)] : []);
  measures.ariaBusy = inBrief.ariaBusy = String(markers.measuresAreStale);
  const columns = [
    [TERMS.INTERVAL, "likely_range"],
    [TERMS.LIMIT, "limit"],
  ].filter(([, key]) => all.some((measure) => measure[key]));
  const row = (measure) => {
    const value = make("span", {}, measure.value);
    if (final && words.verdict === "indeterminate") {
      value.className = "unjudged";
    } else if (final && measure.flag) {
      value.className = "abnormal";
      value.append(make("small", {}, measure.flag));
    }
    // The value beside it gives the unit.
    const cells = { ...measure, likely_range: measure.likely_range.replace(/ \S+$/, "") };
    return [measure.name, value, ...columns.map(([, key]) => cells[key] || "–")];
  };
  setTable(measures, ["Measure", "Value", ...columns.map(([title]) => title)], all.map(row));
}

scale.onchange = redraw;
onResize(canvas, redraw);
