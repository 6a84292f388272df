// A stored study. Nothing live is on this page, so two patients are never seen as one.

import { showDetails, showNotes } from "./details.js";
import { $, setText } from "./dom.js";
import { Findings } from "./findings.js";
import { address, command } from "./link.js";
import { findStudy, localTime } from "./studies.js";

export async function showPast(endpoint, study) {
  document.body.classList.add("past");
  document.title = `${study} · hrecg`;
  $("to-live").href = address("/bed", { unit: endpoint });
  setText($("state"), "Stored study, not live");
  try {
    const [{ role }, stored, summary] = await Promise.all([
      command(endpoint, "whoami"),
      command(endpoint, "result", { study }),
      findStudy(endpoint, study),
    ]);
    const describe = (result) => showDetails(result, result.warnings);
    new Findings(endpoint, describe).show(stored, { mayEdit: role === "operator" });
    setText($("unit"), stored.result.unit);
    setText($("subject"), summary?.subject ?? "No subject ID");
    setText($("study"), localTime(summary?.started));
    describe(stored.result);
    showNotes(endpoint, study);
  } catch (error) {
    setText($("alarm"), error.message);
  }
}
