import type { Report } from "./report.js";

/** What the command line asks of a suite. Each suite has its own defaults. */
export interface Choices {
  seeds(defaultCount?: number): number[];
  /** The rows whose names hold one of the words after `--only`. */
  only<Name extends string, Row>(rows: Record<Name, Row>): [Name, Row][];
  /** False if KCP is left out, or not installed. */
  kcp: boolean;
  file?: string;
  seconds?: number;
  count?: number;
}

export type Suite = (report: Report, choices: Choices) => void | Promise<void>;
