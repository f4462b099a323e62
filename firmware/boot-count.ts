/** The stored count that keeps boots apart where random numbers cannot: with a key, and when broadcasting. */

import type { EspruinoStorage } from "./espruino.js";

declare function require(name: "Storage"): EspruinoStorage;

const enum Tally {
  File = "kl.boots",
  Boots = 64,
  WordBytes = 4,
  ErasedWord = "\xff\xff\xff\xff",
}

/**
 * Stores and returns a number higher than that of any boot before. A power cut while a file is being made can cost
 * all of Storage, so a boot only clears one word of a tally, and numbers are reserved a tally at a time. Two files
 * take turns to hold the highest reserved: a cut can spoil only the older, and only before the new is in use.
 */
export function countBoot(): number {
  const storage = require("Storage");
  const reserved = (): number =>
    Math.max(Number(storage.read("kl.boot0")) || 0, Number(storage.read("kl.boot1")) || 0);
  const isFree = (boot: number): boolean =>
    storage.read(Tally.File, boot * Tally.WordBytes, Tally.WordBytes) === Tally.ErasedWord;
  // The first word is never used: a write there would make the file anew.
  let boot = 1;
  while (boot < Tally.Boots && !isFree(boot)) boot++;
  if (boot === Tally.Boots || reserved() < Tally.Boots) {
    const highest = reserved() + Tally.Boots;
    storage.write("kl.boot" + +(Number(storage.read("kl.boot0")) === reserved()), "" + highest);
    if (reserved() === highest) {
      storage.write(Tally.File, "\0\0\0\0", 0, Tally.Boots * Tally.WordBytes);
      boot = 1;
    }
  }
  if (isFree(boot)) {
    storage.write(Tally.File, "\0\0\0\0", boot * Tally.WordBytes);
    if (!isFree(boot) && reserved() >= Tally.Boots) return reserved() - Tally.Boots + boot;
  }
  throw new Error("the boot count cannot be stored: free some Storage");
}
