import { describe, expect, it } from "vitest";
import {
  airtimeMs,
  carriedBytesPerSecond,
  DEAF_PROFILES,
  Ether,
  PROFILES,
} from "../../../hil/ether/index.js";
import { randomBytes, seededRandom } from "../../../hil/random.js";

/** A byte takes 1 ms on the UART and 0.5 ms on the air, and a packet 5 ms more. */
const RADIO = {
  baud: 10_000,
  delayMs: 2,
  packetBytes: 20,
  bufferBytes: 64,
  deaf: { modulation: { bitsPerSecond: 16_000, overheadBytes: 10 } },
};

const open = (changes = {}) => new Ether({ ...RADIO, ...changes }, { seed: 1, chunkMs: 0 });
const bytes = (length) => randomBytes(seededRandom(length), length);

function arrivalTimes(ether) {
  const timesMs = [];
  for (let nowMs = ether.nextMs(); nowMs < Infinity; nowMs = ether.nextMs())
    for (const _ of ether.read("down", nowMs) ?? []) timesMs.push(nowMs);
  return timesMs;
}

describe("airtime", () => {
  it("follows Semtech's formula, with long symbols too", () => {
    const lora = (spreadingFactor) => ({ spreadingFactor, bandwidthHz: 125_000, overheadBytes: 0 });
    expect(airtimeMs(lora(7), 13)).toBeCloseTo(46.336, 3);
    expect(airtimeMs(lora(12), 64)).toBeCloseTo(2793.472, 3);
  });

  it("gives each profile the slower of its UART and its air", () => {
    expect(carriedBytesPerSecond(DEAF_PROFILES["hc12-9600"], "down")).toBe(960);
    expect(carriedBytesPerSecond(DEAF_PROFILES["e32-2.4k"], "down")).toBeCloseTo(176.5, 1);
  });
});

describe("radios that do not take turns", () => {
  it("send a short write after three idle byte times, and a full packet at once", () => {
    const short = open();
    short.write("down", bytes(4), 0);
    expect(arrivalTimes(short)).toEqual([17, 18, 19, 20]);
    const full = open();
    full.write("down", bytes(20), 0);
    expect(arrivalTimes(full)[0]).toBe(20 + 15 + 2 + 1);
  });

  it("pay another packet's overhead for a pause in a write", () => {
    const airtimeWith = (secondMs) => {
      const ether = open();
      ether.write("down", bytes(5), 0);
      ether.write("down", bytes(5), secondMs);
      ether.read("down", 100);
      return ether.counters("down").airtimeMs;
    };
    expect([airtimeWith(6), airtimeWith(9)]).toEqual([10, 15]);
  });

  it("lose what does not fit the buffer", () => {
    const ether = open({ deaf: { modulation: { bitsPerSecond: 80, overheadBytes: 0 } } });
    ether.write("down", bytes(200), 0);
    expect(ether.read("down", 60_000)).toEqual(bytes(200).subarray(0, 20 + 64));
    expect(ether.counters("down").bytesOverflowed).toBe(116);
  });

  // The aircraft's packet is on the air from 7 to 14 ms, and the ground's from 7 ms after its write.
  it.each([
    [0, false, false],
    [6.5, false, false],
    [7.5, false, false],
    [8.5, true, true],
  ])("with a second write at %d ms, deliver down: %s, up: %s", (writeMs, down, up) => {
    const ether = open();
    ether.write("down", bytes(4), 0);
    ether.write("up", bytes(4), writeMs);
    expect([!!ether.read("down", 100), !!ether.read("up", 100)]).toEqual([down, up]);
    expect(ether.counters("down").collisions).toBe(down ? 0 : 1);
  });

  it("miss an answer that comes before they have turned round", () => {
    const ether = open({ deaf: { ...RADIO.deaf, deafAfterMs: 30 } });
    ether.write("down", bytes(4), 0);
    ether.write("up", bytes(4), 20);
    expect([!!ether.read("down", 100), !!ether.read("up", 100)]).toEqual([true, false]);
  });

  it("are heard by every other radio, and wrecked by any", () => {
    const ether = open();
    const [second, listener] = [ether.join("down"), ether.join("up")];
    second.write(bytes(4), 0);
    for (const heard of [ether.read("down", 50), ether.read("up", 50), listener.read(50)])
      expect(heard).toEqual(bytes(4));
    expect(second.read(50)).toBeUndefined();
    second.write(bytes(4), 50);
    ether.write("down", bytes(4), 52);
    expect([ether.read("down", 100), listener.read(100)]).toEqual([undefined, undefined]);
    expect(() => new Ether(PROFILES.clean, { seed: 1 }).join("up")).toThrow(/do not take turns/);
  });

  it("lose packets whole, and the same ones however often they are read", () => {
    const carry = (stepMs) => {
      const ether = open({ packetDrop: 0.3 });
      const heard = [];
      ether.write("down", bytes(2000), 0);
      for (let nowMs = stepMs; nowMs <= 3000; nowMs += stepMs)
        heard.push(...(ether.read("down", nowMs) ?? []));
      expect(heard.length).toBe(2000 - 20 * ether.counters("down").packets.dropped);
      return heard;
    };
    expect(carry(3000).length).toBeLessThan(1700);
    expect(carry(3)).toEqual(carry(3000));
  });
});
