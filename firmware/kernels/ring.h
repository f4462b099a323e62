/* The outbox's two copies. The twins are `send_` and `read_` in shared/gdp/outbox.ts. */

enum { LONG_RECORD = 240, MAX_BYTES = 1024 };

typedef struct {
  /* The outbox's cursor: where the next record goes, and short of where that needs no thought. */
  int at, stop;
  uint8_t *bytes;
  int size;
  JsVar *sendSlowly;
} Ring;

/* Begins a record, and returns where its bytes go; or 0 if it needs thought. */
HELPER uint8_t *reserve(Ring *ring, int size) {
  int beyond = size - LONG_RECORD, end = ring->at + size + 1 + (beyond >= 0);
  if (!size || size > MAX_BYTES || end > ring->stop) return 0;
  uint8_t *to = ring->bytes + ring->at;
  if (beyond >= 0) *to++ = LONG_RECORD + (beyond >> 8);
  *to++ = beyond >= 0 ? beyond : size;
  ring->at = end;
  return to;
}

HELPER JsVar *send(Ring *ring, const Host *host, JsVar *payload) {
  int size = lengthOf(host, payload);
  uint8_t *to = reserve(ring, size);
  if (!to) return callWith(host, ring->sendSlowly, host->lock(payload), host->newInteger(size));
  takeAll(host, payload, to);
  return host->newBool(1);
}

/* Up to `size` bytes from position `at` on, as far as the ring's end. */
HELPER JsVar *read(Ring *ring, const Host *host, int at, int size) {
  return copyOf(host, ring->bytes + at, size < ring->size - at ? size : ring->size - at);
}
