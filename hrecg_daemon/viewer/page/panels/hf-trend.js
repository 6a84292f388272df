// Each lead's high-frequency QRS and ST level against the baseline, from moment to moment.

import { colours, onResize } from "../parts/canvas.js";
import { make, setLines, setTable, setText } from "../parts/dom.js";
import { Panel } from "../parts/panel.js";
import { TERMS, figure } from "../parts/words.js";
import { Chart, percent, sectionOf, signed, fingerprintOf } from "./series.js";

const HF = {
  chart: new Chart(`${TERMS.HF_QRS}, % of baseline`, { leastSpan: 80, heightPx: 170 }),
  valueAt: (row, lead) => percent(row.hf_share[lead]),
  write: (value) => (value == null ? "–" : `${figure(value)}%`),
};
const ST = {
  chart: new Chart("ST change, µV", { leastSpan: 200, heightPx: 120, floor: -Infinity }),
  valueAt: (row, lead) => row.st_change_uv[lead],
  write: signed,
};
const finding = make("div", { className: "lines" });
const moment = make("p", { id: "hf-trend-now" });
const byLead = make("table", { id: "hf-trend-leads" });
const details = make("div", { className: "lines" });
const latest = make("button", { hidden: true, onclick: () => choose(null) }, "Latest");
const scroller = make("div", { className: "scroller", tabIndex: 0 }, byLead);
const parts = [finding, HF.chart.box, ST.chart.box, moment, scroller, details];
const options = { width: "whole", id: "hf-trend", tools: [latest] };
export const panel = new Panel(`${TERMS.HF_QRS} trend`, options, ...parts);
setText(panel.about, "Leads that fell are amber. Click for a time's figures.");
let view = null;
let rows = [];
let drawnFingerprint = "";
/** The time whose figures are written out, or null for the latest. */
let chosenS = null;

export function show(latestView) {
  if (latestView.study !== view?.study) chosenS = null;
  view = latestView;
  rows = view.series.hf_trend;
  panel.element.hidden = !rows.length;
  const fingerprint = fingerprintOf(view, "hf_trend");
  if (fingerprint !== drawnFingerprint) redraw();
  drawnFingerprint = fingerprint;
}

function choose(timeS) {
  chosenS = timeS;
  redraw();
}

function redraw() {
  if (!rows.length) return;
  const section = sectionOf(view, "hf_trend");
  setLines(finding, section?.lines);
  setLines(details, view.openStudy.isLive ? [] : section?.details);
  const chosen = rows.find(({ time_s }) => time_s >= (chosenS ?? Infinity)) ?? rows.at(-1);
  const leads = Object.keys(chosen.hf_share);
  latest.hidden = chosenS == null;
  setText(moment, chosen.words);
  const figures = ({ chart, valueAt, write }) => [
    chart.title,
    ...leads.map((lead) => write(valueAt(chosen, lead))),
  ];
  setTable(byLead, ["Lead", ...leads], [HF, ST].map(figures));
  for (const measure of [HF, ST]) draw(measure, leads, chosen);
}

function draw({ chart, valueAt }, leads, chosen) {
  const fell = new Set(rows.flatMap(({ fallen }) => fallen));
  const values = rows.flatMap((row) => leads.map((lead) => valueAt(row, lead)));
  const plot = chart.begin(values, [rows[0].time_s - 1, rows.at(-1).time_s], choose);
  // Those that fell are drawn last, over the others.
  const steady = leads.filter((lead) => !fell.has(lead));
  for (const lead of [...steady, ...leads.filter((lead) => fell.has(lead))]) {
    const points = rows.map((row) => [row.time_s, valueAt(row, lead)]);
    if (fell.has(lead)) chart.line(points, colours.caution, { width: 1.5 });
    else chart.line(points, colours.faint, { width: 0.7 });
  }
  if (chosenS != null) plot.verticalLine(chosen.time_s, colours.trace);
  chart.annotate(view, { withLabels: chart === HF.chart });
}

onResize(HF.chart.canvas, redraw);
