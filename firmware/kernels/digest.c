/* SHA-256, and the keyed check of shared/link/check.ts. The work area holds the key. */

#include "kernel.h"
#include "sha256.h"

enum { HASH, SIGN, RESIDUE };
enum { MAX_BYTES = 1100, KEY_BYTES = 32, DIGEST_BYTES = 32, TAG_BYTES = 6, CRC_RESIDUE = 0x2144df1c };

/* A string that is longer than the stack is asked to hold gives undefined. */
KERNEL JsVar *digest(int operation, JsVar *string, int unused, uint8_t *key, const Host *host) {
  int size = lengthOf(host, string), differs = 0;
  if (size > MAX_BYTES || (operation == RESIDUE && (size -= TAG_BYTES) < 0)) return 0;
  uint8_t bytes[size + TAG_BYTES], sum[DIGEST_BYTES];
  Sha sha;
  takeAll(host, string, bytes);
  shaBegin(&sha);
  if (operation != HASH) shaAdd(&sha, key, KEY_BYTES);
  shaAdd(&sha, bytes, size);
  shaEnd(&sha, sum, DIGEST_BYTES);
  if (operation != RESIDUE) return copyOf(host, sum, operation == HASH ? DIGEST_BYTES : TAG_BYTES);
  for (int at = 0; at < TAG_BYTES; at++) differs |= sum[at] ^ bytes[size + at];
  return host->newInteger(differs ? 0 : CRC_RESIDUE);
}
