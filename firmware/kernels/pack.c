/* Checks a sample's values, rounds them, and packs them. shared/messages/packing.ts is its twin and says how. */

#include "kernel.h"
#include "ring.h"

enum { TIME, NULLS, UNSIGNED, SIGNED, FLOAT, DOUBLE_LOW, DOUBLE_HIGH };
enum { PACK, UNDO, ANCHOR, END_EPOCH, NEWEST };
enum { EMPTY, HAS_SAMPLE, HAS_MEANS, OPEN };
enum { FIRST_MESSAGE = 0x80, REMARK = 0xbc, CHAIN_START, CHAINED };
/* The interpreter's token for `===`. */
enum { STRICTLY_EQUAL = 0x8b };
enum { HEAD_BYTES = 5, PARAMETER_BITS = 5, ESCAPE = 8, RAW_MARGIN = 2, INDEX_BITS = 8 };

typedef struct {
  uint32_t width : 6, coding : 3, nullBit : 7, nameAt : 16;
  int factor;
  uint32_t least, span, last, other, newest;
  uint16_t mean, parameter;
} Cell;

typedef struct {
  int index, columns, phase, gain, lastGain, hasNewest;
  Cell cells[];
} Chain;

typedef struct {
  int room;
  JsVar *now, *send, *refuse, *sendSlowly;
  /* Set if `send` does nothing but append to this. */
  Ring *ring;
  int id, fault, outputAt, givenAt, phaseBefore, gainBefore;
} Work;

typedef struct {
  uint8_t *bytes;
  uint32_t bits;
} Output;

typedef union {
  double value;
  uint32_t halves[2];
} Double;

HELPER void put(Output *output, uint32_t value, int bits) {
  for (; bits--; value >>= 1, output->bits++) {
    uint8_t *byte = output->bytes + (output->bits >> 3);
    int at = output->bits & 7;
    *byte = (at ? *byte : 0) | (value & 1) << at;
  }
}

HELPER void putRice(Output *output, uint32_t value, int parameter, int bits) {
  if (parameter < bits - RAW_MARGIN) {
    uint32_t quotient = value >> parameter;
    if (quotient < ESCAPE) {
      put(output, (1 << quotient) - 1, quotient + 1);
      bits = parameter;
    } else put(output, 0xff, ESCAPE);
  }
  put(output, value, bits);
}

HELPER void putValues(Output *output, const Chain *chain) {
  for (int at = 0; at < chain->columns; at++) put(output, chain->cells[at].last, chain->cells[at].width);
}

HELPER void putParameters(Output *output, const Chain *chain) {
  for (int at = 0; at < chain->columns; at++) put(output, chain->cells[at].parameter, PARAMETER_BITS);
}

/* Stores a double in `cell->other`, without floating-point instructions. Returns 0 if it does not fit. */
HELPER int quantise(Cell *cell, uint32_t low, uint32_t high) {
  int exponent = (high << 1 >> 21) - 1023;
  uint32_t isNegative = high >> 31;
  uint32_t top = 0x80000000 | high << 11 | low >> 21;
  uint32_t rest = low << 11;
  if (exponent == 1024) return 0;
  if (cell->coding > FLOAT) {
    cell->other = cell->coding == DOUBLE_LOW ? low : high;
    return 1;
  }
  if (cell->coding == FLOAT) {
    if (exponent > 127) return 0;
    if (exponent < -160) exponent = -160;
    for (; exponent < -126; exponent++, top >>= 1) rest |= top & 1;
    uint32_t bits = ((exponent + 126) << 23) + (top >> 8);
    bits += (top & 0x80) && ((top & 0x17f) || rest);
    cell->other = bits | isNegative << 31;
    return bits < 0x7f800000;
  }
  if (exponent > 31) return 0;
  uint32_t count = 0;
  for (; exponent >= 0; exponent--, rest <<= 1) {
    count = count << 1 | top >> 31;
    top = top << 1 | rest >> 31;
  }
  /* Halves round up, which for a negative value is towards zero. */
  if (exponent == -1 && top >> 31 && (!isNegative || top << 1 || rest) && !++count) return 0;
  if (isNegative) count = -count;
  cell->other = count;
  if (count && isNegative != (cell->coding == SIGNED ? count >> 31 : 0)) return 0;
  return count - cell->least <= cell->span;
}

/* Which of the texts after `name` the value is. More than `last` if none. */
static uint32_t indexOf(const Host *host, JsVar *value, const char *name, uint32_t last) {
  uint32_t index = 0;
  for (; index <= last; index++) {
    while (*name++) continue;
    JsVar *text = host->newString(name), *same = host->operate(value, text, STRICTLY_EQUAL);
    int isSame = host->getBool(same);
    host->unlock(text);
    host->unlock(same);
    if (isSame) break;
  }
  return index;
}

HELPER int take(JsVar *values, Chain *chain, int nowMs, Work *work, const Host *host) {
  uint32_t nulls[2] = {0, 0};
  for (int at = 0; at < chain->columns; at++) {
    Cell *cell = chain->cells + at;
    const uint32_t *given = (uint32_t *)((char *)work + work->givenAt) + 2 * at;
    Double number = {.halves = {given[0], given[1]}};
    int nullBit = cell->nullBit - 1;
    work->fault = at;
    if (cell->nameAt) {
      if (!values) return 0;
      const char *name = (char *)work + cell->nameAt;
      JsVar *field = host->field(values, name, 0);
      if (!cell->factor) {
        cell->other = indexOf(host, field, name, cell->span);
        host->unlock(field);
        if (cell->other > cell->span) return 0;
        continue;
      }
      JsVar *factor = host->newInteger(cell->factor);
      JsVar *product = host->operate(field, factor, '*');
      number.value = host->getFloat(product);
      host->unlock(field);
      host->unlock(factor);
      host->unlock(product);
      if (!product) return 0;
    }
    uint32_t low = number.halves[0], high = number.halves[1];
    if (cell->coding == TIME) cell->other = nowMs;
    else if (cell->coding == NULLS) cell->other = nulls[cell->least >> 5] >> (cell->least & 31);
    else if (nullBit >= 0 && (high << 1 | !!low) > 0xffe00000) {
      nulls[nullBit >> 5] |= 1u << (nullBit & 31);
      cell->other = 0;
    } else if (!quantise(cell, low, high)) return 0;
  }
  return 1;
}

HELPER uint32_t differenceOf(const Cell *cell) {
  int spare = 32 - cell->width;
  int difference = (int)((cell->last - cell->other) << spare) >> spare;
  return cell->coding == TIME ? difference : difference << 1 ^ difference >> 31;
}

HELPER void pack(Output *output, Chain *chain, Work *work) {
  int phase = work->phaseBefore = chain->phase;
  int gain = work->gainBefore = chain->gain;
  int plainBytes = HEAD_BYTES;
  for (int at = 0; at < chain->columns; at++) {
    Cell *cell = chain->cells + at;
    int length = 0;
    for (uint32_t left = differenceOf(cell); left; left >>= 1) length++;
    cell->mean += ((length << 8) - cell->mean) >> (phase < HAS_MEANS ? 0 : 3);
    int parameter = (cell->mean + 77) >> 8;
    if (phase < OPEN) cell->parameter = parameter < 30 ? parameter : 30;
    plainBytes += cell->width >> 3;
  }
  int parameterBytes = phase < OPEN ? (chain->columns * PARAMETER_BITS + 7) >> 3 : 0;
  put(output, parameterBytes ? CHAIN_START : CHAINED, 8);
  putRice(output, chain->index, 0, INDEX_BITS);
  if (parameterBytes) putParameters(output, chain);
  for (int at = 0; at < chain->columns; at++) {
    Cell *cell = chain->cells + at;
    putRice(output, differenceOf(cell), cell->parameter, cell->width);
  }
  if (phase) chain->gain += plainBytes + parameterBytes - ((output->bits + 7) >> 3);
  if (gain < chain->lastGain) gain = chain->lastGain;
  if (phase == OPEN || gain > plainBytes + 3 * parameterBytes + 3) {
    chain->phase = OPEN;
    return;
  }
  if (phase < HAS_MEANS) chain->phase++;
  output->bits = 0;
  put(output, FIRST_MESSAGE + chain->index, 8);
  put(output, work->id, 32);
  putValues(output, chain);
}

/* Returns the size of the output, or 0 if there is none. */
HELPER int operate(int at, JsVar *values, int nowMs, Work *work, const Host *host) {
  int operation = at & 7;
  Chain *chain = (Chain *)((char *)work + at - operation);
  Output output = {(uint8_t *)work + work->outputAt, 0};
  if (operation == END_EPOCH) {
    if (chain->phase == OPEN) chain->phase = HAS_MEANS;
    chain->lastGain = chain->gain;
    chain->gain = 0;
  } else if (operation == ANCHOR) {
    if (chain->phase != OPEN) return 0;
    put(&output, REMARK, 8);
    put(&output, work->id, 32);
    put(&output, chain->index << 8, 16);
    putValues(&output, chain);
    putParameters(&output, chain);
  } else if (operation == NEWEST) {
    if (!chain->hasNewest) return 0;
    put(&output, FIRST_MESSAGE + chain->index, 8);
    put(&output, work->id, 32);
    for (Cell *cell = chain->cells; cell < chain->cells + chain->columns; cell++) put(&output, cell->newest, cell->width);
  } else {
    if (operation == PACK && !take(values, chain, nowMs, work, host)) return 0;
    chain->hasNewest = 1;
    for (Cell *cell = chain->cells; cell < chain->cells + chain->columns; cell++) {
      uint32_t last = cell->last;
      if (operation == PACK) cell->newest = cell->other;
      cell->last = cell->other;
      cell->other = last;
    }
    if (operation == PACK) pack(&output, chain, work);
    else {
      chain->phase = work->phaseBefore;
      chain->gain = work->gainBefore;
    }
  }
  return (output.bits + 7) >> 3;
}

/* With bits above its low 16, `code` asks for the sample to be sent too, as `Y` of host/build/messages/packed.ts does. */
KERNEL JsVar *run(int code, JsVar *values, int nowMs, Work *work, const Host *host) {
  int at = code & 0xffff, sends = code != at;
  if (sends) nowMs = integerOf(host, callWith(host, work->now, 0, 0));
  int size = sends && work->room <= 0 ? 0 : operate(at, values, nowMs, work, host);
  if (!size) return sends ? callWith(host, work->sendSlowly, host->newInteger(code), host->lock(values)) : 0;
  const uint8_t *bytes = (uint8_t *)work + work->outputAt;
  if (!sends) return copyOf(host, bytes, size);
  uint8_t *to = work->ring ? reserve(work->ring, size) : 0;
  for (int byte = 0; to && byte < size; byte++) to[byte] = bytes[byte];
  if (to || integerOf(host, callWith(host, work->send, copyOf(host, bytes, size), host->newBool(1)))) {
    work->room -= size;
    return host->newBool(1);
  }
  operate(at + UNDO, 0, 0, work, host);
  return callWith(host, work->refuse, 0, 0);
}
