import { describe, expect, it } from "vitest";
import { DIRECTIONS, Ether, PROFILES, profile } from "../../../hil/ether/index.js";
import { randomBytes, seededRandom } from "../../../hil/random.js";

/** One byte takes one millisecond. */
const BAUD = 10_000;

const open = (settings, options = {}) =>
  new Ether({ baud: BAUD, ...settings }, { seed: 1, chunkMs: 0, ...options });
const noise = (length) => randomBytes(seededRandom(9), length);

/** Follows `nextMs`, and notes what comes out and when. */
function collect(ether, untilMs = Infinity) {
  const out = { up: { bytes: [], timesMs: [], chunks: [] }, down: { bytes: [], timesMs: [], chunks: [] } };
  for (let nowMs = ether.nextMs(); nowMs < untilMs; nowMs = ether.nextMs()) {
    for (const direction of DIRECTIONS) {
      const chunk = ether.read(direction, nowMs);
      if (!chunk) continue;
      out[direction].chunks.push(chunk.length);
      for (const byte of chunk) {
        out[direction].bytes.push(byte);
        out[direction].timesMs.push(nowMs);
      }
    }
  }
  return out;
}

/** What comes out of the downlink for `bytes` written at once. */
function carry(ether, bytes, untilMs = 10_000_000) {
  ether.write("down", bytes, 0);
  return ether.read("down", untilMs) ?? new Uint8Array(0);
}

/** Numbered four-byte frames that end in 0, with as much idle time between them; gives the numbers that arrive. */
function carryFrames(settings, count, options = { delimiter: 0 }) {
  const ether = open(settings, options);
  for (let n = 0; n < count; n++)
    ether.write("down", Uint8Array.of(255, 1 + (n >> 7), 1 + (n & 127), 0), 8 * n);
  const bytes = ether.read("down", 10_000_000);
  const numbers = [];
  for (let at = 0; at < bytes.length; at += 4) {
    if (bytes[at] !== 255 || bytes[at + 3] !== 0) throw new Error(`a frame was torn at byte ${at}`);
    numbers.push(((bytes[at + 1] - 1) << 7) + bytes[at + 2] - 1);
  }
  return { numbers, counters: ether.counters("down") };
}

function expectBinomial(count, trials, chance) {
  expect(Math.abs(count - trials * chance)).toBeLessThan(4 * Math.sqrt(trials * chance * (1 - chance)));
}

describe("the ether's timing", () => {
  it("delivers a byte one byte-time and the delay after it is written, behind the bytes before it", () => {
    const ether = open({ delayMs: 20 });
    ether.write("down", Uint8Array.of(1, 2), 100);
    ether.write("down", Uint8Array.of(3), 100.5);
    ether.write("up", Uint8Array.of(4), 100.5);
    const { up, down } = collect(ether);
    expect(down).toMatchObject({ bytes: [1, 2, 3], timesMs: [121, 122, 123] });
    expect(up).toMatchObject({ bytes: [4], timesMs: [121.5] });
    expect(ether.nextMs()).toBe(Infinity);
  });

  it("streams a long write in small pieces, and does not delay its last byte", () => {
    const ether = open({ delayMs: 20 }, { chunkMs: 2 });
    ether.write("down", noise(100), 0);
    const { down } = collect(ether);
    expect(Math.max(...down.chunks)).toBe(3);
    expect(down.timesMs.at(-1)).toBe(120);
  });

  it("passes any amount at once where the UARTs pace themselves", () => {
    expect(carry(open({ delayMs: 5 }, { paced: false }), noise(50_000), 5)).toHaveLength(50_000);
  });

  it("sends at the air's rate, and drops what finds the buffer full", () => {
    const ether = open({ airBytesPerSecond: 250, bufferBytes: 100 });
    ether.write("down", noise(1000), 0);
    const { down } = collect(ether);
    expect(down.bytes).toHaveLength(350);
    expect(down.timesMs.at(-1)).toBe(1 + 349 * 4);
    expect(ether.counters("down")).toMatchObject({ bytesOverflowed: 650, peakBufferBytes: 100 });
  });

  it("changes its rate while running", () => {
    const ether = open({ airBytesPerSecond: 100 });
    expect(carry(ether, noise(2000), 1000)).toHaveLength(100);
    ether.configure("down", { airBytesPerSecond: 500 }, 1000);
    expect(ether.read("down", 2000)).toHaveLength(500);
  });

  it("holds a buffer until it is released, then drains it at the UART's rate", () => {
    const ether = open({ held: true, bufferBytes: 3 });
    expect(carry(ether, Uint8Array.of(1, 2, 3, 4), 900)).toHaveLength(0);
    ether.configure("down", { held: false }, 1000);
    expect(collect(ether).down).toMatchObject({ bytes: [1, 2, 3], timesMs: [1000, 1001, 1002] });
  });

  it("jitters within its bound and keeps the order", () => {
    const ether = open({ delayMs: 10, jitterMs: 30 });
    const delaysMs = Array.from({ length: 200 }, (_, n) => {
      ether.write("down", Uint8Array.of(1, 2), 100 * n);
      const { down } = collect(ether);
      expect(down.bytes).toEqual([1, 2]);
      return down.timesMs[1] - 100 * n - 12;
    });
    expect([Math.floor(Math.min(...delaysMs)), Math.ceil(Math.max(...delaysMs))]).toEqual([0, 30]);
  });

  it("gives two busy sides turns of 114 ms with 6 ms between", () => {
    const ether = open({ turnMs: 114, turnGapMs: 6, airBytesPerSecond: 1000 });
    for (const direction of DIRECTIONS) ether.write(direction, noise(5000), 0);
    const { up, down } = collect(ether, 2406);
    expect([up.bytes.length, down.bytes.length]).toEqual([1140, 1140]);
    expect([up.timesMs[0], up.timesMs[113], down.timesMs[0], up.timesMs[114]]).toEqual([6, 119, 126, 246]);
  });

  it("lets an idle side yield its turn at once", () => {
    const ether = open({ turnMs: 114, turnGapMs: 6, airBytesPerSecond: 1000 });
    expect(carry(ether, noise(5000), 12 + 1260 - 0.5)).toHaveLength(1140);
  });

  it("with MAVLink framing waits for the frame that 0xFE seems to start, but not for ever", () => {
    const stalled = open({ mavlinkFraming: true });
    stalled.write("down", Uint8Array.of(7, 0xfe, 100, 9), 0);
    expect(collect(stalled).down).toMatchObject({ bytes: [7, 0xfe, 100, 9], timesMs: [1, 110, 111, 112] });
    const whole = open({ mavlinkFraming: true });
    whole.write("down", Uint8Array.of(0xfe, 1, 0, 0, 0, 0, 0xfe, 200, 0), 0);
    expect(collect(whole).down.timesMs).toEqual([9, 10, 11, 12, 13, 14, 15, 16, 17]);
  });

  it("loses what had not left the UART when the sender's power is cut", () => {
    const ether = open({ delayMs: 20 });
    ether.write("down", Uint8Array.of(1, 2, 3, 4), 0);
    ether.cut("down", 2.5);
    expect(collect(ether).down.bytes).toEqual([1, 2]);
  });
});

describe("the ether's faults", () => {
  it("flip bits at the rate asked, in the direction asked", () => {
    const ether = open({ down: { bitErrorRate: 1e-3 } });
    ether.write("up", new Uint8Array(100_000), 0);
    const flipped = carry(ether, new Uint8Array(100_000)).reduce(
      (sum, byte) => sum + byte.toString(2).replaceAll("0", "").length,
      0,
    );
    expectBinomial(flipped, 800_000, 1e-3);
    expect(ether.counters("down").bitsFlipped).toBe(flipped);
    expect(ether.read("up", 10_000_000).some((byte) => byte !== 0)).toBe(false);
  });

  it("erase whole 64-byte packets, regardless of frames", () => {
    const sent = Uint8Array.from({ length: 64 * 4000 }, (_, at) => at % 64);
    const received = carry(new Ether(profile("erase-20"), { seed: 1, delimiter: 5 }), sent);
    expect(received.every((byte, at) => byte === at % 64)).toBe(true);
    expectBinomial(4000 - received.length / 64, 4000, 0.2);
  });

  it("lose single bytes", () => {
    expectBinomial(50_000 - carry(open({ byteLoss: 0.02 }), noise(50_000)).length, 50_000, 0.02);
  });

  it("garble runs of bytes in bursts", () => {
    const ether = open({ burstsPerSecond: 2, burstMs: 10 });
    const garbled = carry(ether, new Uint8Array(200_000)).filter((byte) => byte !== 0).length;
    const { bursts } = ether.counters("down");
    expectBinomial(bursts, 200_000, 0.002);
    expect(garbled / bursts).toBeCloseTo(10, 0);
  });

  it("put junk on an idle line", () => {
    const { down, up } = collect(open({ down: { junkBytesPerSecond: 100 } }), 100_000);
    expect(down.bytes.length / 10_000).toBeCloseTo(1, 1);
    expect(up.bytes).toEqual([]);
  });

  it("fade for the last 2 s of every 10", () => {
    const ether = open({ ...PROFILES.fades, baud: BAUD, delayMs: 0 });
    ether.write("down", noise(19_999), 0);
    const { timesMs } = collect(ether).down;
    expect([timesMs[7998], timesMs[7999], timesMs.at(-1)]).toEqual([7999, 10_000, 17_999]);
  });

  it("return an echo to the sender, even in an outage", () => {
    const ether = open({ outage: true, down: { echo: true } });
    ether.write("down", Uint8Array.of(1, 2), 0);
    expect(collect(ether)).toMatchObject({ up: { bytes: [1, 2] }, down: { bytes: [] } });
    expect(ether.counters("down")).toMatchObject({ bytesEchoed: 2, bytesInOutage: 2 });
  });

  describe.each([
    ["frames by delimiter", "frame", { delimiter: 0 }],
    ["frames by write", "frame", {}],
    ["packets", "packet", {}],
  ])("on whole %s", (_name, unit, options) => {
    const COUNT = 4000;
    const inOrder = Array.from({ length: COUNT }, (_, n) => n);
    const run = (fault) => {
      const { numbers, counters } = carryFrames({ packetBytes: 4, [unit + fault]: 0.1 }, COUNT, options);
      return { numbers, counted: counters[`${unit}s`] };
    };

    it("drop", () => {
      const { numbers, counted } = run("Drop");
      expectBinomial(COUNT - numbers.length, COUNT, 0.1);
      expect(counted).toMatchObject({ seen: COUNT, dropped: COUNT - numbers.length });
    });

    it("duplicate", () => {
      const { numbers, counted } = run("Duplicate");
      expect([...new Set(numbers)]).toEqual(inOrder);
      expectBinomial(numbers.length - COUNT, COUNT, 0.1);
      expect(counted.duplicated).toBe(numbers.length - COUNT);
    });

    it("reorder, by no more than reorderMs", () => {
      const { numbers, counted } = run("Reorder");
      expect(numbers.toSorted((a, b) => a - b)).toEqual(inOrder);
      const furthest = Math.max(...numbers.map((number, at) => at - number));
      expect(furthest).toBeGreaterThan(100 / 8);
      expect(furthest).toBeLessThanOrEqual(200 / 8 + 1);
      expectBinomial(counted.reordered, COUNT, 0.1);
    });
  });

  it("depend on the seed, and not on how often the ether is read", () => {
    const radio = {
      ...PROFILES.sik,
      bitErrorRate: 1e-4,
      frameReorder: 0.1,
      packetDuplicate: 0.1,
      junkBytesPerSecond: 20,
      jitterMs: 9,
    };
    const start = (seed) => {
      const ether = new Ether(radio, { seed, delimiter: 0 });
      ether.write("down", noise(20_000), 0);
      return ether;
    };
    const atOnce = [...start(1).read("down", 3000)];
    const often = start(1);
    expect([...collect(often, 3000).down.bytes, ...(often.read("down", 3000) ?? [])]).toEqual(atOnce);
    expect([...start(2).read("down", 3000)]).not.toEqual(atOnce);
  });
});

describe("the ether", () => {
  it("refuses impossible settings and names them", () => {
    expect(() => open({ packetDrop: 5 })).toThrow("packetDrop must be a number from 0 to 1, not 5");
    expect(() => open({ up: { dealyMs: 5 } })).toThrow('"dealyMs" is not a radio setting');
    expect(() => open({ outage: "yes" })).toThrow("outage must be true or false");
    expect(() => open({ baud: Number.NaN })).toThrow("baud must be");
    expect(() => open({}, { seed: 0.5 })).toThrow("seed must be a whole number");
    expect(() => open({}).read("down", -1)).toThrow("must run forward");
    expect(() => profile("slow")).toThrow("slow-air");
  });
});
