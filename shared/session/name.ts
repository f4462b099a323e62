/** An aircraft's name: text for people, and UTF-8 in a binary string on the wire. */

import { Limit } from "../link/wire.js";

/** Control and formatting characters, which could hide or reorder what a display shows, and halves of a pair. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;
const PRINTABLE_ASCII = /^[ -~]+$/;

/** Why this cannot be an aircraft's name, if it cannot. */
export function nameProblem(name: unknown): string | undefined {
  if (typeof name !== "string") return "a name must be a string";
  const size = nameToWire(name).length;
  if (size < 1 || size > Limit.NameBytes)
    return `a name takes 1 to ${Limit.NameBytes} bytes of UTF-8, not ${size}`;
  if (name.search(UNPRINTABLE) >= 0) return "a name cannot hold control characters";
  return name === name.trim() ? undefined : "a name cannot begin or end with a space";
}

/** Composed, so that a name typed on one computer matches the same name saved on another. */
export function nameToWire(name: string): string {
  return String.fromCharCode(...new TextEncoder().encode(name.slice(0, 1024).normalize()));
}

/** Anything may come off the air. The empty name is an aircraft's that has none. */
export function nameFromWire(name: string | undefined): string | undefined {
  if (!name) return undefined;
  // Every status names the aircraft, and decoding would be a good part of its cost.
  if (PRINTABLE_ASCII.test(name)) return name;
  const bytes = Uint8Array.from(name, (character) => character.charCodeAt(0));
  return new TextDecoder().decode(bytes).replace(UNPRINTABLE, "\ufffd");
}
