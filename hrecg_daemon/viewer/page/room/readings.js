// What independent readers made of a study, side by side, so that it can be settled.

import { markers } from "../panels/late-potentials.js";
import { readerColour } from "../parts/canvas.js";
import { $, make, setTable, setText } from "../parts/dom.js";
import { TERMS, figure, measureColumns } from "../parts/words.js";

const isAutomatic = (reading) => reading.markers === "automatic";

function markersOf(reading) {
  const how = isAutomatic(reading) ? "automatic" : "set by hand";
  return `${figure(reading.onset_ms, 1)} to ${figure(reading.offset_ms, 1)}, ${how}`;
}

const COLUMNS = [
  ["Markers, ms", markersOf],
  ...Object.values(measureColumns),
  ["Verdict", ({ words }) => words ?? "–"],
  ["Review", ({ decision, comment }) => [TERMS.REVIEWS[decision], comment].filter(Boolean).join(": ")],
];

/** Shows the readings of the average in view. `readers` says whether they agree: see viewer/room.py. */
export function showReadings({ readings, row: shown }, readers) {
  const row = (reading, number) => {
    const name = make("b", {}, reading.by);
    name.style.color = readerColour(number);
    const { onset_ms, offset_ms } = reading;
    const onclick = () =>
      isAutomatic(reading) ? markers.useAutomatic() : markers.propose({ onset_ms, offset_ms });
    const ariaLabel = `Use the markers of ${reading.by}`;
    const use = make("button", { onclick, ariaLabel, disabled: offset_ms == null }, "Use");
    return [name, ...COLUMNS.map(([, cell]) => cell(reading)), use];
  };
  const advice = "To settle it, use one reader's markers or set your own, and accept.";
  const about = readers ? `${readers.words}. ${readers.state === "disagree" ? advice : ""}` : "";
  const ofPhase = shown ? ` These are of "${shown.phase}": press each phase to see its own.` : "";
  setText($("readings-about"), about + ofPhase);
  $("readings-panel").hidden = !readings.length;
  setTable($("readings"), ["Reader", ...COLUMNS.map(([title]) => title), ""], readings.map(row));
}
