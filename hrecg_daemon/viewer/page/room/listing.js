// Which studies the reader has chosen, and in what order. The list and "next" both go by it.

import { command } from "../parts/link.js";
import { TERMS, localTime } from "../parts/words.js";
import { choice, reader, signed } from "./reader.js";

export const readList = (limit) => command(null, "studies", signed({ limit }));

const decided = (decision) => (row) => !row.problem && row.review.decision === decision;
/** The averages that a study is listed by: its phases if it has any, and else its own. */
export const averagesOf = (row) => (row.phases?.length ? row.phases : [row]);
const judged = (verdict) => (row) => averagesOf(row).some((one) => one.verdict === verdict);
/** Each filter's options: the label, and the test of a row. */
export const FILTERS = {
  review: {
    "": ["Any review", () => true],
    unreviewed: [TERMS.REVIEWS.null, decided("unreviewed")],
    accepted: [TERMS.REVIEWS.accepted, decided("accepted")],
    flagged: [TERMS.REVIEWS.flagged, decided("flagged")],
    void: [TERMS.REVIEWS.void, decided("void")],
    agree: ["Readers agree", (row) => row.readers?.state === "agree"],
    disagree: ["Readers disagree", (row) => row.disagree],
    problem: ["Cannot be opened", (row) => row.problem],
  },
  verdict: {
    "": ["Any verdict", () => true],
    borderline: ["Borderline", (row) => averagesOf(row).some((one) => one.borderline)],
    indeterminate: ["Indeterminate", judged("indeterminate")],
    positive: ["Positive", judged("positive")],
    negative: ["Negative", judged("negative")],
  },
};
/** The columns that a blind reader may see, and so sort by. */
export const IMPARTIAL = ["noise_uv", "review"];

/** "S-2" comes before "S-10". */
const collator = new Intl.Collator(undefined, { numeric: true });
const SORT_KEYS = {
  review: (row) => row.review.decision,
  // A study sorts as positive if any of its phases is.
  verdict: (row) => averagesOf(row).map((one) => one.verdict).sort().at(-1),
  started: (row) => row.started && Date.parse(row.started),
};

function order() {
  // A folder's order can tell its subjects; that of the handles is as good as random.
  if (reader.blind && !IMPARTIAL.includes(choice.sort))
    return (a, b) => (a.study < b.study ? -1 : 1);
  const value = SORT_KEYS[choice.sort] ?? ((row) => averagesOf(row)[0][choice.sort] ?? row[choice.sort]);
  const tie = reader.blind ? "study" : "key";
  return (first, second) => {
    const [a, b] = [value(first), value(second)];
    if ((a == null) !== (b == null)) return a == null ? 1 : -1;
    const difference = typeof a === "string" ? collator.compare(a, b) : a - b;
    return (
      (choice.descending ? -difference : difference) || collator.compare(first[tie], second[tie])
    );
  };
}

/** Unicode takes no stroke off a letter, as it does an accent. */
const STROKED = { ø: "o", ł: "l", đ: "d", ı: "i", ß: "ss" };
const folded = (text) =>
  text
    .toLowerCase()
    .normalize("NFKD")
    .replace(/\p{M}|[øłđıß]/gu, (letter) => STROKED[letter] ?? "");

/** All that the row shows in words, and a little more. */
function textOf(row) {
  const { key, name, subject, visit, operator, started, origin, review, words, problem } = row;
  const fields = [key, name, subject, visit, operator, origin, words, problem];
  fields.push(row.readers?.words, ...(row.phases ?? []).map(({ phase }) => phase));
  row.text ??= folded([...fields, review.words, review.comment, localTime(started)].join("\n"));
  return row.text;
}

/** The rows that pass the search and the filters, sorted. The study `also` stays in any case. */
export function chosen(rows, also) {
  const words = reader.blind ? [] : folded(choice.search).split(/\s+/).filter(Boolean);
  const tests = [
    FILTERS.review[choice.review][1],
    FILTERS.verdict[reader.blind ? "" : choice.verdict][1],
    (row) => words.every((word) => textOf(row).includes(word)),
  ];
  return rows.filter((row) => row.study === also || tests.every((test) => test(row))).sort(order());
}
