// The list of a unit's studies.

import { attempt } from "../parts/dialogs.js";
import { $, make, setTable } from "../parts/dom.js";
import { address, command } from "../parts/link.js";
import { linkToReport } from "../parts/report.js";
import { capital, clock, originMark, startOf } from "../parts/words.js";

const AT_A_TIME = 50;

function row(unit, study) {
  const { id, subject, visit, started, duration_s, state, verdict, problem } = study;
  const links = [
    make("a", { className: "button", href: address("/study", { unit, study: id }) }, "Open"),
    linkToReport(make("a", { className: "button" }, "PDF"), unit, id),
  ];
  return [
    started ? startOf(study) : id,
    make("b", {}, subject ?? "–", originMark(study.origin)),
    visit ?? "",
    duration_s == null ? "" : clock(duration_s),
    problem ?? (study.recovered ? "Interrupted, and recovered" : capital(state)),
    study.words ?? (verdict ? capital(verdict) : ""),
    make("span", { className: "bar" }, ...(verdict ? links : [])),
  ];
}

export function offerStudies(unit) {
  let rows = [];
  const loadFrom = async (skip) => {
    const { studies } = await command(unit, "studies", { limit: AT_A_TIME, skip });
    rows = [...rows.slice(0, skip), ...studies.map((study) => row(unit, study))];
    const header = ["Started", "Subject", "Visit", "Length", "State", "Late potentials", ""];
    $("studies").replaceChildren();
    setTable($("studies"), header, rows);
    if (!rows.length) $("studies").append(make("caption", {}, "There are none yet."));
    $("older-studies").hidden = studies.length < AT_A_TIME;
  };
  $("older-studies").onclick = () => attempt(() => loadFrom(rows.length));
  $("list-studies").onclick = async () => {
    if (await attempt(() => loadFrom(0))) $("studies-dialog").showModal();
  };
}
