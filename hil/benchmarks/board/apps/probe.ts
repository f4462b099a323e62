/** What `kiteline bench-board` expects of an app that it measures. */

declare const marks: number[];
declare function getTime(): number;

/** A command handler that notes when it was entered. */
export function mark(): void {
  marks.push(getTime());
}

/** `start` opens the link, and returns the timer that offers the telemetry, if there is one. */
export function expose(start: () => unknown): void {
  const globals = globalThis as Record<string, unknown>;
  globals.start = (): void => {
    globals.appTimer = start();
  };
}
