/* The first `size` bytes of a string's SHA-256, or undefined for a string longer than the stack is asked to hold. */

#include "kernel.h"
#include "sha256.h"

enum { MAX_BYTES = 704 };

KERNEL JsVar *digest(JsVar *string, int size, int unused, uint8_t *work, const Host *host) {
  uint8_t bytes[MAX_BYTES];
  Sha sha;
  int length = takeString(host, string, bytes, MAX_BYTES);
  if (length > MAX_BYTES || (unsigned)size > 32) return 0;
  shaBegin(&sha);
  shaAdd(&sha, bytes, length);
  shaEnd(&sha, bytes, size);
  return copyOf(host, bytes, size);
}
