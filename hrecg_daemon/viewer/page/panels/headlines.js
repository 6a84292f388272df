// What the rest of the recording shows, such as a fall in the high-frequency QRS. It stands above
// the verdict, as its chart may be out of sight.

import { make, setList } from "../parts/dom.js";

const list = make("ul", { role: "status" });
const toChart = () =>
  document.querySelector(":is(#hf-trend, #trend):not([hidden])").scrollIntoView({ block: "start" });
const button = make("button", { onclick: toChart }, "Show chart");
export const panel = { element: make("section", { id: "headlines", className: "live" }, list, button) };

export function show({ presentation }) {
  const findings = presentation.other_findings ?? [];
  panel.element.hidden = !findings.length;
  setList(list, findings);
}
