// The alarm's sound: bursts of ten, three or two pulses, by priority.

const FIVE = [0, 0.2, 0.4, 0.8, 1.0];
const BURSTS = {
  high: { startsS: [...FIVE, ...FIVE.map((startS) => startS + 1.8)], pulseS: 0.12, hz: 523, volume: 0.6, everyS: 8 },
  medium: { startsS: [0, 0.38, 0.76], pulseS: 0.19, hz: 440, volume: 0.4, everyS: 15 },
  low: { startsS: [0, 0.38], pulseS: 0.19, hz: 330, volume: 0.25, everyS: 60 },
};
const HARMONICS = [0, 1, 0.7, 0.55, 0.4, 0.3]; // a pure tone is hard to locate, and easily masked
const RAMP_S = 0.02;

export class Sound {
  #context = new AudioContext();
  #burst = null;
  #priority = null;
  #dueS = 0;

  constructor() {
    for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => this.#context.resume());
  }

  /** A browser makes no sound until someone has touched the page. */
  get allowed() {
    return this.#context.state === "running";
  }

  /** Call it often, with the highest priority that is to be heard, or with none. */
  follow(priority) {
    if (!this.allowed) return;
    if (priority !== this.#priority) {
      this.#burst?.disconnect();
      [this.#priority, this.#dueS] = [priority, 0];
    }
    if (priority && this.#context.currentTime >= this.#dueS) this.#play(BURSTS[priority]);
  }

  /** So that a new alarm does not wait for an older one's next burst. */
  again() {
    this.#priority = undefined;
  }

  #play({ startsS, pulseS, hz, volume, everyS }) {
    const context = this.#context;
    const beginS = context.currentTime + 0.05;
    const tone = new OscillatorNode(context, { frequency: hz, periodicWave: new PeriodicWave(context, { imag: HARMONICS }) });
    this.#burst = new GainNode(context, { gain: 0 });
    for (const startS of startsS.map((offsetS) => beginS + offsetS)) {
      this.#burst.gain
        .setValueAtTime(0, startS)
        .linearRampToValueAtTime(volume, startS + RAMP_S)
        .setValueAtTime(volume, startS + pulseS)
        .linearRampToValueAtTime(0, startS + pulseS + RAMP_S);
    }
    tone.connect(this.#burst).connect(context.destination);
    tone.start(beginS);
    tone.stop(beginS + startsS.at(-1) + pulseS + RAMP_S);
    this.#dueS = beginS + everyS;
  }
}
