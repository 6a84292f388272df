// The operator's buttons and fields.

import { notesPanel } from "../parts/details.js";
import { attempt, confirm } from "../parts/dialogs.js";
import { $ } from "../parts/dom.js";
import { CHECK_MS, Unanswered, command } from "../parts/link.js";
import { askDetails } from "../parts/subject.js";
import { notSaved, trackField } from "../parts/unsaved.js";

const FLICKER_MS = 2000;
const LINK_DOWN = "The link to the unit was down. Try again once the red banner has gone.";
/** For each command: what to say if it was not done, and what to check if no reply came. */
const FAILURES = {
  stop: ["The study was not stopped.", "the study has stopped"],
  note: ["The note was not added.", "the note was added"],
  phase: ["The phase was not begun.", "the phase has begun"],
  new_template: ["The average was not discarded.", "the average was discarded"],
};
let openStudy = null;
let status = null;
let isLinked = false;
/** Of one subject's details, only the operator carries over to the next. */
let operator = null;

/**
 * Enables the controls that the viewer's role and the unit's state allow.
 *
 * A study's controls stay enabled while the link is down. A disabled one would swallow a click or
 * an Enter in a moment's flicker, and leave the operator thinking that it had been done.
 */
export function showControls(liveStudy, unit, linked) {
  openStudy = liveStudy;
  status = unit.status;
  isLinked = linked;
  const isOperator = unit.role === "operator";
  const running = isOperator && status?.study;
  const idle = isOperator && linked && status && !status.study && !status.measuring_impedance;
  for (const id of ["start", "impedance"]) $(id).disabled = !idle;
  for (const id of ["stop", "edit", "add-note", "begin-phase"]) $(id).disabled = !running;
  for (const id of ["note-form", "phase-tools"]) $(id).hidden = !running;
  $("new-template").disabled = !running || (status.state === "done" && !openStudy.phase);
}

/** Resolves to whether the link is up, after waiting out a flicker. */
async function linkIsUp() {
  const until = performance.now() + FLICKER_MS;
  while (!isLinked && performance.now() < until) {
    await new Promise((resolve) => setTimeout(resolve, CHECK_MS));
  }
  return isLinked;
}

/** Sends a command about a study, and says so if it was not done. Resolves to whether it was. */
function send(study, name, values) {
  const [notDone, doubt] = FAILURES[name];
  return attempt(async () => {
    if (!(await linkIsUp())) throw new Error(`${notDone} ${LINK_DOWN}`);
    try {
      await study.ask(name, values);
    } catch (error) {
      if (error.name === "AbortError") throw error;
      const unsure = `No reply came, so check whether ${doubt} before you try again.`;
      throw new Error(`${error instanceof Unanswered ? unsure : notDone} ${error.message}`);
    }
  });
}

$("start").onclick = async () => {
  let details = { operator };
  let started = false;
  // A refusal brings the form back as it was typed.
  while (!started) {
    details = await askDetails("Start a study", "Start study", {}, details);
    if (!details) return;
    operator = details.operator;
    started = await attempt(() => command(openStudy.unit, "start", details));
  }
};

/** Asks first. The command goes to the study that was asked about, even if another has begun. */
async function confirmAndSend(name, question, answer) {
  const asked = openStudy;
  if (await confirm(question, answer)) send(asked, name);
}

$("stop").onclick = () => {
  const early = status.state === "done" ? "" : " Averaging has not finished.";
  confirmAndSend("stop", `Stop this study?${early} ${notSaved()}`, "Stop study");
};
const NEW_TEMPLATE_QUESTION = "Discard the average so far, and learn the beat's shape again?";
$("new-template").onclick = () =>
  confirmAndSend("new_template", NEW_TEMPLATE_QUESTION, "Discard average");
$("edit").onclick = () => openStudy.editDetails(() => status.study);
$("impedance").onclick = () => openStudy.change(() => command(openStudy.unit, "impedance"));

/** Sends a field's text as the argument `key` of a command, and empties it once that is done. */
function offerField(field, what, name, key) {
  trackField(what, field);
  field.form.onsubmit = async (event) => {
    event.preventDefault();
    const text = field.value.trim();
    if (!text || field.readOnly) return;
    field.readOnly = true;
    if (await send(openStudy, name, { [key]: text })) field.value = "";
    field.readOnly = false;
  };
}

offerField($("note"), "a note", "note", "text");
offerField($("next-phase"), "a phase's name", "phase", "name");
notesPanel.element.append($("note-form"), $("phase-tools"));
