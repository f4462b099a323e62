/** One point of a direction's timing, from which its queue and its rate are found. */
export interface DelaySample {
  /** When it arrived. */
  atMs: number;
  delayMs: number;
  /** Running totals of the bytes sent before it, and of those that arrived. */
  sentBytes: number;
  arrivedBytes: number;
}
