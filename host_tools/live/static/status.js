// A patch's state in words and colours, the same on its card and above its trace.

import { BLANK, element, fill, write } from "./dom.js";

const LINKS = {
  starting: ["Starting", ""],
  stopped: ["Stopped", ""],
  link_lost: ["Link lost", "alarm"],
  no_current_data: ["No current data", "alarm"],
};
const STATES = {
  starting: ["Starting", ""],
  tracking: ["Live", "good"],
  no_fetal_signal: ["No fetal signal", "caution"],
  no_signal: ["No signal", "caution"],
};
const ALERTS = {
  bradycardia: ["Bradycardia", "alarm"],
  tachycardia: ["Tachycardia", "alarm"],
  signal_loss: ["Fetal signal lost", "alarm"],
  coincidence: ["Coincidence: this may be the mother's rate", "caution"],
  lead_off: ["Electrode off", "caution"],
  second_rhythm: ["Second fetal rhythm", "caution"],
};
export const LEADS = { ok: "OK", flat: "Flat", railed: "Saturated", off: "Off" };

/** Words and level of each thing that needs attention, the gravest first. */
export function alertsOf(bed) {
  const alerts = [
    ...(LINKS[bed.link]?.[1] ? [LINKS[bed.link]] : []),
    ...bed.alerts.map((kind) => ALERTS[kind] ?? [kind, "caution"]),
    ...bed.faults.map((detail) => [`Fault: ${detail}`, "caution"]),
  ];
  return alerts.sort((one, other) => one[1].localeCompare(other[1]));
}

function showRate(node, bpm, doubted) {
  if (bpm == null) write(node, BLANK.repeat(2), "blank");
  else write(node, bpm.toFixed(0) + (doubted ? "?" : ""), doubted ? "caution" : "");
}

export function showStatus(parts, bed) {
  const status = bed.status;
  const [words, level] = (status ? STATES[status.state] : LINKS[bed.link]) ?? [BLANK, ""];
  write(parts.name, bed.name);
  write(parts.state, words, `chip ${level}`);
  showRate(parts.fetal, status?.fetal_bpm, status?.coincidence);
  showRate(parts.maternal, status?.maternal_bpm, false);
  fill(parts.alerts, alertsOf(bed), ([text, className]) => element("span", { className }, text));
}
