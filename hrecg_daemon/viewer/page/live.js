// A bed as it is now.

import { showBeat, showNoise } from "./averaging-panel.js";
import { Controls } from "./controls.js";
import { showDetails, showNotes } from "./details.js";
import { $, setText } from "./dom.js";
import { Findings } from "./findings.js";
import { markBeat, showSamples } from "./leads-panel.js";
import { CHECK_MS, Feed, Unit } from "./link.js";
import { cautions, clock, figure, rejectedShare, stateName } from "./words.js";

const WAITING = {
  monitoring: "Start a study to average beats.",
  learning: "Learning the beat's shape.",
};

function showStatus({ status, link, result }) {
  const { study, beats, dc_mode } = status;
  const rejected = rejectedShare(beats);
  const unfit = dc_mode === "monitor" ? ", unfit for ST reading" : "";
  const texts = {
    subject: study ? (study.subject ?? "No subject ID") : "No study",
    study: study ? `${clock(study.elapsed_s)} of ${clock(study.length_s)}` : "",
    signal: `DC: ${dc_mode}${unfit}. ✓ accepted, ✗ rejected. Hatched: lost frames. Dashed: lead off.`,
    accepted: study ? beats.accepted : "–",
    "beats-wanted": `of ≥ ${status.min_beats}`,
    rejected: rejected.percent === null ? "–" : `${figure(rejected.percent)}%`,
    "rejected-count": `${rejected.count} of ${beats.detected}`,
    noise: figure(status.noise_uv, 2),
    "noise-wanted": `to ${status.target_noise_uv}`,
  };
  for (const [id, text] of Object.entries(texts)) setText($(id), text);
  showDetails(status, [link.no_control, ...status.warnings, ...(result?.warnings ?? [])]);
}

export function showLive(endpoint) {
  const unit = new Unit();
  const controls = new Controls(endpoint);
  const findings = new Findings(endpoint);
  const feed = new Feed({ unit: endpoint }, take);
  let changed = true;
  let run = null;

  function take(_, topic, message) {
    unit.take(topic, message);
    if (topic === "samples") {
      showSamples(message, unit.status);
    } else if (topic === "beat") {
      markBeat(message);
      showBeat(message);
    } else if (topic === "viewer") {
      $("to-ward").hidden = message.beds < 2;
    } else {
      changed = true;
    }
  }

  function refresh() {
    const { status, link, result, average } = unit;
    const alarm = unit.alarm(feed);
    const mayControl = link.role === "operator" && !link.problem && !feed.lost && !status?.stopping;
    document.body.classList.toggle("stale", Boolean(alarm));
    document.title = `${alarm ? "⚠ " : ""}${status?.unit ?? endpoint} · hrecg`;
    setText($("alarm"), alarm && `⚠ ${alarm}`);
    setText($("caution"), status && !alarm ? cautions(status).join(" ") : "");
    setText($("unit"), status?.unit ?? endpoint);
    setText(
      $("state"),
      alarm ? "" : stateName(status) + (link.role === "viewer" ? ", view only" : ""),
    );
    setText($("heart-rate"), figure(alarm ? null : status?.heart_rate_bpm));
    controls.update(status, mayControl);
    if (!changed || !status) return;
    if (run && run !== status.run) showBeat(null);
    [changed, run] = [false, status.run];
    showStatus(unit);
    showNoise(status, average);
    findings.show(unit, { mayEdit: mayControl, waiting: WAITING[status.state] ?? "" });
    showNotes(endpoint, status.study?.id ?? result?.study, status.study?.notes);
  }

  setInterval(refresh, CHECK_MS);
}
