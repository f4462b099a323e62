/** `turns` is the rule that, on a radio that does not take them, the two ends never speak at once. */
export type Guarantee =
  "G1" | "G2" | "G3" | "G4" | "G5" | "G6" | "G7" | "G8" | "G9" | "G10" | "G11" | "turns";

export interface Violation {
  guarantee: Guarantee;
  /** Which message it was, and what happened to it. */
  message: string;
  atMs: number;
  /** Repeats the run. */
  seed: number;
}

/** What a ledger found. `unknown` is a payload that its direction never carried, which may be an echo. */
export type Finding = Pick<Violation, "guarantee" | "message"> & { unknown?: Uint8Array };

export function describeViolation({ guarantee, message, atMs, seed }: Violation): string {
  return `${guarantee} broken at ${(atMs / 1000).toFixed(3)} s: ${message} (seed ${seed})`;
}

const SHOWN_BYTES = 8;

export function describePayload(payload: Uint8Array): string {
  const hex = Buffer.from(payload.subarray(0, SHOWN_BYTES)).toString("hex");
  return `${payload.length} bytes, ${hex}${payload.length > SHOWN_BYTES ? "..." : ""}`;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return true;
}
