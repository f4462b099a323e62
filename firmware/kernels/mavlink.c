/* Packs MAVLink frames. Its twin and specification is shared/messages/mavlink-packing.ts, whose names it keeps. */

#include "kernel.h"

enum { START_1 = 0xfe, START_2 = 0xfd, SIGNATURE_BYTES = 13, COMMAND_INT = 75, COMMAND_ACK = 77 };
enum { SEQUENCE, SLOTS, OVERFLOWED, FIRST_SLOT, TABLE_BYTES = 1000, MAX_SLOTS = 30 };
enum { CAPACITY, FORM, KEY_BYTES = 5, DIALECT_BYTE = 6, PAYLOAD };
enum { HAS_SEQUENCE = 1, HAS_LENGTH = 2, HAS_CHECKSUM = 4, SLOT_SHIFT = 3, NEW_SLOT = 30 };
enum { TABLE = 4, OUTPUT = TABLE + TABLE_BYTES, MAX_OUTPUT_BYTES = 1000, INPUT = OUTPUT + MAX_OUTPUT_BYTES };
enum { MAX_INPUT_BYTES = 984, MAX_GROWTH_BYTES = 36, MAY_GO_AHEAD = 0x1000, FRAMES_SHIFT = 13 };

HELPER unsigned crcStep(unsigned crc, uint8_t byte) {
  uint8_t mixed = crc ^ byte;
  mixed ^= mixed << 4;
  return crc >> 8 ^ mixed << 8 ^ mixed << 3 ^ mixed >> 4;
}

HELPER uint8_t *copy(const uint8_t *from, int length, uint8_t *to) {
  while (length-- > 0) *to++ = *from++;
  return to;
}

static int holds(const uint8_t *slot, const uint8_t *key, int size) {
  for (int k = 0; k < KEY_BYTES; k++)
    if (slot[FORM + k] != key[k]) return 0;
  return slot[CAPACITY] >= size;
}

static uint8_t *packFrame(uint8_t *table, const uint8_t *frame, int length, uint8_t *start) {
  int isV1 = frame[0] == START_1, size = frame[1];
  const uint8_t *sender = frame + (isV1 ? 3 : 5), *payload = frame + (isV1 ? 6 : 10);
  uint8_t key[KEY_BYTES] = {isV1 ? 0 : 1 + frame[2], sender[0], sender[1], sender[2], isV1 ? 0 : sender[3]};
  unsigned crc = 0xffff, checksum = payload[size] | payload[size + 1] << 8;
  if (!isV1 && (frame[3] || frame[9])) return copy(frame, length, start);
  for (const uint8_t *at = frame + 1; at < payload + size; at++) crc = crcStep(crc, *at);

  int slots = table[SLOTS], index = 0;
  uint8_t *slot = table + FIRST_SLOT, *out = start + 1;
  for (; index < slots && !holds(slot, key, size); index++) slot += PAYLOAD + slot[CAPACITY];
  uint8_t *last = slot + PAYLOAD;
  if (index == slots) {
    if (slots == MAX_SLOTS || last + size > table + TABLE_BYTES) {
      table[OVERFLOWED] = 1;
      return copy(frame, length, start);
    }
    unsigned mixed = checksum >> 8 ^ checksum >> 13;
    slot[CAPACITY] = size;
    copy(key, KEY_BYTES, slot + FORM);
    slot[DIALECT_BYTE] = mixed ^ mixed << 4 ^ crc;
    for (int k = 0; k < size; k++) last[k] = 0;
    out = copy(slot, PAYLOAD, out);
  }

  uint8_t skipped = sender[-1] - table[SEQUENCE] - 1, *mask = out;
  int code = (index == slots ? NEW_SLOT : index) << SLOT_SHIFT;
  if (skipped) code |= HAS_SEQUENCE, *out++ = skipped;
  if (size != slot[CAPACITY]) code |= HAS_LENGTH, *out++ = size;
  if (crcStep(crc, slot[DIALECT_BYTE]) != checksum) code |= HAS_CHECKSUM, out = copy(payload + size, 2, out);
  for (int k = 0; k < size; k++) {
    uint8_t change = payload[k] ^ last[k];
    if (!(k & 7)) *(mask = out++) = 0;
    if (change) *mask |= 1 << (k & 7), *out++ = change;
  }
  if (key[0] == 2) out = copy(frame + length - SIGNATURE_BYTES, SIGNATURE_BYTES, out);
  if (index < slots && out - start > length) return copy(frame, length, start);

  *start = code;
  table[SEQUENCE] = sender[-1];
  table[SLOTS] += index == slots;
  copy(payload, size, last);
  return out;
}

/* Input that is too long is not taken. */
KERNEL int mavlink(JsVar *input, int roomBytes, int unused, uint8_t *work, const Host *host) {
  int left = takeString(host, input, work + INPUT, MAX_INPUT_BYTES), taken = 0, dropping = 0, written = 0;
  uint8_t *ahead = work + INPUT;
  const uint8_t *frame = work + INPUT;
  if (left > MAX_INPUT_BYTES) left = 0;
  if (roomBytes > MAX_OUTPUT_BYTES) roomBytes = MAX_OUTPUT_BYTES;
  while (left >= 3) {
    int isV1 = frame[0] == START_1;
    int length = frame[1] + (isV1 ? 8 : 12 + frame[2] * SIGNATURE_BYTES);
    if (!(isV1 || (frame[0] == START_2 && frame[2] < 2)) || length > left) break;
    if (!dropping && written + length + MAX_GROWTH_BYTES > roomBytes) {
      if (taken) break;
      dropping = 1;
    }
    if (!dropping) written = packFrame(work + TABLE, frame, length, work + OUTPUT + written) - work - OUTPUT;
    int id = frame[isV1 ? 5 : 7];
    if (id >= COMMAND_INT && id <= COMMAND_ACK) taken |= MAY_GO_AHEAD, ahead = copy(frame, length, ahead);
    taken += length + (1 << FRAMES_SHIFT);
    frame += length;
    left -= length;
  }
  work[0] = written;
  work[1] = written >> 8;
  work[2] = ahead - work - INPUT;
  work[3] = (ahead - work - INPUT) >> 8;
  return taken;
}
