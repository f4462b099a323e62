import type { Entry } from "../entries/entry.js";
import type { LocalCommand } from "./local-command.js";

/** How a running station shows itself on the command line. */
export interface TerminalView {
  /** A line for the operator that is no entry. */
  print(line: string): void;
  close(): Promise<void>;
}

export interface ViewOptions {
  /** JSON Lines, on a terminal too. */
  json?: boolean;
  /** Only what is notable: as text on stdout, unless `json` is set. */
  events?: boolean;
  /** Further commands to offer. */
  commands?: LocalCommand[];
  /** The operator asked to stop. */
  onQuit(): void;
}

const NOTABLE = new Set<Entry["kind"]>([
  "event",
  "loss",
  "command",
  "outcome",
  "definitions",
  "marker",
  "aircraft",
]);

/** Whether an entry is rare enough to have a line of its own in a log. */
export function isNotable(entry: Entry): boolean {
  return entry.kind === "log" ? entry.level !== "debug" : NOTABLE.has(entry.kind);
}
