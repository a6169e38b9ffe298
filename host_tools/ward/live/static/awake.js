// Keeps the only alarm sounder awake, and says so where it cannot.

import { byId, element, fill } from "./dom.js";

const INSECURE = "Over plain HTTP this page cannot keep the screen or its tab awake.";
const SCREEN = "This browser did not let the page keep the screen on.";
const TAB = "This browser may freeze this tab while it is hidden.";
const SCREEN_REMEDY = "Set this device never to sleep, and plug it in.";
const TAB_REMEDY = "Keep this tab in front.";

export class Awake {
  #screen = null; // the wake lock, or the request for it
  #screenFailed = false;
  #tabFailed = false;
  #words = "";
  #hidden = ""; // the words that someone has read and put away

  constructor() {
    this.#holdScreen();
    this.#holdTab();
    // A browser takes the wake lock back from a hidden tab, and Safari may give it only after a tap.
    for (const type of ["visibilitychange", "click"]) document.addEventListener(type, () => this.#holdScreen());
    byId("sleep").querySelector("button").addEventListener("click", () => (this.#hidden = this.#words));
    byId("sleepy").addEventListener("click", () => (this.#hidden = ""));
  }

  /** `ofCollector`: a sentence if the collector's computer may sleep. */
  show(ofCollector) {
    const causes = isSecureContext ? [this.#screenFailed && SCREEN, this.#tabFailed && TAB] : [INSECURE];
    const ofBrowser = [...causes, this.#screenFailed && SCREEN_REMEDY, this.#tabFailed && TAB_REMEDY];
    const lines = [ofBrowser.filter(Boolean).join(" "), ofCollector].filter(Boolean);
    this.#words = lines.join();
    fill(byId("sleep").querySelector("p"), lines, (line) => element("span", {}, line));
    byId("sleep").hidden = !lines.length || this.#words === this.#hidden;
    byId("sleepy").hidden = !lines.length;
  }

  async #holdScreen() {
    if (this.#screen || document.hidden) return;
    try {
      this.#screen = navigator.wakeLock.request("screen");
      const lock = await this.#screen;
      this.#screenFailed = false;
      await new Promise((resolve) => lock.addEventListener("release", resolve));
    } catch {
      // Refused, or not there at all.
    }
    this.#screen = null;
    this.#screenFailed = true;
  }

  /** Chromium freezes no tab that holds a Web Lock. It is shared, so that every tab gets it. */
  async #holdTab() {
    try {
      await navigator.locks.request("alarms", { mode: "shared" }, () => new Promise(() => {}));
    } catch {
      this.#tabFailed = true;
    }
  }
}
