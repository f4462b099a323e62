/** Key files: 64 hexadecimal digits, and comment lines. No message here ever quotes a file's content. */

import { randomBytes } from "node:crypto";
import { closeSync, openSync, readSync, writeFileSync } from "node:fs";
import { errorCode, errorText } from "./errors.js";
import { decodeText } from "./text.js";

const KEY_BYTES = 32;
const MAX_FILE_BYTES = 4096;
const OWNER_ONLY = 0o600;
const KEY_DIGITS = new RegExp(`^[0-9a-f]{${KEY_BYTES * 2}}$`, "i");

/** Writes a new random key that only its owner can read. Never replaces a file. */
export function createKeyFile(path: string): void {
  try {
    const text = `${randomBytes(KEY_BYTES).toString("hex")}\n`;
    writeFileSync(path, text, { flag: "wx", mode: OWNER_ONLY, flush: true });
  } catch (error) {
    if (errorCode(error) === "EEXIST") {
      throw new Error(`${path} exists, and an aircraft may depend on it; name another file`);
    }
    throw new Error(`cannot write ${path}: ${errorText(error)}; name a file in a folder that you can write`);
  }
}

export function readKeyFile(path: string): Uint8Array {
  const bytes = readStart(path);
  const refuse = (cause: string): Error =>
    new Error(`${path} is not a key file: ${cause}; make one with "kiteline keygen"`);
  if (bytes.length > MAX_FILE_BYTES) throw refuse(`it is larger than ${MAX_FILE_BYTES} bytes`);
  let text: string;
  try {
    text = decodeText(bytes);
  } catch (error) {
    throw new Error(`${path} is not a key file: ${errorText(error)}`);
  }
  const digits = text.replace(/#.*|\s/g, "");
  if (digits === "") throw refuse("it is empty");
  if (!KEY_DIGITS.test(digits)) throw refuse(`it must hold exactly ${KEY_BYTES * 2} hexadecimal digits`);
  return new Uint8Array(Buffer.from(digits, "hex"));
}

/** Reads in sequence and with a limit, since the path may be a pipe from a password manager, or a device. */
function readStart(path: string): Uint8Array {
  const bytes = new Uint8Array(MAX_FILE_BYTES + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    for (let count = -1; count !== 0 && length < bytes.length; length += count) {
      count = readSync(descriptor, bytes, length, bytes.length - length, null);
    }
  } catch (error) {
    if (KEY_DIGITS.test(path)) throw new Error("give the name of the key file, never the key itself");
    throw new Error(
      `cannot read the key file ${path}: ${errorText(error)}; check the path, or make one with "kiteline keygen"`,
    );
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  return bytes.subarray(0, length);
}

export function requireKeyToEncrypt({ encrypt, keyFile }: { encrypt?: boolean; keyFile?: string }): void {
  if (encrypt && keyFile === undefined)
    throw new Error('encryption needs a key; make one with "kiteline keygen", and give --key-file');
}

/** The key that a command's options, or a project's settings, name. */
export function keyOf(options: { encrypt?: boolean; keyFile?: string }): Uint8Array | undefined {
  requireKeyToEncrypt(options);
  return options.keyFile === undefined ? undefined : readKeyFile(options.keyFile);
}
