/**
 * firmware/kernels/load.ts for Node: the built code and its trampoline run under qemu-user, with this file as
 * their interpreter. A test can put it in the loader's place with `vi.mock`. A call throws if it changes a guard
 * byte round a buffer, uses a variable that it has unlocked, or leaves one locked.
 */

import { execFileSync, spawn } from "node:child_process";
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { TRAMPOLINE_CODE } from "../../firmware/kernels/built/trampoline.js";
import { COMPILER, COMPILER_FLAGS } from "../../hil/board/kernel-compiler.js";
import { adopt, findOnPath } from "../../hil/board/programs.js";
import { randomBytes, seededRandom } from "../../hil/random.js";

export const canRunKernels = !!findOnPath(COMPILER) && !!findOnPath("qemu-arm");
/** For a suite's title. */
export const KERNEL_SKIP_NOTE = canRunKernels ? "" : ` (skipped without ${COMPILER} and qemu-arm)`;

const ARENA = 0x2000_0000;
const ARENA_BYTES = 1 << 20;
const GUARD_BYTES = 64;
const STRICTLY_EQUAL = 0x8b;
const [WRITE, READ, CALL, RETURN] = [0, 1, 2, 3];

const random = seededRandom(1, "guards");
const variables = new Map();
const pinned = new Map();
let nextHandle = 0x100;
// Code and data lie apart, or each write would make the emulator translate the code again.
let nextCode = ARENA;
let nextData = ARENA + ARENA_BYTES / 4;
let server = null;

afterAll(() => {
  if (server) for (const pipe of [server.requests, server.reports]) closeSync(pipe);
  server = null;
});

function start() {
  const folder = mkdtempSync(join(tmpdir(), "kiteline-kernels-"));
  const [program, requests, reports] = ["server", "requests", "reports"].map((name) => join(folder, name));
  const linking = `-Wl,--section-start=.arena=${ARENA.toString(16)},--no-warn-rwx-segments`;
  const source = join(import.meta.dirname, "kernel-server.c");
  execFileSync(COMPILER, [...COMPILER_FLAGS, linking, source, "-o", program]);
  execFileSync("mkfifo", [requests, reports]);
  // An ARM11 has no Thumb-2, as a Cortex-M0+ has none; qemu-user cannot be a Cortex-M.
  const command = 'exec qemu-arm -cpu arm1176 "$0" <"$1" >"$2"';
  adopt(spawn("sh", ["-c", command, program, requests, reports], { stdio: "ignore" }));
  server = { requests: openSync(requests, "w"), reports: openSync(reports, "r"), pending: [] };
  server.exports = receive(64);
  rmSync(folder, { recursive: true });
}

const words = (...values) => Buffer.from(Int32Array.from(values).buffer);
const send = (...request) => server.pending.push(words(...request, 0, 0, 0, 0).subarray(0, 20));

function receive(size) {
  writeSync(server.requests, Buffer.concat(server.pending.splice(0)));
  const bytes = Buffer.alloc(size);
  for (let at = 0, count = 0; at < size; at += count) {
    count = readSync(server.reports, bytes, at, size - at, null);
    if (!count) throw new Error("the kernel crashed");
  }
  return bytes;
}

function write(address, bytes) {
  send(WRITE, address, bytes.length);
  server.pending.push(Buffer.from(bytes, "latin1"));
}

function read(address, size) {
  send(READ, address, size);
  return receive(size);
}

function place(bytes) {
  const address = nextCode;
  nextCode += (bytes.length + 3) & ~3;
  write(address, bytes);
  return address;
}

function create(value) {
  if (value === undefined) return 0;
  variables.set(nextHandle, { value, locks: 1 });
  return nextHandle++;
}

function variable(handle) {
  if (handle && !variables.has(handle)) throw new Error("the kernel used a variable that it does not hold");
  return variables.get(handle) ?? { locks: 0 };
}

function release(handle) {
  const { value } = variable(handle);
  if (--variable(handle).locks === 0) variables.delete(handle);
  return value;
}

export const hold = create;

export function pin(array) {
  if (!server) start();
  if (!pinned.has(array)) {
    pinned.set(array, { address: nextData + GUARD_BYTES, guard: randomBytes(random, GUARD_BYTES) });
    nextData += (array.length + 2 * GUARD_BYTES + 3) & ~3;
  }
  return pinned.get(array).address;
}

/** Forgets every buffer, and with them the kernels loaded so far. Each costs every later call a copy. */
export function unloadKernels() {
  pinned.clear();
  nextData = ARENA + ARENA_BYTES / 4;
}

function copyIn() {
  for (const [array, { address, guard }] of pinned) {
    write(address - GUARD_BYTES, Buffer.concat([guard, array, guard]));
  }
}

function copyOut() {
  const first = ARENA + ARENA_BYTES / 4;
  const all = read(first, nextData - first);
  for (const [array, { address, guard }] of pinned) {
    const at = address - first;
    const guards = [at - GUARD_BYTES, at + array.length].map((from) =>
      all.subarray(from, from + GUARD_BYTES),
    );
    if (guards.some((bytes) => !bytes.equals(guard))) throw new Error("the kernel wrote outside a buffer");
    array.set(all.subarray(at, at + array.length));
  }
}

const poke8 = (address, text) => void write(address, text);
const memoryArea = (address, size) => read(address, size).toString("latin1");
const cString = (address) => memoryArea(address, 40).split("\0")[0];
const read64 = (value) => [...new Int32Array(Float64Array.of(value).buffer)];

function callFunction(callee, _name, self, _isParsing, count, at) {
  const handles = read(at, 4 * count);
  const args = Array.from({ length: count }, (_, index) => variable(handles.readInt32LE(4 * index)).value);
  const run = variable(callee).value;
  if ([poke8, memoryArea, "".substr].includes(run)) return create(run.apply(variable(self).value, args));
  copyOut();
  const result = run(...args);
  copyIn();
  return create(result);
}

/** By their places in `Host` of kernel.h. */
const HOST = {
  0: (handle) => {
    variable(handle).locks++;
    return handle;
  },
  1: (handle) => void release(handle),
  3: (left, right, operation) => {
    const [a, b] = [variable(left).value, variable(right).value];
    if (operation === STRICTLY_EQUAL) return create(a === b);
    return create({ "+": a + b, "-": a - b, "*": a * b, "/": a / b }[String.fromCharCode(operation)]);
  },
  5: (low, high) => create(new Float64Array(Int32Array.of(low, high).buffer)[0]),
  6: create,
  7: (address) => create(cString(address)),
  8: (value) => create(!!value),
  9: (handle) => read64(Number(variable(handle).value)),
  10: (handle) => Number(variable(handle).value) | 0,
  11: (handle) => +!!variable(handle).value,
  13: callFunction,
  15: (object, name) => create(variable(object).value?.[cString(name)]),
};

export function loadKernel(code, work, signature, isSound = () => true) {
  const workAddress = pin(work ?? new Uint8Array());
  // Off by one, as the interpreter's variables are not aligned.
  const cell = place(Buffer.concat([Buffer.of(0), words(place(code))])) + 1;
  const tail = [words(workAddress, cell), server.exports, words(hold(poke8), hold(memoryArea))];
  const entry = place(Buffer.concat([Buffer.from(TRAMPOLINE_CODE, "latin1"), ...tail]));
  const [result, ...types] = signature.match(/\w+/g);
  const kernel = (...values) => {
    const held = variables.size;
    const args = types.map((type, at) => (type === "JsVar" ? create(values[at]) : values[at] | 0));
    copyIn();
    send(CALL, entry + 1, ...args);
    for (;;) {
      const [number, ...rest] = new Int32Array(new Uint8Array(receive(32)).buffer);
      if (number >= 0) {
        send(RETURN, ...[HOST[number](...rest) ?? 0].flat());
        continue;
      }
      copyOut();
      const value = result === "JsVar" ? release(rest[0]) : result === "bool" ? !!rest[0] : rest[0];
      for (const [at, type] of types.entries()) if (type === "JsVar") release(args[at]);
      if (variables.size !== held) throw new Error("the kernel left a variable locked");
      return result === "void" ? undefined : value;
    }
  };
  return isSound(kernel) ? kernel : undefined;
}
