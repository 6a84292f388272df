// The filtered P wave with its markers, and its two measures.

import { Plot, colours, onResize, peak, withTimes } from "../parts/canvas.js";
import { make, setLines, setText } from "../parts/dom.js";
import { Markers } from "../parts/markers.js";
import { Panel } from "../parts/panel.js";

const canvas = make("canvas", { role: "img", ariaLabel: "The filtered P wave, its end shaded" });
const box = make("div", { className: "plot" }, canvas);
/** RMS20 is of the P wave's last 20 ms. */
const TERMINAL_MS = 20;
/** Where markers that were not found wait. It is filled in once the curve's span is known. */
const unplaced = {};
const markers = new Markers(box, { title: "P wave", analysis: "p_wave", unplaced, redraw });
const lines = make("div", { id: "p-measures", className: "lines" });
const actions = make("div", { className: "actions" }, ...markers.buttons);
export const panel = new Panel("P wave", { width: "half" }, actions, box, lines);

export function show(view) {
  panel.element.hidden = !view.result?.p_wave;
  markers.show(view);
}

function redraw() {
  const pWave = markers.measures;
  box.hidden = !pWave?.average;
  markers.place(pWave?.average ? drawCurve(pWave) : null);
  if (!pWave) return;
  lines.ariaBusy = String(markers.measuresAreStale);
  setText(panel.about, pWave.average ? "µV against ms from mid-QRS" : "");
  setLines(lines, pWave.words && [...pWave.words.lines, ...pWave.words.details]);
}

function drawCurve(pWave) {
  const { magnitude_uv, start_ms, step_ms } = pWave.average;
  const points = withTimes(magnitude_uv, { start_ms, rate_hz: 1000 / step_ms });
  const xRange = [Math.ceil(start_ms), Math.floor(points.at(-1)[0])];
  Object.assign(unplaced, { onset_ms: xRange[0] + 20, offset_ms: xRange[1] - 20 });
  const plot = new Plot(canvas, xRange, [0, Math.max(10, 1.15 * peak(magnitude_uv))]);
  if (markers.placed) {
    const endMs = markers.placed.offset_ms;
    plot.shadeUnder(points, [endMs - TERMINAL_MS, endMs], colours.average);
  }
  plot.line(points, colours.average);
  const { onset_ms, offset_ms } = pWave.automatic ?? pWave;
  for (const ms of [onset_ms, offset_ms]) {
    if (ms != null) plot.verticalLine(ms, colours.faint, { dash: [2, 4] });
  }
  return plot;
}

onResize(canvas, redraw);
