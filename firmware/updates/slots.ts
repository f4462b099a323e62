/**
 * The two slots, each a Storage file that was allocated by cable.
 *
 * - A byte of a slot is written once. Storage's own directory is never written, since Espruino wipes all of
 *   Storage at power-on if it finds a torn header there.
 * - A slot counts only while its head matches its program, so a torn write or erase leaves it void.
 * - Where slots have flash pages of their own, emptying one erases those pages and touches nothing else.
 */

import { headOf, Slot, Text, Update } from "../../shared/updates/wire.js";
import type { EspruinoStorage, EspruinoUtilities } from "../espruino.js";

declare const E: EspruinoUtilities;
declare function require(name: "Storage"): EspruinoStorage & { compact(): void };
declare function require(name: "Flash"): {
  read(size: number, address: number): Uint8Array;
  erasePage(address: number): void;
};

const enum Flash {
  /** A file's name ends its header, just ahead of its first byte. */
  NameBytes = 28,
  /** No program holds so many bytes of 0xFF in a row. */
  ProbeBytes = 64,
  FirstStep = 0x80000,
}

export const storage = require("Storage");
const slotBytes = (storage.read(Text.File + "0") || storage.read(Text.File + "1") || "").length;
/** The most that a program may have. */
export const roomBytes = slotBytes - Slot.RecordBytes - Slot.ProgramAt;

/** Offsets count from the program's start. The record lies at `roomBytes`. */
export function read(slot: number, at: number, size: number): string {
  return (size > 0 && storage.read(Text.File + slot, Slot.ProgramAt + at, size)) || "";
}

export function write(slot: number, at: number, bytes: string): void {
  storage.write(Text.File + slot, bytes, Slot.ProgramAt + at);
}

export function isWritten(slot: number, at: number, size: number): boolean {
  const bytes = read(slot, at, size);
  return bytes !== "\xff".repeat(bytes.length);
}

export function isMarked(slot: number, mark: Slot.TriedAt | Slot.KeptAt): boolean {
  return isWritten(slot, roomBytes + mark, Update.WordBytes);
}

/** A program starts with a line such as "//pico 1a2b3c4d": its board and its build. */
export function labelOf(slot: number): string[] {
  return read(slot, 2, 24).split("\n")[0].split(" ");
}

/** Sequence, trial seconds and length, if the slot holds a whole program. */
export function soundHead(slot: number): number[] | undefined {
  const text = read(slot, roomBytes, Slot.HeadBytes);
  const head = text.split(",").map((field) => Number(field) | 0);
  return text === headOf(head[0], head[1], read(slot, 0, head[2]), E.CRC32) ? head : undefined;
}

/** How much of a program has arrived. It is written from the front, so bisection finds its end. */
export function writtenBytes(slot: number): number {
  let end = 0;
  for (let step = Flash.FirstStep; step >= Update.WordBytes; step /= 2) {
    const last = end + step - Update.WordBytes;
    if (isWritten(slot, last, Math.min(Flash.ProbeBytes, roomBytes - last))) end += step;
  }
  return end;
}

/** False, and nothing is erased, unless the slot has pages of its own and still lies on them. */
export function erasePages(slot: number): boolean {
  const pages = (storage.read(Text.PagesFile, 0, Flash.ProbeBytes) || "").split(",");
  const address = Number(pages[1 + slot]);
  const flash = require("Flash");
  if (
    !address ||
    !E.toString(flash.read(Flash.NameBytes, address - Flash.NameBytes)).startsWith(Text.File + slot + "\0")
  ) {
    return false;
  }
  // The record goes first.
  for (let at = slotBytes; at > 0; ) flash.erasePage(address + (at -= Number(pages[0])));
  return true;
}

/** Makes a slot whose file was erased. At boot the memory is free that a compaction needs. */
export function restore(slot: number): void {
  if (read(slot, 0, 1)) return;
  try {
    storage.compact();
    storage.write(Text.File + slot, "\xff", 0, slotBytes);
  } catch (_full) {
    // The app still starts, and the next update is told that there is no slot.
  }
}
