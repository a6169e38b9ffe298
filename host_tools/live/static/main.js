// Asks how the ward stands four times a second, and shows the view that the address names.

import { ask, token } from "./api.js";
import { Chart } from "./chart.js";
import { clock, element, fill, write } from "./dom.js";
import { alertsOf } from "./status.js";
import { Ward } from "./ward.js";

const POLL_MS = 250;
const STALE_MS = 2500;
const byId = (id) => document.getElementById(id);

let [about, ward, chart] = [];
let [beds, askedAtMs, locked] = [[], Date.now(), false];

/** Without a recent answer, nothing that we last heard may pass for current. */
const outOfTouch = () => Math.abs(Date.now() - askedAtMs) > STALE_MS;
const unheard = (bed) => (bed.link === "stopped" ? bed : { ...bed, link: "no_current_data", status: null });

function showCalls(current) {
  const calls = current.flatMap((bed) => alertsOf(bed).slice(0, 1).map((alert) => [bed.patch, bed.name, ...alert]));
  calls.sort((one, other) => one[3].localeCompare(other[3]));
  fill(byId("calls"), calls, ([patch, name, words, className]) =>
    element("a", { href: `#patch/${patch}`, className }, element("bdi", {}, name), `: ${words.split(":")[0]}`),
  );
  const title = calls.length ? `(${calls.length}) fetalpatch` : "fetalpatch";
  if (document.title !== title) document.title = title;
}

function show() {
  const [, kind, number] = location.hash.match(/^#(patch|session)\/(\d+)$/) ?? [];
  const current = outOfTouch() ? beds.map(unheard) : beds;
  const bed = kind && current.find((one) => one[kind] === Number(number));
  const session = kind === "session" ? Number(number) : bed?.session;
  const view = locked ? "login" : session ? "chart" : "ward";
  for (const id of ["login", "ward", "chart"]) byId(id).hidden = id !== view;
  byId("offline").hidden = locked || !outOfTouch();
  write(byId("clock"), clock(Date.now() / 1000));
  showCalls(current);
  if (!about || locked) return;
  if (view === "ward") {
    chart = null;
    (ward ??= new Ward(about)).show(current);
  } else {
    if (chart?.session !== session) chart = new Chart(byId("chart"), session, about);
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
