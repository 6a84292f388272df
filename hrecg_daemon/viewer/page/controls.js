// The operator's buttons.

import { $, ask, setText } from "./dom.js";
import { command } from "./link.js";

/** Runs the action, and shows why if it fails. Resolves to whether it worked. */
export async function attempt(action) {
  try {
    await action();
    return true;
  } catch (error) {
    setText($("error"), error.message);
    if (!$("error-dialog").open) $("error-dialog").showModal();
    return false;
  }
}

export class Controls {
  #status = null;

  constructor(unit) {
    const send = (name, values) => attempt(() => command(unit, name, values));
    $("start").onclick = async () => {
      $("new-subject").value = "";
      if (await ask($("start-dialog")))
        send("start", { subject: $("new-subject").value.trim() || null });
    };
    $("stop").onclick = async () => {
      const early = this.#status.state === "done" ? "" : " Averaging has not finished.";
      if (await this.#confirm(`Stop this study?${early}`, "Stop study")) send("stop");
    };
    $("new-template").onclick = async () => {
      const question = "Discard the average so far, and learn the beat's shape again?";
      if (await this.#confirm(question, "Discard average")) send("new_template");
    };
    $("note-form").onsubmit = async (event) => {
      event.preventDefault();
      if (await send("note", { text: $("note").value })) $("note").value = "";
    };
  }

  update(status, mayControl) {
    // A question about one study must not be answered for the next.
    if (status?.study?.id !== this.#status?.study?.id) $("confirm-dialog").close();
    this.#status = status;
    const running = mayControl && status?.study;
    $("start").disabled = !mayControl || !status || running;
    $("stop").disabled = $("add-note").disabled = !running;
    $("new-template").disabled = !running || status.state === "done";
  }

  #confirm(question, answer) {
    setText($("question"), question);
    setText($("confirm"), answer);
    return ask($("confirm-dialog"));
  }
}
