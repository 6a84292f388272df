// The end of the filtered QRS in single beats, as a map of beats against time.

import { Plot, colours, onResize } from "../parts/canvas.js";
import { make, setLines, setText } from "../parts/dom.js";
import { Panel } from "../parts/panel.js";

const canvas = make("canvas", { role: "img", ariaLabel: "A map of beats against time" });
const box = make("div", { className: "plot" }, canvas);
const lines = make("div", { id: "beat-to-beat", className: "lines" });
export const panel = new Panel("Beat to beat", { width: "half" }, box, lines);
let beatToBeat = null;

export function show({ result }) {
  panel.element.hidden = !result?.beat_to_beat;
  if (beatToBeat === result?.beat_to_beat) return;
  beatToBeat = result?.beat_to_beat;
  if (!beatToBeat) return;
  box.hidden = !beatToBeat.map;
  setText(panel.about, beatToBeat.map ? "Beats against ms from mid-QRS; stronger is more µV" : "");
  setLines(lines, beatToBeat.words && [...beatToBeat.words.lines, ...beatToBeat.words.details]);
  redraw();
}

function redraw() {
  if (!beatToBeat?.map) return;
  const { beats, start_ms, step_ms } = beatToBeat.map;
  const columns = beats[0].length;
  // A pixel for each digit of the map, with the first beat at the bottom. It is then stretched.
  const picture = new OffscreenCanvas(columns, beats.length);
  const brush = Object.assign(picture.getContext("2d"), { fillStyle: colours.average });
  beats.forEach((beat, number) => {
    for (let column = 0; column < columns; column++) {
      const strength = Number(beat[column]) / 9; // The digits run from 0 to 9.
      brush.globalAlpha = strength ** 1.5; // This keeps the noise faint.
      brush.fillRect(column, beats.length - 1 - number, 1, 1);
    }
  });
  const plot = new Plot(canvas, [start_ms, start_ms + columns * step_ms], [0, beats.length]);
  plot.context.imageSmoothingEnabled = beats.length > plot.height;
  plot.context.drawImage(picture, plot.left, plot.top, plot.width, plot.height);
  for (const ms of beatToBeat.window_ms) plot.verticalLine(ms, colours.caution, { width: 1, dash: [5, 4] });
}

onResize(canvas, redraw);
