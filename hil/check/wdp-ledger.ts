import { describePayload, type Finding, sameBytes } from "./violation.js";

/** Sent messages are remembered this far back on each channel. An older one counts as never sent. */
const HISTORY_MESSAGES = 16_384;
const DEFAULT_MAX_AGE_MS = 500;
/** How far a receiver may be out in what it has measured of the sender's clock rate. */
const CLOCK_DRIFT = 0.02;
/** A message that is within this of the least delay shows the receiver afresh how the clocks stand. */
const PROMPT_MS = 25;

interface Entry {
  number: number;
  payload: Uint8Array;
  sentMs: number;
  boots: number;
}

interface Channel {
  sent: Entry[];
  /** The number of the last message delivered, or -1. */
  newest: number;
}

export interface WdpLimits {
  /** The link's least delay, plus any time that the rig needs to report an event, for all WDP messages or by size. Default 0. */
  leastDelayMs?: number | ((payloadBytes: number, path: number) => number);
  /** Default 500, and a turn more where turns are longer than that. */
  wdpMaxAgeMs?: number;
  /** The turn that the link reports to its user. Default 0. It may be costly, so only a late message asks. */
  turnMs?: (path: number) => number;
}

/**
 * One direction of WDP. Payloads may repeat, so a delivery is credited to the oldest message that it
 * could rightly be.
 *
 * A receiver cannot tell drift from slowly growing delay. It must allow for the sender's clock running
 * slow while it may be running fast, so the age limit widens by twice the drift for as long as nothing
 * arrives promptly.
 */
export class WdpLedger {
  private readonly channels = new Map<number, Channel>();
  /** By path. */
  private readonly lastPromptMs = [0, 0];
  private boots = 0;

  constructor(
    private readonly name: string,
    private readonly limits: WdpLimits,
  ) {}

  sent(channel: number, payload: Uint8Array, atMs: number): void {
    const { sent } = this.channel(channel);
    const number = (sent.at(-1)?.number ?? -1) + 1;
    sent.push({ number, payload: new Uint8Array(payload), sentMs: atMs, boots: this.boots });
    if (sent.length >= 2 * HISTORY_MESSAGES) sent.splice(0, HISTORY_MESSAGES);
  }

  delivered(channel: number, payload: Uint8Array, atMs: number, path = 0): Finding | undefined {
    const state = this.channel(channel);
    const { sent } = state;
    const { leastDelayMs: least = 0, wdpMaxAgeMs = DEFAULT_MAX_AGE_MS } = this.limits;
    const leastDelayMs = typeof least === "number" ? least : least(payload.length, path);
    const isInTime = ({ sentMs }: Entry): boolean => {
      const ageMs =
        (atMs - sentMs - leastDelayMs - 2 * CLOCK_DRIFT * (atMs - this.lastPromptMs[path])) /
        (1 + CLOCK_DRIFT);
      return ageMs <= wdpMaxAgeMs || ageMs <= this.maxAgeMs(path);
    };
    let match: Entry | undefined;
    for (let at = Math.max(0, state.newest + 1 - (sent[0]?.number ?? 0)); at < sent.length; at++) {
      if (!sameBytes(sent[at].payload, payload)) continue;
      match = sent[at];
      if (isInTime(match)) break;
    }
    if (!match) return this.diagnose(channel, payload);
    state.newest = match.number;
    const lateMs = atMs - match.sentMs - leastDelayMs;
    if (lateMs <= PROMPT_MS) this.lastPromptMs[path] = atMs;
    if (isInTime(match)) return undefined;
    const message = `${this.describe(channel, match)} arrived ${Math.round(lateMs)} ms later than the least delay; the limit is ${Math.round(this.maxAgeMs(path))} ms`;
    return { guarantee: "G4", message };
  }

  rebooted(): void {
    this.boots++;
  }

  carries(payload: Uint8Array): boolean {
    return [...this.channels.values()].some(({ sent }) =>
      sent.some((entry) => sameBytes(entry.payload, payload)),
    );
  }

  private maxAgeMs(path: number): number {
    const turnMs = this.limits.turnMs?.(path) ?? 0;
    return this.limits.wdpMaxAgeMs ?? DEFAULT_MAX_AGE_MS + (turnMs > DEFAULT_MAX_AGE_MS ? turnMs : 0);
  }

  private channel(channel: number): Channel {
    let state = this.channels.get(channel);
    if (!state) {
      state = { sent: [], newest: -1 };
      this.channels.set(channel, state);
    }
    return state;
  }

  private diagnose(channel: number, payload: Uint8Array): Finding {
    const { sent, newest } = this.channel(channel);
    const past = sent.findLast((entry) => sameBytes(entry.payload, payload));
    if (!past) {
      const message = `${this.name} WDP delivered a message that was never sent on channel ${channel} (${describePayload(payload)})`;
      return { guarantee: "G3", message, unknown: payload };
    }
    const what = this.describe(channel, past);
    if (past.boots < this.boots)
      return { guarantee: "G5", message: `${what} of an earlier session was taken for new` };
    const how = past.number === newest ? "twice" : `after the newer message ${newest}`;
    return { guarantee: "G3", message: `${what} arrived ${how}` };
  }

  private describe(channel: number, entry: Entry): string {
    return `${this.name} WDP message ${entry.number} of channel ${channel} (${describePayload(entry.payload)})`;
  }
}
