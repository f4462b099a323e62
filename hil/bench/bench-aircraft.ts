/** An aircraft that runs the bench firmware, which is given its plan at each boot and reports all that it sees. */

import { nameToWire } from "../../shared/session/name.js";
import { uartBytesPerSecond } from "../ether/index.js";
import { RigError } from "../rig/rig.js";
import { AircraftEnd } from "./aircraft.js";
import { BoardReport } from "./board-report.js";
import { type BenchPlan, MARK, READY } from "./firmware/protocol.js";
import { firstId, SATURATE_EVERY_MS } from "./messages.js";

/** Longer than a reset with a USB port to find again. */
const BOOT_LIMIT_MS = 20_000;
const SILENCE_LIMIT_MS = 5000;

export class BenchAircraft extends AircraftEnd {
  override powered = false;
  /** Undefined while the board boots. */
  private report: BoardReport | undefined;
  private readonly nextId = { gdp: firstId("down", "gdp"), wdp: firstId("down", "wdp") };
  private heardMs = 0;
  private stalledUntilMs = 0;
  private trafficStopped = false;
  private endAsked = false;

  protected override hear(line: string, atMs: number): void {
    if (line === MARK + READY) {
      this.start(atMs);
    } else if (this.report && line.startsWith(MARK) && /^\d/.test(line.slice(MARK.length))) {
      this.heardMs = atMs;
      this.report.read(line.slice(MARK.length), atMs);
    } else {
      super.hear(line, atMs);
    }
  }

  override powerOff(untilMs: number): void {
    // A board that is still booting is as good as rebooted.
    if (this.report) super.powerOff(untilMs);
  }

  /** Its radio is off already. The rest of it runs on until it has reported all that it did. */
  protected override cutPower(): void {
    this.askToEnd();
  }

  protected override isDueToBoot(): boolean {
    const { nowMs } = this.rig;
    if (this.report?.ended) {
      this.heardMs = nowMs;
      return super.isDueToBoot();
    }
    if (nowMs < this.nextMs()) return false;
    const cure = this.report ? "check its power and its console" : "upload it, and check --console";
    throw new RigError(`the bench firmware has not answered for ${this.patienceMs() / 1000} s; ${cure}`);
  }

  protected override boot(): void {
    this.close();
    super.boot();
    this.powered = false;
  }

  override async restart(): Promise<void> {
    await super.restart();
    // After a reset by DTR, the firmware said that it was ready while nobody listened.
    if (this.setup.traits.missesBoot) this.evaluate(`global.kitelineBench&&print("${MARK}${READY}")`);
  }

  protected override nextMs(): number {
    return this.report?.ended
      ? this.powerOnAtMs
      : Math.max(this.heardMs, this.stalledUntilMs) + this.patienceMs();
  }

  override stall(ms: number): void {
    this.stalledUntilMs = Math.max(this.stalledUntilMs, this.rig.nowMs) + ms;
    super.stall(ms);
  }

  stopTraffic(): void {
    this.trafficStopped = true;
    if (this.report) this.evaluate("kitelineBench.stop()");
  }

  /** The id of the last GDP message that it will ever send, or Infinity until that is known. */
  lastGdpId(): number {
    return this.report?.stopped && this.powered ? this.nextId.gdp - 1 : Infinity;
  }

  /** The run is over. Returns true once the board has nothing more to say. */
  finish(): boolean {
    // A board whose timers have died still answers `end`, so one of its regular reports is awaited first.
    if (this.report?.stopped) this.askToEnd();
    return this.report?.ended ?? false;
  }

  /** The boot is over, or the run is cut short. */
  close(): void {
    this.report?.placeInTime();
    this.report = undefined;
  }

  private patienceMs(): number {
    return this.report ? SILENCE_LIMIT_MS : BOOT_LIMIT_MS;
  }

  private askToEnd(): void {
    if (this.report && !this.endAsked) this.evaluate("kitelineBench.end()");
    this.endAsked = true;
  }

  private start(atMs: number): void {
    if (this.report) throw new RigError("the board restarted by itself; check its power supply");
    this.report = new BoardReport(this.setup, this.nextId);
    this.heardMs = atMs;
    this.endAsked = false;
    this.powered = true;
    this.evaluate(`kitelineBench.start(${JSON.stringify(this.plan())})`);
    if (this.trafficStopped) this.stopTraffic();
  }

  private plan(): BenchPlan {
    const { nextId } = this;
    const { messages, scenario, key } = this.setup;
    const { link, radio, traffic, aircraft } = scenario;
    const { gdp, wdp } = traffic.down;
    // Twice what the line carries fills the backlog, and no handler runs for long.
    const saturatingBytes = (2 * uartBytesPerSecond(radio.baud) * SATURATE_EVERY_MS) / 1000;
    return {
      baud: radio.baud,
      name: aircraft && nameToWire(aircraft),
      backlogBytes: link.backlogBytes,
      wdpMaxAgeMs: link.wdpMaxAgeMs,
      maxFramesPerSecond: link.maxFramesPerSecond,
      avoidBytes: link.avoidBytes,
      key: key && Buffer.from(key).toString("base64"),
      pattern: Buffer.from(messages.cycle).toString("base64"),
      patternBytes: messages.pattern.length,
      upGdpBytes: messages.sizeBytes("up", "gdp"),
      upWdpBytes: messages.sizeBytes("up", "wdp"),
      gdp: gdp && {
        firstId: nextId.gdp,
        sizeBytes: gdp.sizeBytes,
        everyMs: gdp.perSecond === Infinity ? SATURATE_EVERY_MS : 1000 / gdp.perSecond,
        burst: gdp.perSecond === Infinity ? Math.ceil(saturatingBytes / gdp.sizeBytes) : 1,
      },
      wdp: wdp && {
        firstId: nextId.wdp,
        sizeBytes: wdp.sizeBytes,
        everyMs: 1000 / wdp.perSecond,
        channel: wdp.channel,
        channels: wdp.channels,
      },
    };
  }
}
