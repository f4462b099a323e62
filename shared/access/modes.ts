/**
 * Chooses between full duplex and polled turns. Any verdict may be wrong, or the radio may change, so none is final.
 *
 * - The mode is one value, and changes only by `TRANSITIONS`.
 * - A test that no evidence has called for waits for the one back-off.
 * - A test never holds back sticks that are arriving: they cross its turns, or it waits until they stop.
 */

import { Limit, Timing } from "../link/wire.js";
import { MANY_PACKETS_BYTES, SLACK_MS, TELLING_BYTES } from "../path/path.js";
import { LEAST_PACE } from "../path/rate.js";
import type { Access, HeardStatus, Medium, Service } from "./access.js";
import { DuplexTest, MOST_OWN_LOSS } from "./duplex-test.js";
import type { DutyPlan } from "./duty-plan.js";
import { FullDuplex } from "./full-duplex.js";
import { Guard, SAFE_STEPS } from "./guard.js";
import { Turns } from "./turns.js";

export type Mode =
  /** Full duplex on trust, after a quick handshake. Such a radio's packets are short, so collisions cost little. */
  | "assumed"
  | "full"
  /** Turns, crossed by probes. */
  | "testing"
  | "half"
  /** Turns, on air so slow that full duplex is not worth testing for. */
  | "slow"
  /** Turns under a duty cycle, and full duplex for an aircraft of wire version 1. Neither ever changes. */
  | "scheduled"
  | "unpolled";

export type Event =
  /** Frames that cross the aircraft's arrive, or collide. */
  | "passes"
  | "collides"
  /** The aircraft is not getting reports, or the ground statuses. */
  | "stalls"
  /** Nothing is being carried, so a test costs nothing. */
  | "idle"
  /** Nothing answers a test that interrupted full duplex. */
  | "silence"
  /** The round trip is the path's and not a radio's, so that turns would be mostly waiting. */
  | "distant"
  /** A round trip has shown that the handshake was slow only because an end was late. */
  | "quick"
  /** A test of a radio that began in turns goes on without a verdict. */
  | "undecided"
  | "slowAir"
  /** The air is no longer slow, the path no longer distant, or a verdict is old enough to be checked. */
  | "retest";

export const TRANSITIONS: Record<Mode, Partial<Record<Event, Mode>>> = {
  assumed: { passes: "full", collides: "testing", stalls: "testing", idle: "testing" },
  full: { collides: "testing", stalls: "testing", retest: "testing" },
  testing: {
    passes: "full",
    collides: "half",
    slowAir: "slow",
    distant: "full",
    silence: "assumed",
    undecided: "half",
    quick: "assumed",
  },
  half: { retest: "testing", quick: "assumed" },
  slow: { retest: "testing", quick: "assumed" },
  scheduled: {},
  unpolled: {},
};

const POLLED: readonly Mode[] = ["testing", "half", "slow", "scheduled"];
export const QUICK_HANDSHAKE_MS = 120;
/** With a longer round trip a spare may have packets so long that crossing sticks would spoil its measurement. */
const TRUSTED_SPARE_MS = 1.5 * QUICK_HANDSHAKE_MS;
/** The log of the odds at which the evidence decides. */
const VERDICT_SCORE = 3;
const MOST_TEST_TURNS = 6;
const STALL_MS = 6000;
/** A radio that loses this share of its bytes in full duplex may be colliding, whatever its uplink shows. */
const LOSSY_SHARE = 0.15;
const IDLE_MS = 2500;
/** A light load proves little either way. A radio that is still assumed to be full duplex this far into a session is said to be. */
const TRUST_MS = 10_000;
/** A radio whose packets leave such silences is a LoRa module, and none of those is full duplex. */
const LONG_PACKET_MS = 200;
/** No packet brings so many bytes without such a silence. For a while after, a long round trip is put down to distance. */
const DISTANT = { bytes: 300, silenceMs: 20, forMs: 30_000, tripMs: 280 };
const BACKOFF = { firstMs: 4000, factor: 4, mostMs: 600_000 };

export class Modes {
  access: Access;
  /** The last verdict, which stands while it is being checked. */
  fullDuplex: boolean | undefined;
  /** What full duplex gave when a test interrupted it. The test's own turns are no measure of the radio. */
  interrupted: Service | undefined;
  private readonly test = new DuplexTest();
  private readonly guard = new Guard();
  /** The event that led to the present mode, when, at what loss, and the turns since. */
  private cause: { from: Mode; event?: Event; atMs: number; erasure: number; turns: number };
  /** The radio is quick. Other radios are most likely half duplex, and a wrong full duplex costs them most. */
  private quick: boolean;
  private distant = false;
  /** The bytes that have arrived without a silence, and when they were last more than any packet. */
  private readonly burst = { bytes: 0, longMs: -Infinity };
  private readonly handshakeMs: number;
  private readonly trustMs: number;
  private ownLoss = 0;
  /** When frames last came through, or could still be made shorter. */
  private intactMs = -Infinity;
  private backoff = { dueMs: -Infinity, tests: 0 };
  /** When a status last showed both directions to work, and when the link last carried anything. */
  private workingMs: number;
  private busyMs: number;
  /** When bytes last arrived, and since when they have without a long silence. */
  private heard: { lastMs: number; sinceMs: number };

  constructor(
    private readonly medium: Medium,
    public mode: Mode,
    private readonly duty: DutyPlan | undefined,
    nowMs: number,
  ) {
    // The open may have been repeated just before an earlier one's answer came.
    if (mode === "assumed" && medium.clock.quickestMs > 2 * QUICK_HANDSHAKE_MS) this.mode = mode = "testing";
    this.quick = mode === "assumed";
    this.handshakeMs = medium.clock.quickestMs;
    this.trustMs = nowMs + TRUST_MS;
    this.cause = { from: mode, atMs: nowMs, erasure: 0, turns: 0 };
    this.workingMs = this.busyMs = nowMs;
    this.heard = { lastMs: nowMs, sinceMs: nowMs };
    this.fullDuplex = mode === "unpolled" ? true : undefined;
    if (POLLED.includes(mode)) medium.path.restart(medium.path.delay.waitMs, nowMs);
    this.access = this.createAccess(true, nowMs);
  }

  get turns(): Turns | undefined {
    return this.access instanceof Turns ? this.access : undefined;
  }

  noteBytes(bytes: string, nowMs: number): void {
    const { lastMs, sinceMs } = this.heard;
    const outage = nowMs - lastMs > this.stallMs / 2;
    this.heard = { lastMs: nowMs, sinceMs: outage ? nowMs : sinceMs };
    const { burst } = this;
    const silenceMs = nowMs - lastMs - (1000 * bytes.length) / this.medium.path.down.lineRate;
    burst.bytes = bytes.length + (silenceMs < DISTANT.silenceMs ? burst.bytes : 0);
    if (burst.bytes > DISTANT.bytes) burst.longMs = nowMs;
    this.access.noteBytes?.(bytes, nowMs);
  }

  /** The aircraft sends timing samples only while it gets reports. */
  noteSample(nowMs: number): void {
    this.workingMs = nowMs;
  }

  takeStatus(heard: HeardStatus, nowMs: number): void {
    const { downlink, uplink, path, session, sticks } = this.medium;
    const { status, report } = heard;
    const crossing = this.access.takeStatus(heard, nowMs);
    if (!this.quick && this.handshakeWasLate) this.beginAsQuick(nowMs);
    // Where packets are long, only turns show a loss that is free of collisions.
    const short = this.quick || this.distant;
    // No working radio loses most bytes by itself, and what collisions lost must not excuse the loss of probes.
    const erasure = path.erasure > 0.5 ? 0 : path.erasure;
    if (short || this.turns) this.ownLoss = Math.max(short ? 0.04 : 0.02, 1.3 * erasure);
    if (crossing) this.test.weigh(crossing, short ? this.ownLoss : Math.min(this.ownLoss, 0.1));
    if (!status.deaf && report && nowMs - report.sentMs < STALL_MS) this.workingMs = nowMs;
    const busy = downlink.busy || uplink.busy || status.deaf;
    this.busyMs = Math.max(busy ? nowMs : this.busyMs, downlink.dataMs, session.wdpMs_, sticks.lastMs);
    // A radio that listens before it talks lets frames pass, but holds them for longer than a SiK, and still loses much.
    const held = path.erasure > LOSSY_SHARE && path.delay.uplinkLateMs > SLACK_MS.up;
    // Where its air is fast it may hold none for long. Then only its loss in full duplex tells, and probes cannot clear it.
    const ruined = !short && path.erasure > MOST_OWN_LOSS;
    const excluded = !short && this.cause.from === "full" && this.cause.erasure > MOST_OWN_LOSS;
    if ((held || ruined) && !this.turns && nowMs > this.backoff.dueMs) this.fire("collides", nowMs);
    else if (!excluded && this.test.score >= VERDICT_SCORE * (this.quick ? 1 : 2 + this.backoff.tests))
      this.fire("passes", nowMs);
    else if (this.test.score <= -VERDICT_SCORE * (this.turns ? 2 : 1)) this.fire("collides", nowMs);
    else if (nowMs > Math.max(this.backoff.dueMs, this.busyMs + IDLE_MS)) this.fire("idle", nowMs);
    if (this.mode === "assumed" && nowMs > this.trustMs) this.fullDuplex = true;
    const steering = sticks.periodMs(nowMs) < Timing.DownMs;
    // What passed for distance was a queue, and the radio holds the uplink while the aircraft sends.
    const misjudged = this.cause.event === "distant" && !this.isFar;
    if (misjudged && path.delay.uplinkLateMs > Timing.DownMs && !steering) this.fire("retest", nowMs);
    if (!this.turns || !status.end) return;
    if (this.isSlow(this.turns)) this.fire("slowAir", nowMs);
    else if (nowMs >= this.backoff.dueMs && !steering) this.fire("retest", nowMs);
    if (!this.quick && this.mode === "testing" && ++this.cause.turns > MOST_TEST_TURNS)
      this.fire("undecided", nowMs);
    if (this.mode === "scheduled" && this.turns.plan.measured) this.fullDuplex = false;
  }

  /** Call before asking the access for a frame. */
  watch(nowMs: number): void {
    const { turns, heard, cause, backoff } = this;
    if (!turns) {
      const heardMs = heard.lastMs - Math.max(heard.sinceMs, this.workingMs);
      // Silence on a radio that is known to be full duplex is an outage, which turns do not cure.
      const { path, told } = this.medium;
      const known = this.mode === "full" && this.quick && path.erasure < LOSSY_SHARE;
      const silent = !known && nowMs > this.workingMs + (this.mode === "assumed" ? STALL_MS / 2 : STALL_MS);
      // Noise would spare some frames this short, but an overflowing radio may leave none whole to measure it by.
      const short = path.damage.trains ? path.erasure > 0.05 : told.frameBytes <= 2 * Limit.MinFrameBytes;
      if (!short || (path.intact.value ?? 1) > 0.25) this.intactMs = nowMs;
      const wrecked = nowMs > Math.max(this.intactMs + 500, cause.atMs + 1000);
      const stalled = silent || wrecked || heardMs > this.stallMs;
      if (stalled && nowMs >= backoff.dueMs) this.fire("stalls", nowMs);
      return;
    }
    const silent = heard.lastMs < cause.atMs && turns.listener.failures >= 2 ** backoff.tests;
    if (silent && !POLLED.includes(cause.from)) this.fire("silence", nowMs);
    if (this.mode !== "testing") return;
    this.distant = this.isDistant(nowMs);
    // A later test has had cause, and gets time for a verdict.
    if (this.distant && nowMs > cause.atMs + 10 * backoff.tests * this.medium.clock.quickestMs) {
      this.test.usualLoss = Math.max(
        this.test.usualLoss,
        Math.min(MOST_OWN_LOSS, 1.3 * this.medium.path.erasure),
      );
      this.fire("distant", nowMs);
    }
  }

  /** How long bytes may arrive in full duplex without a sign that both directions work. */
  private get stallMs(): number {
    return (this.mode === "assumed" ? Timing.DownMs : STALL_MS) + 2 * this.medium.clock.quickestMs;
  }

  /** A poll and a status are shorter than greetings, but not by half. A smaller excess counts once a test leans that way, or meets noise. */
  private get handshakeWasLate(): boolean {
    const { quickestMs } = this.medium.clock;
    const leans = this.mode === "testing" && this.cause.turns >= MOST_TEST_TURNS && this.test.score > 0;
    const { intact, loss } = this.medium.path;
    const noisy = (intact.value ?? 1) < 0.75 && (loss.vanished.value ?? 1) < 0.05;
    if (leans || noisy)
      return quickestMs < QUICK_HANDSHAKE_MS && this.handshakeMs > quickestMs + Timing.TurnRoundMs / 2;
    return quickestMs < 0.75 * QUICK_HANDSHAKE_MS && this.handshakeMs > 2 * quickestMs + Timing.TurnRoundMs;
  }

  /** What was measured and judged while an end was late is forgotten. */
  private beginAsQuick(nowMs: number): void {
    this.quick = true;
    if (!TRANSITIONS[this.mode].quick) return;
    this.medium.path.restart(this.medium.clock.quickestMs, nowMs);
    this.fire("quick", nowMs);
    this.fullDuplex = undefined;
    this.backoff = { dueMs: -Infinity, tests: 0 };
  }

  /** Packets that are short cannot explain a long round trip. */
  private isDistant(nowMs: number): boolean {
    const { path, sticks } = this.medium;
    // WDP has no credit, so the handshake may have waited behind the last session's.
    if (path.delay.roundTripMs === undefined && nowMs < sticks.lastMs + Timing.DownMs) return false;
    return nowMs < this.burst.longMs + DISTANT.forMs && this.isFar;
  }

  private get isFar(): boolean {
    const { clock, path } = this.medium;
    return clock.quickestMs > DISTANT.tripMs + (1000 * 2 * TELLING_BYTES) / path.down.lineRate;
  }

  private isSlow({ plan }: Turns): boolean {
    const { down, delay } = this.medium.path;
    // Leaving takes clearly more than entering did.
    const margin = this.mode === "slow" ? 2 : 1;
    const trickles = plan.fillsAir && down.capacity < margin * 2 * LEAST_PACE;
    return plan.measured ? trickles || delay.silenceMs > LONG_PACKET_MS / margin : this.mode === "slow";
  }

  private fire(event: Event, nowMs: number): void {
    const from = this.mode;
    const to = TRANSITIONS[from][event];
    if (!to) return;
    const { path, clock } = this.medium;
    const wasPolled = POLLED.includes(from);
    this.interrupted = wasPolled || to !== "testing" ? undefined : this.access.service();
    this.mode = to;
    this.cause = { from, event, atMs: nowMs, erasure: path.erasure, turns: 0 };
    this.workingMs = this.busyMs = nowMs;
    if (to !== "testing" && to !== "assumed") this.fullDuplex = to === "full";
    // What called for a test counts in it, but cannot decide it.
    if (to !== "full") this.test.score = to === "testing" && event === "collides" ? -VERDICT_SCORE / 2 : 0;
    if (to === "testing") this.backoff.tests++;
    if (from === "testing") {
      const { firstMs, factor, mostMs } = BACKOFF;
      const turnsMs = to === "half" ? 60 * (this.turns?.plan.turnMs(Infinity) ?? 0) : 0;
      this.backoff.dueMs =
        nowMs + Math.min(mostMs, (firstMs + turnsMs) * factor ** Math.max(0, this.backoff.tests - 1));
    }
    if (wasPolled === POLLED.includes(to)) return;
    if (wasPolled) {
      // Turns tell a rate near the UART's too roughly to pace by.
      const rate =
        path.measured && path.down.capacity < 0.85 * path.down.lineRate ? path.down.capacity : Infinity;
      for (const direction of [path.down, path.up]) direction.restart(rate, nowMs);
      path.up.proven = path.down.proven;
      path.disturbed = false;
    } else {
      const { capacity } = path.down;
      path.restart(1.25 * clock.quickestMs, nowMs);
      if (event !== "stalls") path.down.restart(capacity, nowMs);
      // What collisions lost would pass for the radio's own loss.
      path.loss.vanished.fade(MANY_PACKETS_BYTES);
      // A radio that is slow to turn round may have missed every prompt answer.
      if (event === "stalls") this.guard.set(this.heard.lastMs < nowMs - Timing.DownMs ? SAFE_STEPS + 1 : 1);
    }
    this.access = this.createAccess(false, nowMs);
  }

  private createAccess(first: boolean, nowMs: number): Access {
    if (!POLLED.includes(this.mode)) return new FullDuplex(this.medium, () => this.mode !== "assumed");
    const policy = () => ({
      probing: this.mode === "testing",
      sticksCross: this.mode === "testing" && this.sticksArrive,
      lasting: this.mode !== "testing" || this.fullDuplex === false,
    });
    return new Turns(this.medium, this.guard, this.duty, policy, first, nowMs);
  }

  /**
   * Whether sticks are taken to get through during a test, until it speaks against that. They are if they did when it
   * began. They also are on one of two radios, which must carry them the moment that the other fails.
   */
  private get sticksArrive(): boolean {
    const { from, event, atMs } = this.cause;
    const { path, paired, clock } = this.medium;
    const testedMs = this.heard.lastMs - Math.max(atMs, paired ? this.heard.sinceMs : atMs);
    // Sticks that let no turn be measured, and few frames through, are colliding with every one.
    if (testedMs > STALL_MS / 2 && !path.measured && (path.intact.value ?? 0) < 0.5) return false;
    if (testedMs > 2 * STALL_MS || this.test.score <= -VERDICT_SCORE * 1.5) return false;
    if (paired && this.fullDuplex !== false && clock.quickestMs <= TRUSTED_SPARE_MS) return true;
    return this.quick && !POLLED.includes(from) && event !== "stalls";
  }
}
