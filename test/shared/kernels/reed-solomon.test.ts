import { expect, it } from "vitest";
import { toBinary } from "../../../hil/board/board.js";
import { randomBytes, randomInt, seededRandom } from "../../../hil/random.js";
import { decode, Parity, protect } from "../../../shared/kernels/reed-solomon.js";
import { correctingDeframer } from "../../../shared/link/corrector.js";
import { v8Platform } from "../../../shared/v8-platform.js";
import { damage, escaped } from "../../support/damage.js";

const random = seededRandom(1, "parity");
const anyFrame = (size) => `\x01${toBinary(randomBytes(random, size - 1))}`;

it("gives the error correction bytes of a QR code, which uses the same code", () => {
  // The version 1-Q symbol for "HELLO WORLD": 13 bytes of data, and 13 of parity.
  const data = String.fromCharCode(32, 91, 11, 120, 209, 114, 220, 77, 67, 64, 236, 17, 236);
  const parity = String.fromCharCode(168, 72, 22, 82, 217, 54, 156, 0, 46, 15, 180, 122, 16);
  expect(protect(data, 12)).toBe(data + parity);
});

it("corrects up to its strength anywhere in a frame, without being told the strength", () => {
  for (let strength = 1; strength <= Parity.MaxStrength; strength++) {
    for (let errors = 0; errors <= strength; errors++) {
      const frame = anyFrame(randomInt(random, Parity.ShortBytes, Parity.BlockBytes - 2 * strength - 1));
      expect(decode(damage(protect(frame, strength), errors, random))).toEqual({ frame, strength, errors });
    }
  }
});

it("rarely makes a wrong frame of one that is damaged beyond its strength", () => {
  const tries = Array.from({ length: 2000 }, () => decode(damage(protect(anyFrame(240), 2), 4, random)));
  expect(tries.filter(Boolean).length / tries.length).toBeLessThan(1 / 100);
});

it("does not correct a frame of mostly zeros to zeros", () => {
  const frame = `\x01ab${"\0".repeat(100)}cdef`;
  expect(decode(frame)).toBeUndefined();
  for (const strength of [1, 4, 20])
    expect(decode(damage(protect(frame, strength), 1, random))).toEqual({ frame, strength, errors: 1 });
});

function correct(frames) {
  const passed = [];
  const read = correctingDeframer({ maxStrength: () => Parity.MaxStrength })(
    v8Platform,
    3000,
    (frame) => passed.push(frame),
    () => {},
  );
  for (const frame of frames) read(`${escaped(frame)}\xc1`);
  return passed;
}

it("passes bare frames unchanged, though some would decode", () => {
  const frames = Array.from({ length: 1500 }, () => anyFrame(255));
  expect(frames.some((frame) => decode(frame))).toBe(true);
  expect(correct(frames)).toEqual(frames);
});

it("believes a correction that uses up the strength only soon after one that did not", () => {
  const frame = anyFrame(100);
  const [spare, full] = [1, 2].map((errors) => damage(protect(frame, 2), errors, random));
  const bare = Array(8).fill("bare");
  expect(correct([full, spare, full, ...bare, full])).toEqual([full, frame, frame, ...bare, full]);
});
