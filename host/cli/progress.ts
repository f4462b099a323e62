const BAR_CHARACTERS = 24;
/** The first bytes only fill buffers, and tell nothing of the rate. */
const ESTIMATE_AFTER_MS = 1500;

/** A bar with the time left: one line that rewrites itself on a terminal, and four lines in a log. */
export function progressMeter(): (share: number) => void {
  let startMs: number | undefined;
  let shown = "";
  let quarters = 0;
  let last = 0;
  return (share) => {
    if (startMs === undefined || (share === 0 && last > 0)) [startMs, quarters] = [performance.now(), 0];
    last = share;
    const line = describeProgress(share, performance.now() - startMs);
    if (!process.stderr.isTTY) {
      if (Math.floor(share * 4) > quarters) console.error(line);
    } else if (line !== shown) {
      process.stderr.write(`${line}\x1b[K${share < 1 ? "\r" : "\n"}`);
    }
    shown = line;
    quarters = Math.max(quarters, Math.floor(share * 4));
  };
}

export function describeProgress(share: number, elapsedMs: number): string {
  const bar = "#".repeat(Math.floor(share * BAR_CHARACTERS)).padEnd(BAR_CHARACTERS, "-");
  const seconds = Math.ceil((elapsedMs * (1 - share)) / share / 1000);
  const time = seconds < 60 ? `${seconds} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  const isKnown = share > 0 && share < 1 && elapsedMs >= ESTIMATE_AFTER_MS;
  return `  [${bar}] ${Math.floor(share * 100)}%${isKnown ? `, about ${time} left` : ""}`;
}
