// The incoming beat over the template, and the noise on its way to the target.

import { Plot, colours, clearCanvas, leadOf, onResize, peak } from "../parts/canvas.js";
import { $, setText } from "../parts/dom.js";
import { figure, rejection } from "../parts/words.js";

const LEADS_ACROSS = 4;
/** How much of its cell's width a lead's trace takes. The rest parts it from the next. */
const TRACE_SHARE = 0.92;
const TEMPLATE_COLOUR = "#55657a";
let beat = null;
let noise = {};

export function showBeat(latest) {
  beat = latest;
  const fate = beat?.accepted ? "✓ accepted" : `✗ ${rejection(beat?.reason)}`;
  const match = beat?.correlation == null ? "" : `, correlation ${figure(beat.correlation, 3)}`;
  setText($("last-beat"), beat ? fate + match : "");
  $("last-beat").className = beat?.accepted ? "" : "rejected";
  drawBeat();
}

function drawBeat() {
  if (!beat?.qrs_uv || !beat.template_uv) {
    clearCanvas($("beat"));
    return;
  }
  // The plot is a grid of cells, each 1 wide and 1 high, with a cell for each lead.
  const { leads, qrs_uv, template_uv } = beat;
  const across = Math.min(leads.length, LEADS_ACROSS);
  const down = Math.ceil(leads.length / across);
  const plot = new Plot($("beat"), [0, across], [-down, 0], { axes: false });
  const cellHeightUv = 2.1 * Math.max(peak(qrs_uv), peak(template_uv), 1);
  leads.forEach((name, lead) => {
    const left = lead % across;
    const top = -Math.floor(lead / across);
    const inCell = (allLeadsUv) => {
      const uv = leadOf(allLeadsUv, lead, leads.length);
      return Array.from(uv, (value, i) => [
        left + (TRACE_SHARE * i) / uv.length,
        top - 0.5 + value / cellHeightUv,
      ]);
    };
    plot.line(inCell(template_uv), TEMPLATE_COLOUR, { width: 6 });
    plot.line(inCell(qrs_uv), beat.accepted ? colours.trace : colours.caution);
    plot.text(name, plot.x(left), plot.y(top) + 12);
  });
}

export function showNoise(status, average) {
  noise = { status, points: average?.noise_so_far ?? [] };
  drawNoise();
}

function drawNoise() {
  const { status, points } = noise;
  if (!status) return;
  const target = status.target_noise_uv;
  const [beats, nowUv] = points.at(-1) ?? [0, 0];
  const topUv = Math.max(4 * target, 2 * nowUv, 0.1);
  const plot = new Plot(
    $("noise-plot"),
    [0, 1.15 * Math.max(status.min_beats, beats)],
    [0, topUv],
  );
  plot.horizontalLine(target, colours.text, { width: 1, dash: [5, 4] });
  plot.verticalLine(status.min_beats, colours.text, { width: 1, dash: [2, 4] });
  plot.text("target", plot.x(status.min_beats) - 4, plot.y(target) - 5, colours.faint, "right");
  plot.line(points, colours.average, { width: 2 });
  if (beats) plot.text("●", plot.x(beats), plot.y(nowUv) + 4, colours.average, "center");
}

onResize($("beat"), drawBeat);
onResize($("noise-plot"), drawNoise);
