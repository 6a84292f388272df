// Figures and phrases that more than one panel shows.

export const figure = (value, digits = 0) => (value == null ? "–" : value.toFixed(digits));
export const plain = (code) => code.replaceAll("_", " ");
export const capital = (text) => text[0].toUpperCase() + text.slice(1);

export function clock(seconds) {
  const [h, m, s] = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  const two = (n) => String(n).padStart(2, "0");
  return h ? `${h}:${two(m)}:${two(s)}` : `${m}:${two(s)}`;
}

export const stateName = (status) => (status ? capital(plain(status.state)) : "");

export function verdictName(found) {
  return capital(found.verdict) + (found.borderline ? ", borderline" : "");
}

export function rejectedShare({ detected, rejected }) {
  const count = Object.values(rejected).reduce((sum, n) => sum + n, 0);
  return { count, percent: detected ? (100 * count) / detected : null };
}

/** What the operator should see to at once. */
export function cautions(status) {
  const off = status.electrodes_off.length
    ? ` (electrode ${status.electrodes_off.join(", ")})`
    : "";
  return [
    (status.lead_off.length || off) && `Lead off: ${status.lead_off.join(", ")}${off}.`,
    status.saturated.length && `Saturated: ${status.saturated.join(", ")}.`,
    status.shape_changed && "The beats have changed shape.",
    status.disk.state !== "ok" && `Disk ${status.disk.state}.`,
    status.study?.unrecorded_frames && "The recording has gaps: the disk is too slow.",
  ].filter(Boolean);
}
