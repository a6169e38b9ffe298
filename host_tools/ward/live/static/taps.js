// Where the page has had to move, a tap that was aimed at something else does nothing.

import { byId, toast } from "./dom.js";

const AIMING_MS = 700; // a hand that is on its way cannot follow a change
const LONGEST_PRESS_MS = 2000;
const MOVED = "The page moved just then, so nothing was done. Tap again.";
const CONTROLS = "button, a, summary";

/** A list is often made anew, and its links still lead where they did. */
const meaningOf = (control) => control.getAttribute("href") ?? control;
const isAt = (box, { clientX: x, clientY: y }) => box.left <= x + 1 && x - 1 < box.right && box.top <= y + 1 && y - 1 < box.bottom;
const places = (root) => [...root.querySelectorAll(CONTROLS)].map((control) => [meaningOf(control), control.getBoundingClientRect()]);

export class Taps {
  #sights = [];
  #pressedMs = 0;
  #last = null;

  constructor() {
    addEventListener("pointerdown", () => (this.#pressedMs = performance.now()), true);
    addEventListener("click", (event) => this.#check(event), true);
  }

  /** Call it often, and whenever the page has been drawn. */
  look() {
    const [atMs, foot, view] = [performance.now(), byId("foot"), document.querySelector("main:not([hidden])")];
    this.#sights.push({ atMs, scrollY, footTop: foot.getBoundingClientRect().top, foot: places(foot), view: places(view) });
    while (this.#sights[1]?.atMs < atMs - AIMING_MS - LONGEST_PRESS_MS) this.#sights.shift();
  }

  #check(event) {
    const control = event.target.closest?.(CONTROLS);
    if (!event.detail) return; // a key needs no aim
    const isRepeat = event.detail > 1;
    if (!isRepeat) this.#last = control && meaningOf(control);
    if (!control) return;
    // The second half of a double click is meant for whatever the first half hit.
    const strayed = isRepeat && this.#last && meaningOf(control) !== this.#last;
    if (!strayed && !this.#wasElsewhere(control, event)) {
      if (byId("toast").textContent === MOVED) byId("toast").hidden = true;
      return;
    }
    event.preventDefault();
    event.stopImmediatePropagation();
    if (!strayed) toast(MOVED);
  }

  #wasElsewhere(control, event) {
    if (control.closest(".top")) return false;
    const first = this.#sights.findLastIndex(({ atMs }) => atMs < this.#pressedMs - AIMING_MS);
    const inFoot = byId("foot").contains(control);
    return this.#sights.slice(Math.max(0, first)).some((sight) => {
      const wasFoot = event.clientY >= sight.footTop;
      if (inFoot !== wasFoot) return true;
      if (!inFoot && sight.scrollY !== scrollY) return false;
      const there = (inFoot ? sight.foot : sight.view).filter(([, box]) => isAt(box, event));
      // Even a tap that was meant for nothing must not silence an alarm that nobody has read.
      return !there.some(([meaning]) => meaning === meaningOf(control)) && (inFoot || there.length > 0);
    });
  }
}
