// The reading room's list.

import { $, cell, make, setText } from "./parts/dom.js";
import { address } from "./parts/link.js";
import { TERMS, capital, figure, measureColumns, originMark, reviewWords, startOf } from "./parts/words.js";
import { onKeys } from "./room/keys.js";
import { FILTERS, BLIND_COLUMNS, averagesOf, filteredAndSorted, readList } from "./room/listing.js";
import { listSettings, reader } from "./room/reader.js";

/** Rows are made only as they are scrolled to. */
const AT_A_TIME = 100;
const body = $("list").tBodies[0];
/** Every study's row, and those of them that pass the search and the filters. */
let all = [];
let shown = [];
let folder = "";
/** Whether the folder has more studies, which are still being read. */
let unread = false;

const pageOf = ({ study }) => address("/study", { study });
const span = (className, ...children) => make("span", { className }, ...children);

function studyCell(row, text) {
  return span(
    "",
    row.problem ? text : make("a", { href: pageOf(row) }, text),
    originMark(row.origin),
  );
}

/** A cell with a line for each phase of the study, or one line if it has no phases. */
const byPhase = (content) => (row) =>
  span("by-phase", ...averagesOf(row).map((average) => span("", content(average))));

function verdictCell(row) {
  if (!row.words) return "";
  const line = ({ phase, verdict, label }) =>
    span("", phase ? `${phase}: ` : "", span(verdict === "positive" ? "abnormal" : "", label));
  const lines = byPhase(line)(row);
  lines.append(...row.other_findings.map((finding) => span("abnormal", capital(finding))));
  return lines;
}

function reviewCell({ problem, review, readers }) {
  if (problem) return span("abnormal", problem);
  const disagree = readers?.state === "disagree";
  // While the final review is awaited, the words are those of the independent readers.
  const awaited = readers && review.decision === "unreviewed";
  const readersClass = disagree ? "abnormal" : "";
  const parts = [
    span(awaited ? readersClass : review.decision, reviewWords(review, readers)),
    disagree && !awaited ? span("abnormal", ` ${readers.words}`) : "",
    " ",
    span("faint", review.comment ?? ""),
  ];
  return span("", ...parts);
}

/** By the key that each is sorted by: its heading, and its cell. */
const COLUMNS = {
  key: ["Study", (row) => studyCell(row, row.key === "." ? row.name : row.key)],
  subject: ["Subject", (row) => row.subject ?? ""],
  visit: ["Visit", (row) => row.visit ?? ""],
  started: ["Started", (row) => startOf(row)],
  verdict: ["Late potentials", verdictCell],
  ...Object.fromEntries(
    Object.entries(measureColumns).map(([key, [label, content]]) => [key, [label, byPhase(content)]]),
  ),
  noise_uv: [`${TERMS.FINAL_NOISE} µV`, byPhase((average) => figure(average.noise_uv, 2))],
  review: ["Review", reviewCell],
};

/** The columns that this reader is shown, each as [key, [heading, cell]]. */
function columns() {
  if (!reader.blind) {
    // Results of files have no subject, visit or start until someone gives them.
    const used = (key) =>
      !["subject", "visit", "started"].includes(key) || all.some((row) => row[key]);
    return Object.entries(COLUMNS).filter(([key]) => used(key));
  }
  const numbered = ["number", ["Study", (row, index) => studyCell(row, `Study ${index + 1}`)]];
  return [numbered, ...BLIND_COLUMNS.map((key) => [key, COLUMNS[key]])];
}

function heading([key, [label]]) {
  const sorted = key === listSettings.sort;
  const onclick = () => {
    Object.assign(listSettings, { sort: key, descending: sorted && !listSettings.descending });
    show();
    $("list").querySelector("[aria-sort] button").focus();
  };
  const direction = listSettings.descending ? "descending" : "ascending";
  const ariaSort = sorted ? direction : null;
  const content = key in COLUMNS ? make("button", { onclick }, label) : label;
  return make("th", { scope: "col", className: key, ariaSort }, content);
}

function appendRows() {
  const shownColumns = columns();
  const from = body.rows.length;
  shown.slice(from, from + AT_A_TIME).forEach((row, i) => {
    const cellOf = ([key, [label, content]]) => cell(label, content(row, from + i), key);
    body.append(make("tr", {}, ...shownColumns.map(cellOf)));
  });
  $("more").hidden = body.rows.length >= shown.length;
}

function show() {
  shown = filteredAndSorted(all);
  $("list").tHead.replaceChildren(make("tr", {}, ...columns().map(heading)));
  body.replaceChildren();
  appendRows();
  const toReview = FILTERS.review.unreviewed.test;
  const count = shown.length === all.length ? all.length : `${shown.length} of ${all.length}`;
  const studies = all.length === 1 ? "study" : "studies";
  const rest = unread ? "and reading the rest…" : `${shown.filter(toReview).length} to review`;
  setText($("summary"), `${folder ? `${folder}: ` : ""}${count} ${studies}, ${rest}`);
  const none = all.length
    ? "No study matches."
    : "There is no study here. `hrecg study sync` and `hrecg analyze --out` make them.";
  setText($("empty"), shown.length || unread ? "" : none);
  const first = shown.find(toReview) ?? shown.find((row) => !row.problem);
  $("begin").hidden = !first;
  if (first) $("begin").href = pageOf(first);
}

function showList(reply) {
  ({ folder, studies: all, unread } = reply);
  $("independent").hidden = !reply.independent;
  for (const [name, options] of Object.entries(FILTERS)) {
    const option = ([value, { label, test }]) =>
      make("option", { value }, value ? `${label} (${all.filter(test).length})` : label);
    $(name).replaceChildren(...Object.entries(options).map(option));
    $(name).value = listSettings[name];
  }
  show();
}

/** Reads the list in two steps, so that the first screen does not wait for a large folder. */
async function load() {
  setText($("alarm"), "");
  try {
    showList(await readList(AT_A_TIME));
    if (unread) showList(await readList());
  } catch (error) {
    setText($("alarm"), error.message);
  }
}

function moveFocus(by) {
  const links = [...body.querySelectorAll("a")];
  links[links.indexOf(document.activeElement) + by]?.focus();
}

$("search").value = listSettings.search;
for (const name of ["search", ...Object.keys(FILTERS)]) {
  $(name).oninput = () => {
    listSettings[name] = $(name).value;
    show();
  };
}
$("search").onkeydown = (event) => {
  if (!["Enter", "ArrowDown"].includes(event.key)) return;
  event.stopPropagation();
  event.preventDefault();
  moveFocus(1);
};
body.onclick = ({ target }) => {
  if (!target.closest("a") && getSelection().isCollapsed)
    target.closest("tr").querySelector("a")?.click();
};
$("more").onclick = appendRows;
new IntersectionObserver(([{ isIntersecting }]) => {
  if (isIntersecting) appendRows();
}).observe($("more"));
onKeys({
  "/": () => $("search").focus(),
  n: () => {
    if (!$("begin").hidden) $("begin").click();
  },
  arrowdown: () => moveFocus(1),
  arrowup: () => moveFocus(-1),
});
$("reader").onchange = load;
load();
