// How the collector's own computer stands. It can answer this when its database cannot.

import { Chore, ask } from "./api.js";

const EVERY_MS = 1000;

export class Host {
  maySleep = null;
  #asking = new Chore();
  #erasures = null;
  #trouble = null;
  #acknowledged = null; // a kind. Only this browser knows, since the database may take no writing

  constructor(onErasure) {
    this.onErasure = onErasure;
  }

  get alarms() {
    if (!this.#trouble) return [];
    const { kind } = this.#trouble;
    const answer = { acknowledged: kind === this.#acknowledged, acknowledge: () => (this.#acknowledged = kind) };
    return [{ ...this.#trouble, ...answer, row: "host", key: kind, label: "The collector", passed: false, rank: -1 }];
  }

  poll() {
    this.#asking.run(EVERY_MS, async () => {
      const { erasures, trouble, may_sleep: maySleep } = await ask("host");
      const isErased = this.#erasures !== null && erasures !== this.#erasures;
      [this.#erasures, this.#trouble, this.maySleep] = [erasures, trouble, maySleep];
      if (trouble?.kind !== this.#acknowledged) this.#acknowledged = null;
      if (isErased) this.onErasure();
    });
  }
}
