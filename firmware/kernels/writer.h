/* Readies frames for the line. The twins are `protect` in shared/kernels/reed-solomon.ts, and shared/link/transmitter.ts. */

enum { PIECE_BYTES = 256 };

/* The trailer of shared/link/check.ts. */
HELPER JsVar *checksumOf(const Host *host, JsVar *crc32, JsVar *bytes) {
  int sum = integerOf(host, callWith(host, crc32, host->lock(bytes), 0));
  return copyOf(host, (uint8_t *)&sum, sizeof sum);
}

HELPER JsVar *protectFrame(const Host *host, JsVar *frame, int strength) {
  uint8_t bytes[BLOCK_BYTES + 1];
  int size = takeString(host, frame, bytes, BLOCK_BYTES);
  return size > BLOCK_BYTES ? host->lock(frame) : copyOf(host, bytes, protect(bytes, size, strength));
}

/* Up to `count` bytes from `at` on, escaped, and a delimiter if they end the frame. */
HELPER JsVar *escapePiece(const Host *host, JsVar *frame, int at, int count) {
  /* Escaped bytes fill it from the front, and never catch up with the others. */
  uint8_t bytes[2 * PIECE_BYTES + 1], *from = bytes + PIECE_BYTES, *to = bytes;
  int size = takeString(host, frame, from, PIECE_BYTES);
  if ((unsigned)at > (unsigned)size) return 0;
  if (count > size - at) count = size - at;
  if (size > PIECE_BYTES) takePart(host, frame, at, count, from);
  else from += at;
  for (int left = count; left > 0; left--) {
    int byte = *from++;
    if (byte == DELIMITER || byte == ESCAPE) {
      *to++ = ESCAPE;
      byte ^= ESCAPE_MASK;
    }
    *to++ = byte;
  }
  if (at + count == size) *to++ = DELIMITER;
  return copyOf(host, bytes, to - bytes);
}
