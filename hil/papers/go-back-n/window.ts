/**
 * Go-back-N, from the sliding-window notes: unbounded sequence numbers from 1, cumulative acknowledgements, and
 * a time-out that sends everything again from the frame that timed out. Frame n carries message n - 1.
 */

export interface Transmitter {
  lowestunack: number;
  highestsent: number;
  /** The next frame of a retransmission, which is over when this passes `highestsent`. */
  resending: number;
}

export interface Receiver {
  nextrequired: number;
  /** Frames held beyond a hole, in order. Always empty when `rws` is 1, as in the textbooks. */
  held: readonly number[];
}

export const INITIAL_TRANSMITTER: Transmitter = { lowestunack: 1, highestsent: 0, resending: 1 };
export const INITIAL_RECEIVER: Receiver = { nextrequired: 1, held: [] };

/**
 * The next frame: one to repeat, or else a new one. At most `tws` are outstanding. The notes' test,
 * `highestsent - lowestunack < tws`, would allow one more.
 */
export function transmit(t: Transmitter, tws: number): [Transmitter, frame: number] | undefined {
  const frame = t.resending;
  if (frame - t.lowestunack >= tws) return undefined;
  return [
    { lowestunack: t.lowestunack, highestsent: Math.max(t.highestsent, frame), resending: frame + 1 },
    frame,
  ];
}

/** The timer of an outstanding frame runs out. */
export function timeout(t: Transmitter, frame: number): Transmitter {
  return { ...t, resending: Math.min(t.resending, frame) };
}

export function acknowledge(t: Transmitter, ack: number): Transmitter {
  if (ack < t.lowestunack) return t;
  return { lowestunack: ack + 1, highestsent: t.highestsent, resending: Math.max(t.resending, ack + 1) };
}

/** Every frame is answered with `nextrequired - 1`, or a lost last acknowledgement would never be made good. */
export function receive(r: Receiver, frame: number, rws: number): [Receiver, delivered: number[]] {
  if (frame < r.nextrequired || frame >= r.nextrequired + rws || r.held.includes(frame)) return [r, []];
  const held = [...r.held, frame].sort((a, b) => a - b);
  const inOrder = held.filter((number, i) => number === r.nextrequired + i);
  return [
    { nextrequired: r.nextrequired + inOrder.length, held: held.slice(inOrder.length) },
    inOrder.map((number) => number - 1),
  ];
}
