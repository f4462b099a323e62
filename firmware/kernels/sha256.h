/* SHA-256, as FIPS 180-4 defines it. */

typedef struct {
  uint32_t state[8];
  uint32_t words[16];
  uint32_t count;
} Sha;

/* The first state, then a constant for each round. */
static const uint32_t SHA_CONSTANTS[72] = {
  0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
  0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
  0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
  0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
  0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
  0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
  0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
  0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
  0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

static inline __attribute__((always_inline)) uint32_t rotate(uint32_t word, int bits) {
  return word >> bits | word << (32 - bits);
}

static void shaBlock(Sha *sha) {
  /* Each round writes its a and e one place further down, so nothing is shifted. */
  uint32_t trail[72], *v = trail + 64, *w = sha->words;
  for (int i = 0; i < 8; i++) v[i] = sha->state[i];
  for (int i = 0; i < 64; i++) {
    if (i >= 16) {
      uint32_t x = w[(i + 1) & 15], y = w[(i + 14) & 15];
      w[i & 15] += (rotate(x, 7) ^ rotate(x, 18) ^ x >> 3) + w[(i + 9) & 15] +
                   (rotate(y, 17) ^ rotate(y, 19) ^ y >> 10);
    }
    uint32_t a = v[0], e = v[4];
    uint32_t sum = v[7] + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + (v[6] ^ (e & (v[5] ^ v[6]))) +
                   SHA_CONSTANTS[8 + i] + w[i & 15];
    v[3] += sum;
    v[-1] = sum + (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & v[1]) | (v[2] & (a | v[1])));
    v--;
  }
  for (int i = 0; i < 8; i++) sha->state[i] += v[i];
}

static void shaBegin(Sha *sha) {
  for (int i = 0; i < 8; i++) sha->state[i] = SHA_CONSTANTS[i];
  sha->count = 0;
}

static __attribute__((noinline)) void shaAdd(Sha *sha, const uint8_t *bytes, int size) {
  while (size-- > 0) {
    ((uint8_t *)sha->words)[(sha->count & 63) ^ 3] = *bytes++;
    if (!(++sha->count & 63)) shaBlock(sha);
  }
}

/* Writes the first `size` bytes of the digest. */
static void shaEnd(Sha *sha, uint8_t *digest, int size) {
  uint32_t bits = sha->count * 8;
  uint8_t padding = 0x80;
  do {
    shaAdd(sha, &padding, 1);
    padding = 0;
  } while ((sha->count & 63) != 56);
  sha->words[14] = 0;
  sha->words[15] = bits;
  shaBlock(sha);
  for (int i = 0; i < size; i++) digest[i] = ((uint8_t *)sha->state)[i ^ 3];
}
