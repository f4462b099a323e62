/**
 * The timer-based protocol of Tel (1987): actions A1 to A5 of the sender and B1 and B2 of the receiver, with the
 * extensions of section 4. No handshake opens or closes a connection: timers do.
 *
 * Element i is the number i. A timer stops once no precondition can tell it from a lower value.
 */

export interface Constants {
  /** How long an element may be sent. */
  U: number;
  /** The receiver's time-out. */
  R: number;
  /** The sender's time-out. */
  S: number;
  /** The longest that a packet lives. */
  MPL: number;
  /** Section 4.4: B keeps packets that come early. */
  storesEarly?: boolean;
  /** Section 4.5, first way: numbers run from 1 to this in each connection, and then A lets it close. */
  highestSN?: number;
  /** Section 4.5, second way: elements are created slowly enough for numbers modulo 2P. */
  P?: number;
}

export interface Sender {
  Low: number;
  High: number;
  Base: number;
  St: number;
  /** The timers of the latest elements, ending with that of `High - 1`. */
  Ut: readonly number[];
}

export interface Receiver {
  Next: number;
  Rt: number;
  stored: readonly { SN: number; M: number; timer: number }[];
}

/** Section 4.2: a packet holds the elements numbered from `SN` on. */
export interface Data {
  SoS: boolean;
  SN: number;
  M: readonly number[];
}

const RUN_OUT = -1;

export const CLOSED_RECEIVER: Receiver = { Next: 0, Rt: 0, stored: [] };

export function initialSender(c: Constants): Sender {
  return { Low: 0, High: 0, Base: c.highestSN ? 1 : 0, St: 0, Ut: [] };
}

/** The least R and S of section 3, for clocks whose rate is within a factor of 1 + rho of the true one. */
export function leastTimeouts(U: number, MPL: number, rho = 0): { R: number; S: number } {
  const drift = 1 + rho;
  const R = drift * (drift * U + drift ** 2 * MPL);
  return { R, S: drift * (2 * MPL + drift * R) };
}

function timerOf(a: Sender, i: number): number {
  return a.Ut[i - a.High + a.Ut.length];
}

function reportAt(c: Constants): number {
  return -2 * c.MPL - c.R;
}

function onWire(number: number, { P }: Constants): number {
  return P ? ((number % (2 * P)) + 2 * P) % (2 * P) : number;
}

/** Drops the timers that no action will read again. */
function withLow(a: Sender, Low: number, c: Constants): Sender {
  const kept = Math.max(a.High - Low, c.P ?? 0);
  return { ...a, Low, Ut: a.Ut.slice(Math.max(0, a.Ut.length - kept)) };
}

/** Takes the next element. With `P` this is A1'. */
export function A1(a: Sender, c: Constants): Sender | undefined {
  if (c.P && a.High >= c.P && timerOf(a, a.High - c.P) >= reportAt(c)) return undefined;
  return withLow({ ...a, High: a.High + 1, Ut: [...a.Ut, c.U] }, a.Low, c);
}

/** Sends the `L` elements from `f` on. With `L` above 1 this is A2'. */
export function A2(a: Sender, f: number, L: number, c: Constants): [Sender, Data] | undefined {
  if (f < a.Low || f + L > a.High || timerOf(a, f) <= 0) return undefined;
  if (c.highestSN && f + L - 1 + a.Base > c.highestSN) return undefined;
  const M = Array.from({ length: L }, (_, i) => f + i);
  return [
    { ...a, St: c.S },
    { SoS: f === a.Low, SN: onWire(f + a.Base, c), M },
  ];
}

export function A3(a: Sender, ESN: number, c: Constants): Sender {
  // Modulo 2P, it names the nearest element that is not beyond `High` (lemma 4.2).
  const expected = c.P ? a.High - onWire(a.High + a.Base - ESN, c) : ESN - a.Base;
  return expected > a.Low ? withLow(a, expected, c) : a;
}

/** Reports element `Low` as possibly lost. */
export function A4(a: Sender, c: Constants): Sender | undefined {
  return a.Low < a.High && timerOf(a, a.Low) < reportAt(c) ? withLow(a, a.Low + 1, c) : undefined;
}

export function A5(a: Sender, Base: number): Sender | undefined {
  return a.St < 0 ? { ...a, Base } : undefined;
}

/** Returns the elements accepted. For several elements this is B1'. */
export function B1(b: Receiver, { SoS, SN, M }: Data, c: Constants): [Receiver, accepted: number[]] {
  if (b.Rt <= 0 && !SoS) return [b, []];
  let Next = b.Rt > 0 ? b.Next : SN;
  const arrived = M.map((element, i) => ({ SN: onWire(SN + i, c), M: element, timer: c.R }));
  const held = [...b.stored.filter((old) => arrived.every((entry) => entry.SN !== old.SN)), ...arrived];
  const accepted: number[] = [];
  for (let at = held.findIndex((e) => e.SN === Next); at >= 0; at = held.findIndex((e) => e.SN === Next)) {
    accepted.push(held.splice(at, 1)[0].M);
    Next = onWire(Next + 1, c);
  }
  const isEarly = (entry: { SN: number }): boolean =>
    c.P ? onWire(entry.SN - Next, c) < c.P : entry.SN > Next;
  const stored = c.storesEarly ? held.filter(isEarly).sort((x, y) => x.SN - y.SN) : [];
  return [{ Next, Rt: accepted.length > 0 ? c.R : b.Rt, stored }, accepted];
}

/** The acknowledgement, `ESN`, if a connection is open. */
export function B2(b: Receiver): number | undefined {
  return b.Rt > 0 ? b.Next : undefined;
}

/** Rounded, so that equal amounts of drifting time give equal states in whatever order they pass. */
function lowered(timer: number, delta: number): number {
  return Math.round((timer - delta) * 1e6) / 1e6;
}

export function ageSender(a: Sender, delta: number, c: Constants): Sender {
  const age = (timer: number, limit: number): number => {
    const value = lowered(timer, delta);
    return value < limit ? limit + RUN_OUT : value;
  };
  return { ...a, St: age(a.St, 0), Ut: a.Ut.map((timer) => age(timer, reportAt(c))) };
}

/** When `Rt` runs out, B forgets everything. */
export function ageReceiver(b: Receiver, delta: number): Receiver {
  const Rt = lowered(b.Rt, delta);
  if (Rt <= 0) return CLOSED_RECEIVER;
  const stored = b.stored.map((entry) => ({ ...entry, timer: lowered(entry.timer, delta) }));
  return { Next: b.Next, Rt, stored: stored.filter((entry) => entry.timer > 0) };
}
