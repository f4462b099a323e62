/**
 * The timed sliding window of Chkliaev, Hooman and de Vink (2002): sequence numbers modulo K, made safe by
 * waiting out the lifetime `Lmax` of old messages at each wrap.
 *
 * The paper stores moments (`tackmax`, `tdelmax`) and compares them with `time`. Here each is the time since that
 * moment, held at just above `Lmax`, which decides every precondition alike and keeps the states finite.
 */

export type Version =
  /** Neither end waits: enough only for channels that keep order. */
  | "no-waits"
  /** Both ends wait, and any acknowledgement may be sent again. */
  | "first"
  /** The published protocol: K - 1 is acknowledged once only. */
  | "corrected"
  /** From the go-back-N notes: K - 1 may be acknowledged again, and the sender also waits before reusing it. */
  | "extra-wait";

export interface Constants {
  version: Version;
  /** The size of both windows. */
  N: number;
  /** How many sequence numbers there are. */
  K: number;
  Lmax: number;
}

export interface FrameMessage {
  snumber: number;
  frame: number;
}

export interface Sender {
  first: number;
  ftsend: number;
  sinceTackmax: number;
  /** For the extra wait: the time since K - 2 was acknowledged. */
  sinceTackprev: number;
}

export interface Receiver {
  buffer: readonly { snumber: number; frn: number | undefined }[];
  lastdel: number;
  acklastdel: boolean;
  /** Starts as long ago, which stands for the paper's `delmax = FALSE`. */
  sinceTdelmax: number;
}

export function initialSender({ Lmax }: Constants): Sender {
  return { first: 0, ftsend: 0, sinceTackmax: Lmax + 1, sinceTackprev: Lmax + 1 };
}

export function initialReceiver({ N, Lmax }: Constants): Receiver {
  const buffer = Array.from({ length: N }, (_, snumber) => ({ snumber, frn: undefined }));
  return { buffer, lastdel: 0, acklastdel: false, sinceTdelmax: Lmax + 1 };
}

export function delaySender(s: Sender, t: number, { Lmax }: Constants): Sender {
  return {
    ...s,
    sinceTackmax: Math.min(s.sinceTackmax + t, Lmax + 1),
    sinceTackprev: Math.min(s.sinceTackprev + t, Lmax + 1),
  };
}

export function delayReceiver(r: Receiver, t: number, { Lmax }: Constants): Receiver {
  return { ...r, sinceTdelmax: Math.min(r.sinceTdelmax + t, Lmax + 1) };
}

export function Send(s: Sender, c: Constants): [Sender, FrameMessage] | undefined {
  const { first, ftsend } = s;
  if (ftsend >= first + c.N) return undefined;
  if (ftsend >= c.K && c.version !== "no-waits") {
    const hasWaited = (since: number): boolean => ftsend === first && since > c.Lmax;
    if (ftsend % c.K === 0 && !hasWaited(s.sinceTackmax)) return undefined;
    if (ftsend % c.K === c.K - 1 && c.version === "extra-wait" && !hasWaited(s.sinceTackprev))
      return undefined;
  }
  return [{ ...s, ftsend: ftsend + 1 }, Resend(ftsend, c)];
}

/** For any `i` from `first` to `ftsend - 1`. */
export function Resend(i: number, { K }: Constants): FrameMessage {
  return { snumber: i % K, frame: i };
}

export function Receiveack(s: Sender, snumber: number, { K, version }: Constants): Sender {
  for (let j = s.first; j < s.ftsend; j++) {
    if (j % K !== snumber) continue;
    return {
      first: j + 1,
      ftsend: s.ftsend,
      sinceTackmax: snumber === K - 1 ? 0 : s.sinceTackmax,
      sinceTackprev: snumber === K - 2 && version === "extra-wait" ? 0 : s.sinceTackprev,
    };
  }
  return s;
}

/** A frame that comes during the wait is discarded, as in the notes. The 2002 text leaves it in the channel. */
export function Receive(r: Receiver, fm: FrameMessage, { Lmax, version }: Constants): Receiver {
  const waits = version !== "no-waits";
  if (waits && r.sinceTdelmax <= Lmax) return r;
  // A slot whose number is below its position lies beyond the wrap, where the wait has yet to begin.
  const bn = r.buffer.findIndex(
    ({ snumber, frn }, j) => snumber === fm.snumber && frn === undefined && (!waits || snumber >= j),
  );
  return bn < 0 ? r : { ...r, buffer: r.buffer.with(bn, { snumber: fm.snumber, frn: fm.frame }) };
}

export function Sendack(r: Receiver, { K, version }: Constants): [Receiver, snumber: number] | undefined {
  if (!r.acklastdel) return undefined;
  return [version === "corrected" && r.lastdel === K - 1 ? { ...r, acklastdel: false } : r, r.lastdel];
}

export function Deliver(r: Receiver, { N, K }: Constants): [Receiver, frame: number] | undefined {
  const { snumber, frn } = r.buffer[0];
  if (frn === undefined) return undefined;
  const buffer = [...r.buffer.slice(1), { snumber: (r.buffer[N - 1].snumber + 1) % K, frn: undefined }];
  return [
    { buffer, lastdel: snumber, acklastdel: true, sinceTdelmax: snumber === K - 1 ? 0 : r.sinceTdelmax },
    frn,
  ];
}
