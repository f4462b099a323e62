/* The outbox's two copies. The twins are `send_` and `read_` in shared/gdp/outbox.ts. */

enum { LONG_RECORD = 240 };

typedef struct {
  /* The outbox's cursor: where the next record goes, and short of where that needs no thought. */
  int at, stop;
  uint8_t *bytes;
  int size;
  JsVar *sendSlowly;
} Ring;

HELPER JsVar *send(Ring *ring, const Host *host, JsVar *payload) {
  int room = ring->stop - ring->at - 1;
  if (room >= LONG_RECORD) room = LONG_RECORD - 1;
  int size = takeString(host, payload, ring->bytes + ring->at + 1, room);
  if (!size || size > room) return callWith(host, ring->sendSlowly, host->lock(payload), host->newInteger(size));
  ring->bytes[ring->at] = size;
  ring->at += size + 1;
  return host->newBool(1);
}

/* Up to `size` bytes from position `at` on, as far as the ring's end. */
HELPER JsVar *read(Ring *ring, const Host *host, int at, int size) {
  return copyOf(host, ring->bytes + at, size < ring->size - at ? size : ring->size - at);
}
