/*
 * What every kernel is written against. docs/internals/kernels.md has the rules: no C library, no libgcc, no
 * writable statics, and no instruction that a Cortex-M0+ lacks.
 */

#include <stdint.h>

/* Marks a file's one entry point, which the linker puts first. */
#define KERNEL __attribute__((section(".entry"), used))

/* One of the interpreter's variables. Zero is `undefined`. Whatever the host returns must be unlocked. */
typedef struct JsVar JsVar;

/* The interpreter's table at `process.env.EXPTR`, then two of its built-in functions. load.ts fills it. */
typedef struct {
  JsVar *(*lock)(JsVar *);
  void (*unlock)(JsVar *);
  void *skipName;
  JsVar *(*operate)(JsVar *left, JsVar *right, int operation);
  void *newWithFlags;
  JsVar *(*newFloat)(double);
  JsVar *(*newInteger)(int);
  JsVar *(*newString)(const char *);
  JsVar *(*newBool)(_Bool);
  double (*getFloat)(JsVar *);
  int (*getInteger)(JsVar *);
  _Bool (*getBool)(JsVar *);
  void *replaceWith;
  JsVar *(*call)(JsVar *function, JsVar *name, JsVar *self, int isParsing, int count, JsVar **args);
  void *variable;
  JsVar *(*field)(JsVar *object, const char *name, int returnName);
  JsVar *poke8;
  JsVar *memoryArea;
} Host;

#define HELPER static __attribute__((unused, noinline))

/* Calls a function with two arguments, which it unlocks. */
HELPER JsVar *callWith(const Host *host, JsVar *function, JsVar *first, JsVar *second) {
  JsVar *args[2] = {first, second};
  JsVar *result = host->call(function, 0, 0, 0, 2, args);
  host->unlock(first);
  host->unlock(second);
  return result;
}

/* Unlocks it too. */
HELPER int integerOf(const Host *host, JsVar *number) {
  int value = host->getInteger(number);
  host->unlock(number);
  return value;
}

HELPER int lengthOf(const Host *host, JsVar *string) {
  return integerOf(host, host->field(string, "length", 0));
}

HELPER void takeAll(const Host *host, JsVar *string, uint8_t *to) {
  callWith(host, host->poke8, host->newInteger((int)to), host->lock(string));
}

/* Copies a string's bytes to `to` if they fit in `room`. Returns their count either way. */
HELPER int takeString(const Host *host, JsVar *string, uint8_t *to, int room) {
  int size = lengthOf(host, string);
  if (size <= room) takeAll(host, string, to);
  return size;
}

/* Copies `size` bytes from `at` on, or as many as there are. */
HELPER void takePart(const Host *host, JsVar *string, int at, int size, uint8_t *to) {
  JsVar *substr = host->field(string, "substr", 0);
  JsVar *args[2] = {host->newInteger(at), host->newInteger(size)};
  callWith(host, host->poke8, host->newInteger((int)to), host->call(substr, 0, string, 0, 2, args));
  host->unlock(args[0]);
  host->unlock(args[1]);
  host->unlock(substr);
}

/* A string that is these very bytes: it costs one variable, and changes when they do. */
HELPER JsVar *viewOf(const Host *host, const uint8_t *bytes, int size) {
  return callWith(host, host->memoryArea, host->newInteger((int)bytes), host->newInteger(size));
}

/* A string of its own. Appending, unlike `substr`, never searches the heap for adjacent free variables. */
HELPER JsVar *copyOf(const Host *host, const uint8_t *bytes, int size) {
  JsVar *empty = host->newString("");
  JsVar *view = viewOf(host, bytes, size);
  JsVar *copy = host->operate(empty, view, '+');
  host->unlock(empty);
  host->unlock(view);
  return copy;
}
