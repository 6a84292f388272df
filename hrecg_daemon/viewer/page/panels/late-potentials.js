// The filtered QRS with its markers, and beside it the verdict and the three measures.

import { Plot, colours, fresh, onResize, peak, readerColour, timed } from "../parts/canvas.js";
import { make, menu, setTable, setText } from "../parts/dom.js";
import { Markers } from "../parts/markers.js";
import { Panel } from "../parts/panel.js";
import { linkToReport } from "../parts/report.js";
import { TERMS, capital } from "../parts/words.js";

/** The analysis's own limits on markers. */
const RANGE_MS = [-200, 300];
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
const beside = make("b", { id: "caveats" });
const grounds = make("p", { id: "grounds" });
const measures = make("table", { id: "measures" });
const method = make("p", { id: "method", className: "faint" });
const report = make("a", { id: "report", className: "button revealing" }, "PDF report");
const back = make("button", { onclick: () => view.showRow(null) }, "Back");
const whose = make("p", { id: "whose-average" });
const actions = make("div", { className: "actions" }, ...markers.buttons);

const markerTools = make("div", { className: "marker-tools" }, inBrief, actions);
const curve = new Panel("Filtered QRS", { id: "qrs-panel", tools: [scale] }, markerTools, box);
const headline = make("div", { className: "bar" }, whose, verdict, beside);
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
  showMeasures(markers.measures, Boolean(view.result));
  setText(whose, view.title);
  back.hidden = !view.mayGoBack;
  report.hidden = !view.result || markers.draft || view.mayGoBack;
  linkToReport(report, view.openStudy?.unit, view.study);
}

function drawCurve() {
  const { average, result, baseline, readings } = view;
  const stored = (result ?? average)?.late_potentials;
  const about = baseline ? "broad grey: the baseline" : "µV against ms";
  setText(curve.about, average ? `${stored.words.band}; ${about}` : "");
  if (!average) return void fresh(canvas);
  // The axes ignore the draft, or they would slide under the pointer.
  const otherMs = stored.words.other_offset_ms;
  const endsMs = [stored.offset_ms, otherMs].map((ms) => (ms ?? 0) + 80);
  const xRange = [
    Math.max(RANGE_MS[0], Math.min(-120, (stored.onset_ms ?? 0) - 70)),
    Math.min(RANGE_MS[1], Math.max(200, ...endsMs)),
  ];
  const topUv = Number(scale.value) || Math.max(50, 1.15 * peak(average.magnitude_uv));
  const points = timed(average.magnitude_uv, average.filtered);
  const plot = new Plot(canvas, xRange, [0, topUv]);
  if (markers.placed) {
    const to = markers.placed.offset_ms;
    const last = points.filter(([ms]) => ms >= to - 40 && ms <= to);
    plot.area([[to - 40, 0], ...last, [to, 0]], colours.average);
  }
  plot.level(40, colours.caution, { width: 1, dash: [5, 4] });
  plot.text("40 µV", plot.x(xRange[1]) - 3, plot.y(40) - 5, colours.caution, "right");
  if (!Number(scale.value)) drawEnds(plot, points, stored);
  if (baseline) {
    plot.line(timed(baseline.magnitude_uv, baseline.filtered), colours.baseline, { width: 4 });
  }
  plot.line(points, colours.average);
  const { onset_ms, offset_ms } = stored.automatic ?? stored;
  for (const ms of [onset_ms, offset_ms]) {
    if (ms != null) plot.upright(ms, colours.faint, { dash: [2, 4] });
  }
  if (otherMs != null) {
    plot.upright(otherMs, colours.caution, { dash: [7, 4] });
    plot.text("other offset", plot.x(otherMs) + 4, plot.top + 76, colours.caution);
  }
  drawReadings(plot, readings);
  return plot;
}

function drawReadings(plot, readings) {
  readings.forEach(({ by, onset_ms, offset_ms }, number) => {
    if (offset_ms == null) return;
    const colour = readerColour(number);
    for (const ms of [onset_ms, offset_ms]) plot.upright(ms, colour, { dash: [8, 3] });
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
  for (const part of [before, after]) plot.line(part, "#7a899b", { width: 1 });
  const right = plot.x(plot.xRange[1]) - 3;
  plot.text("Thin line: the ends,", right, plot.top + 44, colours.faint, "right");
  plot.text(`enlarged ${gain} times`, right, plot.top + 58, colours.faint, "right");
}

/** Shows the verdict and the measures. Until averaging has ended, they are not `final`. */
function showMeasures(late, final) {
  const words = late?.words;
  const state = markers.behind ? " (measuring)" : markers.draft ? " (unsaved)" : "";
  // A blind reader is sent no verdict, and nothing that would tell it.
  const word = words?.verdict ? capital(words.verdict) : "Verdict hidden";
  setText(verdict, (final ? word : "No result yet") + state);
  setText(beside, final && words.qualifiers?.length ? `(${words.qualifiers.join(", ")})` : "");
  verdict.className = (final && words.verdict) || "pending";
  const until = view.baseline ? "the phase" : "averaging";
  const provisional = `The measures are provisional until ${until} ends.`;
  setText(grounds, (final ? words.grounds : late ? provisional : view.waiting) ?? "");
  const beats = view.result?.beats;
  const basis = beats && `From ${beats.accepted} of ${beats.detected} beats. ${words.noise}`;
  setText(method, basis ?? "");

  const all = words?.measures ?? [];
  setTable(inBrief, all.map(({ name }) => name), late ? [all.map(({ value }) => value)] : []);
  measures.ariaBusy = inBrief.ariaBusy = String(markers.behind);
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
