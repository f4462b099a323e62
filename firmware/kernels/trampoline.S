/*
 * The one piece of a kernel that is in RAM. Compacting Storage moves a kernel's code, and the interpreter then
 * corrects the string that holds it, so each call reads the address afresh from that string's variable.
 * load.ts appends the two addresses and the host's table.
 */

  .syntax unified
  .thumb
  .section .entry, "ax"
  push {r4, r5, lr}
  adr r3, .Lend + 8     /* The fifth argument: the host's table. */
  push {r3}
  ldr r3, .Lend + 4     /* The variable begins with the address, and is not aligned. */
  ldrb r4, [r3, #3]
  .irp at, 2, 1, 0
  lsls r4, #8
  ldrb r5, [r3, #\at]
  orrs r4, r5
  .endr
  adds r4, #5           /* Past the marker, in Thumb state. */
  ldr r3, .Lend         /* The fourth argument: the work area. */
  blx r4
  pop {r3, r4, r5, pc}
  .balign 4
.Lend:
