import type { Transmitter } from "./transmitter.js";

/** Half-duplex air: two transmitters take turns, and one with nothing to send yields at once. */
export class TimeDivision {
  /** The next moment at which the holder may send. */
  clockMs = 0;
  private turnStartMs = 0;

  constructor(
    private holder: Transmitter,
    private waiter: Transmitter,
    private readonly turnMs: number,
    private readonly gapMs: number,
  ) {}

  advance(nowMs: number): void {
    while (this.clockMs <= nowMs) {
      const { holder, clockMs } = this;
      holder.admit(clockMs);
      const runEndMs = clockMs + holder.nextRunBytes() * holder.airByteMs;
      // A run longer than a whole turn has to start all the same.
      const fits = runEndMs <= this.turnStartMs + this.turnMs || clockMs === this.turnStartMs;
      if (fits && holder.sendAt(clockMs)) this.clockMs += holder.airByteMs;
      else this.yieldTurn();
    }
  }

  private yieldTurn(): void {
    this.holder.endPacket();
    [this.holder, this.waiter] = [this.waiter, this.holder];
    this.clockMs += this.gapMs;
    this.turnStartMs = this.clockMs;
  }
}
