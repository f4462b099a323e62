/** Runs the `kiteline` command as a user would. KITELINE_TEST_SOURCE=1 runs the source instead of dist/. */

import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { onTestFinished } from "vitest";
import { packageRoot } from "../../host/package-root.js";

const STOP_PATIENCE_MS = 10_000;
const TSX = pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href;

/** Node's arguments that start the command. */
export const CLI_ARGS = process.env.KITELINE_TEST_SOURCE
  ? ["--import", TSX, join(packageRoot(), "cli.ts")]
  : [join(packageRoot(), "dist/cli.js")];

interface CliOptions {
  cwd?: string;
  env?: Record<string, string | undefined>;
  /** Written to stdin, which is then closed. */
  input?: string;
  /** Gives it a process group of its own, as a shell does. */
  detached?: boolean;
}

/** A folder that is removed when the test ends. */
export function tempDir() {
  const path = mkdtempSync(join(tmpdir(), "kiteline-"));
  onTestFinished(() => rmSync(path, { recursive: true, force: true, maxRetries: 5 }));
  return path;
}

/** Waits until `condition` gives something truthy, and returns that. */
export async function until<T>(condition: () => T | Promise<T>, timeoutMs = 50_000) {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    const value = await condition();
    if (value) return value as NonNullable<T>;
    if (performance.now() > deadline) throw new Error(`timed out waiting for ${condition}`);
    await sleep(10);
  }
}

/** Starts the command. It is stopped when the test ends, if it still runs. */
export function startCli(args: string[], options: CliOptions = {}) {
  const child = spawn(process.execPath, [...CLI_ARGS, ...args], {
    cwd: options.cwd,
    detached: options.detached,
    env: { ...process.env, ...options.env },
  });
  let stdout = "";
  let stderr = "";
  let ended = false;
  child.stdout.setEncoding("utf8").on("data", (text) => {
    stdout += text;
  });
  child.stderr.setEncoding("utf8").on("data", (text) => {
    stderr += text;
  });
  child.stdin.on("error", () => {});
  if (options.input !== undefined) child.stdin.end(options.input);
  const exited = new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) => {
    child.on("close", (code) => {
      ended = true;
      resolve({ code, stdout, stderr });
    });
  });
  onTestFinished(async () => {
    // Asked first, so that it stops the interpreters and other programs that it started.
    child.kill("SIGTERM");
    await until(() => ended, STOP_PATIENCE_MS).catch(() => child.kill("SIGKILL"));
  });
  return {
    child,
    exited,
    stdout: () => stdout,
    stderr: () => stderr,
    /** Resolves with the first match in stdout or stderr. */
    async waitFor(pattern: RegExp, timeoutMs?: number) {
      const find = () => pattern.exec(stdout) ?? pattern.exec(stderr);
      await until(() => find() || ended, timeoutMs).catch(() => {});
      const match = find();
      if (!match) throw new Error(`no ${pattern} in:\n${stdout.slice(-2000)}\n${stderr.slice(-2000)}`);
      return match;
    },
    stop(signal: NodeJS.Signals = "SIGINT") {
      child.kill(signal);
      return exited;
    },
  };
}

/** Runs the command to its end. */
export function runCli(args: string[], options: CliOptions = {}) {
  return startCli(args, { input: "", ...options }).exited;
}
