/** The sweep's payloads. Each repeats its own number, so any sizeable piece of it can be told on the wire. */

export const MIN_MESSAGE_BYTES = 16;

export function tagOf(message: number): string {
  return `#${message};`;
}

export function payloadOf(message: number, length: number): Uint8Array {
  return Buffer.alloc(length, tagOf(message), "latin1");
}

export function numberOf(payload: Uint8Array): number {
  return Number.parseInt(Buffer.from(payload.subarray(1, MIN_MESSAGE_BYTES)).toString("latin1"), 10);
}
