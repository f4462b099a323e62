/*
 * Runs kernels under qemu-user for kernel.ts, which is both their caller and their interpreter. Requests on
 * standard input are five words. Each report on standard output is eight: a host function's number and its
 * arguments, or -1 and the result of a call.
 */

#include <stdint.h>

enum { WRITE, READ, CALL, RETURN, SYS_EXIT = 1, SYS_READ = 3, SYS_WRITE = 4 };

/* Linked at a fixed address, and executable. */
__attribute__((section(".arena,\"awx\",%nobits @"), used)) uint8_t arena[1 << 20];

static __attribute__((naked)) int sys(int a, void *b, int c, int number) {
  __asm__("push {r7, lr}; mov r7, r3; svc 0; pop {r7, pc}");
}

static void move(int number, void *bytes, int size) {
  for (int done = 0, count; done < size; done += count) {
    count = sys(number == SYS_WRITE, (uint8_t *)bytes + done, size - done, number);
    if (count <= 0) sys(0, 0, 0, SYS_EXIT);
  }
}

static uint64_t serve(void) {
  for (uint32_t request[5], report[8];;) {
    move(SYS_READ, request, sizeof request);
    if (request[0] == RETURN) return request[1] | (uint64_t)request[2] << 32;
    if (request[0] == CALL) {
      report[0] = -1;
      report[1] = ((int (*)(int, int, int))request[1])(request[2], request[3], request[4]);
      move(SYS_WRITE, report, sizeof report);
    } else move(request[0] == WRITE ? SYS_READ : SYS_WRITE, (void *)request[1], request[2]);
  }
}

#define HOST(number)                                                       \
  static uint64_t host##number(int a, int b, int c, int d, int e, int f) { \
    int report[8] = {number, a, b, c, d, e, f, 0};                         \
    move(SYS_WRITE, report, sizeof report);                                \
    return serve();                                                        \
  }
HOST(0) HOST(1) HOST(3) HOST(5) HOST(6) HOST(7) HOST(8) HOST(9) HOST(10) HOST(11) HOST(13) HOST(15)

static const void *const EXPORTS[16] = {host0, host1, 0, host3, 0, host5, host6, host7,
                                        host8, host9, host10, host11, 0, host13, 0, host15};

void _start(void) {
  move(SYS_WRITE, (void *)EXPORTS, sizeof EXPORTS);
  serve();
}
