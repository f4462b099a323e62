/* Reed-Solomon parity, as shared/kernels/reed-solomon.ts specifies it. */

enum { BLOCK_BYTES = 255, MAX_STRENGTH = 20, MAX_UPLINK_STRENGTH = 6, SHORT_BYTES = 64, FIRST_GREETING = 0xf0 };

/* Made on the stack for each frame: 2,500 instructions, against 511 bytes of Storage or 40 variables. */
typedef struct {
  uint8_t exp[256];
  uint8_t log[256];
} Field;

HELPER void makeField(Field *field) {
  for (int power = 0, value = 1; power <= BLOCK_BYTES; power++) {
    field->exp[power] = value;
    field->log[value] = power;
    value <<= 1;
    if (value >> 8) value ^= 0x11d;
  }
}

/* `value` times 2 to the `power`, which is at most 255. */
static inline __attribute__((always_inline)) int scale(const Field *field, int value, int power) {
  if (!value) return 0;
  power += field->log[value];
  return field->exp[power > BLOCK_BYTES ? power - BLOCK_BYTES : power];
}

HELPER int multiply(const Field *field, int a, int b) {
  return b ? scale(field, a, field->log[b]) : 0;
}

HELPER int divide(const Field *field, int a, int b) {
  return multiply(field, a, field->exp[BLOCK_BYTES - field->log[b]]);
}

/* Appends the parity, and returns the new size. There must be room for a block, and a byte more. */
HELPER int protect(uint8_t *frame, int size, int strength) {
  int used = size < SHORT_BYTES ? (strength + 1) >> 1 : strength, count = 2 * used + 1;
  if (strength < 1 || strength > MAX_STRENGTH || size + count > BLOCK_BYTES) return size;
  if (size && frame[0] >= FIRST_GREETING) return size;
  Field field;
  uint8_t generator[2 * MAX_STRENGTH + 2], *rest = frame + size;
  makeField(&field);
  generator[0] = 1;
  rest[count] = 0;
  for (int root = 0; root < count; root++) {
    generator[root + 1] = rest[root] = 0;
    for (int at = root; at >= 0; at--) generator[at + 1] ^= multiply(&field, generator[at], field.exp[root]);
  }
  /* None of its terms is 0. */
  for (int at = 0; at < count; at++) generator[at] = field.log[generator[at + 1]];
  for (int next = 0; next < size; next++) {
    int quotient = frame[next] ^ rest[0];
    for (int at = 0; at < count; at++) rest[at] = rest[at + 1] ^ scale(&field, quotient, generator[at]);
  }
  return size + count;
}

/* The value at 2 to the `power` of a polynomial whose highest term comes first. */
HELPER int evaluate(const Field *field, const uint8_t *terms, int count, int power) {
  int sum = 0;
  while (count-- > 0) sum = scale(field, sum, power) ^ *terms++;
  return sum;
}

HELPER int termOf(const Field *field, const uint8_t *locator, const uint8_t *syndromes, int degree) {
  int sum = 0;
  for (int at = 0; at <= degree; at++) sum ^= multiply(field, locator[at], syndromes[degree - at]);
  return sum;
}

enum { TERMS = 2 * MAX_UPLINK_STRENGTH + 2 };

/*
 * Corrects up to a block of bytes and returns the strength, with the count of errors in the next byte up. Returns 0, and changes
 * nothing, if they do not decode, or only by using up their strength while not `trusted`.
 */
HELPER int decode(uint8_t *bytes, int size, int trusted) {
  Field field;
  /* Read backwards, as `evaluate` does, the locator has a root at 2 to the power of each error's place from the end. */
  uint8_t syndromes[TERMS], locator[TERMS], earlier[TERMS], found[TERMS];
  int errors = 0, foundErrors = 0, strength = 0, weight = 0;
  for (int at = 0; at < size; at++) weight += !!bytes[at];
  makeField(&field);
  for (int at = 0; at < TERMS; at++) locator[at] = earlier[at] = !at;
  for (int step = 0; step < TERMS - 1 && step < size - 1; step++) {
    syndromes[step] = evaluate(&field, bytes, size, step);
    int miss = termOf(&field, locator, syndromes, step), grows = miss && 2 * errors <= step;
    if (grows) errors = step + 1 - errors;
    for (int at = step + 1; at >= 0; at--) {
      int before = locator[at], shifted = at ? earlier[at - 1] : 0;
      locator[at] ^= multiply(&field, miss, shifted);
      earlier[at] = grows ? divide(&field, before, miss) : shifted;
    }
    if (!step || step & 1 || (step >> 1) - errors < strength - foundErrors || errors >= weight) continue;
    int roots = 0;
    for (int at = 0; at < size && roots < errors; at++) roots += !evaluate(&field, locator, errors + 1, at);
    if (roots < errors) continue;
    strength = step >> 1;
    foundErrors = errors;
    for (int at = 0; at < TERMS; at++) found[at] = locator[at];
  }
  if (!strength || (foundErrors == strength && !trusted)) return 0;
  /* Forney's formula. The two arrays that are free take the evaluator, and the locator's odd terms. */
  for (int at = 0; at <= foundErrors; at++) {
    locator[at] = termOf(&field, found, syndromes, at);
    earlier[at] = at & 1 ? found[at] : 0;
  }
  for (int at = 0; at < size && foundErrors; at++) {
    if (evaluate(&field, found, foundErrors + 1, at)) continue;
    bytes[size - 1 - at] ^= divide(&field, evaluate(&field, locator, foundErrors + 1, at),
                                   evaluate(&field, earlier, foundErrors + 1, at));
  }
  return strength | foundErrors << 8;
}
