/** The aircraft as the bench sees it: a board that is rebooted, stalled and listened to. By itself, it runs a user's app. */
import { BoardEnd } from "../rig/board-end.js";
import { RealTimeRig } from "../rig/real-time.js";
import { RigError } from "../rig/rig.js";
import { MARK } from "./firmware/protocol.js";
import type { Setup } from "./setup.js";

const MAX_KEPT_LINES = 200;
const MAX_KEPT_LINE_CHARS = 500;
const STEPPED = `${MARK}stepped `;

export class AircraftEnd extends BoardEnd {
  /** The first 200 lines that it printed. */
  readonly lines: { atMs: number; text: string }[] = [];
  /** The first thing that went wrong on the board. */
  trouble: string | undefined;
  /** Those of the awaited texts that it has not printed yet. */
  readonly unprinted: Set<string>;
  protected powerOnAtMs = Infinity;

  constructor(protected readonly setup: Setup) {
    super(setup.rig, setup.scenario.board.inputEvery);
    this.unprinted = new Set(setup.scenario.expect.prints);
  }

  protected died(reason: string): void {
    if (this.rig instanceof RealTimeRig) this.rig.fail(reason);
    else throw new RigError(reason);
  }

  protected hear(line: string, atMs: number): void {
    if (line.startsWith(STEPPED)) {
      if (line !== `${STEPPED}true`)
        throw new RigError("setTime does not move this board's clock; use another rig");
      return;
    }
    const text = line.slice(0, MAX_KEPT_LINE_CHARS);
    if (this.lines.length < MAX_KEPT_LINES) this.lines.push({ atMs: Math.round(atMs), text });
    if (/^(Uncaught |ERROR: )|\bLOW_MEMORY\b/.test(line)) this.trouble ??= `the board printed "${text}"`;
    for (const awaited of this.unprinted) if (line.includes(awaited)) this.unprinted.delete(awaited);
  }

  powerOff(untilMs: number): void {
    this.cutRadios();
    this.powered = false;
    this.cutPower();
    this.powerOnAtMs = this.powerOnAtMs === Infinity ? untilMs : Math.max(untilMs, this.powerOnAtMs);
  }

  protected cutPower(): void {
    this.board?.cutPower?.();
  }

  /** Keeps the interpreter busy, as a slow handler or a flash erase does. */
  stall(ms: number): void {
    if (this.powered) this.evaluate(`(function(t){while(getTime()<t);})(getTime()+${ms / 1000})`);
  }

  stepClock(ms: number): void {
    if (!this.powered) return;
    this.evaluate(
      `(function(t,s){setTime(t+s);t=Math.abs(getTime()-t-s)<Math.abs(s)/2+0.001;` +
        `if(t&&global.kitelineBench)kitelineBench.stepped(s);print("${STEPPED}"+t)})(getTime(),${ms / 1000})`,
    );
  }

  override serve(): number {
    const boardMs = super.serve();
    if (!this.isDueToBoot()) return Math.min(boardMs, this.nextMs());
    this.boot();
    return this.rig.nowMs;
  }

  protected isDueToBoot(): boolean {
    return this.rig.nowMs >= this.powerOnAtMs;
  }

  protected nextMs(): number {
    return this.powerOnAtMs;
  }

  protected boot(): void {
    this.powerOnAtMs = Infinity;
    this.setup.eventLog.rebooted("aircraft", this.rig.nowMs);
    this.powered = true;
    void this.restart();
  }
}
