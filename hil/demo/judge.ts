/** Feeds the guarantee checker in real time: the ground's side by watching its endpoint, the board's from its trace. */

import { Endpoint } from "../../shared/endpoint.js";
import type { EndpointOptions } from "../../shared/types.js";
import { Checker, describeViolation } from "../check/index.js";

/** What the ground got is judged this much later, when the board's word that it was sent has surely come. */
const TRACE_LAG_MS = 1000;
/** Espruino's Linux build looks at its UART only every 50 ms, and the two ends share a processor. */
const RIG_SLACK_MS = 100;
const TRACE_LINE = /^trace (\S+) (\d+) (\d+) ?(\S*)$/;

export interface Flow {
  gdpAccepted: number;
  gdpDelivered: number;
  wdpSent: number;
  wdpDelivered: number;
}

export class Judge {
  readonly down: Flow = { gdpAccepted: 0, gdpDelivered: 0, wdpSent: 0, wdpDelivered: 0 };
  readonly up: Flow = { ...this.down };
  /** The board has said that it accepts nothing more. */
  boardFinished = false;
  private readonly checker: Checker;
  private readonly startMs = performance.now();
  private readonly lagging: { atMs: number; judge(): void }[] = [];
  /** The judge's clock less the board's, by the trace line that came soonest. */
  private boardOffsetMs: number | undefined;

  constructor(seed: number, linkDelayMs: number) {
    this.checker = new Checker({ seed, leastDelayMs: linkDelayMs + RIG_SLACK_MS });
  }

  get violations(): string[] {
    return this.checker.violations.map(describeViolation);
  }

  /** Whether every accepted GDP message has been seen to arrive. */
  get drained(): boolean {
    return this.checker.outstanding("down") + this.checker.outstanding("up") === 0;
  }

  /** Returns false for a line that is no trace. */
  takeBoardLine(line: string): boolean {
    const [, what, boardMs, channel, base64] = TRACE_LINE.exec(line.trim()) ?? [];
    if (what === undefined) return false;
    const { checker } = this;
    const offsetMs = this.nowMs() - Number(boardMs);
    if (what === "boot" && this.boardOffsetMs !== undefined) checker.rebooted("aircraft", this.nowMs());
    this.boardOffsetMs = what === "boot" ? offsetMs : Math.min(offsetMs, this.boardOffsetMs ?? offsetMs);
    const atMs = Number(boardMs) + this.boardOffsetMs;
    const payload = Buffer.from(base64, "base64");
    switch (what) {
      case "gdp-accepted":
        this.down.gdpAccepted++;
        checker.gdpAccepted("down", payload, atMs);
        break;
      case "wdp-sent":
        this.down.wdpSent++;
        checker.wdpSent("down", Number(channel), payload, atMs);
        break;
      case "gdp-delivered":
        this.up.gdpDelivered++;
        checker.gdpDelivered("up", payload, atMs);
        break;
      case "wdp-delivered":
        this.up.wdpDelivered++;
        checker.wdpDelivered("up", Number(channel), payload, atMs);
        break;
      case "loss":
        checker.lossReported("aircraft", JSON.parse(payload.toString()), atMs);
        break;
      case "finished":
        this.boardFinished = true;
        break;
    }
    return true;
  }

  /** The ground's endpoint, with all that goes in and comes out shown to the checker. */
  watchGround(options: EndpointOptions): Endpoint {
    const { checker, down, up } = this;
    // The time that the endpoint was given is the one by which it judged a message's age.
    let receivedMs = 0;
    const later = (judge: (atMs: number) => void): void => {
      const atMs = receivedMs;
      this.lagging.push({ atMs, judge: () => judge(atMs) });
    };
    const endpoint = new Endpoint({
      ...options,
      onGdp(payload, id) {
        down.gdpDelivered++;
        later((atMs) => checker.gdpDelivered("down", payload, atMs));
        options.onGdp?.(payload, id);
      },
      onWdp(channel, payload) {
        down.wdpDelivered++;
        later((atMs) => checker.wdpDelivered("down", channel, payload, atMs));
        options.onWdp?.(channel, payload);
      },
      onLoss(report) {
        if (report.kind === "possibly-lost") checker.lossReported("ground", report, receivedMs);
        else later((atMs) => checker.lossReported("ground", report, atMs));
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
      checker.gdpAccepted("up", payload, nowMs - this.startMs);
      return true;
    };
    endpoint.sendWdp = (channel, payload, nowMs) => {
      if (!sendWdp.call(endpoint, channel, payload, nowMs)) return false;
      up.wdpSent++;
      checker.wdpSent("up", channel, payload, nowMs - this.startMs);
      return true;
    };
    endpoint.withdrawGdp = (payload) => {
      if (!withdrawGdp.call(endpoint, payload)) return false;
      up.gdpAccepted--;
      checker.gdpWithdrawn(payload, this.nowMs());
      return true;
    };
    return endpoint;
  }

  /** Call several times a second. */
  catchUp(): void {
    const untilMs = this.nowMs() - TRACE_LAG_MS;
    while (this.lagging.length > 0 && this.lagging[0].atMs <= untilMs) this.lagging.shift()?.judge();
  }

  /** Call once the link has healed and had time to drain. */
  finish(): void {
    this.checker.finish(this.nowMs());
  }

  private nowMs(): number {
    return performance.now() - this.startMs;
  }
}
