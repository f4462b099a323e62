/** How long a stalled reader of the output may keep a stopped station from exiting. */
const EXIT_GRACE_MS = 500;

export interface Stop {
  readonly requested: Promise<void>;
  request(): void;
  /** Call when all is closed. Lets the process end, whatever stdin and stdout are doing. */
  finish(): void;
}

/** Turns the signals that end a program into a request to stop cleanly. A second one ends it at once. */
export function watchForStop(): Stop {
  let request = (): void => {};
  const requested = new Promise<void>((resolve) => {
    request = resolve;
  });
  let firstSignalMs: number | undefined;
  const onSignal = (): void => {
    // Under npm one Ctrl-C arrives twice: from the terminal, and passed on.
    firstSignalMs ??= performance.now();
    if (performance.now() - firstSignalMs > EXIT_GRACE_MS) process.exit(1);
    request();
  };
  const onTerminal = [process.stdin, process.stdout, process.stderr].some((stream) => stream.isTTY);
  process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  // Node undoes what nohup arranges, so a station that has no terminal ignores the hang-up itself.
  process.on("SIGHUP", onTerminal ? request : () => {});
  return {
    requested,
    request,
    finish(): void {
      process.stdin.destroy();
      setTimeout(() => process.exit(), EXIT_GRACE_MS).unref();
    },
  };
}
