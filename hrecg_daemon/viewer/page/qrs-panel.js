// The filtered QRS, and its two markers, which move by pointer or by arrow keys.

import { Plot, clamp, colours, fresh, onResize, peak, timed } from "./canvas.js";
import { $, setText } from "./dom.js";

// The daemon's own limits on markers.
const RANGE_MS = [-200, 300];
const SHORTEST_MS = 20;
const UNPLACED = { onset_ms: -40, offset_ms: 60 };
const STEPS_MS = {
  ArrowLeft: -0.5,
  ArrowDown: -0.5,
  ArrowRight: 0.5,
  ArrowUp: 0.5,
  PageDown: -5,
  PageUp: 5,
};
const handles = { onset_ms: $("onset"), offset_ms: $("offset") };
let shown = {};
let plot = null;

/** `found` is what is stored; `draft` holds markers that are not; `onMove` lets them be moved. */
export function showQrs(average, found, draft, onMove) {
  const placed = draft ?? (found?.offset_ms == null ? null : found);
  shown = { average, found, placed, markers: placed ?? (onMove && UNPLACED), onMove };
  const band = found?.lowpass_hz ? `${found.highpass_hz}–${found.lowpass_hz}` : found?.highpass_hz;
  setText($("qrs-about"), average ? `${band} Hz; µV against ms` : "");
  draw();
}

function draw() {
  const { average, found, markers } = shown;
  for (const handle of Object.values(handles)) handle.hidden = !average || !markers;
  if (!average) return void fresh($("qrs"));
  // The axes ignore the draft, or they would slide under the pointer.
  const xRange = [
    Math.max(RANGE_MS[0], Math.min(-120, (found.onset_ms ?? 0) - 70)),
    Math.min(RANGE_MS[1], Math.max(200, (found.offset_ms ?? 0) + 80)),
  ];
  const topUv = Number($("qrs-scale").value) || Math.max(50, 1.15 * peak(average.magnitude_uv));
  const curve = timed(average.magnitude_uv, average.filtered);
  plot = new Plot($("qrs"), xRange, [0, topUv]);
  if (shown.placed) {
    const [from, to] = [markers.offset_ms - 40, markers.offset_ms];
    const last = curve.filter(([ms]) => ms >= from && ms <= to);
    plot.area([[from, 0], ...last, [to, 0]], colours.average);
  }
  plot.level(40, colours.caution, { width: 1, dash: [5, 4] });
  plot.text("40 µV", plot.x(xRange[1]) - 3, plot.y(40) - 5, colours.caution, "right");
  plot.line(curve, colours.average);
  for (const [key, handle] of Object.entries(handles)) {
    const automaticMs = (found.automatic ?? found)[key];
    if (automaticMs != null) plot.upright(automaticMs, colours.faint, { dash: [2, 4] });
    if (markers) place(handle, key);
  }
}

function limits(key) {
  const { onset_ms, offset_ms } = shown.markers;
  const [low, high] = plot.xRange;
  // A little inside the limit, so that rounding cannot cross it.
  const apartMs = SHORTEST_MS + 0.1;
  return key === "onset_ms" ? [low, offset_ms - apartMs] : [onset_ms + apartMs, high];
}

function place(handle, key) {
  const ms = shown.markers[key];
  const text = shown.placed ? `${ms.toFixed(1)} ms` : "not found";
  const [ariaValueMin, ariaValueMax] = limits(key).map((limit) => limit.toFixed(1));
  Object.assign(handle, { ariaValueMin, ariaValueMax, ariaValueNow: ms, ariaValueText: text });
  handle.ariaDisabled = String(!shown.onMove);
  handle.tabIndex = shown.onMove ? 0 : -1;
  handle.style.left = `${plot.x(ms)}px`;
  setText(handle.firstElementChild, shown.onMove ? `↔ ${text}` : text);
}

function move(key, ms) {
  const { onset_ms, offset_ms } = shown.markers;
  shown.onMove?.({ onset_ms, offset_ms, [key]: Math.round(10 * clamp(ms, ...limits(key))) / 10 });
}

for (const [key, handle] of Object.entries(handles)) {
  let gripPx = 0;
  handle.onpointerdown = (event) => {
    gripPx = event.clientX - plot.x(shown.markers[key]);
    handle.setPointerCapture(event.pointerId);
  };
  handle.onpointermove = (event) => {
    if (handle.hasPointerCapture(event.pointerId)) move(key, plot.valueAt(event.clientX - gripPx));
  };
  handle.onkeydown = (event) => {
    if (!(event.key in STEPS_MS)) return;
    event.preventDefault();
    move(key, shown.markers[key] + STEPS_MS[event.key]);
  };
}
$("qrs-scale").onchange = draw;
onResize($("qrs"), draw);
