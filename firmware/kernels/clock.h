/* The link's clock, which every command and every sample reads. The twin is firmware/clock.ts. */

/* The high word of 30.0. Doubles that are above zero are in the order of their bits. */
enum { MAX_STEP = 0x403e0000 };

typedef struct {
  JsVar *getTime, *seconds, *nowMs;
} Clock;

/* One operation of the interpreter's, which uses up both operands. */
HELPER JsVar *combine(const Host *host, JsVar *left, JsVar *right, int operation) {
  JsVar *result = host->operate(left, right, operation);
  host->unlock(left);
  host->unlock(right);
  return result;
}

HELPER JsVar *readClock(Clock *clock, const Host *host) {
  JsVar *seconds = callWith(host, clock->getTime, 0, 0);
  JsVar *step = combine(host, host->lock(seconds), clock->seconds, '-');
  union {
    double number;
    int words[2];
  } bits = {host->getFloat(step)};
  clock->seconds = seconds;
  if (bits.words[1] > 0 && bits.words[1] < MAX_STEP)
    clock->nowMs = combine(host, clock->nowMs, combine(host, step, host->newInteger(1000), '*'), '+');
  else host->unlock(step);
  return host->lock(clock->nowMs);
}
