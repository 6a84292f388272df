// The analyses' panels, which the live page and a stored study's page share.
//
// A panel is a file of panels/. It exports `panel`, a Panel or a list of them, and `show(view)`,
// which is called at every change. The view has:
//   study     the study's ID, or null
//   result    its `result` message, or null while it is averaged
//   average   its `average` message, or null
//   baseline  the study's own average, while `average` is a phase's; else null
//   series    the rows of each series so far, by its name; none for a blind reader
//   phases    on the live page, those begun so far, as { name, start_s }
//   notes     the study's notes, as { time_s, text }
//   readings  what independent readers made of it
//   presentation  the presenter's words for the whole study (report/presentation.py); on the live
//             page, only its headline, other_findings and sections
//   row       null, or the row that `result` and `average` are of: { series, number, title, phase }
//   showRow(row)  shows that row in every panel; null goes back
//   mayGoBack whether there is something to go back to
//   title     whose average it is, unless it is the study's own
//   waiting   what to say while there is no average
//   mayEdit   whether markers may be moved
//   openStudy the OpenStudy, through which to ask about the study and to change it

import { PANELS } from "../panels/list.js";
import { $ } from "./dom.js";

const modules = await Promise.all(PANELS.map((name) => import(`../panels/${name}.js`)));
$("findings").append(...modules.flatMap(({ panel }) => panel).map(({ element }) => element));

export function showFindings(view) {
  for (const { show } of modules) show(view);
}
