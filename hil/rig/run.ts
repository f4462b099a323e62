/** Plays a scenario on a rig: ground, ether and aircraft, stepped by one loop whether time is real or virtual. */
import { createHash } from "node:crypto";
import { DELIMITER } from "../../shared/link/wire.js";
import { DIRECTIONS, type Direction, Ether } from "../ether/index.js";
import type { WireEvent } from "../report/capture.js";
import { settingsAt } from "../scenario/faults.js";
import type { Fault, Scenario } from "../scenario/scenario.js";
import { Aircraft } from "./aircraft.js";
import { BenchAircraft } from "./bench-aircraft.js";
import { Ground } from "./ground.js";
import { Journal } from "./journal.js";
import { Messages } from "./messages.js";
import type { Rig } from "./rig.js";
import type { SabotageName } from "./sabotage.js";

/** The run goes on this long after everything has arrived, to catch what arrives twice or late. */
const LINGER_MS = 1000;

export interface RunOptions {
  scenario: Scenario;
  seed: number;
  key?: Uint8Array;
  sabotage?: SabotageName;
  tap?: (event: WireEvent) => void;
}

export class Run {
  readonly journal = new Journal();
  readonly messages: Messages;
  readonly ether: Ether;
  readonly ground: Ground;
  readonly aircraft: Aircraft;
  /** Whether all that was owed arrived, as far as the two ends could tell, before the time to settle ran out. */
  settled = false;
  nowMs = 0;
  private readonly wire = createHash("sha256");
  /** When faults start or end, latest first. */
  private readonly changesMs: number[];
  private readonly unstarted: Fault[];
  /** For an app: what `drainedBytes` must reach to cover the backlog that it reported once the faults were over. */
  private owedBytes: number | undefined;

  constructor(
    readonly rig: Rig,
    readonly options: RunOptions,
  ) {
    const { scenario, seed, key } = options;
    const { journal } = this;
    this.messages = new Messages(scenario, seed);
    this.ether = new Ether(scenario.radio, { seed, delimiter: DELIMITER, paced: rig.traits.needsPacing });
    this.ground = new Ground({ ...options, key, messages: this.messages, journal });
    this.aircraft = scenario.app
      ? new Aircraft(rig, journal, scenario.expect.prints)
      : new BenchAircraft(rig, journal, scenario, this.messages, key);
    this.changesMs = scenario.faults.flatMap(({ fromMs, toMs }) => [fromMs, toMs]).sort((a, b) => b - a);
    this.unstarted = scenario.faults.toReversed();
  }

  /** Throws a RigError if the rig breaks. */
  async play(): Promise<void> {
    const { durationMs, settleMs } = this.options.scenario;
    try {
      await this.playUntil(durationMs);
      this.ground.stopTraffic();
      this.aircraft.stopTraffic();
      // The link's status may be from before the last fault, so it is not asked at once.
      await this.playUntil(durationMs + LINGER_MS);
      this.settled = await this.playUntil(durationMs + settleMs, () => this.isSettled());
      await this.playUntil(this.nowMs + LINGER_MS);
      await this.playUntil(Infinity, () => this.aircraft.finish());
    } finally {
      this.aircraft.close();
    }
  }

  /** Of every byte that either end wrote or received. */
  wireSha256(): string {
    return this.wire.copy().digest("hex");
  }

  /** Returns whether it was `done` that ended it. */
  private async playUntil(untilMs: number, done?: () => boolean): Promise<boolean> {
    const { rig, ether, ground, aircraft } = this;
    for (;;) {
      this.step(rig.nowMs());
      if (done?.()) return true;
      if (this.nowMs >= untilMs) return false;
      const changeMs = this.changesMs.at(-1) ?? Infinity;
      const waiting = rig.wait(
        Math.min(untilMs, changeMs, ether.nextMs(), ground.nextMs(), aircraft.nextMs()),
      );
      if (waiting) await waiting;
    }
  }

  private step(nowMs: number): void {
    const { rig, aircraft } = this;
    this.nowMs = nowMs;
    this.applyFaults();
    for (const event of rig.take()) {
      if (event.kind === "console") aircraft.hear(event.line, event.atMs);
      else if (aircraft.powered) this.write("down", event.bytes);
    }
    aircraft.step(nowMs);
    const answer = this.ground.step(this.read("down"), nowMs);
    if (answer) this.write("up", answer);
    const arrived = this.read("up");
    if (arrived && aircraft.powered) rig.write(arrived);
  }

  private write(direction: Direction, bytes: Uint8Array): void {
    this.ether.write(direction, bytes, this.nowMs);
    this.tap({ atMs: this.nowMs, direction, stage: "sent", bytes });
  }

  private read(direction: Direction): Uint8Array | undefined {
    const bytes = this.ether.read(direction, this.nowMs);
    if (bytes) this.tap({ atMs: this.nowMs, direction, stage: "received", bytes });
    return bytes;
  }

  private tap(event: WireEvent): void {
    this.wire.update(event.bytes);
    this.options.tap?.(event);
  }

  private applyFaults(): void {
    const { nowMs, changesMs, unstarted } = this;
    const { radio, faults } = this.options.scenario;
    if ((changesMs.at(-1) ?? Infinity) > nowMs) return;
    while ((changesMs.at(-1) ?? Infinity) <= nowMs) changesMs.pop();
    for (const direction of DIRECTIONS) {
      this.ether.configure(direction, settingsAt(radio, faults, direction, nowMs), nowMs);
    }
    while ((unstarted.at(-1)?.fromMs ?? Infinity) <= nowMs) this.start(unstarted.pop() as Fault);
  }

  private start(fault: Fault): void {
    if (fault.kind === "stall") this.aircraft.stall(fault.toMs - fault.fromMs);
    if (fault.kind === "step-clock") this.aircraft.stepClock(fault.byMs);
    if (fault.kind !== "reboot") return;
    this.ether.cut(fault.end === "ground" ? "up" : "down", this.nowMs);
    if (fault.end === "ground") this.ground.powerOff(this.nowMs, fault.toMs);
    else this.aircraft.powerOff(fault.toMs);
  }

  private isSettled(): boolean {
    const { status, lastGdpId, drainedBytes } = this.ground;
    if (status?.state !== "up" || status.problem || status.backlogBytes > 0) return false;
    if (!this.options.scenario.app) return lastGdpId >= (this.aircraft.lastGdpId() ?? Infinity);
    // An app never stops sending, so its backlog may never be empty.
    if (status.aircraftBacklogBytes === undefined) return false;
    this.owedBytes ??= drainedBytes + status.aircraftBacklogBytes;
    return drainedBytes >= this.owedBytes || status.aircraftBacklogBytes === 0;
  }
}
