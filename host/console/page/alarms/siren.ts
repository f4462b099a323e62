/** The alarms' sound. A browser plays none until the page has been touched. */

const REPEAT_MS = 2000;
/** Two pitches, where a phone's speaker is loud and the ear is keen. */
const BEEPS_HZ = [1320, 990, 1320];
const BEEP_SECONDS = 0.16;
const VOLUME = 0.4;

const audio = new AudioContext();
let dueMs = 0;

for (const type of ["click", "keydown"])
  window.addEventListener(type, () => isSirenBlocked() && audio.resume().catch(() => {}), true);

export function isSirenBlocked(): boolean {
  return audio.state !== "running";
}

/** Call it often. It needs no timer of its own, which a hidden tab would slow. */
export function soundSiren(isWanted: boolean): void {
  if (!isWanted || isSirenBlocked()) dueMs = 0;
  else if (performance.now() >= dueMs) {
    dueMs = performance.now() + REPEAT_MS;
    for (const [at, frequency] of BEEPS_HZ.entries()) {
      const tone = new OscillatorNode(audio, { type: "square", frequency });
      tone.connect(new GainNode(audio, { gain: VOLUME })).connect(audio.destination);
      tone.start(audio.currentTime + at * BEEP_SECONDS);
      tone.stop(audio.currentTime + (at + 0.8) * BEEP_SECONDS);
    }
  }
}
