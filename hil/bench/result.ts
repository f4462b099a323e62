/** What a run comes to. `kiteline hil run --json` prints it as it is, so it holds no date and no path. */
import type { ChipFigures } from "../board/pico/pico.js";
import type { Violation } from "../check/index.js";
import type { Direction, DirectionCounters } from "../ether/index.js";
import type { AircraftEnd } from "./aircraft.js";
import type { Measured } from "./figures.js";
import type { RigKind } from "./kinds.js";

export interface CheckResult {
  name: string;
  /** A check that this run gave no chance to fail is skipped, not passed. */
  status: "passed" | "failed" | "skipped";
  message: string;
}

export interface RunResult extends Partial<Measured> {
  scenario: string;
  description: string;
  rig: RigKind;
  board: string;
  seed: number;
  verdict: "pass" | "fail" | "error";
  /** Why the rig broke. Such a run has no checks and no figures. */
  error?: string;
  durationMs: number;
  /** With the time taken to settle. */
  elapsedMs: number;
  checks: CheckResult[];
  /** What the verdict cannot vouch for. */
  warnings: string[];
  violations: Violation[];
  faults: { fromMs: number; toMs: number; label: string }[];
  /** What the ether carried, and what it did to it. */
  ether?: Record<Direction, DirectionCounters>;
  /** Of an emulated chip. */
  chip?: ChipFigures;
  /** Of every byte that either end wrote or received. */
  wireSha256?: string;
  console: AircraftEnd["lines"];
}

export function judged(name: string, passed: boolean, message: string): CheckResult {
  return { name, status: passed ? "passed" : "failed", message };
}

export function skipped(name: string, message: string): CheckResult {
  return { name, status: "skipped", message };
}
