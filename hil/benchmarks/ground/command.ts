/** The built `kiteline` command in a process of its own, which tells what it has used. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { packageRoot } from "../../../host/package-root.js";
import { adopt, end } from "../../board/programs.js";

const MAX_SAID_CHARACTERS = 2 ** 20;
/** Loaded into that process. */
const PROBE = `data:text/javascript,process.on("message", (collects) => {
  if (collects) gc();
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage(), { user, system } = process.cpuUsage();
  process.send({ liveBytes: heapUsed + arrayBuffers, rss, cpuUs: user + system });
}).channel.unref()`;

export type Usage = Record<"liveBytes" | "rss" | "cpuUs", number>;

export function startCommand(name: string, flags: string[]) {
  const node = ["--expose-gc", "--import", PROBE, join(packageRoot(), "dist/cli.js")];
  const child = adopt(
    spawn(process.execPath, [...node, name, ...flags, "--http-port", "0"], {
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    }),
  );
  let said = "";
  child.stderr?.on("data", (text) => (said = (said + text).slice(-MAX_SAID_CHARACTERS)));
  const closed = once(child, "close");

  /** The same promise, but it fails as soon as the command stops. */
  function whileRunning<Result>(promise: Promise<Result>): Promise<Result> {
    const stopped = closed.then(() => {
      throw new Error(`kiteline ${name} stopped; try "npm run build". It said: ${said}`);
    });
    return Promise.race([promise, stopped]);
  }

  return {
    /** Gives the pattern's group. */
    async untilSaid(pattern: RegExp, times = 1): Promise<string> {
      for (;;) {
        const matches = [...said.matchAll(pattern)];
        if (matches.length >= times) return matches[0][1];
        await whileRunning(sleep(50));
      }
    },
    /** With `collects`, after a collection of its garbage. */
    async usageAfter(delayMs: number, collects = false): Promise<Usage> {
      await whileRunning(sleep(Math.max(0, delayMs)));
      child.send(collects);
      return (await whileRunning(once(child, "message")))[0];
    },
    stop: () => end(child, "SIGINT"),
  };
}
