/** The most that any one stage of the ether holds. Bytes beyond it are dropped, and counted as overflow. */
const QUEUE_LIMIT_BYTES = 1 << 20;

/** A ring of bytes, each with a time that is no earlier than the one before. */
export class ByteQueue {
  length = 0;
  private head = 0;
  private mask = 255;
  // Sixteen bits, so that a stage can carry a flag above the byte.
  private values = new Uint16Array(256);
  private timesMs = new Float64Array(256);

  /** False when the queue is at its limit. */
  push(value: number, atMs: number): boolean {
    if (this.length > this.mask) {
      if (this.length >= QUEUE_LIMIT_BYTES) return false;
      this.grow();
    }
    const slot = (this.head + this.length++) & this.mask;
    this.values[slot] = value;
    this.timesMs[slot] = atMs;
    return true;
  }

  peek(offset: number): number {
    return this.values[(this.head + offset) & this.mask];
  }

  /** Infinity past the end. */
  timeMs(offset: number): number {
    return offset < this.length ? this.timesMs[(this.head + offset) & this.mask] : Infinity;
  }

  shift(): number {
    const value = this.values[this.head];
    this.head = (this.head + 1) & this.mask;
    this.length--;
    return value;
  }

  /** How many bytes have a time of `atMs` or before. */
  countDue(atMs: number): number {
    let low = 0;
    let high = this.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.timeMs(middle) <= atMs) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The time of the last byte that is within `spanMs` of the first. */
  chunkEndMs(spanMs: number): number {
    return this.length === 0 ? Infinity : this.timeMs(this.countDue(this.timeMs(0) + spanMs) - 1);
  }

  private grow(): void {
    const values = new Uint16Array(this.length * 2);
    const timesMs = new Float64Array(this.length * 2);
    for (let offset = 0; offset < this.length; offset++) {
      values[offset] = this.peek(offset);
      timesMs[offset] = this.timeMs(offset);
    }
    this.values = values;
    this.timesMs = timesMs;
    this.head = 0;
    this.mask = values.length - 1;
  }
}
