declare function getTime(): number;

const enum Clock {
  /** The link reads the clock twice a second, so a longer step is a `setTime` and not time that passed. */
  MaxStepSeconds = 30,
}

/** Returns a clock of milliseconds from 0 that never goes back and ignores large steps of `getTime()`. */
export function createClock(): () => number {
  const read = getTime;
  let seconds = read();
  let nowMs = 0;
  let step = 0;
  // One expression, as every command and every write reads the clock: statements cost a third more.
  return () =>
    (step = -seconds + (seconds = read())) > 0 && step < Clock.MaxStepSeconds
      ? (nowMs += step * 1000)
      : nowMs;
}
