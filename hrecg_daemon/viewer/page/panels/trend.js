// The measures of successive averages against time. Choosing one shows it in the other panels.

import { colours, onResize } from "../parts/canvas.js";
import { make, setLines, setText } from "../parts/dom.js";
import { Panel } from "../parts/panel.js";
import { TERMS, clock } from "../parts/words.js";
import { Chart, percent, sectionOf, fingerprintOf } from "./series.js";

/** What is charted. `name` is the field of a row. */
const FIGURES = [
  ...Object.entries(TERMS.MEASURES).map(([name, [title, unit]]) => ({
    name,
    title: `${title}, ${unit}`,
    leastSpan: 30,
  })),
  { name: "heart_rate_bpm", title: "Heart rate, bpm", leastSpan: 20 },
  { name: "noise_uv", title: `${TERMS.FINAL_NOISE}, µV`, leastSpan: 0.4 },
  { name: "hf_share", title: `${TERMS.HF_QRS}, % of the first average`, leastSpan: 60 },
];
const CHARTS = FIGURES.map(({ name, title, leastSpan }, index) => {
  const heightPx = index === 0 ? 140 : 96; // The first also has the labels of phases and notes.
  return Object.assign(new Chart(title, { leastSpan, heightPx }), { name });
});

const choice = make("select", { id: "trend-row", ariaLabel: "Which average the panels show" });
const summary = make("div", { id: "trend-summary", className: "lines" });
const details = make("div", { className: "lines" });
const parts = [summary, ...CHARTS.map(({ box }) => box), details];
export const panel = new Panel("Trend", { width: "whole", id: "trend", tools: [choice] }, ...parts);
setText(panel.about, "Limits are dashed. Click an average to show it.");
let view = null;
let rows = [];
let drawnFingerprint = "";

const trendRow = (number) => ({
  series: "trend",
  number,
  title: `Average ${number} of the trend, not the study's result`,
});

const chosenNumber = () => (view.row?.series === "trend" ? view.row.number : null);

export function show(latest) {
  view = latest;
  rows = view.series.trend;
  panel.element.hidden = !rows.length;
  const fingerprint = fingerprintOf(view, "trend");
  if (fingerprint === drawnFingerprint) return;
  drawnFingerprint = fingerprint;
  const option = (value, text) => make("option", { value }, text);
  const options = rows.map((row) =>
    option(row.number, `Average ${row.number}, ${clock(row.start_s)}`),
  );
  choice.replaceChildren(option("", "No average chosen"), ...options);
  choice.value = chosenNumber() ?? "";
  const section = sectionOf(view, "trend");
  setLines(summary, section?.lines);
  setLines(details, view.openStudy.isLive ? [] : section?.details);
  redraw();
}

function redraw() {
  if (!rows.length) return;
  for (const chart of CHARTS) {
    chart.box.hidden = chart.name === "hf_share" && !Object.keys(rows[0].hf_share).length;
    if (!chart.box.hidden) draw(chart);
  }
}

function showAverageAt(timeS) {
  const row = rows.find(({ end_s }) => end_s >= timeS) ?? rows.at(-1);
  view.showRow(trendRow(row.number));
}

function draw(chart) {
  const { name } = chart;
  // A row has an HF share for each lead, and one value of every other figure.
  const values = (row) =>
    name === "hf_share" ? Object.values(row.hf_share).map(percent) : [row[name]];
  const limit = (view.result ?? view.average)?.late_potentials.criteria[name];
  const spanS = [(rows[0].gap ?? rows[0]).start_s, rows.at(-1).end_s];
  const plot = chart.begin([...rows.flatMap(values), limit], spanS, showAverageAt);
  if (limit != null) plot.horizontalLine(limit, colours.caution, { width: 1, dash: [5, 4] });
  for (const row of rows) {
    if (row.gap) chart.band(row.gap, colours.faint);
    if (row.number === chosenNumber()) chart.band(row, colours.trace);
    const colour = row.verdict === "indeterminate" ? colours.faint : colours.average;
    for (const value of values(row)) {
      const ends = [row.start_s, row.end_s].map((s) => [s, value]);
      chart.line(ends, colour, { width: name === "hf_share" ? 1 : 3 });
    }
  }
  chart.annotate(view, { withLabels: chart === CHARTS[0] });
}

choice.onchange = () => {
  const number = Number(choice.value);
  choice.value = chosenNumber() ?? ""; // Until the row is shown, which may be refused.
  view.showRow(number ? trendRow(number) : null);
};
onResize(CHARTS[0].canvas, redraw);
