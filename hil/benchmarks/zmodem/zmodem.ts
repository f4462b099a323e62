/** Moves a file through the proxy with lrzsz's `sz` and `rz`: a peer that shares nothing with Kiteline. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { adopt, end, findOnPath } from "../../board/programs.js";
import type { Direction, Radio } from "../../ether/index.js";
import { EtherProxy, type ProxyCounters } from "../../proxy/proxy.js";
import { randomBytes, seededRandom } from "../../random.js";

/** One second, the shortest that `rz` takes. Its default of ten would be most of a noisy transfer. */
const RZ_TIMEOUT_ARGS = ["--timeout", "10"];
const WATCH_EVERY_MS = 20;

export interface Transfer {
  /** Undefined unless the file arrived whole and right, in time. */
  bytesPerSecond: number | undefined;
  counters: Record<Direction, ProxyCounters>;
}

export interface TransferOptions {
  radio: Radio;
  seed: number;
  fileBytes: number;
  limitMs: number;
  szArgs: readonly string[];
}

export function hasLrzsz(): boolean {
  return findOnPath("sz") !== undefined && findOnPath("rz") !== undefined;
}

export async function transferByZmodem({
  radio,
  seed,
  fileBytes,
  limitMs,
  szArgs,
}: TransferOptions): Promise<Transfer> {
  const folder = mkdtempSync(join(tmpdir(), "kiteline-zmodem-"));
  const content = randomBytes(seededRandom(seed, "file"), fileBytes);
  const inbox = join(folder, "inbox");
  mkdirSync(inbox);
  writeFileSync(join(folder, "file"), content);
  // The clock starts at the sender's first byte, so that the time to start a program is left out.
  let startMs: number | undefined;
  const proxy = new EtherProxy({ radio, seed });
  proxy.tap = ({ direction, atMs }) => {
    if (direction === "down") startMs ??= atMs;
  };
  const rz = adopt(spawn("rz", ["--binary", "--quiet", ...RZ_TIMEOUT_ARGS], { cwd: inbox }));
  const sz = adopt(spawn("sz", ["--binary", "--quiet", ...szArgs, "file"], { cwd: folder }));
  for (const [child, direction] of [
    [rz, "up"],
    [sz, "down"],
  ] as const) {
    child.stderr.resume();
    // Either may end while the other still writes to it.
    proxy.attach(
      direction,
      Duplex.from({ readable: child.stdout, writable: child.stdin }).on("error", () => {}),
    );
  }
  // It stops when the file is whole: the farewell that follows can take several timeouts.
  let tookMs: number | undefined;
  const watcher = setInterval(() => {
    proxy.wake();
    const path = join(inbox, "file");
    const whole = statSync(path, { throwIfNoEntry: false })?.size === fileBytes;
    if (whole && readFileSync(path).equals(content)) tookMs ??= proxy.nowMs - (startMs ?? 0);
    if (whole || proxy.nowMs > limitMs) rz.kill("SIGKILL");
  }, WATCH_EVERY_MS);
  try {
    await once(rz, "exit");
    await sleep(2 * WATCH_EVERY_MS);
    return { bytesPerSecond: tookMs && (1000 * fileBytes) / tookMs, counters: proxy.counters() };
  } finally {
    clearInterval(watcher);
    await proxy.close();
    sz.stdout.destroy();
    await end(sz);
    rmSync(folder, { recursive: true, force: true });
  }
}
