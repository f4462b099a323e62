/** Small running measures for the link's status. */

/** Frames older than about this many count for little. */
const LOSS_MEMORY_FRAMES = 120;
const LOSS_MEMORY_SAMPLES = 8;

/** The recent share of frames lost, from the two ends' running counts. */
export class LossMeter {
  private last: { sent: number; arrived: number } | undefined;
  private sent = 0;
  private arrived = 0;

  /** Both counts may wrap at 16 bits. */
  sample(sent: number, arrived: number): void {
    if (this.last) {
      const newlySent = (sent - this.last.sent) & 0xffff;
      const keep = Math.min(1 - 1 / LOSS_MEMORY_SAMPLES, Math.exp(-newlySent / LOSS_MEMORY_FRAMES) + 0.5);
      this.sent = this.sent * keep + newlySent;
      this.arrived = this.arrived * keep + ((arrived - this.last.arrived) & 0xffff);
    }
    this.last = { sent, arrived };
  }

  get loss(): number | undefined {
    return this.sent > 0 ? Math.max(0, 1 - this.arrived / this.sent) : undefined;
  }
}

const SLOT_MS = 100;
const SLOTS = 20;

/** Bytes a second over the last two seconds. */
export class RateMeter {
  private slots: { slot: number; bytes: number }[] = [];

  add(bytes: number, nowMs: number): void {
    const slot = Math.floor(nowMs / SLOT_MS);
    const last = this.slots.at(-1);
    if (last?.slot === slot) last.bytes += bytes;
    else this.slots = [...this.slots.slice(-SLOTS), { slot, bytes }];
  }

  bytesPerSecond(nowMs: number): number {
    const now = Math.floor(nowMs / SLOT_MS);
    const whole = this.slots.filter(({ slot }) => slot >= now - SLOTS && slot < now);
    return (whole.reduce((sum, { bytes }) => sum + bytes, 0) * 1000) / (SLOTS * SLOT_MS);
  }
}
