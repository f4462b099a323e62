/** The bench's test messages. Each names itself, so either end can tell which one arrived, and whether intact. */

export const ID_BYTES = 4;

/**
 * The id, then `pattern` from an offset that the id chooses. The low byte is mixed into the others:
 * runs of zeros would make the messages cheaper or dearer to frame than random ones.
 */
export function makePayload(id: number, sizeBytes: number, pattern: string): string {
  return (
    String.fromCharCode(id & 255, (id ^ (id >> 8)) & 255, (id ^ (id >> 16)) & 255, (id ^ (id >> 24)) & 255) +
    pattern.substr(id & 255, sizeBytes - ID_BYTES)
  );
}

export function idOf(payload: string): number {
  const low = payload.charCodeAt(0);
  return (
    low |
    ((payload.charCodeAt(1) ^ low) << 8) |
    ((payload.charCodeAt(2) ^ low) << 16) |
    ((payload.charCodeAt(3) ^ low) << 24)
  );
}

export function isIntact(payload: string, sizeBytes: number, pattern: string): boolean {
  return (
    payload.length === sizeBytes &&
    payload.substr(ID_BYTES) === pattern.substr(payload.charCodeAt(0), sizeBytes - ID_BYTES)
  );
}
