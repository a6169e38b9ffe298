// The forms that admit, discharge, assign and erase, set limits, and download.

import { ask, request } from "./api.js";
import { element, toast } from "./dom.js";

const LONG_PATIENCE_MS = 600_000;
const STUDY_ID = { name: "participant", required: true, maxLength: 40, autocomplete: "off" };
const FORMATS = { pdf: "Report (PDF)", csv: "CSV", edf: "EDF+", wfdb: "WFDB", fhir: "FHIR R4" };

function field(label, properties) {
  const input = element("input", properties);
  return properties.type === "checkbox" ? element("label", { className: "tick" }, input, label) : element("label", {}, label, input);
}

/** It stays open, with the reason, unless `action` succeeds. It covers no alarm, and blocks none of their buttons. */
function open(title, contents, verb, action, className = "primary") {
  document.querySelector("dialog")?.remove();
  const complaint = element("p", { className: "alarm", role: "alert" });
  const submit = element("button", { className }, verb);
  const cancel = element("button", { type: "button", onclick: () => dialog.remove() }, "Cancel");
  const paragraphs = contents.filter(Boolean).map((one) => (typeof one === "string" ? element("p", {}, one) : one));
  const form = element("form", { className: "panel" }, element("h2", {}, title), ...paragraphs, complaint);
  form.append(element("div", { className: "row" }, cancel, submit));
  const dialog = element("dialog", { onkeydown: ({ key }) => key === "Escape" && dialog.remove() }, form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    submit.disabled = true;
    await action(form.elements).then(() => dialog.remove(), (error) => (complaint.textContent = error.message));
    submit.disabled = false;
  });
  document.querySelector("#chart .heading").after(dialog);
  dialog.show();
}

/** Two fields for a span of the recording, and a function that gives those which were changed, in its seconds. */
function spanFields({ started_at: startedAt, duration_s: durationS }) {
  const local = (unixS) => new Date(1000 * unixS - 60_000 * new Date(1000 * unixS).getTimezoneOffset()).toISOString().slice(0, 16);
  const ends = [["From", "start_s", startedAt], ["To", "end_s", startedAt + durationS + 60]];
  const fields = ends.map(([label, name, unixS]) => field(label, { name, type: "datetime-local", defaultValue: local(unixS) }));
  const chosen = (inputs) => {
    const changed = ends.map(([, name]) => inputs[name]).filter(({ value, defaultValue }) => value && value !== defaultValue);
    return Object.fromEntries(changed.map(({ name, value }) => [name, Math.max(0, Math.round(new Date(value) / 1000 - startedAt))]));
  };
  return [fields, chosen];
}

export function admit(bed) {
  const fields = [
    field("Study ID, never her name", STUDY_ID),
    field("Gestational age, if known", { name: "gestation", placeholder: "38+2", autocomplete: "off" }),
    field("Twins expected", { name: "twins", type: "checkbox" }),
  ];
  open(`Admit to ${bed.label}`, fields, "Admit her", ({ participant, gestation, twins }) => {
    const body = { participant: participant.value, gestation: gestation.value, twins: twins.checked };
    return ask(`patches/${bed.patch}/admit`, { body }).then(() => (location.hash = `patch/${bed.patch}`));
  });
}

export function discharge(bed) {
  const id = bed.participant?.id ?? "";
  const words = [
    `${id ? "Her recording ends now. " : ""}The patch is silent until the next admission, and can be switched off or handed on.`,
    bed.alarms.length && `This ends its alarms: ${bed.alarms.map((alarm) => alarm.words).join(", ")}.`,
  ];
  open(id ? `Discharge ${id}` : `Put ${bed.label} away`, words, id ? "Discharge her" : "Put it away", async () => {
    await ask(`patches/${bed.patch}/discharge`, { body: { participant: id } });
    location.hash = id ? `recording/${bed.recording.key}` : "";
  });
}

export function limits(bed, [min, max]) {
  const [low, high] = bed.limits_bpm.map(Math.round);
  const fields = [
    field("Bradycardia under, bpm", { name: "low", type: "number", min, max, value: low, required: true }),
    field("Tachycardia over, bpm", { name: "high", type: "number", min, max, value: high, required: true }),
    bed.participant.own_limits && field("Go back to the patch's own limits", { name: "defaults", type: "checkbox" }),
  ];
  open(`Alarm limits of ${bed.participant.id}`, fields, "Set limits", (inputs) => {
    const body = { participant: bed.participant.id, low: inputs.low.value, high: inputs.high.value, reset: inputs.defaults?.checked };
    return ask("participants/limits", { body });
  });
}

export function assign(log) {
  const [fields, chosen] = spanFields(log);
  const words = "The unassigned signal in this span joins her recording. This cannot be undone.";
  open("Assign this signal", [words, field("Study ID", STUDY_ID), ...fields], "Assign it", async (inputs) => {
    await ask(`recordings/${log.key}/assign`, { body: { participant: inputs.participant.value, ...chosen(inputs) } });
    toast(`It now belongs to ${inputs.participant.value}.`);
    location.hash = "";
  });
}

export function erase({ participant }) {
  const words = [
    "All her recordings, notes and alarms leave the database for good. Reports, exports and backups are yours to delete. To delete her raw signal, restart her patch and run “fetalpatch fetch --free”.",
    "While the file is rewritten no patch's data is stored or shown, so do it when the ward is quiet.",
  ];
  const again = field("Type her study ID", STUDY_ID);
  const action = async (inputs) => {
    await ask("participants/erase", { body: { participant, again: inputs.participant.value }, patienceMs: LONG_PATIENCE_MS });
    toast(`${participant} is erased.`);
    location.hash = "";
  };
  open(`Erase ${participant}`, [...words, again], "Erase for good", action, "danger");
}

export async function download(key, format, query) {
  toast("Making it\u2026");
  const path = `recordings/${key}/${format === "pdf" ? "report" : "export"}?${new URLSearchParams({ format, ...query })}`;
  const response = await request(path, { patienceMs: LONG_PATIENCE_MS });
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download: response.headers.get("content-disposition").match(/"(.*)"/)[1] }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function exportAs(log, paper) {
  const [fields, chosen] = spanFields(log);
  const options = Object.entries(FORMATS).map(([value, words]) => element("option", { value }, words));
  const format = element("label", {}, "Format", element("select", { name: "format" }, ...options));
  const anonymous = field("Leave out her ID, the dates and the text of notes", { name: "anonymous", type: "checkbox" });
  open("Export", [format, ...fields, anonymous], "Download", (inputs) =>
    download(log.key, inputs.format.value, { ...paper, ...chosen(inputs), anonymous: inputs.anonymous.checked }),
  );
}
