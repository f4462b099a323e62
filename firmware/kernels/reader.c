/*
 * A UART's `data` listener: it cuts the bytes into frames and corrects them. Its twins are shared/link/deframer.ts
 * and corrector.ts, from which it differs only in giving up on a run sooner.
 */

#include "kernel.h"
#include "reed-solomon.h"

enum { DELIMITER = 0xc1, ESCAPE = 0xd9, ESCAPE_MASK = 0x55, INTERRUPT = 0x6e, TRUST_FRAMES = 8 };
/* The longest uplink frame with its parity, and one that interrupts it. reader.ts has the whole size. */
enum { HELD_BYTES = 320, EVENT_BYTES = 64 };

typedef struct {
  JsVar *onFrame;
  JsVar *onOverrun;
  /* The open frame runs from `start` to `end`. Before it lies the one that it interrupted. */
  uint16_t start, end;
  uint8_t isOpen, isEscaped, trust, spare;
  uint8_t held[HELD_BYTES];
} Reader;

static void pass(const Host *host, JsVar *handler, const uint8_t *bytes, int size) {
  host->unlock(callWith(host, handler, copyOf(host, bytes, size), 0));
}

static void endFrame(Reader *reader, const Host *host) {
  uint8_t *frame = reader->held + reader->start;
  int size = reader->end - reader->start;
  int decoded = decode(frame, size, reader->trust), strength = decoded & 0xff;
  if (decoded >> 8 < strength) reader->trust = TRUST_FRAMES;
  if (decoded) size -= 2 * strength + 1;
  else if (reader->trust) reader->trust--;
  reader->end = reader->start;
  reader->start = reader->isOpen = 0;
  pass(host, reader->onFrame, frame, size);
}

static void hold(Reader *reader, const Host *host, int byte) {
  if (reader->end == HELD_BYTES) {
    reader->start = reader->end = 0;
    pass(host, reader->onOverrun, reader->held, HELD_BYTES);
  }
  reader->held[reader->end++] = byte;
}

static void take(Reader *reader, const Host *host, int byte) {
  int isEscaped = reader->isEscaped;
  reader->isEscaped = 0;
  if (byte == DELIMITER) {
    if (isEscaped) hold(reader, host, ESCAPE_MASK);
    if (reader->isOpen) endFrame(reader, host);
    return;
  }
  reader->isOpen = 1;
  if (isEscaped && byte == INTERRUPT) {
    int size = reader->end - reader->start;
    for (int at = 0; at < size; at++) reader->held[at] = reader->held[reader->start + at];
    reader->start = reader->end = size;
  } else if (isEscaped || byte != ESCAPE) hold(reader, host, isEscaped ? byte ^ ESCAPE_MASK : byte);
  else reader->isEscaped = 1;
}

KERNEL void reader(JsVar *event, int unused, int alsoUnused, Reader *reader, const Host *host) {
  uint8_t bytes[EVENT_BYTES];
  int size = takeString(host, event, bytes, EVENT_BYTES);
  for (int at = 0; at < size; at++) {
    /* Released interpreters join events that have piled up. */
    if (size > EVENT_BYTES && at % EVENT_BYTES == 0) takePart(host, event, at, EVENT_BYTES, bytes);
    take(reader, host, bytes[at % EVENT_BYTES]);
  }
}
