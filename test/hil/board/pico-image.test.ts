import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, afterEach, expect, test, vi } from "vitest";
import { readFlashImage } from "../../../hil/board/pico/image.js";
import { whyNoPico } from "../../../hil/board/pico/pico.js";

const folder = mkdtempSync(join(tmpdir(), "kiteline-image-"));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => vi.unstubAllEnvs());

function program(startsAt: number, board: string) {
  return Buffer.concat([Buffer.from(Uint32Array.of(0x20018000, startsAt).buffer), Buffer.alloc(900, board)]);
}

function flashOf(bytes: Uint8Array | string) {
  writeFileSync(join(folder, "image.bin"), bytes);
  return readFlashImage(join(folder, "image.bin"));
}

test("firmware lies at the same place with its bootloader or without, and Storage is erased", () => {
  const firmware = program(0x10101, "PICO_R1_3");
  const bootloader = program(0x101, "boot");
  const alone = flashOf(firmware);
  const whole = flashOf(Buffer.concat([bootloader, Buffer.alloc(0x10000 - bootloader.length), firmware]));
  expect(whole.subarray(0x4000).equals(alone.subarray(0x4000))).toBe(true);
  expect(alone.indexOf(firmware)).toBe(0x10000);
  expect([alone, whole].map((flash) => flash.readUInt32LE(4))).toEqual([0x10101, 0x101]);
});

test.each([
  ["another board's", program(0x10101, "ESPRUINOWIFI")],
  ["a bootloader alone", program(0x101, "PICO_R1_3")],
  ["a web page", "<html>PICO_R1_3 was not found</html>"],
  ["an empty file", ""],
])("%s is refused, with where to get the right one", (_name, bytes) => {
  expect(() => flashOf(bytes)).toThrow(/not an Espruino Pico's firmware; download/);
});

test("what is missing is named, with how to get it", () => {
  for (const name of ["PATH", "RENODE", "ESPRUINO_PICO_IMAGE"]) vi.stubEnv(name, "");
  expect(whyNoPico()).toMatch(/install Renode.*then download.*ESPRUINO_PICO_IMAGE/);
  expect(() => readFlashImage(join(folder, "absent.bin"))).toThrow(/cannot be read/);
});
