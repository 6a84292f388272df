// The high-frequency QRS of each lead, with its reduced amplitude zones.

import { Plot, colours, leadOf, onResize, peak, withTimes } from "../parts/canvas.js";
import { make, setLines, setText } from "../parts/dom.js";
import { Panel } from "../parts/panel.js";
import { TERMS, figure } from "../parts/words.js";

const MARGIN_MS = 20;
const cells = make("div", { id: "hf" });
const meaning = make("p", { className: "faint" }, TERMS.RAZ_MEANING, " ", TERMS.RAZ_USUAL);
const finding = make("div", { className: "lines" });
export const panel = new Panel(TERMS.HF_QRS, { width: "whole" }, finding, cells, meaning);
let average;
let baseline;

export function show(view) {
  if (view.average === average && view.baseline === baseline) return;
  ({ average, baseline } = view);
  draw();
}

function cell(name, { raz, rms_uv, kurtosis }, graded) {
  const grade = `Zone: ${TERMS.RAZ_GRADES[graded ? raz : null]}`;
  const className = graded && raz !== "none" ? "abnormal" : "";
  const caption = make(
    "figcaption",
    {},
    make("b", {}, name),
    raz === undefined ? "" : make("span", { className }, grade), // A blind reader is sent none.
    make(
      "span",
      { className: "faint" },
      `RMS ${figure(rms_uv, 2)} µV, kurtosis ${figure(kurtosis, 1)}`,
    ),
  );
  return make("figure", {}, caption, make("div", { className: "plot" }, make("canvas")));
}

function draw() {
  const { hf_qrs: hfQrs, high_frequency: trace } = average ?? {};
  panel.element.hidden = !hfQrs || !trace;
  if (panel.element.hidden) return;
  const xRange = [hfQrs.onset_ms - MARGIN_MS, hfQrs.offset_ms + MARGIN_MS];
  const curveOf = (source, name) => {
    const uv = leadOf(source.uv, source.leads.indexOf(name), source.leads.length);
    return withTimes(uv, source).filter(([ms]) => ms >= xRange[0] && ms <= xRange[1]);
  };
  const baselineTrace = baseline?.high_frequency;
  const curves = trace.leads.map((name) => curveOf(trace, name));
  const baselineCurves = baselineTrace
    ? trace.leads.map((name) => curveOf(baselineTrace, name))
    : [];
  const allUv = [...curves, ...baselineCurves].flat().map(([, uv]) => uv);
  const topUv = 5 * Math.max(1, Math.ceil(peak(allUv) / 5));
  setText(
    panel.about,
    `${hfQrs.band_hz.join("–")} Hz, ±${topUv} µV. Dotted: the QRS. Shaded: reduced amplitude zones.` +
      (baselineTrace ? " Faint: the baseline." : ""),
  );
  setLines(finding, hfQrs.words?.lines);
  cells.replaceChildren(...trace.leads.map((name) => cell(name, hfQrs.leads[name], hfQrs.graded)));
  cells.querySelectorAll("canvas").forEach((canvas, lead) => {
    const plot = new Plot(canvas, xRange, [-topUv, topUv], { axes: false });
    for (const { envelope, start_ms, end_ms } of hfQrs.leads[trace.leads[lead]].zones) {
      const edge = envelope === "upper" ? topUv : -topUv;
      plot.band([start_ms, end_ms], colours.caution, [0, edge]);
    }
    for (const ms of [hfQrs.onset_ms, hfQrs.offset_ms]) {
      plot.verticalLine(ms, colours.faint, { width: 1, dash: [2, 4] });
    }
    if (baselineTrace) plot.line(baselineCurves[lead], colours.baseline, { width: 2.5 });
    plot.line(curves[lead], colours.average, { width: 1 });
  });
}

onResize(document.body, draw);
