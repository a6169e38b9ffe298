// Asks how the ward stands four times a second, and shows the view that the address names.

import { AlarmBar } from "./alarms.js";
import { ask, token } from "./api.js";
import { Chart } from "./chart.js";
import { byId, clock, write } from "./dom.js";
import { Ward } from "./ward.js";

const POLL_MS = 250;
const STALE_MS = 2500;

const alarmBar = new AlarmBar();
let [about, ward, chart] = [];
let [beds, askedAtMs, locked] = [[], Date.now(), false];

/** Without a recent answer, nothing that we last heard may pass for current. The alarms stay. */
const outOfTouch = () => Math.abs(Date.now() - askedAtMs) > STALE_MS;
const unheard = (bed) => ({ ...bed, link: bed.link === "stopped" ? bed.link : "no_current_data", status: null, battery: null });

function show() {
  const [, kind, name] = location.hash.match(/^#(patch|session|recording)\/([\w-]+)$/) ?? [];
  const current = outOfTouch() ? beds.map(unheard) : beds;
  const bed = kind && current.find((one) => (kind === "patch" ? String(one.patch) : one.recording?.key) === name);
  const key = kind === "patch" ? bed?.recording?.key : name;
  const view = locked ? "login" : key ? "chart" : "ward";
  for (const id of ["login", "ward", "chart"]) byId(id).hidden = id !== view;
  byId("offline").hidden = !outOfTouch() || (locked && !beds.length);
  write(byId("clock"), clock(Date.now() / 1000));
  alarmBar.show(current, outOfTouch(), beds.some((one) => one.participant || (one.status && !one.resting)));
  if (!about || locked) return;
  if (view === "ward") {
    if (chart) ward?.history.hurry();
    chart = null;
    (ward ??= new Ward(about)).show(current);
  } else {
    if (chart?.key !== key) chart = new Chart(byId("chart"), key, about);
    chart.show(bed);
  }
}

function takeToken() {
  if (!location.hash.startsWith("#token=")) return;
  token.set(location.hash.slice("#token=".length));
  history.replaceState(null, "", location.pathname);
}

async function poll() {
  const nowMs = Date.now();
  try {
    about ??= await ask("about");
    beds = await ask("ward", { patienceMs: 2 * STALE_MS });
    [askedAtMs, locked] = [nowMs, false];
  } catch (error) {
    locked = error.status === 401;
  }
  setTimeout(poll, Math.max(50, POLL_MS - Math.abs(Date.now() - nowMs)));
  show();
}

byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set(event.target.querySelector("input").value.trim());
  event.target.reset();
});
addEventListener("hashchange", () => {
  takeToken();
  show();
  scrollTo(0, 0);
});
document.addEventListener("visibilitychange", show);
setInterval(() => outOfTouch() && show(), POLL_MS); // a request that hangs must not hold a rate on screen
takeToken();
poll();
