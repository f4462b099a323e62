/** Plays a scenario on a rig: its traffic and faults, and then the time to settle. */

import { DIRECTIONS } from "../ether/index.js";
import { ProcessorLoad } from "../rig/processor-load.js";
import { type Fault, momentsOf, settingsAt } from "../scenario/faults.js";
import { AircraftEnd } from "./aircraft.js";
import { BenchAircraft } from "./bench-aircraft.js";
import { GroundEnd } from "./ground.js";
import { Neighbour } from "./neighbour.js";
import type { Setup } from "./setup.js";

/** The run goes on this long after everything has arrived, to catch what arrives twice or late. */
const LINGER_MS = 1000;
const REFUSAL_REPORT_MS = 2000;
/** Never reached: a board that stays silent is a rig error long before. */
const FINISH_LIMIT_MS = 60_000;
/** Virtual time outruns the disk, so it stops for the recorder after so many entries. */
const FLUSH_ENTRIES = 2000;

export class Run {
  readonly ground: GroundEnd;
  readonly aircraft: AircraftEnd;
  readonly neighbours: Neighbour[] = [];
  readonly load: ProcessorLoad | undefined;
  /** Whether all that was owed arrived, as far as the two ends could tell, before the time to settle ran out. */
  settled = false;
  /** The aircraft, unless it runs an app: an app takes no orders, and flies on. */
  private readonly benchAircraft: BenchAircraft | undefined;
  /** For an app: what `drainedBytes` must reach to cover the backlog that it reported once the faults were over. */
  private owedBytes: number | undefined;
  private unflushedEntries = 0;

  constructor(readonly setup: Setup) {
    const { rig, scenario, built, recorder } = setup;
    for (const atMs of momentsOf(scenario.faults)) rig.at(atMs, () => this.setRadio(atMs));
    for (const fault of scenario.faults) rig.at(fault.fromMs, () => this.start(fault));
    this.ground = new GroundEnd(setup);
    const { station } = this.ground;
    this.load = built && new ProcessorLoad(built.traits, station);
    station.on("entry", (entry) => recorder?.append(entry) && this.unflushedEntries++);
    station.mark(`${scenario.name}, seed ${rig.seed}`);
    this.benchAircraft = scenario.app ? undefined : new BenchAircraft(setup);
    this.aircraft = this.benchAircraft ?? new AircraftEnd(setup);
  }

  /** Throws a RigError if the rig breaks. */
  async play(): Promise<void> {
    const { durationMs, settleMs, app } = this.setup.scenario;
    const never = (): boolean => false;
    try {
      await this.until(never, durationMs);
      this.ground.stopTraffic();
      this.benchAircraft?.stopTraffic();
      // The link's status may be from before the last fault, so it is not asked at once.
      await this.until(never, LINGER_MS);
      this.settled = await this.until(() => this.isSettled(), settleMs - LINGER_MS);
      if (this.settled && app) {
        // An app says what its backlog refused only once there is room again, and that word must arrive too.
        await this.until(never, REFUSAL_REPORT_MS);
        this.owedBytes = undefined;
        this.settled = await this.until(() => this.isSettled(), settleMs);
      }
      await this.until(never, LINGER_MS);
      await this.until(() => this.benchAircraft?.finish() ?? true, FINISH_LIMIT_MS);
    } finally {
      this.benchAircraft?.close();
      this.ground.close();
    }
  }

  private async until(done: () => boolean, limitMs: number): Promise<boolean> {
    const { rig, recorder } = this.setup;
    const endMs = rig.nowMs + limitMs;
    const mustFlush = (): boolean => this.unflushedEntries >= FLUSH_ENTRIES;
    while (await rig.play(() => mustFlush() || done(), Math.max(0, endMs - rig.nowMs))) {
      if (!mustFlush()) return true;
      this.unflushedEntries = 0;
      await recorder?.flush();
    }
    return false;
  }

  private setRadio(atMs: number): void {
    const { rig, scenario } = this.setup;
    for (const direction of DIRECTIONS) {
      for (const [path, settings] of settingsAt(scenario, direction, atMs).entries())
        rig.configure(direction, settings, path);
    }
  }

  private start(fault: Fault): void {
    this.ground.station.mark(fault.label);
    if (fault.kind === "neighbour") {
      const { rig, scenario, key } = this.setup;
      const link = { baud: scenario.radio.baud, key, encrypt: scenario.link.encrypt };
      const isOurLinkUp = (): boolean => this.ground.status?.state === "up";
      this.neighbours.push(
        new Neighbour(rig, { ...link, role: fault.end, untilMs: fault.toMs, isOurLinkUp }),
      );
    }
    if (fault.kind === "stall") this[fault.end].stall(fault.toMs - fault.fromMs);
    if (fault.kind === "reboot") this[fault.end].powerOff(fault.toMs);
    if (fault.kind === "step-clock") this.aircraft.stepClock(fault.byMs);
  }

  private isSettled(): boolean {
    const { status, lastGdpId, drainedBytes, player } = this.ground;
    if (status?.state !== "up" || status.problem || status.backlogBytes > 0 || player.isBusy) return false;
    if (this.benchAircraft) return lastGdpId >= this.benchAircraft.lastGdpId();
    // A broadcast owes nothing, but only a later message shows what was missed.
    if (this.setup.scenario.app?.broadcast) {
      this.owedBytes ??= drainedBytes;
      return drainedBytes > this.owedBytes;
    }
    // An app never stops sending, so its backlog may never be empty.
    if (status.aircraftBacklogBytes === undefined) return false;
    this.owedBytes ??= drainedBytes + status.aircraftBacklogBytes;
    return drainedBytes >= this.owedBytes || status.aircraftBacklogBytes === 0;
  }
}
