/** The signals that end a program, as every command takes them: the first asks, and a later one insists. */

/**
 * Windows sends SIGBREAK for Ctrl-Break, and SIGHUP when its console window is closed. Elsewhere SIGBREAK is
 * only a name that never fires.
 */
const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"] as const;
/** Under npm one Ctrl-C arrives twice: from the terminal, and passed on. */
const ECHO_MS = 500;
/** How long a stalled reader of the output may keep a stopped station from exiting. */
const EXIT_GRACE_MS = 500;

type Signal = (typeof STOP_SIGNALS)[number];

/**
 * Calls `handler` once, at the first signal for which `counts` holds. A second Ctrl-C ends the process at
 * once. Call the result to give the signals back.
 */
export function onInterrupt(handler: () => void, counts = (_signal: Signal): boolean => true): () => void {
  let firstMs: number | undefined;
  const onSignal = (signal: Signal): void => {
    if (!counts(signal)) return;
    if (firstMs === undefined) {
      firstMs = performance.now();
      handler();
    } else if (signal !== "SIGHUP" && performance.now() - firstMs > ECHO_MS) {
      process.exit(1);
    }
  };
  for (const signal of STOP_SIGNALS) process.on(signal, onSignal);
  return () => {
    for (const signal of STOP_SIGNALS) process.off(signal, onSignal);
  };
}

/**
 * For `spawn`'s `detached`. Ctrl-C goes to a whole process group. Where this process handles it, its children
 * must live on until it stops them; where it does not, they must go with it.
 */
export function handlesInterrupts(): boolean {
  return process.listenerCount("SIGINT") > 0;
}

export interface Stop {
  readonly requested: Promise<void>;
  request(): void;
  /** Call when all is closed. Lets the process end, whatever stdin and stdout are doing. */
  finish(): void;
}

/** For a command that runs until it is stopped, by a signal or by `request`. */
export function watchForStop(): Stop {
  let request = (): void => {};
  const requested = new Promise<void>((resolve) => {
    request = resolve;
  });
  // Node undoes what nohup arranges, so a station that has no terminal ignores the hang-up itself.
  const onTerminal = [process.stdin, process.stdout, process.stderr].some((stream) => stream.isTTY);
  onInterrupt(request, (signal) => signal !== "SIGHUP" || onTerminal || process.platform === "win32");
  return {
    requested,
    request,
    finish(): void {
      process.stdin.destroy();
      setTimeout(() => process.exit(), EXIT_GRACE_MS).unref();
    },
  };
}
