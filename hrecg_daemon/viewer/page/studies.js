// The list of a unit's studies.

import { attempt } from "./controls.js";
import { $, make, setTable } from "./dom.js";
import { address, command } from "./link.js";
import { capital, clock } from "./words.js";

const AT_A_TIME = 50;

export const localTime = (iso) =>
  iso ? new Date(iso).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" }) : "–";

/** A study's summary, or undefined. */
export async function findStudy(unit, id) {
  for (let skip = 0, limit = 200; ; skip += limit) {
    const { studies } = await command(unit, "studies", { limit, skip });
    const found = studies.find((study) => study.id === id);
    if (found || studies.length < limit) return found;
  }
}

function row(unit, { id, subject, started, duration_s, state, verdict, problem }) {
  const link = (path, text, target = "") =>
    verdict
      ? make("a", { className: "button", href: address(path, { unit, study: id }), target }, text)
      : "";
  return [
    started ? localTime(started) : id,
    subject ?? "–",
    duration_s == null ? "–" : clock(duration_s),
    problem ?? capital(state),
    verdict ? capital(verdict) : "–",
    link("/bed", "Open"),
    link("/report", "PDF", "_blank"),
  ];
}

export function offerStudies(unit) {
  let rows = [];
  const more = async () => {
    const { studies } = await command(unit, "studies", { limit: AT_A_TIME, skip: rows.length });
    rows.push(...studies.map((study) => row(unit, study)));
    const header = ["Started", "Subject", "Length", "State", "Late potentials", "", ""];
    $("studies").replaceChildren();
    setTable($("studies"), header, rows);
    if (!rows.length) $("studies").append(make("caption", {}, "There are none yet."));
    $("older-studies").hidden = studies.length < AT_A_TIME;
  };
  $("older-studies").onclick = () => attempt(more);
  $("list-studies").onclick = async () => {
    rows = [];
    if (await attempt(more)) $("studies-dialog").showModal();
  };
}
