// Figures and phrases that more than one panel shows.

import { make } from "./dom.js";

/** The report's own terms: the constants of report/wording.py. */
export const TERMS = await (await fetch("/terms.json")).json();

export const figure = (value, digits = 0) => (value == null ? "–" : value.toFixed(digits));
const withSpaces = (code) => code.replaceAll("_", " ");
export const capital = (text) => text[0].toUpperCase() + text.slice(1);

export function clock(seconds) {
  const [h, m, s] = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  const two = (n) => String(n).padStart(2, "0");
  return h ? `${h}:${two(m)}:${two(s)}` : `${m}:${two(s)}`;
}

/** In the browser's time zone, as 2031-07-19 13:47, which is Sweden's way to write it. */
const TIME = new Intl.DateTimeFormat("sv-SE", { dateStyle: "short", timeStyle: "short" });
export const localTime = (iso) => (iso ? TIME.format(new Date(iso)) : "");

/** When a study began, and whether that can be trusted. */
export const startOf = ({ started, clock }) =>
  localTime(started) + (clock === "unsure" ? ` ${TERMS.UNSURE_DATE}` : "");

/** The label of a simulated or replayed signal, or "" for any other. */
export const stagedLabel = (origin) => (TERMS.STAGED.includes(origin) ? TERMS.ORIGINS[origin] : "");

/** The same in short, for a row of a list. */
export const originMark = (origin) =>
  stagedLabel(origin) && make("span", { className: "origin" }, origin.toUpperCase());

/** Says where a study's review stands. Until there is one, it tells of any independent readers. */
export function reviewWords(review, readers) {
  if (!readers || review.decision !== "unreviewed") return review.words;
  return review.outdated ? `${readers.words}. ${review.words}` : `${readers.words}; awaits final review`;
}

/** Why a beat was rejected. */
export const rejection = (reason) => TERMS.REJECTIONS[reason] ?? withSpaces(reason ?? "");

/** The phase under way if there is one, since the unit's own state is that of the first average. */
export function stateName(status) {
  const phase = status?.study?.phases?.at(-1);
  if (phase) return `Phase: ${phase.name}`;
  return status ? capital(withSpaces(status.state)) : "";
}

/** By each measure's key: its heading, and its cell for a row. */
export const measureColumns = Object.fromEntries(
  Object.entries(TERMS.MEASURES).map(([name, [title, unit]]) => [
    name,
    [`${title} ${unit}`, (row) => figure(row[name], name === "rms40_uv" ? 2 : 1)],
  ]),
);

export function rejectedShare({ detected, rejected }) {
  const count = Object.values(rejected).reduce((sum, n) => sum + n, 0);
  return { count, percent: detected ? (100 * count) / detected : null };
}
