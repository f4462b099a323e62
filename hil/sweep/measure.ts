/** One point of the study: a protocol, saturated from the aircraft to the ground, at one setting. */
import { Pair } from "../rig/index.js";
import { numberOf, payloadOf, tagOf } from "./messages.js";
import type { SweptProtocol } from "./protocols.js";
import type { Setting } from "./setting.js";

/** Not measured: it covers a handshake and the search for the line's rate. */
const WARM_UP_MS = 10_000;
/** A run that delivers less than one message in this time, on average, has stalled. */
const STALL_MS = 60_000;

export function measure(protocol: SweptProtocol, setting: Setting, messages: number, seed: number) {
  /** When each message not yet acknowledged was first written. */
  const firstSentMs: number[] = [];
  const total = { offered: 0, sent: 0, delivered: 0, acknowledged: 0, ackDelayMs: 0 };
  let hasNews = false;
  const pair = new Pair({
    radio: {
      baud: setting.baud,
      delayMs: setting.roundTripMs / 2,
      down: { frameDrop: setting.dataLoss },
      up: { frameDrop: setting.ackLoss },
    },
    seed,
    check: false,
    delimiter: protocol.delimiter,
    create: (options) => protocol.create(options, setting),
    tap({ direction, stage, bytes, atMs }) {
      hasNews ||= direction === "up" && stage === "delivered";
      if (direction !== "down" || stage !== "written") return;
      const text = Buffer.from(bytes).toString("latin1");
      // A message cut in two may show no whole tag in either piece, but the one after it then does.
      while (text.includes(tagOf(total.sent)) || text.includes(tagOf(total.sent + 1))) {
        firstSentMs.push(atMs);
        total.sent++;
      }
    },
  });
  const { aircraft, ground } = pair;
  aircraft.saturate(() => payloadOf(total.offered++, setting.packetBytes));
  ground.onGdp = (payload) => {
    if (numberOf(payload) !== total.delivered++) {
      throw new Error(`${protocol.label} delivered message ${numberOf(payload)} out of order (seed ${seed})`);
    }
  };
  const runUntil = (isDone: () => boolean, limitMs: number): boolean =>
    pair.runUntil(() => {
      const known = hasNews ? Math.min(total.sent, aircraft.endpoint.acknowledged(aircraft.clockMs())) : 0;
      for (hasNews = false; total.acknowledged < known; total.acknowledged++) {
        total.ackDelayMs += pair.nowMs - (firstSentMs.shift() as number);
      }
      return isDone();
    }, limitMs);

  // The measured span begins and ends at a delivery.
  runUntil(() => false, WARM_UP_MS);
  const warmedUp = total.delivered;
  runUntil(() => total.delivered > warmedUp, STALL_MS);
  const start = { ...total, atMs: pair.nowMs };
  const isDone = (): boolean =>
    total.delivered >= start.delivered + messages && total.acknowledged > start.acknowledged;
  if (!runUntil(isDone, messages * STALL_MS)) {
    throw new Error(`${protocol.label} stalled after ${total.delivered} messages (seed ${seed})`);
  }
  const delivered = total.delivered - start.delivered;
  return {
    /** Of payload, delivered in order. */
    bytesPerSecond: (1000 * delivered * setting.packetBytes) / (pair.nowMs - start.atMs),
    /** The mean time from the start of a message's first transmission until its sender knows that it arrived. */
    ackDelayMs: (total.ackDelayMs - start.ackDelayMs) / (total.acknowledged - start.acknowledged),
    messages: delivered,
  };
}
