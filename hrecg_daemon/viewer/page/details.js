// The lower panels: electrodes, beats, warnings and notes.

import { $, make, setList, setTable, setText } from "./dom.js";
import { command } from "./link.js";
import { clock, figure, plain } from "./words.js";

function contact(lead, { lead_off = [], saturated = [] }, advice) {
  const faults = [lead_off.includes(lead) && "Off", saturated.includes(lead) && "Saturated"];
  const fault = faults.find(Boolean) ?? (advice?.length && "Poor");
  return fault ? make("b", { className: "abnormal" }, `✗ ${fault}`) : advice ? "✓ Good" : "–";
}

/** From a status or a result, which share these keys. */
export function showDetails(source, warnings) {
  const { beats, frames, quality } = source;
  const rows = (source.lead_off ? source.leads : Object.keys(quality)).map((lead) => {
    const { advice, noise_uv, mains_uv, mains_hz, wander_uv, offset_mv } = quality[lead] ?? {};
    const mains = figure(mains_uv, 1) + (mains_hz ? ` (${mains_hz} Hz)` : "");
    const figures = [figure(noise_uv, 1), mains, figure(wander_uv), figure(offset_mv)];
    return [lead, contact(lead, source, advice), ...figures];
  });
  setTable($("quality"), ["Lead", "State", "Noise µV", "Mains µV", "Wander µV", "Offset mV"], rows);
  const leadsWith = (text) =>
    Object.keys(quality).filter((lead) => quality[lead].advice.includes(text));
  const advice = new Set(Object.values(quality).flatMap((lead) => lead.advice));
  setList(
    $("advice"),
    [...advice].map((text) => `${leadsWith(text).join(", ")}: ${text}`),
  );

  const reasons = Object.entries(beats.rejected).map(([reason, n]) => `${plain(reason)} ${n}`);
  const { lost, total } = source.study?.frames ?? frames;
  setText(
    $("reasons"),
    `${beats.accepted} of ${beats.detected} accepted. Rejected: ${reasons.join(", ") || "none"}. ` +
      `Frames lost: ${lost} of ${total}.`,
  );
  setList($("warnings"), [...new Set(warnings.filter(Boolean))]);
}

let asked = { study: undefined, count: 0 };

/** Asks the daemon only when the study, or its count of notes, has changed. */
export async function showNotes(unit, study, count) {
  if (study === asked.study && (count === asked.count || count === undefined)) return;
  if (study !== asked.study) setList($("notes"), []);
  const mine = (asked = { study, count });
  if (!study || count === 0) return;
  try {
    const { notes } = await command(unit, "notes", { study });
    if (mine === asked)
      setList(
        $("notes"),
        notes.map((note) => `${clock(note.time_s)}  ${note.text}`),
      );
  } catch (error) {
    if (mine === asked) setList($("notes"), [`The notes could not be read. ${error.message}`]);
  }
}
