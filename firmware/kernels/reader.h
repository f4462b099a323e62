/*
 * A UART's `data` listener: it cuts the bytes into frames and corrects them. Its twins are shared/link/deframer.ts
 * and corrector.ts, from which it differs only in giving up on a run sooner, and never taking a bare stick for one with parity.
 */

enum { TRUST_FRAMES = 8 };
/* More than the longest uplink frame with its parity, and room for one that interrupts another. */
enum { LONGEST_BYTES = 192, HELD_BYTES = 320, EVENT_BYTES = 64, SALT_FIELD_BYTES = 16 };
enum { WDP = 0x81, STAMPED_BYTES = 6, TAG_BYTES = 6, CRC_RESIDUE = 0x2144df1c };

typedef struct {
  JsVar *onFrame;
  JsVar *onOverrun;
  /* For WDP's frames: the handler of those whose check holds, the check, and the object and field with its salt. */
  JsVar *onWdp, *residue, *session;
  int checkBytes;
  char saltField[SALT_FIELD_BYTES];
  /* The open frame runs from `start` to `end`. Before it lies the one that it interrupted. */
  uint16_t start, end;
  uint8_t isOpen, isEscaped, trust, spare;
  uint8_t held[HELD_BYTES];
} Reader;

static void pass(const Host *host, JsVar *handler, const uint8_t *bytes, int size) {
  host->unlock(callWith(host, handler, copyOf(host, bytes, size), 0));
}

/* Takes the first steps of shared/wdp/wdp-receiver.ts, and decides nothing: false sends the frame the usual way. */
static __attribute__((noinline)) int passWdp(Reader *reader, const Host *host, const uint8_t *frame, int size) {
  int payloadBytes = size - STAMPED_BYTES - reader->checkBytes;
  if (payloadBytes < 0 || frame[0] != WDP) return 0;
  JsVar *salt = host->field(reader->session, reader->saltField, 0), *view = viewOf(host, frame, size);
  JsVar *payload = host->getBool(salt) ? callWith(host, reader->residue, host->operate(salt, view, '+'), 0) : 0;
  host->unlock(salt);
  host->unlock(view);
  /* A cipher gives the payload itself, or nothing. */
  if (reader->checkBytes <= TAG_BYTES)
    payload = integerOf(host, payload) == CRC_RESIDUE ? copyOf(host, frame + STAMPED_BYTES, payloadBytes) : 0;
  if (!payload) return 0;
  JsVar *args[3] = {payload, host->newInteger(frame[1] & 15),
                    host->newInteger(frame[2] | frame[3] << 8 | frame[4] << 16 | frame[5] << 24)};
  host->unlock(host->call(reader->onWdp, 0, 0, 0, 3, args));
  for (int at = 0; at < 3; at++) host->unlock(args[at]);
  return 1;
}

static void endFrame(Reader *reader, const Host *host) {
  uint8_t *frame = reader->held + reader->start;
  int size = reader->end - reader->start;
  int isNoise = size > LONGEST_BYTES;
  reader->end = reader->start;
  reader->start = reader->isOpen = 0;
  /* While parity is not in use, a check that holds spares a stick the search for it. */
  int isTried = !reader->trust && !isNoise;
  if (isTried && passWdp(reader, host, frame, size)) return;
  int decoded = isNoise ? 0 : decode(frame, size, reader->trust), strength = decoded & 0xff;
  if (decoded >> 8 < strength) reader->trust = TRUST_FRAMES;
  if (decoded) size -= 2 * strength + 1;
  else if (reader->trust) reader->trust--;
  if (isNoise || (isTried && !decoded) || !passWdp(reader, host, frame, size))
    pass(host, isNoise ? reader->onOverrun : reader->onFrame, frame, size);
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

HELPER void receive(Reader *reader, const Host *host, JsVar *event) {
  uint8_t bytes[EVENT_BYTES];
  int size = takeString(host, event, bytes, EVENT_BYTES);
  for (int at = 0; at < size; at++) {
    /* Released interpreters join events that have piled up. */
    if (size > EVENT_BYTES && at % EVENT_BYTES == 0) takePart(host, event, at, EVENT_BYTES, bytes);
    take(reader, host, bytes[at % EVENT_BYTES]);
  }
}
