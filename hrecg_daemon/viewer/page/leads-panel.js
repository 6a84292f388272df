// The sweeping leads of one bed, with each beat's fate above them.

import { $, make } from "./dom.js";
import { LIMB_LEADS, Sweep } from "./sweep.js";

const MOST_ROWS = 6;
const MARKS_PX = 30;
let sweeps = [];
let acquired = "";

function withLimbLeads(leads) {
  if (!leads.includes("I") || !leads.includes("II")) return leads;
  return [...new Set(["I", "II", ...Object.keys(LIMB_LEADS), ...leads])];
}

function arrange(leads) {
  const scale = { speed: Number($("speed").value), gain: Number($("gain").value) };
  const half = Math.ceil(leads.length / 2);
  const columns = leads.length > MOST_ROWS ? [leads.slice(0, half), leads.slice(half)] : [leads];
  $("sweeps").replaceChildren(...columns.map(() => make("div", { className: "sweep" })));
  sweeps = columns.map((some, i) => new Sweep($("sweeps").children[i], some, scale, MARKS_PX));
}

export function showSamples(samples, status) {
  if (acquired !== samples.leads.join()) arrange(withLimbLeads(samples.leads));
  acquired = samples.leads.join();
  for (const sweep of sweeps) sweep.add(samples, status);
}

export function markBeat(beat) {
  for (const sweep of sweeps) sweep.mark(beat);
}

$("speed").onchange = $("gain").onchange = () => (acquired = "");
