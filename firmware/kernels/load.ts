/**
 * Turns a kernel's code into a function.
 *
 * - Every address that is kept is of a locked variable, which neither a collection nor `E.defrag` frees or moves.
 * - The code's own address is never kept: trampoline.S reads it at each call.
 * - A kernel is returned only after it has given its known answer.
 */

import { TRAMPOLINE_CODE } from "./built/trampoline.js";

declare const E: {
  nativeCall(address: number, signature: string): Kernel;
  getAddressOf(value: unknown, ofItsBytes?: boolean): number;
  memoryArea(address: number, size: number): string;
  toFlatString(bytes: string): string | undefined;
  toString(bytes: unknown): string;
};
declare function peek32(address: number): number;
declare function peek32(address: number, count: number): Uint32Array;
declare function poke32(address: number, words: unknown): void;
declare function peek16(address: number): number;
declare const poke8: unknown;

const enum Table {
  /** Of the interpreter's exported functions, in `Host` of kernel.h. */
  Exports = 16,
  /** Those, and four addresses. */
  Bytes = 80,
}

// biome-ignore lint/suspicious/noExplicitAny: the signature given to `loadKernel` says what it takes and returns.
export type Kernel = (a?: any, b?: any, c?: any) => any;

/** The word that a string's variable begins with. Variables are not aligned, and a Cortex-M0+ faults on `peek32` of one. */
function pointerOf(text: string): number {
  return peek16(E.getAddressOf(text)) | (peek16(E.getAddressOf(text) + 2) << 16);
}

/** Locks a value until the next reset, and returns the address of its variable: a `JsVar *` for a kernel. */
export function hold(value: unknown): number {
  return E.nativeCall(peek32(Number(process.env.EXPTR)), "int(JsVar)")(value);
}

/** The lasting address of a whole array's or a flat string's bytes, or 0 if they are scattered or not aligned. */
export function pin(bytes: Uint8Array | string): number {
  const text = E.toString(bytes);
  const address = E.getAddressOf(text, true);
  return address && !(address & 3) && hold(text) ? address : 0;
}

/**
 * `signature` is as for `E.nativeCall`, with up to three arguments; `work` is the kernel's fourth. Returns
 * undefined on a processor that is no Cortex-M, and if `isSound` finds the kernel's answer wrong.
 */
export function loadKernel(
  code: string,
  work: Uint8Array | undefined,
  signature: string,
  isSound: (kernel: Kernel) => unknown,
): Kernel | undefined {
  const exported = Number(process.env.EXPTR);
  // Only a Cortex-M has its RAM at 0x20000000 and functions at odd addresses. On Linux a look could crash.
  if (
    !exported ||
    process.env.BOARD === "LINUX" ||
    E.getAddressOf(code) >> 28 !== 2 ||
    !(peek32(exported) & 1)
  )
    return undefined;
  let address = E.getAddressOf(code, true);
  // A string in flash is a variable that points to it. Any other is copied, and given such a variable.
  if (!address || address & 3 || pointerOf(code) !== address) {
    address = pin(E.toFlatString(code + " ") || "");
    code = E.memoryArea(address, code.length);
  }
  const workAddress = work ? pin(work) : 0;
  const entry = pin(E.toFlatString(TRAMPOLINE_CODE + " ".repeat(Table.Bytes)) || "");
  if (!(address && (workAddress || !work) && entry && pointerOf(code) === address)) return undefined;
  const host = [].slice.call(peek32(exported, Table.Exports));
  poke32(
    entry + TRAMPOLINE_CODE.length,
    [workAddress, hold(code)].concat(host, hold(poke8), hold(E.memoryArea)),
  );
  const kernel = E.nativeCall(entry + 1, signature);
  return isSound(kernel) ? kernel : undefined;
}
