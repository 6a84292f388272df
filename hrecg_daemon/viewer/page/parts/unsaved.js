// What a person has begun on a study and not yet saved. None of it is dropped without a word.

import { confirm } from "./dialogs.js";

const tracked = [];

/**
 * Tracks one kind of work: { what, isBegun(), drop(), isMarkers }. `what` names it in a question.
 * Markers belong to one average, so they must also be dropped when another average is shown.
 */
export const trackWork = (work) => tracked.push(work);

export function trackField(what, field) {
  const drop = () => {
    field.value = "";
  };
  trackWork({ what, isBegun: () => field.value.trim(), drop });
}

export const unsaved = () => tracked.filter((work) => work.isBegun());
export const unsavedMarkers = () => unsaved().filter((work) => work.isMarkers);

/** A sentence that lists the work, or "" if there is none. */
export const notSaved = (works = unsaved()) =>
  works.length ? `Not saved: ${works.map((work) => work.what).join(", ")}.` : "";

export function drop(works = tracked) {
  for (const work of works) work.drop();
}

/** Drops the work, if there is none or the person agrees. Resolves to whether it is gone. */
export async function mayDrop(works = unsaved()) {
  const agreed = !works.length || (await confirm(notSaved(works), "Discard and go on"));
  if (agreed) drop(works);
  return agreed;
}

addEventListener("beforeunload", (event) => {
  if (unsaved().length) event.preventDefault();
});
// A phone's browser may ignore that event, so links that leave the page ask for themselves.
addEventListener("click", async (event) => {
  const link = event.target.closest("a[href]:not([download])");
  if (!link || event.defaultPrevented || event.ctrlKey || event.metaKey) return;
  if (!unsaved().length) return;
  event.preventDefault();
  if (await mayDrop()) link.click();
});
