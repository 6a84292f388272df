// The high-frequency QRS of each lead, with its reduced amplitude zones.

import { Plot, colours, leadOf, onResize, peak, timed } from "./canvas.js";
import { $, make, setText } from "./dom.js";
import { figure } from "./words.js";

const MARGIN_MS = 20;
let average = null;

export function showHighFrequency(latest) {
  if (latest === average) return;
  average = latest;
  draw();
}

function cell(name, { raz, raz_now, rms_uv, kurtosis }) {
  const grade = `RAZ ${raz}${raz_now === raz ? "" : ` (now ${raz_now})`}`;
  const caption = make(
    "figcaption",
    {},
    make("b", {}, name),
    make("span", { className: raz === "none" ? "" : "abnormal" }, grade),
    make(
      "span",
      { className: "faint" },
      `RMS ${figure(rms_uv, 2)} µV, kurtosis ${figure(kurtosis, 1)}`,
    ),
  );
  return make("figure", {}, caption, make("div", { className: "plot" }, make("canvas")));
}

function draw() {
  const { hf_qrs: found, high_frequency: trace } = average ?? {};
  $("hf-panel").hidden = !found || !trace;
  if ($("hf-panel").hidden) return;
  const xRange = [found.onset_ms - MARGIN_MS, found.offset_ms + MARGIN_MS];
  const curves = trace.leads.map((_, lead) =>
    timed(leadOf(trace.uv, lead, trace.leads.length), trace).filter(
      ([ms]) => ms >= xRange[0] && ms <= xRange[1],
    ),
  );
  const topUv = 5 * Math.max(1, Math.ceil(peak(curves.flat().map(([, uv]) => uv)) / 5));
  setText(
    $("hf-about"),
    `${found.band_hz.join("–")} Hz, ±${topUv} µV. Dotted: the QRS. Shaded: reduced amplitude zones (RAZ).`,
  );
  $("hf").replaceChildren(...trace.leads.map((name) => cell(name, found.leads[name])));
  $("hf")
    .querySelectorAll("canvas")
    .forEach((canvas, lead) => {
      const plot = new Plot(canvas, xRange, [-topUv, topUv], { axes: false });
      for (const { envelope, start_ms, end_ms } of found.leads[trace.leads[lead]].zones) {
        const edge = envelope === "upper" ? topUv : -topUv;
        plot.area(
          [
            [start_ms, 0],
            [start_ms, edge],
            [end_ms, edge],
            [end_ms, 0],
          ],
          colours.caution,
        );
      }
      for (const ms of [found.onset_ms, found.offset_ms]) {
        plot.upright(ms, colours.faint, { width: 1, dash: [2, 4] });
      }
      plot.line(curves[lead], colours.average, { width: 1 });
    });
}

onResize($("qrs-panel"), draw);
