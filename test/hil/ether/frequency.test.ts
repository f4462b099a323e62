import { describe, expect, it } from "vitest";
import {
  airtimeMs,
  carriedBytesPerSecond,
  DEAF_PROFILES,
  Ether,
  oneWayBytesPerSecond,
  PROFILES,
  randomRadio,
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

describe("radios that listen before they talk", () => {
  /** The aircraft's packet is on the air from 20 to 35 ms, and the ground's is ready 7 ms after `upAtMs`. */
  function talkOver(upAtMs, listenMs) {
    const ether = open({ deaf: { ...RADIO.deaf, deafBeforeMs: 2, listenMs } });
    ether.write("down", bytes(20), 0);
    ether.write("up", bytes(4), upAtMs);
    const early = ether.read("up", 46)?.length ?? 0;
    return { early, up: ether.read("up", 60)?.length ?? 0, down: ether.read("down", 60)?.length ?? 0 };
  }

  it("wait for silence, where others collide", () => {
    expect(talkOver(18, undefined)).toEqual({ early: 0, up: 0, down: 0 });
    expect(talkOver(18, 10)).toEqual({ early: 0, up: 4, down: 20 });
  });

  it("still collide if both start within a turn-round", () => {
    expect(talkOver(14, 10)).toEqual({ early: 0, up: 0, down: 0 });
  });
});

it("a change of modulation holds from the next packet", () => {
  const ether = open();
  ether.configure("both", { modulation: { bitsPerSecond: 1600, overheadBytes: 10 } }, 0);
  ether.write("down", bytes(20), 0);
  expect(arrivalTimes(ether)[0]).toBe(20 + 150 + 2 + 1);
  const { modulation } = RADIO.deaf;
  expect(() => new Ether(PROFILES.clean, { seed: 1 }).configure("up", { modulation }, 0)).toThrow(
    "modulation",
  );
});

it("random radios span their range, and a seed repeats one", () => {
  const radios = Array.from({ length: 2000 }, (_, seed) => randomRadio(seed));
  const span = (value) => [Math.min(...radios.map(value)), Math.max(...radios.map(value))];
  const share = (holds) => radios.filter(holds).length / radios.length;
  expect(span((radio) => radio.baud)).toEqual([9600, 115_200]);
  expect(span((radio) => radio.packetBytes)).toEqual([32, 240]);
  expect(span((radio) => radio.delayMs)).toEqual([2, 40]);
  expect(span((radio) => radio.packetDrop)).toEqual([0, 0.1]);
  expect(span((radio) => radio.deaf.deafAfterMs)).toEqual([1, 30]);
  expect(share((radio) => radio.bufferBytes < Math.max(256, 2 * radio.packetBytes))).toBe(0);
  expect(share((radio) => radio.packetDrop === 0)).toBeCloseTo(2 / 5, 1);
  expect(share((radio) => radio.deaf.listenMs)).toBeCloseTo(1 / 5, 1);
  expect(randomRadio(7)).toEqual(radios[7]);
  expect(oneWayBytesPerSecond({ ...DEAF_PROFILES["hc12-9600"], packetDrop: 0.1 })).toBe(864);
});
