import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { KcpClass } from "./link/kcp-end.js";
import type { Report } from "./report.js";

/** What the command line asks of a suite. Each suite has its own defaults. */
export interface Choices {
  seeds(defaultCount?: number): number[];
  /** The rows whose names hold one of the words after `--only`. */
  only<Row extends string | { name: string }>(rows: readonly Row[]): Row[];
  /** Undefined if it is left out, or not installed. */
  Kcp?: KcpClass;
  file?: string;
  seconds?: number;
  count?: number;
}

export type Suite = (report: Report, choices: Choices) => void | Promise<void>;

/** Gives `work` a folder that is removed afterwards. */
export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "kiteline-bench-"));
  return work(folder).finally(() => rmSync(folder, { recursive: true, force: true }));
}
