// Every alarm on the ward, at the top of every view, and its sound.

import { ask } from "./api.js";
import { byId, element, fill, toast, write } from "./dom.js";
import { Sound } from "./sound.js";

const PRIORITIES = ["high", "medium", "low"];
const MARKS = { high: "!!!", medium: "!!", low: "!" }; // for those who cannot tell the colours apart
const PX_PER_ITEM = 50; // of the window's width, for each patch and alarm; with less, the buttons would push some out of sight
const FLASH_MS = 250; // a high priority flashes at 2 Hz, and a medium one three times more slowly

const urgency = (alarm) => 1000 * PRIORITIES.indexOf(alarm.priority) + 200 * alarm.passed + 100 * alarm.acknowledged + alarm.rank;
const worstFirst = (alarms) => alarms.toSorted((one, other) => urgency(one) - urgency(other));

/** What a chip shows of each alarm. It leaves out what changes each second, so that no tap is lost to a redraw. */
export function chipsOf(bed, withDetail) {
  return worstFirst(bed.alarms).map(({ kind, priority, words, detail, passed, acknowledged, paused_s }) => {
    const state = acknowledged ? "acknowledged" : paused_s ? "sound paused" : "";
    const remarks = [withDetail && detail, passed && "cause passed", state].filter(Boolean).join("; ");
    return { kind, priority, words, remarks, acknowledged, paused: paused_s > 0 };
  });
}

export function chip({ priority, words, remarks, acknowledged }) {
  const className = `signal-chip ${priority}${acknowledged ? "" : " unseen"}`;
  const made = element("span", { className }, words, ...(remarks ? [" ", element("small", {}, remarks)] : []));
  made.dataset.mark = MARKS[priority];
  return made;
}

export function buttons(patch, chips) {
  const unseen = chips.filter(({ acknowledged }) => !acknowledged);
  const button = (words, path, body) => {
    const onclick = () => ask(`patches/${patch}/${path}`, { body }).catch((error) => toast(error.message));
    return element("button", { onclick }, words);
  };
  if (!unseen.length) return [];
  const pause = button("Pause 2 min", "pause", {});
  pause.disabled = unseen.every(({ paused }) => paused);
  return [button("Acknowledge", "acknowledge", { kinds: unseen.map(({ kind }) => kind) }), pause];
}

export class AlarmBar {
  #sound = new Sound();
  #heard = new Set();
  #offlineSeen = false;

  constructor() {
    byId("offline").querySelector("button").addEventListener("click", () => (this.#offlineSeen = true));
    let tick = 0;
    // An animation would restyle every chip on every frame.
    setInterval(() => {
      byId("calls").classList.toggle("high-dimmed", ++tick % 2 === 0);
      byId("calls").classList.toggle("medium-dimmed", tick % 6 < 3);
    }, FLASH_MS);
  }

  /** `offline`: the collector does not answer. `inUse`: when it last did, it was watching someone. */
  show(beds, offline, inUse) {
    const calling = beds.filter((bed) => bed.alarms.length);
    const worst = (bed) => Math.min(...bed.alarms.map(urgency));
    calling.sort((one, other) => worst(one) - worst(other) || one.patch - other.patch);
    const count = calling.reduce((sum, bed) => sum + bed.alarms.length, 0);
    const crowded = (calling.length + count) * PX_PER_ITEM > innerWidth;
    const rows = calling.map((bed) => [bed.patch, bed.label, bed.participant?.id, chipsOf(bed, false), crowded]);
    byId("calls").classList.toggle("crowded", crowded);
    fill(byId("calls"), rows, ([patch, label, id, chips]) => {
      const who = element("b", {}, element("bdi", {}, label), ...(id && !crowded ? [" \u00b7 ", element("bdi", {}, id)] : []));
      const link = element("a", { href: `#patch/${patch}` }, who, ...chips.map(chip));
      return element("div", {}, link, ...(crowded ? [] : buttons(patch, chips)));
    });
    write(byId("count"), count ? `${count} alarm${count > 1 ? "s" : ""}` : "");
    const title = count ? `(${count}) fetalpatch` : "fetalpatch";
    if (document.title !== title) document.title = title;

    this.#offlineSeen &&= offline;
    const lostTouch = offline && inUse && !this.#offlineSeen;
    byId("offline").querySelector("button").hidden = !lostTouch;
    this.#ring(this.#offlineSeen ? [] : calling, lostTouch);
  }

  #ring(beds, lostTouch) {
    const audible = beds.flatMap(({ patch, alarms }) =>
      alarms.filter((alarm) => !alarm.acknowledged && !alarm.paused_s).map((alarm) => ({ ...alarm, key: `${patch} ${alarm.kind}` })),
    );
    if (lostTouch) audible.push({ priority: "medium", key: "offline" });
    const priority = PRIORITIES.find((one) => audible.some((alarm) => alarm.priority === one)) ?? null;
    if (audible.some((alarm) => alarm.priority === priority && !this.#heard.has(alarm.key))) this.#sound.again();
    this.#heard = new Set(audible.map(({ key }) => key));
    this.#sound.follow(priority);
    byId("mute").hidden = this.#sound.allowed;
  }
}
