/** The firmware in the Node stand-in, in virtual time. A seed repeats a run exactly. */
import { StandIn } from "../board/stand-in.js";
import { seededRandom } from "../random.js";
import type { Rig, RigEvent, RigTraits } from "./rig.js";

export class VirtualRig implements Rig {
  readonly description = "Node stand-in for Espruino, in virtual time";
  readonly traits: RigTraits = { needsPacing: true, ownDelayMs: 0, hasConsole: true };
  private readonly board: StandIn;
  private events: RigEvent[] = [];
  private clockMs = 0;

  constructor(code: string, baud: number, seed: number) {
    this.board = new StandIn({
      code: `Math.random = kitelineRandom; ${code}`,
      baud,
      globals: { kitelineRandom: seededRandom(seed, "board") },
      onRadio: (bytes) => this.events.push({ kind: "radio", bytes }),
      onConsole: (line) => this.events.push({ kind: "console", line, atMs: this.clockMs }),
    });
  }

  nowMs(): number {
    return this.clockMs;
  }

  timingErrorMs(): number {
    return 0;
  }

  wait(untilMs: number): void {
    if (this.events.length > 0) return;
    this.clockMs = Math.max(this.clockMs, Math.min(untilMs, this.board.nextEventMs()));
    this.board.advance(this.clockMs);
  }

  take(): RigEvent[] {
    const { events } = this;
    this.events = [];
    return events;
  }

  write(bytes: Uint8Array): void {
    this.board.receive(bytes, this.clockMs);
  }

  evaluate(code: string): void {
    try {
      this.board.evaluate(code);
    } catch (error) {
      this.events.push({ kind: "console", line: `Uncaught ${error}`, atMs: this.clockMs });
    }
  }

  restart(): void {
    this.board.restart(this.clockMs);
  }

  async close(): Promise<void> {}
}
