/** Lists an aircraft's files and fetches them, over whatever carries them. */

import type { FileAction, FileList, OfferedFile } from "../files/file-list.js";

export interface FileCarrier {
  act(action: FileAction): unknown;
  list(): FileList;
  /** Lets the transfer go on for a moment. */
  step(): Promise<void>;
  /** What is wrong with the link, if that is known. */
  why?(): string | undefined;
}

export interface PullFilesOptions {
  /** Default: all that are offered. */
  names?: string[];
  onlyList?: boolean;
  /** How long nothing may arrive. */
  timeoutMs: number;
  signal?: AbortSignal;
  onStep(text: string): void;
  /** Gives what is told the share of a file that has come since. */
  startMeter(): (share: number) => void;
}

/** Gives the files that were asked for, each saved or failed. */
export async function pullFiles(carrier: FileCarrier, options: PullFilesOptions): Promise<OfferedFile[]> {
  const until = async (isDone: () => unknown): Promise<void> => {
    let [list, newsMs] = [carrier.list(), performance.now()];
    while (!isDone()) {
      if (options.signal?.aborted)
        throw new Error("stopped; the same command goes on where this one left off");
      if (carrier.list() !== list) [list, newsMs] = [carrier.list(), performance.now()];
      if (performance.now() > newsMs + options.timeoutMs) {
        const why =
          carrier.why?.() ?? "telemetry or a spool may be taking all of the air, so give a longer --timeout";
        throw new Error(`nothing came for ${options.timeoutMs / 1000} s: ${why}`);
      }
      await carrier.step();
    }
  };
  await until(() => carrier.list().listedMs);
  if (options.onlyList) return [...carrier.list().files];
  const names = options.names ?? carrier.list().files.map(({ name }) => name);
  const pulled: OfferedFile[] = [];
  for (const name of new Set(names)) {
    const file = (): OfferedFile => carrier.list().files.find((each) => each.name === name) as OfferedFile;
    const meter = options.startMeter();
    let startBytes = Infinity;
    carrier.act({ action: "fetch", name });
    options.onStep(`Fetching ${name}`);
    await until(() => {
      const { state, receivedBytes, sizeBytes } = file();
      // Only these states have the two sizes from one version of the file.
      if (state === "arriving") {
        startBytes = Math.min(startBytes, receivedBytes);
        meter((receivedBytes - startBytes) / (sizeBytes - startBytes));
      } else if (state === "saved" && startBytes < Infinity) meter(1);
      return state === "saved" || state === "failed";
    });
    pulled.push(file());
  }
  return pulled;
}
