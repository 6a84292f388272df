// A chest seen from the front, with the unit's electrodes on it and those at fault marked.

import { $ } from "../parts/dom.js";

const TORSO =
  "M84 0v10c0 9-14 13-34 17C28 31 20 42 17 62l-8 62h24l11-52c6 22 12 40 12 62 0 14-6 26-8 46h104" +
  "c-2-20-8-32-8-46 0-22 6-40 12-62l11 52h24l-8-62c-3-20-11-31-33-35-20-4-34-8-34-17V0";
/** Each electrode's x and y, its label's shift from them, and its place (docs/hardware.md). */
const PLACES = {
  "X+": [150, 82, [0, 21], "left midaxillary line, fourth intercostal space"],
  "X-": [50, 82, [0, 21], "right midaxillary line, fourth intercostal space"],
  "Y+": [138, 160, [0, -11], "left iliac crest"],
  "Y-": [100, 32, [-20, 5], "top of the manubrium"],
  "Z+": [109, 82, [-2, 21], "the V2 position"],
  "Z-": [116, 66, [8, -11], "on the back, behind V2"],
  RA: [36, 46, [22, 5], "right arm"],
  LA: [164, 46, [-22, 5], "left arm"],
  LL: [138, 160, [0, -11], "left leg"],
  V1: [90, 76, [-6, -11], "fourth intercostal space, right of the sternum"],
  V2: [108, 76, [2, -11], "fourth intercostal space, left of the sternum"],
  V3: [116, 88, [-17, 10], "between V2 and V4"],
  V4: [125, 99, [-10, 20], "fifth intercostal space, midclavicular line"],
  V5: [139, 99, [0, -11], "anterior axillary line, level with V4"],
  V6: [153, 99, [0, 20], "midaxillary line, level with V4"],
  RL: [62, 160, [0, -11], "right hip or leg"],
};
const LIMBS = { I: ["LA", "RA"], II: ["LL", "RA"] };

function electrodesOf(lead) {
  if (lead in LIMBS) return LIMBS[lead];
  return lead in PLACES ? [lead] : [`${lead}+`, `${lead}-`];
}

function svgElement(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Draws one electrode. With `isBound`, its impedance is only known to be at least `kohm`. */
function electrode(name, state, kohm, isBound) {
  const [x, y, [dx, dy], place] = PLACES[name];
  const behind = name === "Z-" ? " behind" : "";
  const measured = kohm != null && ["on", "high", "unsure"].includes(state);
  const over = isBound ? ">" : "";
  let radius = measured ? 8.5 : 6; // A measured one has its figure inside.
  if (state === "off") radius = 9;
  return svgElement(
    "g",
    { class: `electrode ${state}${behind}`, "data-name": name },
    svgElement("title", {}, `${name}: ${place}${measured ? `; ${over}${kohm.toFixed(1)} kΩ` : ""}`),
    svgElement("circle", { cx: x, cy: y, r: radius }),
    svgElement("text", { x, y: y + 5, class: "cross" }, { off: "✕", suspect: "?" }[state] ?? ""),
    svgElement("text", { x: x + dx, y: y + dy }, behind ? "Z- (back)" : name),
    svgElement("text", { x, y: y + 3, class: "kohm" }, measured ? over + kohm.toFixed(0) : ""),
  );
}

/** What to do about the one electrode that is off, or "". */
export function remedy({ electrodes_off: [name, ...more], lead_system, all_off }) {
  const isOnlyOne = !more.length && !all_off;
  const hasPlace = name in PLACES && lead_system !== "frank";
  if (!isOnlyOne || !hasPlace) return "";
  const [_x, _y, _shift, place] = PLACES[name];
  return `Press it on or replace it: ${place}.`;
}

let drawnState = "";

export function showElectrodes(status) {
  const { leads, lead_system, electrodes_off, lead_off, saturated, all_off } = status;
  const { senses_lead_off, impedance } = status;
  const { electrodes_kohm: kohm = {}, high = [], unsure = [], at_least = [] } = impedance ?? {};
  const faulty = [electrodes_off, lead_off, saturated, all_off];
  const state = JSON.stringify([leads, lead_system, senses_lead_off, faulty, kohm, high, unsure]);
  if (state === drawnState) return;
  drawnState = state;
  // The inputs of a Frank network are not places on the body. And where the source cannot sense
  // an electrode, a drawing could only suggest that all is well.
  $("electrodes").hidden = lead_system === "frank" || !senses_lead_off;
  // Where the unit cannot tell which electrode it is, all those of the lead are in question.
  const suspects = electrodes_off.length ? [] : [...lead_off, ...saturated].flatMap(electrodesOf);
  const stateOf = (name) => {
    // Without the right leg's, the unit can sense none of the others.
    if (all_off) return "unsensed";
    if (electrodes_off.includes(name)) return "off";
    if (suspects.includes(name)) return "suspect";
    if (high.includes(name)) return "high";
    return unsure.includes(name) ? "unsure" : "on";
  };
  const names = [...new Set(leads.flatMap(electrodesOf))].filter((name) => name in PLACES);
  const faults = status.words.contact || "none is off.";
  $("electrodes").replaceChildren(
    svgElement(
      "svg",
      { viewBox: "0 0 200 180", role: "img", "aria-label": `Electrodes: ${faults}` },
      svgElement("path", { d: TORSO }),
      svgElement("text", { x: 22, y: 176 }, "right"),
      svgElement("text", { x: 178, y: 176 }, "left"),
      svgElement("text", { x: 100, y: 130 }, status.impedance ? "kΩ" : ""),
      // The unit cannot sense the right leg's while it drives it.
      electrode("RL", all_off ? "off" : "unsensed"),
      ...names.map((name) => electrode(name, stateOf(name), kohm[name], at_least.includes(name))),
    ),
  );
}
