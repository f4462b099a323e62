/**
 * What the bench and its firmware say to each other. They talk over the board's console, so the verdict
 * does not rest on the link that is on trial.
 *
 * The host calls `kitelineBench`. The board prints `#kb ready` at boot, and from `start` to `end` a line
 * of `#kb <line number> <item> <item> ...`. An item is a letter and comma-separated fields.
 */

export const MARK = "#kb ";
export const READY = "ready";
export const REPORT_EVERY_MS = 100;
/** Times are counted from `start`, in this many ticks a second. */
export const TICKS_PER_SECOND = 10_000;

export const enum Item {
  /** Time, then the first id not yet taken. */
  GdpAccepted = " a",
  GdpRefused = " r",
  /** Time. */
  WdpSent = " s",
  WdpRefused = " x",
  /** Time, then in base64 the message's id bytes, or "!" and all of it if it is damaged. */
  GdpDelivered = " g",
  /** Time, the message as above, then the channel. */
  WdpDelivered = " w",
  /** Time, then the report as JSON in base64. */
  Loss = " l",
  /** The time at which the line was printed, from which the host learns the board's clock. */
  Clock = " t",
  /** Every message that the board will send has been listed. */
  Stopped = " p",
  /** The last item. */
  Ended = " e",
}

export interface BenchPlan {
  baud: number;
  name?: string;
  backlogBytes: number;
  wdpMaxAgeMs?: number;
  maxFramesPerSecond?: number;
  avoidBytes?: readonly number[];
  /** In base64. */
  key?: string;
  /** In base64: the bytes that, repeated, fill the messages. */
  pattern: string;
  /** Every `everyMs`, up to `burst` messages. */
  gdp?: { firstId: number; sizeBytes: number; everyMs: number; burst: number };
  wdp?: { firstId: number; sizeBytes: number; everyMs: number; channel: number; channels: number };
  /** The sizes of the ground's messages. */
  upGdpBytes: number;
  upWdpBytes: number;
  /** The length of the longest message, plus the greatest offset into the pattern. */
  patternBytes: number;
}

export interface BenchCommands {
  start(plan: BenchPlan): void;
  /** Stops making traffic. The link and the reports go on. */
  stop(): void;
  /** Stops the reports too, after a last one. */
  end(): void;
  /** `setTime` has moved the clock by this much. */
  stepped(seconds: number): void;
}
