// One session: the rates now, the paper, its measurements, and the notes.

import { Chore, ask, request } from "./api.js";
import { BLANK, clock, dated, element, fill, instance, showFigures, toast, write } from "./dom.js";
import { Paper } from "./paper.js";
import { LEADS, showStatus } from "./status.js";
import { HZ, Trace } from "./trace.js";
import { Preview, showComplex } from "./waves.js";

const LOG_EVERY_MS = 2000;
const READING_STEP_S = 10;
const QUALITY_OVER_S = 10;
const REPORT_PATIENCE_MS = 600_000;
const LEVELS = { alert: "alarm", deceleration: "caution", acceleration: "good" };

export class Chart {
  #logging = new Chore();
  #measuring = new Chore();
  #log = null;
  #reading = null;

  constructor(container, session, about) {
    const [root, parts] = instance("chart-template");
    container.replaceChildren(root);
    Object.assign(this, { session, about, parts, preview: new Preview(parts) });
    this.trace = new Trace(session, () => this.paper.update());
    this.paper = new Paper(parts.paper, this.trace, about, () => this.#moved());
    this.#setSpeed(localStorage.getItem("speed") === "3" ? "3" : "1");
    for (const button of parts.speeds.children) button.addEventListener("click", () => this.#setSpeed(button.value));
    parts.slider.addEventListener("input", () => this.paper.goTo(parts.slider.valueAsNumber));
    parts.newest.addEventListener("click", () => this.paper.goTo(Infinity));
    parts.mark.addEventListener("click", () => this.#act(parts.mark, () => this.#mark()));
    parts.report.addEventListener("click", () => this.#act(parts.report, () => this.#download()));
    parts.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#act(parts.form.querySelector("button"), () => this.#addNote());
    });
  }

  /** `bed` is missing unless this is its patch's newest session. */
  show(bed) {
    const { parts, trace } = this;
    this.bed = bed;
    this.running = Boolean(bed) && bed.link !== "stopped";
    parts.now.hidden = !this.running;
    parts.waveform.hidden = !(this.running && this.about.has_previews);
    this.#logging.run(LOG_EVERY_MS, () => this.#fetchLog());
    if (bed) {
      showStatus(parts, bed);
      if (bed.duration_s !== trace.durationS || bed.missing_records !== trace.missingRecords) {
        trace.follow(bed);
        this.paper.update();
      }
      this.#showSignal(bed.status);
      if (!parts.waveform.hidden) this.preview.show(bed, this.#log?.lead_names ?? []);
    } else {
      write(parts.state, "Earlier recording", "chip");
      fill(parts.alerts, []);
    }
    this.#measure();
  }

  #showSignal(status) {
    let sum = 0;
    const last = Math.floor(((status?.time_s ?? 0) - 2) * HZ);
    const count = QUALITY_OVER_S * HZ;
    for (let sample = last; sample > last - count; sample--) sum += this.trace.at("quality", sample) || 0;
    const share = status?.fetal_bpm ? sum / count : 0;
    const words = share >= 0.9 ? "Good" : share >= 0.6 ? "Fair" : "Poor";
    write(this.parts.quality, status?.fetal_bpm ? words : BLANK);
    this.parts.meter.value = share;
    const leads = (this.#log?.lead_names ?? []).map((name, lead) => [name, status?.leads[lead]]);
    const rows = leads.map(([name, lead]) => [name, lead?.state, lead?.noise_uv.toFixed(0)]);
    fill(this.parts.leads, rows, ([name, state, noiseUv]) => {
      const className = state === "ok" ? "good" : state ? "alarm" : "";
      const title = state === "ok" ? `Noise ${noiseUv} \u00b5V` : "";
      const words = element("b", { className }, LEADS[state] ?? BLANK);
      return element("li", { title }, element("i", { className }), element("span", {}, name), words);
    });
  }

  async #fetchLog() {
    const { parts } = this;
    const log = await ask(`sessions/${this.session}`).catch((error) => {
      if (error.status === 400) write(parts.name, "There is no such recording");
      throw error;
    });
    this.#log = log;
    this.paper.startedAt = log.started_at;
    this.trace.follow(log);
    write(parts.name, log.name);
    const facts = [
      `Started ${dated(log.started_at)}${log.clock_set ? "" : " by the patch's unset clock"}`,
      log.source,
      log.missing_records && `${log.missing_records} records have not arrived`,
    ];
    write(parts.facts, facts.filter(Boolean).join(" \u00b7 "));
    showComplex(parts, this.running && !this.bed.status ? { ...log, complex: null } : log);
    this.#showEntries();
  }

  /** Measures the hour that ends at the paper's right edge. */
  #measure() {
    const edgeS = Math.min(this.paper.startS + this.paper.spanS, this.trace.durationS);
    const endS = Math.ceil(edgeS / READING_STEP_S) * READING_STEP_S;
    const key = [endS, this.trace.missingRecords, this.running].join();
    if (!this.#log || key === this.#reading?.key) return;
    this.#measuring.run(1000, async () => {
      const reading = await ask(`sessions/${this.session}/reading?end_s=${endS}`);
      const [from, to] = [reading.start_s, reading.end_s].map((timeS) => clock(this.#log.started_at + timeS));
      this.#reading = { ...reading, key };
      write(this.parts.period, `${from} to ${to}, FIGO 2015 features`);
      showFigures(this.parts.figures, [
        ["Baseline", reading.baseline_bpm, 0, "bpm"],
        ["Variability", reading.variability_bpm, 0, "bpm"],
        ["STV, 3.75 s epochs", reading.stv_ms, 1, "ms"],
        ["Fetal signal", reading.signal_share && 100 * reading.signal_share, 0, "%"],
      ]);
      fill(this.parts.findings, reading.findings, ({ feature, grade, reason }) => {
        const chip = element("span", { className: `chip ${grade}` }, grade);
        return element("div", {}, element("b", {}, feature), chip, element("span", {}, reason));
      });
      this.#showEntries();
    });
  }

  #showEntries() {
    const entries = [...this.#log.entries, ...(this.#reading?.entries ?? [])];
    this.paper.entries = entries.sort((one, other) => one.time_s - other.time_s);
    this.paper.update();
    const listed = entries.filter(({ kind, duration_s }) => kind !== "contraction" && (kind !== "gap" || duration_s >= 1));
    const rows = listed.reverse().map(({ time_s, kind, title, detail }) => [time_s, kind, title, detail]);
    fill(this.parts.log, rows, ([timeS, kind, title, detail]) => {
      const onclick = () => {
        this.paper.goTo(timeS - this.paper.spanS / 2);
        this.parts.paper.scrollIntoView({ block: "center" });
      };
      const time = element("time", { className: "muted" }, clock(this.#log.started_at + timeS, true));
      const what = element("b", { className: LEVELS[kind] ?? "" }, title);
      return element("button", { onclick }, time, what, element("span", {}, detail));
    });
  }

  #moved() {
    const { paper, parts } = this;
    parts.slider.max = Math.ceil(paper.latestStartS);
    parts.slider.value = Math.ceil(paper.startS);
    parts.slider.disabled = !paper.latestStartS;
    if (paper.following) write(parts.newest, this.running ? "Showing now" : "At the end", "");
    else write(parts.newest, this.running ? "Looking back: go to now" : "Go to the end", "primary");
    parts.newest.disabled = paper.following;
    const hint =
      paper.cursorS === null
        ? `Note ${this.running ? "for now" : "at the end"}, or tap a time`
        : `Note for ${clock(paper.startedAt + paper.cursorS, true)}`;
    if (parts.note.placeholder !== hint) parts.note.placeholder = hint;
  }

  #setSpeed(speed) {
    localStorage.setItem("speed", speed);
    for (const button of this.parts.speeds.children) button.setAttribute("aria-pressed", button.value === speed);
    this.paper.setSpeed(speed);
  }

  async #act(button, action) {
    button.disabled = true;
    await action().catch((error) => toast(error.message));
    button.disabled = false;
    this.#logging.hurry();
  }

  async #mark() {
    await ask(`patches/${this.bed.patch}/mark`, { body: {} });
    toast("Mark sent. It appears in the notes once it is stored.");
  }

  /** The text stays in its box unless it was stored. */
  async #addNote() {
    const body = { text: this.parts.note.value, time_s: this.paper.cursorS };
    await ask(`sessions/${this.session}/notes`, { body });
    this.parts.note.value = "";
    this.paper.cursorS = null;
  }

  async #download() {
    toast("Making the report\u2026");
    const path = `sessions/${this.session}/report?paper=${this.paper.kind.cm_per_min}`;
    const href = URL.createObjectURL(await (await request(path, { patienceMs: REPORT_PATIENCE_MS })).blob());
    element("a", { href, download: `${this.#log.file_name}.pdf` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
}
