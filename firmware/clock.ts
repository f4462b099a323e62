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
  return (): number => {
    const before = seconds;
    seconds = read();
    if (seconds > before && seconds < before + Clock.MaxStepSeconds) nowMs += (seconds - before) * 1000;
    return nowMs;
  };
}
