// The reading room's list.

import { $, cell, make, setText } from "./parts/dom.js";
import { address } from "./parts/link.js";
import { TERMS, capital, figure, measureColumns, originMark, reviewWords, startOf } from "./parts/words.js";
import { onKeys } from "./room/keys.js";
import { FILTERS, IMPARTIAL, averagesOf, chosen, readList } from "./room/listing.js";
import { choice, reader } from "./room/reader.js";

/** Rows are made only as they are scrolled to. */
const AT_A_TIME = 100;
const body = $("list").tBodies[0];
let all = [];
let folder = "";
let unread = false;
let shown = [];

const pageOf = ({ study }) => address("/study", { study });
const span = (className, ...children) => make("span", { className }, ...children);

function title(row, text) {
  return span(
    "",
    row.problem ? text : make("a", { href: pageOf(row) }, text),
    originMark(row.origin),
  );
}

/** A cell with a line for each phase of the study, or one line if it has no phases. */
const byPhase = (content) => (row) =>
  span("by-phase", ...averagesOf(row).map((average) => span("", content(average))));

function verdict(row) {
  if (!row.words) return "";
  const one = ({ phase, verdict, label }) =>
    span("", phase ? `${phase}: ` : "", span(verdict === "positive" ? "abnormal" : "", label));
  const cell = byPhase(one)(row);
  cell.append(...row.other_findings.map((finding) => span("abnormal", capital(finding))));
  return cell;
}

function review({ problem, review, readers }) {
  if (problem) return span("abnormal", problem);
  const disagree = readers?.state === "disagree";
  const awaited = readers && review.decision === "unreviewed";
  const parts = [
    span(awaited ? (disagree ? "abnormal" : "") : review.decision, reviewWords(review, readers)),
    disagree && !awaited ? span("abnormal", ` ${readers.words}`) : "",
    " ",
    span("faint", review.comment ?? ""),
  ];
  return span("", ...parts);
}

/** By the key that each is sorted by: its heading, and its cell. */
const COLUMNS = {
  key: ["Study", (row) => title(row, row.key === "." ? row.name : row.key)],
  subject: ["Subject", (row) => row.subject ?? ""],
  visit: ["Visit", (row) => row.visit ?? ""],
  started: ["Started", (row) => startOf(row)],
  verdict: ["Late potentials", verdict],
  ...Object.fromEntries(
    Object.entries(measureColumns).map(([key, [label, content]]) => [key, [label, byPhase(content)]]),
  ),
  noise_uv: [`${TERMS.FINAL_NOISE} µV`, byPhase((one) => figure(one.noise_uv, 2))],
  review: ["Review", review],
};

function columns() {
  if (!reader.blind) {
    // Results of files have no subject, visit or start until someone gives them.
    const used = (key) =>
      !["subject", "visit", "started"].includes(key) || all.some((row) => row[key]);
    return Object.entries(COLUMNS).filter(([key]) => used(key));
  }
  const numbered = ["number", ["Study", (row, index) => title(row, `Study ${index + 1}`)]];
  return [numbered, ...IMPARTIAL.map((key) => [key, COLUMNS[key]])];
}

function heading([key, [label]]) {
  const sorted = key === choice.sort;
  const onclick = () => {
    Object.assign(choice, { sort: key, descending: sorted && !choice.descending });
    show();
    $("list").querySelector("[aria-sort] button").focus();
  };
  const ariaSort = sorted ? (choice.descending ? "descending" : "ascending") : null;
  const content = key in COLUMNS ? make("button", { onclick }, label) : label;
  return make("th", { scope: "col", className: key, ariaSort }, content);
}

function more() {
  const [from, cells] = [body.rows.length, columns()];
  const line = (row, i) =>
    make(
      "tr",
      {},
      ...cells.map(([key, [label, content]]) => cell(label, content(row, from + i), key)),
    );
  body.append(...shown.slice(from, from + AT_A_TIME).map(line));
  $("more").hidden = body.rows.length >= shown.length;
}

function show() {
  shown = chosen(all);
  $("list").tHead.replaceChildren(make("tr", {}, ...columns().map(heading)));
  body.replaceChildren();
  more();
  const toReview = FILTERS.review.unreviewed[1];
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

function take(reply) {
  ({ folder, studies: all, unread } = reply);
  $("independent").hidden = !reply.independent;
  for (const [name, options] of Object.entries(FILTERS)) {
    const option = ([value, [label, test]]) =>
      make("option", { value }, value ? `${label} (${all.filter(test).length})` : label);
    $(name).replaceChildren(...Object.entries(options).map(option));
    $(name).value = choice[name];
  }
  show();
}

/** The first screen comes at once, however long the rest of the folder takes to read. */
async function load() {
  setText($("alarm"), "");
  try {
    take(await readList(AT_A_TIME));
    if (unread) take(await readList());
  } catch (error) {
    setText($("alarm"), error.message);
  }
}

function step(by) {
  const links = [...body.querySelectorAll("a")];
  links[links.indexOf(document.activeElement) + by]?.focus();
}

$("search").value = choice.search;
for (const name of ["search", ...Object.keys(FILTERS)]) {
  $(name).oninput = () => {
    choice[name] = $(name).value;
    show();
  };
}
$("search").onkeydown = (event) => {
  if (!["Enter", "ArrowDown"].includes(event.key)) return;
  event.stopPropagation();
  event.preventDefault();
  step(1);
};
body.onclick = ({ target }) => {
  if (!target.closest("a") && getSelection().isCollapsed)
    target.closest("tr").querySelector("a")?.click();
};
$("more").onclick = more;
new IntersectionObserver(([{ isIntersecting }]) => isIntersecting && more()).observe($("more"));
onKeys({
  "/": () => $("search").focus(),
  n: () => $("begin").hidden || $("begin").click(),
  arrowdown: () => step(1),
  arrowup: () => step(-1),
});
$("reader").onchange = load;
load();
