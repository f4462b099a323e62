/** The alarms' sound. A browser plays none until the page has been touched, and `isBlocked` tells. */

const REPEAT_MS = 2000;
/** Two pitches, where a phone's speaker is loud and the ear is keen. */
const BEEPS_HZ = [1320, 990, 1320];
const BEEP_SECONDS = 0.16;
const VOLUME = 0.4;

export class Siren {
  isMuted = false;
  private readonly audio = new AudioContext();
  private dueMs = 0;

  constructor() {
    for (const type of ["click", "keydown"]) {
      window.addEventListener(type, () => this.isBlocked && this.audio.resume().catch(() => {}), true);
    }
  }

  get isBlocked(): boolean {
    return this.audio.state !== "running";
  }

  /** Call it often. It needs no timer of its own, which a hidden tab would slow. */
  sound(isWanted: boolean): void {
    if (!isWanted || this.isMuted || this.isBlocked) {
      this.dueMs = 0;
    } else if (performance.now() >= this.dueMs) {
      this.dueMs = performance.now() + REPEAT_MS;
      for (const [at, frequency] of BEEPS_HZ.entries())
        this.beep(frequency, this.audio.currentTime + at * BEEP_SECONDS);
    }
  }

  private beep(frequency: number, startSeconds: number): void {
    const tone = new OscillatorNode(this.audio, { type: "square", frequency });
    tone.connect(new GainNode(this.audio, { gain: VOLUME })).connect(this.audio.destination);
    tone.start(startSeconds);
    tone.stop(startSeconds + BEEP_SECONDS * 0.8);
  }
}
