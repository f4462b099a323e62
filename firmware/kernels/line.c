/* All that the link does to single bytes, and its clock. The parts are one kernel so that they share their helpers. */

#include "kernel.h"

enum { DELIMITER = 0xc1, ESCAPE = 0xd9, ESCAPE_MASK = 0x55, INTERRUPT = 0x6e };

#include "clock.h"
#include "reed-solomon.h"
#include "reader.h"
#include "ring.h"
#include "writer.h"

/* line.ts has the same numbers, and the places of these fields. */
enum { RECEIVE, SEND, ESCAPE_PIECE, READ, PROTECT, CLOCK, SIGN };

typedef struct {
  Ring ring;
  Reader reader;
  Clock clock;
  JsVar *crc32;
} Line;

_Static_assert(sizeof(Line) == 404, "line.ts makes the work area");

KERNEL JsVar *line(int operation, JsVar *value, int number, Line *line, const Host *host) {
  if (operation == CLOCK) return readClock(&line->clock, host);
  if (operation == SEND) return send(&line->ring, host, value);
  if (operation == ESCAPE_PIECE) return escapePiece(host, value, number >> 8, number & 0xff);
  if (operation == SIGN) return checksumOf(host, line->crc32, value);
  if (operation == READ) return read(&line->ring, host, host->getInteger(value), number);
  if (operation == PROTECT) return protectFrame(host, value, number);
  receive(&line->reader, host, value);
  return 0;
}
