/** Shows a live flight to the checker: the ground's side by watching its endpoint, the board's from its trace. */

import { Endpoint } from "../../shared/endpoint.js";
import type { EndpointOptions } from "../../shared/types.js";
import { Checker, describeViolation } from "../check/index.js";
import type { Radio } from "../ether/index.js";
import { Journal, tellChecker } from "../rig/journal.js";

/** Events are judged this much later, when the board's word of what it sent has surely come. */
const TRACE_LAG_MS = 1000;
/** Espruino's Linux build looks at its UART only every 50 ms, and the two ends share a processor. */
const RIG_SLACK_MS = 100;
const TRACE_LINE = /^trace (boot|finished|loss|[gw]dp-[a-z]+) (\d+) (\d+) ?(\S*)$/;

export interface Flow {
  gdpAccepted: number;
  gdpDelivered: number;
  wdpSent: number;
  wdpDelivered: number;
}

export class Trace {
  readonly down: Flow = { gdpAccepted: 0, gdpDelivered: 0, wdpSent: 0, wdpDelivered: 0 };
  readonly up: Flow = { ...this.down };
  /** The board has said that it accepts nothing more. */
  boardFinished = false;
  private readonly checker: Checker;
  private readonly startMs = performance.now();
  private readonly journal = new Journal();
  private readonly latestMs = new Map<string, number>();
  /** When the backlog last refused a message. Infinity while it has taken none since. */
  private refusedUntilMs = -Infinity;
  private lastAcceptedMs = 0;
  private judgedUntilMs = 0;
  /** This clock less the board's, by the trace line that came soonest. */
  private boardOffsetMs: number | undefined;

  constructor(seed: number, radio: Radio) {
    this.checker = new Checker({ seed, leastDelayMs: (radio.delayMs ?? 0) + RIG_SLACK_MS });
  }

  get violations(): string[] {
    return this.checker.violations.map(describeViolation);
  }

  /** Whether every accepted GDP message has been seen to arrive. */
  get drained(): boolean {
    const owed = this.checker.outstanding("down") + this.checker.outstanding("up");
    return owed === 0 && this.judgedUntilMs >= this.lastAcceptedMs;
  }

  msSinceRefusal(): number {
    return this.nowMs() - this.refusedUntilMs;
  }

  /** Returns false for a line that is no trace. */
  takeBoardLine(line: string): boolean {
    const [, what, boardMs, channel, base64] = TRACE_LINE.exec(line.trim()) ?? [];
    if (what === undefined) return false;
    const { journal } = this;
    if (what === "boot") this.boot();
    const atMs = this.placeInTime(what, Number(boardMs));
    const payload = Buffer.from(base64, "base64");
    switch (what) {
      case "gdp-refused":
        this.refusedUntilMs = Infinity;
        break;
      case "gdp-accepted":
        this.refusedUntilMs = Math.min(this.refusedUntilMs, atMs);
        this.down.gdpAccepted++;
        this.lastAcceptedMs = this.nowMs();
        journal.gdpAccepted("down", payload, atMs);
        break;
      case "wdp-sent":
        this.down.wdpSent++;
        journal.wdpSent("down", Number(channel), payload, atMs);
        break;
      case "gdp-delivered":
        this.up.gdpDelivered++;
        journal.gdpDelivered("up", payload, atMs);
        break;
      case "wdp-delivered":
        this.up.wdpDelivered++;
        journal.wdpDelivered("up", Number(channel), payload, atMs);
        break;
      case "loss":
        journal.lossReported("aircraft", JSON.parse(payload.toString()), atMs);
        break;
      case "finished":
        this.boardFinished = true;
        break;
    }
    return true;
  }

  /** The ground's endpoint, with all that goes in and comes out shown to the checker. */
  watchGround(options: EndpointOptions): Endpoint {
    const { journal, down, up } = this;
    // The time that the endpoint was given is the one by which it judged a message's age.
    let receivedMs = 0;
    const endpoint = new Endpoint({
      ...options,
      onGdp(payload, id) {
        down.gdpDelivered++;
        journal.gdpDelivered("down", payload, receivedMs);
        options.onGdp?.(payload, id);
      },
      onWdp(channel, payload) {
        down.wdpDelivered++;
        journal.wdpDelivered("down", channel, payload, receivedMs);
        options.onWdp?.(channel, payload);
      },
      onLoss(report) {
        journal.lossReported("ground", report, receivedMs);
        options.onLoss?.(report);
      },
    });
    const { receive, sendGdp, sendWdp, withdrawGdp } = endpoint;
    endpoint.receive = (bytes, nowMs) => {
      receivedMs = nowMs - this.startMs;
      receive.call(endpoint, bytes, nowMs);
    };
    endpoint.sendGdp = (payload, nowMs) => {
      if (!sendGdp.call(endpoint, payload, nowMs)) return false;
      up.gdpAccepted++;
      this.lastAcceptedMs = this.nowMs();
      journal.gdpAccepted("up", payload, nowMs - this.startMs);
      return true;
    };
    endpoint.sendWdp = (channel, payload, nowMs) => {
      if (!sendWdp.call(endpoint, channel, payload, nowMs)) return false;
      up.wdpSent++;
      journal.wdpSent("up", channel, payload, nowMs - this.startMs);
      return true;
    };
    endpoint.withdrawGdp = (payload) => {
      if (!withdrawGdp.call(endpoint, payload)) return false;
      up.gdpAccepted--;
      journal.add({ type: "withdrawn", payload, atMs: this.nowMs() });
      return true;
    };
    return endpoint;
  }

  /** Call several times a second. */
  catchUp(untilMs = this.nowMs() - TRACE_LAG_MS): void {
    tellChecker(this.checker, this.journal.take(untilMs, TRACE_LAG_MS));
    this.judgedUntilMs = untilMs;
  }

  /** Call once the link has healed and had time to drain. */
  finish(): void {
    this.catchUp(this.nowMs());
    this.checker.finish(this.nowMs());
  }

  private boot(): void {
    const nowMs = this.nowMs();
    if (this.boardOffsetMs !== undefined) this.journal.rebooted("aircraft", nowMs);
    this.boardOffsetMs = Infinity;
    this.boardFinished = false;
    for (const what of ["gdp-accepted", "gdp-delivered", "loss"]) this.latestMs.set(what, nowMs);
  }

  /** A better estimate of the board's clock must not put an event before an earlier one of its kind. */
  private placeInTime(what: string, boardMs: number): number {
    this.boardOffsetMs = Math.min(this.nowMs() - boardMs, this.boardOffsetMs ?? Infinity);
    const atMs = Math.max(boardMs + this.boardOffsetMs, this.latestMs.get(what) ?? -Infinity);
    this.latestMs.set(what, atMs);
    return atMs;
  }

  private nowMs(): number {
    return performance.now() - this.startMs;
  }
}
