// Every analysis's panel, in the order in which they stand. parts/findings.js says what one is.

// prettier-ignore
export const PANELS = [
  "phases",
  "headlines",
  "late-potentials",
  "hf-trend",
  "hf-qrs",
  "trend",
  "beat-to-beat",
  "p-wave",
];
