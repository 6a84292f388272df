// A bed as it is now.

import { showBeat, showNoise } from "./bed/averaging.js";
import { showControls } from "./bed/controls.js";
import { remedy, showElectrodes } from "./bed/electrodes.js";
import { LiveStudy } from "./bed/live-study.js";
import { BeatPreview } from "./bed/beat-preview.js";
import { offerStudies } from "./bed/studies.js";
import { showDetails } from "./parts/details.js";
import { $, setList, setText } from "./parts/dom.js";
import { Leads } from "./parts/leads.js";
import { CHECK_MS, Feed, Unit, address } from "./parts/link.js";
import { linkToReport } from "./parts/report.js";
import { particulars } from "./parts/subject.js";
import * as words from "./parts/words.js";
import { notSaved } from "./parts/unsaved.js";

const endpoint = new URLSearchParams(location.search).get("unit");
const unit = new Unit();
const leads = new Leads();
const beatPreview = new BeatPreview();
const feed = new Feed({ unit: endpoint }, takeMessage);
/** Whether a message other than samples or beats has come since the page was last drawn. */
let hasNews = true;
/** What was left unsaved when the last study ended, in a sentence. */
let lostWork = "";
/** The study under way. Between two studies, it is one whose `study` is null. */
let openStudy = new LiveStudy(endpoint, unit);

function takeMessage(_, topic, message) {
  unit.take(topic, message);
  if (topic === "samples") {
    const { run, rate_hz } = message;
    leads.add(message, unit.deadLeads);
    for (const index of beatPreview.add(message, unit.deadLeads)) {
      leads.mark({ run, rate_hz, index, provisional: true });
    }
  } else if (topic === "beat") {
    leads.mark(message);
    if (message.study === openStudy.study) showBeat(message);
  } else if (topic === "viewer") {
    $("to-ward").hidden = message.beds < 2;
  } else {
    hasNews = true;
    if (openStudy.isOver) followNextStudy();
  }
}

function followNextStudy() {
  lostWork = notSaved();
  openStudy = new LiveStudy(endpoint, unit);
  $("phase-tools").open = false;
  showBeat(null);
  refresh();
}

/** By element ID, the texts on how the average is getting on: the study's, or the present phase's. */
function progressTexts(status) {
  const { clock, figure } = words;
  const { study, beats } = status;
  const phase = study?.phases?.at(-1);
  const isOwnAverage = study && !phase;
  const noiseUv = isOwnAverage ? status.noise_uv : openStudy.phaseAverage?.noise_uv;
  const rejected = words.rejectedShare(beats);
  const timeLeft = status.state === "done" ? "Done" : status.words.time_left;
  return {
    "time-left": isOwnAverage && timeLeft ? timeLeft : "–",
    accepted: isOwnAverage ? beats.accepted : (openStudy.phaseAverage?.beats ?? "–"),
    "beats-wanted": phase ? "in this phase" : `(${status.min_beats} or more)`,
    rejected: phase || rejected.percent === null ? "–" : `${figure(rejected.percent)}%`,
    "rejected-count": phase ? "" : `${rejected.count} of ${beats.detected}`,
    noise: noiseUv == null ? "–" : `${figure(noiseUv, 2)} µV`,
    "noise-wanted": `(target: ${status.target_noise_uv} or less)`,
    phase: phase
      ? `Phase: ${phase.name}, ${clock(Math.max(0, study.elapsed_s - phase.start_s))}`
      : "",
  };
}

/** Says what became of the last study. Its result is a link away, and never beside the signal. */
function showNotice({ notice }) {
  const lost = lostWork && `The study ended before all your work was saved. ${lostWork}`;
  setText($("notice-text"), [notice?.text, lost].filter(Boolean).join(" "));
  $("notice").hidden = !notice && !lost;
  $("notice").classList.toggle("trouble", Boolean(notice?.trouble || lost));
  for (const id of ["last-study", "last-report"]) $(id).hidden = !notice?.can_open;
  $("last-study").href = address("/study", { unit: endpoint, study: notice?.study });
  linkToReport($("last-report"), endpoint, notice?.study);
}

function showStatus({ status, link, result }) {
  const { study, dc_mode } = status;
  const filter = dc_mode === "monitor" ? "Monitor filter: do not read the ST segment. " : "";
  const about = study ? [particulars(study), words.clock(study.elapsed_s)] : [];
  const texts = {
    origin: words.stagedLabel(status.origin),
    subject: study ? (study.subject ?? "No subject ID") : "No study",
    study: about.filter(Boolean).join(", "),
    signal: `${filter}Beats: ○ seen, ✓ accepted, ✗ rejected. Hatched: lost signal.`,
    ...progressTexts(status),
  };
  for (const id of ["time-left", "rejected"]) $(id).parentElement.hidden = Boolean(openStudy.phase);
  for (const [id, text] of Object.entries(texts)) setText($(id), text);
  showElectrodes(status);
  $("impedance").hidden = !status.measures_impedance;
  $("phase-hint").hidden = Boolean(openStudy.phase);
  // Advice stands at the top while beats are still being averaged, and else among the warnings.
  // A loose electrode explains all of it, and has the top to itself.
  const { advice, contact } = status.words;
  const isAveraging = !result || openStudy.phase;
  const adviceIsOnTop = isAveraging && !contact;
  setList($("advice"), adviceIsOnTop ? advice : []);
  const warnings = [link.no_control, ...(adviceIsOnTop ? [] : advice), ...openStudy.cautions];
  showDetails(status, warnings);
}

/** Runs many times a second, so that an alarm shows even when no message comes. */
function refresh() {
  const { status, link, average } = unit;
  const alarm = unit.alarm(feed);
  const isLinked = !link.problem && !feed.lost && !status?.stopping;
  const [first, ...cautions] = status && !alarm ? status.words.cautions : [];
  const role = unit.role === "viewer" ? "view only" : "";
  const state = openStudy.phase ? "" : words.stateName(status); // A phase has its own line.
  document.body.classList.toggle("stale", Boolean(alarm));
  document.title = `${alarm ? "⚠ " : ""}${unit.name} · hrecg`;
  setText($("alarm"), alarm && `⚠ ${alarm}`);
  setText($("caution"), first ? [first, remedy(status), ...cautions].join(" ") : "");
  setText($("unit"), unit.name);
  setText($("state"), alarm ? "" : [state, role].filter(Boolean).join(", "));
  setText($("heart-rate"), words.figure(alarm ? null : status?.heart_rate_bpm));
  showControls(openStudy, unit, isLinked);
  if (!hasNews || !status) return;
  hasNews = false;
  // With no beats coming, the last one may be of someone who has left.
  if (unit.deadLeads.length || status.heart_rate_bpm == null) showBeat(null);
  openStudy.follow(unit.role === "operator", isLinked);
  showStatus(unit);
  showNotice(unit);
  showNoise(status, openStudy.phase ? openStudy.phaseAverage : average);
}

$("signal").after(...leads.tools);
$("leads-panel").append(leads.element);
for (const title of document.querySelectorAll(".running-noise")) {
  setText(title, words.TERMS.RUNNING_NOISE);
}
offerStudies(endpoint);
openStudy.show();
setInterval(refresh, CHECK_MS);
