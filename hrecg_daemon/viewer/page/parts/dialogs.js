// Questions and errors that wait for an answer.

import { make } from "./dom.js";

/** Resolves to whether the dialog was closed with its "yes" button. */
export function ask(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

function dialogOf(id, ...buttons) {
  const form = make(
    "form",
    { method: "dialog" },
    make("p", { id }),
    make("div", { className: "bar" }, ...buttons),
  );
  const dialog = make("dialog", {}, form);
  dialog.setAttribute("aria-labelledby", id);
  document.body.append(dialog);
  return dialog;
}

const yes = make("button", { className: "primary", value: "yes" });
const question = dialogOf("question", yes, make("button", { autofocus: true }, "Cancel"));
question.className = "of-study";
const problem = dialogOf("error", make("button", {}, "Close"));

export function confirm(text, answer) {
  question.querySelector("p").textContent = text;
  yes.textContent = answer;
  return ask(question);
}

/** Closes the questions about a study, so that none is answered for the next study. */
export function closeQuestions() {
  for (const dialog of document.querySelectorAll("dialog.of-study")) dialog.close();
}

/** Wraps an error handler so that it ignores the requests that were aborted as their study closed. */
export function unlessEnded(handle) {
  return (error) => (error.name === "AbortError" ? undefined : handle(error));
}

/** Shows an error, in place of any that is open. A new dialog is waited for until it is closed. */
async function complain(error) {
  problem.querySelector("p").textContent = error.message;
  if (!problem.open) await ask(problem);
}

/** Runs the action. If it fails, it shows why until that is read. Resolves to whether it worked. */
export async function attempt(action) {
  try {
    await action();
    return true;
  } catch (error) {
    await unlessEnded(complain)(error);
    return false;
  }
}
