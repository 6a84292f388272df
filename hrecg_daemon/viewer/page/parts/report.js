// Downloads a study's PDF. A busy unit can take minutes to draw one, so the page says that it is
// waiting, and says why if the report does not come.

import { attempt } from "./dialogs.js";
import { make } from "./dom.js";
import { VIEWER_LOST, address } from "./link.js";

const waiting = make("p", { id: "report-wait", role: "status" });
document.body.append(waiting);
const underWay = new Set();

/** Makes an anchor a link to that study's report. */
export function linkToReport(anchor, unit, study) {
  anchor.href = address("/report", { unit, study });
  anchor.onclick = (event) => {
    event.preventDefault();
    downloadReport(unit, study);
  };
  return anchor;
}

export async function downloadReport(unit, study) {
  const url = address("/report", { unit, study });
  if (underWay.has(url)) return;
  underWay.add(url);
  waiting.textContent = "The report is being drawn. It will download when it is ready.";
  await attempt(async () => {
    try {
      await download(url);
    } finally {
      underWay.delete(url);
      if (!underWay.size) waiting.textContent = "";
    }
  });
}

async function download(url) {
  const response = await fetch(url).catch(() => null);
  if (response?.status === 401) {
    location.assign(url); // This leads through the sign-in page, and back to the report.
    return;
  }
  if (!response?.ok) {
    throw new Error(`There is no report yet. ${response ? await response.text() : VIEWER_LOST}`);
  }
  const [, name] = response.headers.get("Content-Disposition").match(/filename="(.*)"/);
  const href = URL.createObjectURL(await response.blob());
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
