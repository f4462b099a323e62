/**
 * Policies for the papers' windows. All send again what has timed out before anything new, and acknowledge every
 * frame at once. The actions are the very ones that the explorer checks.
 */
import * as timed from "../papers/chkliaev/window.js";
import * as goBack from "../papers/go-back-n/window.js";
import * as gdp from "../papers/munoz-goodloe/gdp.js";
import { range } from "../papers/sequence.js";
import * as tel from "../papers/tel/skeleton.js";
import type { Policy } from "./paper-ends.js";
import { frameMs, type Setting } from "./setting.js";

/** The timed window's sequence numbers: one byte's worth, unless the window needs more. */
const TIMED_WINDOW_K = 256;
/** Tel's U: so long that no element is given up at the sweep's losses. */
const SEND_INTERVAL_MS = 600_000;
/** The timed window waits for strictly more than `Lmax`. */
const MOMENT_MS = 0.001;

/** Twice the time that a frame really takes to cross. */
function lifetimeMs({ roundTripMs, packetBytes, baud }: Setting): number {
  return roundTripMs + 2 * frameMs(packetBytes, baud);
}

/** Tells how much time has passed since it was last asked. */
function stopwatch(): (nowMs: number) => number {
  let lastMs = 0;
  return (nowMs) => {
    const elapsedMs = nowMs - lastMs;
    lastMs = nowMs;
    return elapsedMs;
  };
}

export function goBackNPolicy({ window }: Setting): Policy {
  let t = goBack.INITIAL_TRANSMITTER;
  let r = goBack.INITIAL_RECEIVER;
  return {
    next({ offered, isDue }) {
      const late = range(t.resending - t.lowestunack, t.lowestunack).find((frame) => isDue(frame - 1));
      if (late !== undefined) t = goBack.timeout(t, late);
      const sent = goBack.transmit(t, window);
      if (!sent || sent[1] > offered) return undefined;
      t = sent[0];
      return { number: sent[1], extra: 0, message: sent[1] - 1 };
    },
    onAck({ number }) {
      t = goBack.acknowledge(t, number);
    },
    acknowledged: () => t.lowestunack - 1,
    onData({ number }) {
      const [after, delivered] = goBack.receive(r, number, 1);
      r = after;
      return { delivered, acks: [{ number: r.nextrequired - 1, extra: 0 }] };
    },
  };
}

export function blockAckPolicy({ window }: Setting): Policy {
  let s = gdp.INITIAL_SENDER;
  let r = gdp.INITIAL_RECEIVER;
  return {
    next({ offered, isDue }) {
      let frame = isDue(s.na) ? gdp.Timeout(s) : undefined;
      if (!frame && s.ns < offered) [s, frame] = gdp.Send(s, window, s.ns) ?? [s, undefined];
      return frame && { number: frame.idx, extra: 0, message: frame.data };
    },
    onAck({ number, extra }) {
      s = gdp.GetAck(s, { kind: "ack", lb: number, ub: number + extra });
    },
    acknowledged: () => s.na,
    onData({ number, message }) {
      const frame = { kind: "data", idx: number, data: message } as const;
      const { receiver, delivered, ack } = gdp.Receive(r, window, frame);
      const block = gdp.SendAck(receiver);
      r = block ? block[0] : receiver;
      const acks = [ack, block?.[1]].flatMap((each) =>
        each ? [{ number: each.lb, extra: each.ub - each.lb }] : [],
      );
      return { delivered, acks };
    },
  };
}

/** The version with the extra wait, since the published one stops for good when it loses a certain acknowledgement. */
export function timedWindowPolicy(setting: Setting): Policy {
  const [N, Lmax] = [setting.window, lifetimeMs(setting)];
  const c: timed.Constants = { version: "extra-wait", N, K: Math.max(TIMED_WINDOW_K, 2 * N), Lmax };
  let s = timed.initialSender(c);
  let r = timed.initialReceiver(c);
  let senderMs = 0;
  const receiverElapsed = stopwatch();
  const delaySender = (nowMs: number): void => {
    s = timed.delaySender(s, nowMs - senderMs, c);
    senderMs = nowMs;
  };
  return {
    next({ nowMs, offered, isDue }) {
      delaySender(nowMs);
      const late = range(s.ftsend - s.first, s.first).find(isDue);
      let fm = late === undefined ? undefined : timed.Resend(late, c);
      if (!fm && s.ftsend < offered) [s, fm] = timed.Send(s, c) ?? [s, undefined];
      return fm && { number: fm.snumber, extra: 0, message: fm.frame };
    },
    onAck({ number }, nowMs) {
      delaySender(nowMs);
      s = timed.Receiveack(s, number, c);
    },
    acknowledged: () => s.first,
    wakeMs: () => senderMs + c.Lmax - Math.min(s.sinceTackmax, s.sinceTackprev) + MOMENT_MS,
    onData({ number, message }, nowMs) {
      r = timed.delayReceiver(r, receiverElapsed(nowMs), c);
      r = timed.Receive(r, { snumber: number, frame: message }, c);
      const delivered: number[] = [];
      for (let step = timed.Deliver(r, c); step; step = timed.Deliver(r, c)) {
        r = step[0];
        delivered.push(step[1]);
      }
      const acked = timed.Sendack(r, c);
      if (acked) r = acked[0];
      return { delivered, acks: acked ? [{ number: acked[1], extra: 0 }] : [] };
    },
  };
}

/** With early packets stored. Tel sets no limit to the window, so the policy does. */
export function timerPolicy(setting: Setting): Policy {
  const [U, MPL] = [SEND_INTERVAL_MS, lifetimeMs(setting)];
  const c: tel.Constants = { U, MPL, ...tel.leastTimeouts(U, MPL), storesEarly: true };
  let a = tel.initialSender(c);
  let b = tel.CLOSED_RECEIVER;
  const [senderElapsed, receiverElapsed] = [stopwatch(), stopwatch()];
  return {
    next({ nowMs, offered, isDue }) {
      a = tel.ageSender(a, senderElapsed(nowMs), c);
      if (a.High < Math.min(offered, a.Low + setting.window)) a = tel.A1(a, c) ?? a;
      const f = range(a.High - a.Low, a.Low).find(isDue);
      const sent = f === undefined ? undefined : tel.A2(a, f, 1, c);
      if (!sent) return undefined;
      a = sent[0];
      return { number: sent[1].SN, extra: Number(sent[1].SoS), message: sent[1].M[0] };
    },
    onAck({ number }) {
      a = tel.A3(a, number, c);
    },
    acknowledged: () => a.Low,
    onData({ number, extra, message }, nowMs) {
      const aged = tel.ageReceiver(b, receiverElapsed(nowMs));
      const [after, delivered] = tel.B1(aged, { SoS: extra === 1, SN: number, M: [message] }, c);
      b = after;
      const ESN = tel.B2(b);
      return { delivered, acks: ESN === undefined ? [] : [{ number: ESN, extra: 0 }] };
    },
  };
}
