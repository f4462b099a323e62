/** Small running measures for the link's status. */

const LOSS_MEMORY_SAMPLES = 8;
/** Samples further apart span an outage, which the link's state has shown, and which says nothing of the loss now. */
const OUTAGE_MS = 5000;

/** The recent share of frames lost, from the two ends' running counts. */
export class LossMeter {
  private last: { sent: number; arrived: number; atMs: number } | undefined;
  private sent = 0;
  private arrived = 0;

  /** Both counts may wrap at 16 bits. */
  sample(sent: number, arrived: number, atMs: number): void {
    if (this.last && atMs - this.last.atMs < OUTAGE_MS) {
      const newlySent = (sent - this.last.sent) & 0xffff;
      const keep = 1 - 1 / LOSS_MEMORY_SAMPLES;
      this.sent = this.sent * keep + newlySent;
      this.arrived = this.arrived * keep + ((arrived - this.last.arrived) & 0xffff);
    }
    this.last = { sent, arrived, atMs };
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
