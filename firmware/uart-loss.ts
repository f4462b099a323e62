/**
 * Espruino 2v26 to 2v29 join a UART's queued events to the first of them, and lose them if that one is long enough to
 * be stored in one piece (espruino/Espruino#2718). No program can get them back, but it can tell where.
 */

declare const E: { getAddressOf(value: unknown, ofItsBytes: boolean): number };

/** Another event follows only one that had no room for what came next: a byte, or on Linux up to 32. */
const enum UartLoss {
  FullEventBytes = 62,
  LinuxEventBytes = 32,
}

/** The length from which an event may be cut short; infinite on an interpreter without the fault. */
export function riskyEventBytes(): number {
  if (!/^2v2\d$/.test(process.version)) return Infinity;
  return process.env.BOARD === "LINUX" ? UartLoss.LinuxEventBytes : UartLoss.FullEventBytes;
}

/** Whether bytes may be missing just after those of a `data` event that has at least that length. */
export function isCutShort(event: string): boolean {
  return !!E.getAddressOf(event, true);
}
