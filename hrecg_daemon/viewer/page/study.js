// A stored study's page: one of a unit's, or with no unit in its address, the reading room's.

import { $, setText } from "./parts/dom.js";
import { address, command } from "./parts/link.js";
import { downloadReport } from "./parts/report.js";
import { StoredStudy } from "./parts/stored.js";

const { unit, study, pdf } = Object.fromEntries(new URLSearchParams(location.search));

if (unit) {
  document.title = `${study} · hrecg`;
  setText($("back"), "‹ Live");
  $("back").href = address("/bed", { unit });
  history.replaceState(null, "", address("/study", { unit, study }));
  const page = new StoredStudy(unit, study);
  const identity = await command(unit, "whoami").catch(() => null);
  page.mayEdit = identity?.role === "operator";
  page.open();
} else {
  const { review } = await import("./room/review.js");
  review(study);
}
// A link to the report leads here: see viewer/guard.py.
if (pdf) downloadReport(unit, study);
