// Which studies the reader has chosen, and in what order. The list and "next" both go by it.

import { command } from "../parts/link.js";
import { TERMS, localTime } from "../parts/words.js";
import { listSettings, reader, withReaderName } from "./reader.js";

export const readList = (limit) => command(null, "studies", withReaderName({ limit }));

const decided = (decision) => (row) => !row.problem && row.review.decision === decision;
/** The averages that a study is listed by: its phases if it has any, and else its own. */
export const averagesOf = (row) => (row.phases?.length ? row.phases : [row]);
const judged = (verdict) => (row) => averagesOf(row).some((average) => average.verdict === verdict);
const isBorderline = (row) => averagesOf(row).some((average) => average.borderline);
/** Each filter's options, by their values. `test` tells whether a row passes. */
export const FILTERS = {
  review: {
    "": { label: "Any review", test: () => true },
    unreviewed: { label: TERMS.REVIEWS.null, test: decided("unreviewed") },
    accepted: { label: TERMS.REVIEWS.accepted, test: decided("accepted") },
    flagged: { label: TERMS.REVIEWS.flagged, test: decided("flagged") },
    void: { label: TERMS.REVIEWS.void, test: decided("void") },
    agree: { label: "Readers agree", test: (row) => row.readers?.state === "agree" },
    disagree: { label: "Readers disagree", test: (row) => row.disagree },
    problem: { label: "Cannot be opened", test: (row) => row.problem },
  },
  verdict: {
    "": { label: "Any verdict", test: () => true },
    borderline: { label: "Borderline", test: isBorderline },
    indeterminate: { label: "Indeterminate", test: judged("indeterminate") },
    positive: { label: "Positive", test: judged("positive") },
    negative: { label: "Negative", test: judged("negative") },
  },
};
/** The columns that a blind reader may see, and so sort by. */
export const BLIND_COLUMNS = ["noise_uv", "review"];

/** "S-2" comes before "S-10". */
const collator = new Intl.Collator(undefined, { numeric: true });
const SORT_KEYS = {
  review: (row) => row.review.decision,
  // A study sorts as positive if any of its phases is: that word is the last in the alphabet.
  verdict: (row) => averagesOf(row).map((average) => average.verdict).sort().at(-1),
  started: (row) => row.started && Date.parse(row.started),
};

/** Gives the function that compares two rows. Those that lack the value go last either way. */
function order() {
  const { sort, descending } = listSettings;
  // A folder's order can tell its subjects; that of the handles is as good as random.
  if (reader.blind && !BLIND_COLUMNS.includes(sort)) return (a, b) => (a.study < b.study ? -1 : 1);
  const ofFirstAverage = (row) => averagesOf(row)[0][sort] ?? row[sort];
  const value = SORT_KEYS[sort] ?? ofFirstAverage;
  const tieBreaker = reader.blind ? "study" : "key";
  return (first, second) => {
    const [a, b] = [value(first), value(second)];
    if ((a == null) !== (b == null)) return a == null ? 1 : -1;
    const difference = typeof a === "string" ? collator.compare(a, b) : a - b;
    if (difference) return descending ? -difference : difference;
    return collator.compare(first[tieBreaker], second[tieBreaker]);
  };
}

/** Unicode takes no stroke off a letter, as it does an accent. */
const STROKED = { ø: "o", ł: "l", đ: "d", ı: "i", ß: "ss" };
const folded = (text) =>
  text
    .toLowerCase()
    .normalize("NFKD")
    .replace(/\p{M}|[øłđıß]/gu, (letter) => STROKED[letter] ?? "");

/** The text in which a row is searched: all that it shows in words, and a little more. */
function textOf(row) {
  const { key, name, subject, visit, operator, started, origin, review, words, problem } = row;
  const fields = [key, name, subject, visit, operator, origin, words, problem];
  fields.push(row.readers?.words, ...(row.phases ?? []).map(({ phase }) => phase));
  row.text ??= folded([...fields, review.words, review.comment, localTime(started)].join("\n"));
  return row.text;
}

/** The rows that pass the search and the filters, sorted. The study `keep` stays in any case. */
export function filteredAndSorted(rows, keep) {
  const words = reader.blind ? [] : folded(listSettings.search).split(/\s+/).filter(Boolean);
  const tests = [
    FILTERS.review[listSettings.review].test,
    FILTERS.verdict[reader.blind ? "" : listSettings.verdict].test,
    (row) => words.every((word) => textOf(row).includes(word)),
  ];
  return rows.filter((row) => row.study === keep || tests.every((test) => test(row))).sort(order());
}
