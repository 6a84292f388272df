// What a tab keeps of its reader: the name, whether they read blind, and how the list is set.
// Nothing that another tab does changes it, as that may be another person's.

import { $ } from "../parts/dom.js";
import { address, standingQuery } from "../parts/link.js";
import { mayDrop } from "../parts/unsaved.js";

/** A map whose every change is stored. */
function keptInTab(key, defaults) {
  const values = { ...defaults, ...JSON.parse(sessionStorage.getItem(key)) };
  const keep = () => sessionStorage.setItem(key, JSON.stringify(values));
  keep();
  return new Proxy(values, {
    set(_, name, value) {
      values[name] = value;
      keep();
      return true;
    },
  });
}

/** A new tab is blind if the switch was last left on, and any tab is if its address says so. */
export const reader = keptInTab("reader", { name: "", blind: Boolean(localStorage.getItem("blind")) });
reader.blind ||= new URLSearchParams(location.search).has("blind");
export const listSettings = keptInTab("list", {
  search: "",
  review: "",
  verdict: "",
  sort: "started",
  descending: true,
});

/** The server withholds from a blind page; the class only hides what would stand empty. */
standingQuery.blind = reader.blind && "1";
document.body.classList.toggle("blind", reader.blind);
$("blind").checked = reader.blind;
$("blind").onclick = async (event) => {
  event.preventDefault();
  if (!(await mayDrop())) return;
  reader.blind = !reader.blind;
  localStorage.setItem("blind", reader.blind ? "1" : "");
  // A fresh page holds nothing from before.
  const study = new URLSearchParams(location.search).get("study");
  location.replace(address(location.pathname, { study, blind: reader.blind && "1" }));
};
// A page that Back brings out of the browser's cache may be from before Blind was turned on.
addEventListener("pageshow", (event) => {
  if (event.persisted) location.reload();
});

$("reader").value = reader.name;
$("reader").oninput = () => {
  reader.name = $("reader").value.trim();
};
/** Adds the name to a request's arguments, so that an independent reader is sent their own work. */
export const withReaderName = (values) => ({ ...values, by: reader.name || undefined });
