const clock = new Intl.DateTimeFormat("en-GB", { hour: "2-digit", minute: "2-digit", second: "2-digit" });

export function clockText(timeMs: number): string {
  return clock.format(timeMs);
}

export function fineClockText(timeMs: number): string {
  return `${clockText(timeMs)}.${String(Math.floor(timeMs % 1000)).padStart(3, "0")}`;
}

/** As a player shows it: 4:07, or 1:04:07. */
export function elapsedText(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const minutes = Math.floor(seconds / 60);
  const pad = (count: number): string => String(count % 60).padStart(2, "0");
  return minutes < 60
    ? `${minutes}:${pad(seconds)}`
    : `${Math.floor(minutes / 60)}:${pad(minutes)}:${pad(seconds)}`;
}
