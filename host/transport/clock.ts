/** Time as the host sees it. Benchmarks and tests put in one that they advance themselves. */
export interface Clock {
  /** It may run slower than the wall clock, which has then not leapt. */
  mayLag?: boolean;
  /** Set where time is simulated. */
  virtual?: {
    /** The Unix time at which it read 0. */
    epochMs: number;
    /** The same promise, but time passes while it is awaited. */
    runFor<Result>(promise: Promise<Result>): Promise<Result>;
  };
  /** Monotonic. */
  nowMs(): number;
  /** Calls back once, after the delay. Returns a function that cancels the call. */
  after(delayMs: number, callback: () => void): () => void;
}

export const SYSTEM_CLOCK: Clock = {
  nowMs: () => performance.now(),
  after(delayMs, callback) {
    const timer = setTimeout(callback, Math.max(0, Math.ceil(delayMs)));
    return () => clearTimeout(timer);
  },
};
