/** The outside programs, scratch folders and named pipes that boards are made of. */

import { type ChildProcess, execFileSync } from "node:child_process";
import { once } from "node:events";
import { accessSync, constants, mkdtempSync, openSync, rmSync, statSync } from "node:fs";
import { Socket } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";

const children = new Set<ChildProcess>();

function killChildren(): void {
  for (const child of children) child.kill("SIGKILL");
}

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function findOnPath(name: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find(isExecutable);
}

/** The program that an environment variable names, else the one of this name on the PATH. */
export function findProgram(variable: string, name: string): string | undefined {
  const named = process.env[variable];
  if (!named) return findOnPath(name);
  const path = isExecutable(named) ? resolve(named) : findOnPath(named);
  if (!path) throw new Error(`${variable} names ${named}, which is not a program: correct it or unset it`);
  return path;
}

/** Makes sure that a child does not outlive this process. */
export function adopt<Child extends ChildProcess>(child: Child): Child {
  if (children.size === 0) process.on("exit", killChildren);
  children.add(child);
  child.once("close", () => {
    children.delete(child);
    if (children.size === 0) process.off("exit", killChildren);
  });
  return child;
}

/** Ends an adopted child, and waits until it is gone. */
export async function end(child: ChildProcess, signal: NodeJS.Signals = "SIGKILL"): Promise<void> {
  if (!children.has(child)) return;
  const closed = once(child, "close");
  child.kill(signal);
  await closed;
}

export function makeScratchFolder(use: string): string {
  return mkdtempSync(join(tmpdir(), `kiteline-${use}-`));
}

export function removeFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true });
}

/** Gives `work` a folder that is removed afterwards. */
export function inScratchFolder<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = makeScratchFolder("bench");
  return work(folder).finally(() => removeFolder(folder));
}

/** Makes a named pipe and opens this end of it. Opening for both directions never waits for the other end. */
export function openFifo(path: string, direction: "read" | "write"): Socket {
  execFileSync("mkfifo", [path]);
  const fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  return new Socket({ fd, readable: direction === "read", writable: direction === "write" });
}
