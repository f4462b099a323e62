/** Plays a scenario on a rig: its traffic and faults, and then the time to settle. */

import { createHash } from "node:crypto";
import { DIRECTIONS } from "../ether/index.js";
import { EventLog } from "../rig/event-log.js";
import { ProcessorLoad } from "../rig/processor-load.js";
import type { SimulatedProject } from "../rig/project-board.js";
import type { Rig, WireEvent } from "../rig/rig.js";
import { settingsAt } from "../scenario/faults.js";
import type { Fault } from "../scenario/scenario.js";
import { AircraftEnd } from "./aircraft.js";
import { BenchAircraft } from "./bench-aircraft.js";
import { GroundEnd, type GroundEndOptions } from "./ground.js";
import type { RigTraits } from "./kinds.js";
import { TestMessages } from "./messages.js";
import { Neighbour } from "./neighbour.js";

/** The run goes on this long after everything has arrived, to catch what arrives twice or late. */
const LINGER_MS = 1000;
const REFUSAL_REPORT_MS = 2000;
/** Never reached: a board that stays silent is a rig error long before. */
const FINISH_LIMIT_MS = 60_000;
/** Virtual time outruns the disk, so it stops for the recorder after so many entries. */
const FLUSH_ENTRIES = 2000;

export interface RunOptions extends GroundEndOptions {
  seed: number;
  /** The scenario's app, as it is simulated. A board on serial ports has its own. */
  built?: SimulatedProject;
  tap?: (event: WireEvent) => void;
}

export class Run {
  readonly eventLog = new EventLog();
  readonly messages: TestMessages;
  readonly ground: GroundEnd;
  readonly aircraft: AircraftEnd;
  readonly neighbours: Neighbour[] = [];
  readonly load: ProcessorLoad | undefined;
  /** Whether all that was owed arrived, as far as the two ends could tell, before the time to settle ran out. */
  settled = false;
  private readonly wire = createHash("sha256");
  /** For an app: what `drainedBytes` must reach to cover the backlog that it reported once the faults were over. */
  private owedBytes: number | undefined;
  private unflushedEntries = 0;

  constructor(
    readonly rig: Rig,
    readonly traits: RigTraits,
    readonly options: RunOptions,
  ) {
    const { scenario, seed, key, built, recorder } = options;
    const { eventLog } = this;
    rig.tap = (event) => {
      this.wire.update(event.bytes);
      options.tap?.(event);
    };
    for (const atMs of new Set(scenario.faults.flatMap(({ fromMs, toMs }) => [fromMs, toMs]))) {
      rig.at(atMs, () => this.setRadio(atMs));
    }
    for (const fault of scenario.faults) rig.at(fault.fromMs, () => this.start(fault));
    this.messages = new TestMessages(scenario, seed);
    this.ground = new GroundEnd(rig, eventLog, this.messages, options);
    this.load = built && new ProcessorLoad(built.traits);
    this.ground.station.listeners.push((entry) => {
      this.load?.take(entry);
      if (recorder?.append(entry)) this.unflushedEntries++;
    });
    this.ground.station.mark(`${scenario.name}, seed ${seed}`);
    this.aircraft = scenario.app
      ? new AircraftEnd(rig, eventLog, scenario)
      : new BenchAircraft(rig, eventLog, scenario, this.messages, key, traits.missesBoot ?? false);
  }

  /** Throws a RigError if the rig breaks. */
  async play(): Promise<void> {
    const { durationMs, settleMs } = this.options.scenario;
    const never = (): boolean => false;
    try {
      await this.until(never, durationMs);
      this.ground.stopTraffic();
      this.aircraft.stopTraffic();
      // The link's status may be from before the last fault, so it is not asked at once.
      await this.until(never, LINGER_MS);
      this.settled = await this.until(() => this.isSettled(), settleMs - LINGER_MS);
      if (this.settled && this.options.scenario.app) {
        // An app says what its backlog refused only once there is room again, and that word must arrive too.
        await this.until(never, REFUSAL_REPORT_MS);
        this.owedBytes = undefined;
        this.settled = await this.until(() => this.isSettled(), settleMs);
      }
      await this.until(never, LINGER_MS);
      await this.until(() => this.aircraft.finish(), FINISH_LIMIT_MS);
    } finally {
      this.aircraft.close();
      this.ground.close();
    }
  }

  /** Of every byte that either end wrote or received. */
  wireSha256(): string {
    return this.wire.copy().digest("hex");
  }

  private async until(done: () => boolean, limitMs: number): Promise<boolean> {
    const { rig } = this;
    const endMs = rig.nowMs + limitMs;
    const mustFlush = (): boolean => this.unflushedEntries >= FLUSH_ENTRIES;
    while (await rig.play(() => mustFlush() || done(), Math.max(0, endMs - rig.nowMs))) {
      if (!mustFlush()) return true;
      this.unflushedEntries = 0;
      await this.options.recorder?.flush();
    }
    return false;
  }

  private setRadio(atMs: number): void {
    for (const direction of DIRECTIONS) {
      for (const [path, settings] of settingsAt(this.options.scenario, direction, atMs).entries())
        this.rig.configure(direction, settings, path);
    }
  }

  private start(fault: Fault): void {
    this.ground.station.mark(fault.label);
    if (fault.kind === "neighbour") {
      const { key, scenario } = this.options;
      const { encrypt } = scenario.link;
      const isOurLinkUp = (): boolean => this.ground.status?.state === "up";
      const { role, toMs: untilMs } = fault;
      this.neighbours.push(
        new Neighbour(this.rig, { role, untilMs, baud: scenario.radio.baud, key, encrypt, isOurLinkUp }),
      );
    }
    if (fault.kind === "stall")
      this[fault.end === "ground" ? "ground" : "aircraft"].stall(fault.toMs - fault.fromMs);
    if (fault.kind === "step-clock") this.aircraft.stepClock(fault.byMs);
    if (fault.kind === "reboot") this[fault.end === "ground" ? "ground" : "aircraft"].powerOff(fault.toMs);
  }

  private isSettled(): boolean {
    const { status, lastGdpId, drainedBytes, player } = this.ground;
    if (status?.state !== "up" || status.problem || status.backlogBytes > 0 || player.isBusy) return false;
    if (!this.options.scenario.app) return lastGdpId >= (this.aircraft.lastGdpId() ?? Infinity);
    // A broadcast owes nothing, but only a later message shows what was missed.
    if (this.options.scenario.app.broadcast) {
      this.owedBytes ??= drainedBytes;
      return drainedBytes > this.owedBytes;
    }
    // An app never stops sending, so its backlog may never be empty.
    if (status.aircraftBacklogBytes === undefined) return false;
    this.owedBytes ??= drainedBytes + status.aircraftBacklogBytes;
    return drainedBytes >= this.owedBytes || status.aircraftBacklogBytes === 0;
  }
}
