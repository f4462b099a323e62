/** Consistent overhead byte stuffing (Cheshire and Baker): the framing given to peers that have none. */

const LONGEST_RUN = 0xff;

/** The bytes without any zero, then a zero. */
export function cobsEncode(bytes: Uint8Array): Uint8Array {
  const frame = new Uint8Array(bytes.length + Math.ceil(bytes.length / (LONGEST_RUN - 1)) + 2);
  let codeAt = 0;
  let length = 1;
  for (const byte of bytes) {
    if (byte !== 0) frame[length++] = byte;
    if (byte === 0 || length - codeAt === LONGEST_RUN) {
      frame[codeAt] = length - codeAt;
      codeAt = length++;
    }
  }
  frame[codeAt] = length - codeAt;
  return frame.subarray(0, length + 1);
}

/** Decodes what came between two zeros; undefined if it is not COBS. */
export function cobsDecode(frame: Uint8Array): Buffer | undefined {
  const bytes = Buffer.allocUnsafe(frame.length);
  let length = 0;
  for (let at = 0; at < frame.length; ) {
    const code = frame[at++];
    const end = at + code - 1;
    if (code === 0 || end > frame.length) return undefined;
    while (at < end) bytes[length++] = frame[at++];
    if (code !== LONGEST_RUN && at < frame.length) bytes[length++] = 0;
  }
  return bytes.subarray(0, length);
}
