/** Runs checks on several threads. Each thread builds the same list, so a check is named by its position. */
import { availableParallelism } from "node:os";
import { parentPort, Worker } from "node:worker_threads";
import type { Conclusion, Verification } from "./check.js";

const MAX_THREADS = 8;
/** A search keeps its frontier in memory, and makes much short-lived garbage. */
const THREAD_LIMITS = { maxOldGenerationSizeMb: 4096, maxYoungGenerationSizeMb: 96 };

/** A check that throws has failed. */
async function outcomeOf(check: Verification): Promise<Conclusion> {
  try {
    return await check.run();
  } catch (error) {
    return { passed: false, finding: error instanceof Error ? error.message : String(error) };
  }
}

/** What each thread does. */
export function serveChecks(checks: readonly Verification[]): void {
  parentPort?.on("message", async (position: number) =>
    parentPort?.postMessage(await outcomeOf(checks[position])),
  );
}

/** `script`, given this process's arguments, must call `serveChecks` with the same checks. */
export function startChecks(script: URL, count: number): Promise<Conclusion>[] {
  const settlers: ((outcome: Conclusion) => void)[] = [];
  const outcomes = Array.from(
    { length: count },
    () => new Promise<Conclusion>((settle) => settlers.push(settle)),
  );
  let taken = 0;

  function startThread(): void {
    const thread = new Worker(script, { argv: process.argv.slice(2), resourceLimits: THREAD_LIMITS });
    let position = 0;
    const takeNext = (): void => {
      position = taken++;
      if (position < count) thread.postMessage(position);
      else void thread.terminate();
    };
    thread.on("message", (outcome: Conclusion) => {
      settlers[position](outcome);
      takeNext();
    });
    thread.on("error", (error) => {
      settlers[position]?.({ passed: false, finding: error.message });
      if (taken < count) startThread();
    });
    takeNext();
  }

  for (let i = 0; i < Math.min(count, availableParallelism(), MAX_THREADS); i++) startThread();
  return outcomes;
}
