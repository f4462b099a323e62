/** How long things take on a link, for the layers above it. They ask this, and keep no rate or timeout of their own. */

/** The slowest air that is planned for, in bytes of payload a second. */
export const SLOWEST_BYTES_PER_SECOND = 40;

/** About how long things take now, with resends allowed for and no backlog ahead. Ask again for each wait. */
export interface LinkTiming {
  /** The payload that each direction carries when it is kept full. */
  upBytesPerSecond: number;
  downBytesPerSecond: number;
  /** From giving a message of this size until it has arrived, the wait for a turn included. */
  upMs(bytes: number): number;
  downMs(bytes: number): number;
  /** From giving a message on the ground until its answer has arrived. Allow a few of these before giving up. */
  answerMs(upBytes: number, downBytes: number): number;
}

export interface TimingBasis {
  upBytesPerSecond: number;
  downBytesPerSecond: number;
  /** What a short message takes one way, the wait for a turn included. */
  latencyMs: number;
  /** The share of frames that are lost. */
  loss: number;
}

export function timingOf({ upBytesPerSecond, downBytesPerSecond, latencyMs, loss }: TimingBasis): LinkTiming {
  // Each loss costs a round trip more.
  const waitMs = latencyMs * (1 + (2 * Math.min(loss, 0.5)) / (1 - Math.min(loss, 0.5)));
  const upMs = (bytes: number): number => waitMs + (1000 * bytes) / upBytesPerSecond;
  const downMs = (bytes: number): number => waitMs + (1000 * bytes) / downBytesPerSecond;
  return {
    upBytesPerSecond,
    downBytesPerSecond,
    upMs,
    downMs,
    answerMs: (upBytes, downBytes) => upMs(upBytes) + downMs(downBytes),
  };
}

/**
 * For an end that measures nothing. It knows the turn, if there are turns, and perhaps a rate that it has seen. A full
 * turn carries a few hundred bytes on any radio.
 */
export function roughTiming(
  lineRate: number,
  turnMs: number,
  seenRate = SLOWEST_BYTES_PER_SECOND,
): LinkTiming {
  const rate = Math.min(lineRate, Math.max(SLOWEST_BYTES_PER_SECOND, seenRate, turnMs && 200_000 / turnMs));
  return timingOf({
    upBytesPerSecond: rate,
    downBytesPerSecond: rate,
    latencyMs: Math.max(turnMs, 60_000 / rate),
    loss: 0,
  });
}
