import { onInterrupt } from "../signals.js";

/** Runs work that ends itself when its signal says that the user has interrupted it. */
export function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const stop = new AbortController();
  const giveSignalsBack = onInterrupt(() => stop.abort());
  return work(stop.signal).finally(giveSignalsBack);
}
