// Decides what is to be heard.

import { PRIORITIES } from "./alarms.js";
import { byId } from "./dom.js";
import { Sound } from "./sound.js";

export class Sounder {
  #sound = new Sound();
  #heard = new Set();
  #silence = byId("offline").querySelector("button");
  #offlineSeen = false;

  constructor() {
    this.#silence.addEventListener("click", () => (this.#offlineSeen = true));
  }

  /** `offline`: the collector does not answer. `inUse`: when it last did, it was watching someone. */
  follow(alarms, offline, inUse) {
    this.#offlineSeen &&= offline;
    const lostTouch = offline && inUse && !this.#offlineSeen;
    this.#silence.hidden = !lostTouch;
    // Silence stands in for the patches' Acknowledge, which needs the collector.
    const audible = alarms.filter((alarm) => !alarm.acknowledged && !alarm.paused_s && !(this.#offlineSeen && alarm.patch));
    if (lostTouch) audible.push({ priority: "medium", key: "offline" });
    const priority = PRIORITIES.find((one) => audible.some((alarm) => alarm.priority === one)) ?? null;
    if (audible.some((alarm) => alarm.priority === priority && !this.#heard.has(alarm.key))) this.#sound.again();
    this.#heard = new Set(audible.map(({ key }) => key));
    this.#sound.follow(priority);
    byId("mute").hidden = this.#sound.allowed;
  }
}
