/** What the emulated Pico's flash holds: Espruino's firmware, which comes from outside, and Storage. */

import { readFileSync, statSync } from "node:fs";
import { errorText } from "../../../host/errors.js";

export const FLASH_ADDRESS = 0x8000000;
const FLASH_BYTES = 512 * 1024;
/** A bootloader has the first sector, and Storage those up to the firmware. */
const STORAGE_AT = 0x4000;
const FIRMWARE_AT = 0x10000;
/** The first stack pointer and the first instruction's address. */
const VECTOR_BYTES = 8;
const ERASED = 0xff;
const FILE_HEADER_BYTES = 32;

export const HOW_TO_GET_IMAGE =
  "download the Pico's firmware (espruino_2v29_pico_1r3.bin) from espruino.com/Download, and set ESPRUINO_PICO_IMAGE to it";

/** All of the flash, with Storage erased. The file may have the bootloader in front, as Espruino's download does. */
export function readFlashImage(path: string): Buffer {
  const refuse = (why: string): Error =>
    new Error(`ESPRUINO_PICO_IMAGE names ${path}, which ${why}; ${HOW_TO_GET_IMAGE}`);
  let file: Buffer;
  try {
    file = statSync(path).size > FLASH_BYTES ? Buffer.alloc(0) : readFileSync(path);
  } catch (error) {
    throw refuse(`cannot be read (${errorText(error)})`);
  }
  // Flash is seen at address 0 too.
  const startsFirmware = (at: number): boolean =>
    file.length > at + VECTOR_BYTES &&
    file.readUInt32LE(at) >>> 24 === 0x20 &&
    ((file.readUInt32LE(at + 4) % FLASH_ADDRESS) - FIRMWARE_AT) >>> 0 < file.length - at;
  const at = [0, FIRMWARE_AT].find(startsFirmware);
  if (at === undefined || !file.includes("PICO_R1_3")) throw refuse("is not an Espruino Pico's firmware");
  const flash = Buffer.alloc(FLASH_BYTES, ERASED);
  file.copy(flash, FIRMWARE_AT, at);
  // Without a bootloader, the chip starts straight from the firmware's own vectors.
  file.copy(flash, 0, 0, at === 0 ? VECTOR_BYTES : STORAGE_AT);
  return flash;
}

export const STORAGE = { address: FLASH_ADDRESS + STORAGE_AT, sizeBytes: FIRMWARE_AT - STORAGE_AT };

/** Storage with one file in it. */
export function storageWith(name: string, text: string): Buffer {
  const storage = Buffer.alloc(STORAGE.sizeBytes, ERASED).fill(0, 0, FILE_HEADER_BYTES);
  storage.write(name, storage.writeUInt32LE(text.length));
  storage.write(text, FILE_HEADER_BYTES, "latin1");
  return storage;
}
