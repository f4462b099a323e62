/** Shows a live flight to the checker: the ground's side by watching its endpoint, the board's from its trace. */

import { type Clock, SYSTEM_CLOCK } from "../../host/transport/clock.js";
import { Endpoint } from "../../shared/endpoint.js";
import { isUrgent } from "../../shared/gdp/urgent-format.js";
import type { EndpointOptions } from "../../shared/types.js";
import { Checker, describeViolation, leastDelayOn } from "../check/index.js";
import type { Direction, Radio } from "../ether/index.js";
import { longestTurnMs } from "../rig/end.js";
import { EventLog, tellChecker } from "../rig/event-log.js";

/** A line of the board's is held this long, for later lines to show how late it came. */
const HOLD_MS = 500;
/** How far out the board's times may then still be. */
const CLOCK_ERROR_MS = 500;
/** Espruino's Linux build only polls for its input, and the two ends share a processor. */
const RIG_SLACK_MS = 100;
/** More than a frame adds to a message. */
const FRAMING_BYTES = 24;
const TRACE_LINE = /^trace (boot|finished|loss|[gw]dp-[a-z]+) (\d+) (\d+) ?(\S*)$/;

export interface Flow {
  gdpAccepted: number;
  gdpDelivered: number;
  wdpSent: number;
  wdpDelivered: number;
}

/** A boot of the board. `offsetMs` is this clock less the board's, by the line that came soonest. */
interface Boot {
  offsetMs: number;
}

interface BoardLine {
  what: string;
  boot: Boot;
  boardMs: number;
  heardMs: number;
  channel: number;
  payload: Buffer;
}

/** Nothing is judged before the board has told what it did until then, however late a busy computer makes that. */
export class Trace {
  readonly down: Flow = { gdpAccepted: 0, gdpDelivered: 0, wdpSent: 0, wdpDelivered: 0 };
  readonly up: Flow = { ...this.down };
  /** The board has said that it accepts nothing more. */
  boardFinished = false;
  private groundFinished = false;
  private readonly checker: Checker;
  private readonly startMs: number;
  private readonly eventLog = new EventLog();
  private readonly lines: BoardLine[] = [];
  private boot: Boot | undefined;
  private ground: Endpoint | undefined;
  private longestTurnMs = 0;
  /** The time of each end's latest event in the event log. */
  private boardMs = 0;
  private groundMs = 0;
  /** When the backlog last refused a message. Infinity while it has taken none since. */
  private refusedUntilMs = -Infinity;
  private readonly lastAcceptedMs = { down: 0, up: 0 };
  private judgedUntilMs = 0;

  constructor(
    seed: number,
    /** The board does not say by which of two a message came, so it is judged by the slower. */
    radios: readonly Radio[],
    private readonly clock: Clock = SYSTEM_CLOCK,
    /** A broadcast's telemetry is counted, but it is not owed. */
    private readonly broadcast = false,
  ) {
    this.startMs = clock.nowMs();
    const delays = radios.map(leastDelayOn);
    this.checker = new Checker({
      seed,
      leastDelayMs: (bytes) =>
        Math.max(...delays.map((delay) => delay(bytes + FRAMING_BYTES))) + RIG_SLACK_MS,
      turnMs: () => this.longestTurnMs,
    });
  }

  get violations(): string[] {
    return this.checker.violations.map(describeViolation);
  }

  /**
   * Returns whether the board has finished, and every accepted GDP message has been seen to arrive. A station may
   * never stop asking for things, so once the telemetry is all there, the ground accepts nothing more either.
   */
  windDown(): boolean {
    const hasArrived = (direction: Direction): boolean =>
      this.judgedUntilMs >= this.lastAcceptedMs[direction] && this.checker.outstanding(direction) === 0;
    const { gdpAccepted, gdpDelivered } = this.down;
    this.groundFinished ||=
      this.boardFinished && (this.broadcast ? gdpDelivered >= gdpAccepted : hasArrived("down"));
    return this.groundFinished && hasArrived("up");
  }

  msSinceRefusal(): number {
    return this.nowMs() - this.refusedUntilMs;
  }

  /** Returns false for a line that is no trace. */
  takeBoardLine(line: string): boolean {
    const [, what, time, channel, base64] = TRACE_LINE.exec(line.trim()) ?? [];
    if (what === undefined) return false;
    const [boardMs, heardMs] = [Number(time), this.nowMs()];
    const isReboot = what === "boot" && this.boot !== undefined;
    if (isReboot || !this.boot) this.boot = { offsetMs: Infinity };
    const { boot } = this;
    boot.offsetMs = Math.min(boot.offsetMs, heardMs - boardMs);
    const payload = Buffer.from(base64, "base64");
    this.lines.push({
      what: isReboot ? "reboot" : what,
      boot,
      boardMs,
      heardMs,
      channel: Number(channel),
      payload,
    });
    if (what === "boot" || what === "finished") this.boardFinished = what === "finished";
    if (what === "gdp-refused") this.refusedUntilMs = Infinity;
    if (what === "wdp-sent") this.down.wdpSent++;
    if (what === "gdp-delivered") this.up.gdpDelivered++;
    if (what === "wdp-delivered") this.up.wdpDelivered++;
    if (what === "gdp-accepted") {
      this.down.gdpAccepted++;
      this.lastAcceptedMs.down = heardMs;
      this.refusedUntilMs = Math.min(this.refusedUntilMs, heardMs);
    }
    return true;
  }

  /** The ground's endpoint, with all that goes in and comes out shown to the checker. */
  watchGround(options: EndpointOptions): Endpoint {
    const { eventLog, down, up } = this;
    const endpoint = new Endpoint({
      ...options,
      onGdp: (payload, id) => {
        // The board does not trace its urgent messages.
        const isTraced = !isUrgent(id.stream);
        if (isTraced) down.gdpDelivered++;
        if (isTraced && !this.broadcast) eventLog.gdpDelivered("down", payload, this.groundMs);
        options.onGdp?.(payload, id);
      },
      onWdp: (channel, payload) => {
        down.wdpDelivered++;
        eventLog.wdpDelivered("down", channel, payload, this.groundMs);
        options.onWdp?.(channel, payload);
      },
      onLoss: (report) => {
        eventLog.lossReported("ground", report, this.groundMs);
        options.onLoss?.(report);
      },
    });
    const { receive, sendGdp, sendWdp, withdrawGdp } = endpoint;
    endpoint.receive = (bytes, nowMs, path) => {
      // The time that the endpoint is given is the one by which it judges a message's age.
      this.atGround(nowMs);
      receive.call(endpoint, bytes, nowMs, path);
    };
    endpoint.sendGdp = (payload, nowMs) => {
      if (this.groundFinished || !sendGdp.call(endpoint, payload, nowMs)) return false;
      up.gdpAccepted++;
      this.lastAcceptedMs.up = this.nowMs();
      eventLog.gdpAccepted("up", payload, this.atGround(nowMs));
      return true;
    };
    endpoint.sendWdp = (channel, payload, nowMs) => {
      if (!sendWdp.call(endpoint, channel, payload, nowMs)) return false;
      up.wdpSent++;
      eventLog.wdpSent("up", channel, payload, this.atGround(nowMs));
      return true;
    };
    endpoint.withdrawGdp = (payload) => {
      if (!withdrawGdp.call(endpoint, payload)) return false;
      up.gdpAccepted--;
      eventLog.add({ type: "withdrawn", payload, atMs: this.groundMs });
      return true;
    };
    this.ground = endpoint;
    return endpoint;
  }

  /** Call several times a second. */
  catchUp(): void {
    this.enterLines(this.nowMs() - HOLD_MS);
    this.judge(this.boardMs - CLOCK_ERROR_MS);
  }

  /** Call once the link has healed and had time to drain. */
  finish(): void {
    this.enterLines(Infinity);
    this.judge(Infinity);
    this.checker.finish(this.nowMs());
  }

  private judge(untilMs: number): void {
    const status = this.ground?.status(this.clock.nowMs());
    if (status) this.longestTurnMs = Math.max(this.longestTurnMs, longestTurnMs(status));
    tellChecker(this.checker, this.eventLog.take(untilMs, CLOCK_ERROR_MS));
    this.judgedUntilMs = untilMs;
  }

  private enterLines(heardByMs: number): void {
    const { eventLog, lines } = this;
    const count = lines.findLastIndex(({ heardMs }) => heardMs <= heardByMs) + 1;
    for (const { what, boot, boardMs, channel, payload } of lines.splice(0, count)) {
      // A better estimate of the board's clock must not put an event before an earlier one.
      const atMs = Math.max(this.boardMs, boardMs + boot.offsetMs);
      this.boardMs = atMs;
      if (what === "reboot") eventLog.rebooted("aircraft", atMs);
      if (what === "gdp-accepted" && !this.broadcast) eventLog.gdpAccepted("down", payload, atMs);
      if (what === "wdp-sent") eventLog.wdpSent("down", channel, payload, atMs);
      if (what === "gdp-delivered") eventLog.gdpDelivered("up", payload, atMs);
      if (what === "wdp-delivered") eventLog.wdpDelivered("up", channel, payload, atMs);
      if (what === "loss") eventLog.lossReported("aircraft", JSON.parse(payload.toString()), atMs);
    }
  }

  /** A station may give its endpoint a time that it read before the last call's. The endpoint then keeps the later. */
  private atGround(nowMs: number): number {
    this.groundMs = Math.max(this.groundMs, nowMs - this.startMs);
    return this.groundMs;
  }

  private nowMs(): number {
    return this.clock.nowMs() - this.startMs;
  }
}
