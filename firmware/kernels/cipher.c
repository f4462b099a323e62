/*
 * Ascon-AEAD128, as NIST SP 800-232 defines it. Its twins are shared/kernels/ascon.ts and `createAead` of
 * shared/link/cipher.ts. The work area holds the key.
 */

#include "kernel.h"

enum { KEY_BYTES = 16, FRONT_BYTES = 11, BACK_BYTES = 5, TAG_BYTES = 8, RATE_BYTES = 16 };
enum { MARKED = 0x8f, TIMED = 0x80 };
enum { STAMPED_BYTES = 6, EPOCH_BYTES = 4, MARKER_BYTES = 6, TIMED_BYTES = 5, OFFSET_BYTES = 2 };
/* More than a broadcast's frame with the longest message. */
enum { MAX_BYTES = 1100 };

/* Five words of 64 bits, each with its low half first. */
typedef union {
  uint32_t halves[10];
  uint8_t bytes[40];
} State;

/* The low half of a word that is rotated right. */
static inline __attribute__((always_inline)) uint32_t rotated(uint32_t near, uint32_t far, int bits) {
  return bits < 32 ? near >> bits | far << (32 - bits) : far >> (bits - 32) | near << (64 - bits);
}

static inline __attribute__((always_inline)) void diffuse(uint32_t *word, int first, int second) {
  uint32_t low = word[0], high = word[1];
  word[0] = low ^ rotated(low, high, first) ^ rotated(low, high, second);
  word[1] = high ^ rotated(high, low, first) ^ rotated(high, low, second);
}

static void permute(State *state, int rounds) {
  uint32_t *s = state->halves;
  for (; rounds > 0; rounds--) {
    s[4] ^= 0x3c + 15 * rounds;
    for (uint32_t *x = s; x < s + 2; x++) {
      uint32_t x0 = x[0] ^ x[8], x1 = x[2], x2 = x[4] ^ x1, x3 = x[6], x4 = x[8] ^ x3;
      uint32_t y0 = x0 ^ (~x1 & x2), y2 = x2 ^ (~x3 & x4);
      x[0] = y0 ^ (x[8] = x4 ^ (~x0 & x1));
      x[2] = x1 ^ (~x2 & x3) ^ y0;
      x[4] = ~y2;
      x[6] = x3 ^ (~x4 & x0) ^ y2;
    }
    diffuse(s, 19, 28);
    diffuse(s + 2, 61, 39);
    diffuse(s + 4, 1, 6);
    diffuse(s + 6, 10, 17);
    diffuse(s + 8, 7, 41);
  }
}

HELPER void add(uint8_t *to, const uint8_t *bytes, int size) {
  while (size-- > 0) to[size] ^= bytes[size];
}

/* Passes bytes through the rate, and pads them. With `writes`, each gives way to its sum with the state. */
HELPER void duplex(State *state, uint8_t *bytes, int size, int writes, int decrypts) {
  for (int index = 0; index < size;) {
    uint8_t *own = state->bytes + (index & (RATE_BYTES - 1)), sum = *own ^ bytes[index];
    *own = decrypts ? bytes[index] : sum;
    if (writes) bytes[index] = sum;
    if (!(++index & (RATE_BYTES - 1))) permute(state, 8);
  }
  state->bytes[size & (RATE_BYTES - 1)] ^= 1;
}

/* A data frame has its epoch before it, which begins with 0. */
static int headEnd(const uint8_t *bytes) {
  if (bytes[FRONT_BYTES]) return FRONT_BYTES + STAMPED_BYTES;
  int at = FRONT_BYTES + EPOCH_BYTES;
  if (bytes[at] == MARKED) at += MARKER_BYTES;
  return at + (bytes[at] == TIMED ? TIMED_BYTES : 0) + OFFSET_BYTES;
}

/* `Ascon` of the twins, or without `textAt` their `Aead`. A string that is too long for the stack gives undefined. */
KERNEL JsVar *cipher(JsVar *string, int sentAt, int textAt, uint8_t *key, const Host *host) {
  int size = lengthOf(host, string), backAt = size - BACK_BYTES - (sentAt ? 0 : TAG_BYTES);
  if (size > MAX_BYTES || backAt < FRONT_BYTES) return 0;
  uint8_t bytes[size + TAG_BYTES], *tag = bytes + backAt + BACK_BYTES;
  State state;
  takeAll(host, string, bytes);
  if (!textAt) textAt = headEnd(bytes);
  if (backAt < textAt) return 0;
  for (int at = 2; at < 10; at++) state.halves[at] = 0;
  state.halves[0] = 0x808c0001;
  state.halves[1] = 0x1000;
  add(state.bytes + 8, key, KEY_BYTES);
  add(state.bytes + 24, bytes, FRONT_BYTES);
  add(state.bytes + 24 + FRONT_BYTES, bytes + backAt, BACK_BYTES);
  permute(&state, 12);
  add(state.bytes + 24, key, KEY_BYTES);
  if (textAt > FRONT_BYTES) {
    duplex(&state, bytes + FRONT_BYTES, textAt - FRONT_BYTES, 0, 0);
    permute(&state, 8);
  }
  state.bytes[39] ^= 0x80;
  duplex(&state, bytes + textAt, backAt - textAt, 1, !sentAt);
  add(state.bytes + 16, key, KEY_BYTES);
  permute(&state, 12);
  add(state.bytes + 24, key, TAG_BYTES);
  if (sentAt) {
    for (int at = 0; at < TAG_BYTES; at++) tag[at] = state.bytes[24 + at];
    return copyOf(host, bytes + sentAt, size + TAG_BYTES - sentAt);
  }
  add(state.bytes + 24, tag, TAG_BYTES);
  return state.halves[6] | state.halves[7] ? 0 : copyOf(host, bytes + textAt, backAt - textAt);
}
