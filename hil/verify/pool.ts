/** Runs checks on several threads. Each thread builds the same list, so a check is named by its position. */
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { parentPort, Worker } from "node:worker_threads";
import type { Conclusion, Verification } from "./check.js";

const MAX_THREADS = 8;
/** A search keeps its frontier in memory, and makes much short-lived garbage. */
const THREAD_LIMITS = { maxOldGenerationSizeMb: 4096, maxYoungGenerationSizeMb: 96 };

/** What each thread does. */
export function serveChecks(checks: readonly Verification[]): void {
  parentPort?.on("message", async (position) => parentPort?.postMessage(await checks[position].run()));
}

/** `script`, given this process's arguments, must call `serveChecks` with the same checks. */
export function startChecks(script: URL, count: number): Promise<Conclusion>[] {
  const waiting: [position: number, settle: (outcome: Conclusion) => void][] = [];
  const outcomes = Array.from(
    { length: count },
    (_, position) => new Promise<Conclusion>((settle) => waiting.push([position, settle])),
  );

  async function runThread(): Promise<void> {
    const thread = new Worker(script, { argv: process.argv.slice(2), resourceLimits: THREAD_LIMITS });
    for (let next = waiting.shift(); next; next = waiting.shift()) {
      const [position, settle] = next;
      thread.postMessage(position);
      try {
        settle((await once(thread, "message"))[0]);
      } catch (error) {
        // A check that throws or runs out of memory has failed, and has ended its thread.
        settle({ passed: false, finding: (error as Error).message });
        return runThread();
      }
    }
    await thread.terminate();
  }

  for (let i = 0; i < Math.min(count, availableParallelism(), MAX_THREADS); i++) void runThread();
  return outcomes;
}
