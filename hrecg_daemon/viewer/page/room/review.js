// Reviewing one study after another.

import { attempt, confirm, unlessEnded } from "../parts/dialogs.js";
import { $, setList, setText } from "../parts/dom.js";
import { address } from "../parts/link.js";
import { Markers } from "../parts/markers.js";
import { StoredStudy } from "../parts/stored.js";
import { TERMS, localTime } from "../parts/words.js";
import { drop, mayDrop, trackField, unsavedMarkers } from "../parts/unsaved.js";
import { Ecg } from "./ecg.js";
import { onKeys } from "./keys.js";
import { filteredAndSorted, readList } from "./listing.js";
import { reader, withReaderName } from "./reader.js";
import { showReadings } from "./readings.js";

/** Longer than a double click, and shorter than anyone takes to look at a study. */
const LOOK_MS = 600;
const buttons = Object.fromEntries(
  [...$("review").querySelectorAll("button")].map((button) => [button.value, button]),
);
const ecg = new Ecg();

class RoomStudy extends StoredStudy {
  /** A decision that waits for a name or a reason. */
  pending = null;
  /** When the study was shown, or last decided on. */
  seenFrom = Infinity;

  ask(name, values) {
    return super.ask(name, withReaderName(values));
  }

  store(name, values) {
    if (!reader.name) throw new Error("Give your name first, at the foot of the page.");
    return super.store(name, values);
  }

  show() {
    super.show();
    const { review, history = [] } = this.stored.reading;
    buttons.unreviewed.hidden = review.decision === "unreviewed";
    $("comment").disabled = false;
    setList($("history"), history.map(({ at, words }) => `${localTime(at)}, ${words}`).reverse());
    const comment = review.comment ? "New comment (C), to replace the one above" : "Comment (C)";
    $("comment").placeholder = comment;
    showReadings(this.view(this.stored), this.stored.readers);
    const { phases = [], presentation } = this.stored;
    const signing = phases.length && `Your review covers every phase. ${presentation?.headline ?? ""}`;
    setText($("signing"), signing || "");
    ecg.follow(this.row);
  }

  onLoaded() {
    super.onLoaded();
    ecg.open(this);
    this.seenFrom = performance.now(); // Only now, since a slow machine takes long to draw it.
    const warn = (text) => setText($("alarm"), text ?? "");
    this.ask("check").then(
      (reply) => warn(reply.alteration),
      unlessEnded((error) => warn(error.message)),
    );
  }

  /** Why a decision made now would be on figures that were not seen, or "". */
  get whyUnseen() {
    if (this.showsTrend) return "these are not the study's own figures. Go back to them first";
    if (Markers.unsaved.some((markers) => markers.measuresAreStale)) return "the figures were still to come";
    return performance.now() - this.seenFrom < LOOK_MS ? "it came too soon after the last" : "";
  }
}

let page = null;
/** The handles of the studies that the list had when this page was opened. */
let queue = [];
/** A promise that settles once `queue` has been filled. */
let queueIsRead = null;

/** The study that is `step` places from the open one in the queue, if there is one. */
function neighbour(step) {
  const place = queue.indexOf(page.study);
  return place < 0 ? undefined : queue[place + step];
}

function showPlace() {
  const place = queue.indexOf(page.study);
  setText($("place"), place < 0 ? "" : `${place + 1} of ${queue.length}`);
  $("previous").disabled = !neighbour(-1);
  $("next").disabled = !neighbour(1);
}

function open(study) {
  history.replaceState(null, "", address("/study", { study }));
  page = new RoomStudy(null, study);
  $("comment").disabled = true;
  waitFor(null);
  scrollTo(0, 0);
  showPlace();
  page.open();
}

async function go(step) {
  if (!neighbour(step) || page.changing || !(await mayDrop())) return;
  setText($("said"), "");
  open(neighbour(step));
}

/** Holds a decision until `field` has been filled in. With no decision, it ends the wait. */
function waitFor(decision, field, prompt) {
  page.pending = decision;
  for (const [value, button] of Object.entries(buttons)) {
    button.classList.toggle("primary", value === (decision ?? "accepted"));
  }
  if (field) {
    setText($("said"), prompt);
    field.focus({ preventScroll: true });
  } else {
    document.activeElement.blur(); // The single keys work only while no field has the focus.
  }
}

async function saveMarkers() {
  for (const markers of Markers.unsaved) await markers.save();
}

/** Asks before a void or a flag is replaced by another decision, which one key could do unseen. */
async function mayOverturn(decision, comment) {
  const { review } = page.stored.reading;
  if (!["void", "flagged"].includes(review.decision) || decision === review.decision) return true;
  if (decision === "void") return true;
  const answer = { accepted: "Accept it", flagged: "Flag it", unreviewed: "Undo the review" };
  const why = review.comment ? `: “${review.comment}”` : "";
  const kept = review.comment && !comment && decision === "accepted" ? " The comment is kept." : "";
  return confirm(`${review.words}${why}. ${answer[decision]} all the same?${kept}`, answer[decision]);
}

/** Saves any moved markers and the decision, and opens the next study. */
async function decide(decision) {
  if (!page.stored || page.changing) return;
  const reviewed = page; // By the time that the replies come, `page` may be another study.
  const comment = $("comment").value.trim();
  if (!reader.name) return waitFor(decision, $("reader"), "Give your name, then press Enter.");
  if (!comment && ["flagged", "void"].includes(decision)) {
    return waitFor(decision, $("comment"), "Say why, then press Enter.");
  }
  if (page.whyUnseen) return setText($("said"), `This study is unchanged: ${page.whyUnseen}.`);
  waitFor(null);
  if (!(await mayOverturn(decision, comment))) return;
  // What was typed meanwhile would be neither sent nor kept.
  $("comment").readOnly = true;
  await page.change(async () => {
    await saveMarkers();
    // With no comment in the request, the earlier one is kept.
    await reviewed.store("review", { decision, comment: comment || undefined });
    $("comment").value = "";
    await queueIsRead;
    reviewed.seenFrom = performance.now();
    if (decision === "unreviewed") return setText($("said"), "");
    const next = neighbour(1);
    const number = queue.indexOf(reviewed.study) + 1;
    const last = next ? "" : " That was the last in the list.";
    setText($("said"), `Study ${number}: ${TERMS.REVIEWS[decision]}.${last}`);
    if (next) open(next);
  });
  $("comment").readOnly = false;
}

function zoom() {
  const scale = $("qrs-scale");
  scale.selectedIndex = (scale.selectedIndex + 1) % scale.length;
  scale.onchange();
}

function bindControls() {
  trackField("a comment", $("comment"));
  $("review").onkeydown = (event) => {
    if (!event.target.matches("input") || event.isComposing) return;
    if (event.key === "Enter" && page.pending) decide(page.pending);
    else if (["Enter", "Escape"].includes(event.key)) waitFor(null);
    if (event.key === "Escape") setText($("said"), "");
  };
  for (const [decision, button] of Object.entries(buttons)) button.onclick = () => decide(decision);
  $("previous").onclick = () => go(-1);
  $("next").onclick = () => go(1);
  const pressIfShown = (button) => {
    if (button.offsetParent) button.click();
  };
  const focusMarker = (end) => document.querySelector(`#qrs-panel .${end}`).focus();
  onKeys({ n: () => go(1), p: () => go(-1), l: () => $("back").click() });
  const onStudy = {
    a: () => decide("accepted"),
    f: () => decide("flagged"),
    v: () => decide("void"),
    c: () => $("comment").focus({ preventScroll: true }),
    d: () => pressIfShown($("edit")),
    r: () => pressIfShown($("next-rejected")),
    o: () => focusMarker("onset"),
    e: () => focusMarker("offset"),
    z: zoom,
    s: () => page.change(saveMarkers),
    escape: () => drop(unsavedMarkers()),
  };
  onKeys(onStudy, () => page.stored && !page.changing);
}

/** Sets the page up for reviewing, beginning with this study. */
export function review(study) {
  document.body.classList.add("room");
  $("back").href = address("/", {});
  bindControls();
  open(study);
  queueIsRead = attempt(async () => {
    const { studies, independent } = await readList();
    const rows = filteredAndSorted(studies, study).filter((row) => !row.problem || row.study === study);
    queue = rows.map((row) => row.study);
    // An independent reader is shown their own work, so the name can change only on the list's page.
    $("reader").readOnly = Boolean(independent && reader.name);
    document.body.classList.toggle("independent", Boolean(independent));
    showPlace();
  });
}
