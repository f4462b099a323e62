import { describe, expect, it } from "vitest";
import { DIRECTIONS, PROFILES } from "../../hil/ether/index.js";
import { randomBytes, seededRandom } from "../../hil/random.js";
import { Endpoint } from "../../shared/endpoint.js";
import { SIK_AVOID_BYTES } from "../../shared/link/avoid.js";
import { DELIMITER } from "../../shared/link/wire.js";
import {
  chatter,
  connectedPair,
  expectRecovery,
  joinWrites,
  listen,
  numbered,
  numberOf,
  openPair,
  ROLES,
  recordWire,
  statusOf,
  streamCommands,
} from "../support/link.js";
import { flyStorm, seeds } from "../support/storm.js";

describe.each(ROLES)("a caller's mistake throws and names the cause, on the %s", (role) => {
  const open = (options = {}) => new Endpoint({ role, baud: 57_600, ...options });

  it.each([
    [{ role: "pilot" }, /role/],
    [{ baud: 0 }, /baud/],
    [{ baud: Number.NaN }, /baud/],
    [{ baud: "57600" }, /baud/],
    [{ key: new Uint8Array(31) }, /key.*32/],
    [{ key: "k".repeat(32) }, /key/],
    [{ backlogBytes: -1 }, /backlogBytes/],
    [{ wdpMaxAgeMs: 0 }, /wdpMaxAgeMs/],
    [{ avoidBytes: [256] }, /avoidBytes/],
    [{ avoidBytes: [DELIMITER] }, /avoidBytes/],
    [{ maxFramesPerSecond: 0 }, /maxFramesPerSecond/],
    [{ onGdp: "handler" }, /onGdp/],
  ])("options %j", (options, cause) => {
    expect(() => open(options)).toThrow(cause);
  });

  it.each([
    [
      "an oversized GDP message",
      (end) => end.sendGdp(new Uint8Array(1025), 0),
      /1,?024.*1,?025|1,?025.*1,?024/,
    ],
    ["an empty GDP message", (end) => end.sendGdp(new Uint8Array(0), 0), /1.*1,?024/],
    ["an oversized WDP message", (end) => end.sendWdp(0, new Uint8Array(129), 0), /128.*129|129.*128/],
    ["channel 16", (end) => end.sendWdp(16, new Uint8Array(1), 0), /channel/],
    ["channel -1", (end) => end.sendWdp(-1, new Uint8Array(1), 0), /channel/],
    ["channel 1.5", (end) => end.sendWdp(1.5, new Uint8Array(1), 0), /channel/],
    ["text for a payload", (end) => end.sendGdp("hello", 0), /Uint8Array/],
    ["text for received bytes", (end) => end.receive("hello", 0), /Uint8Array/],
    ["a missing time", (end) => end.poll(), /nowMs/],
    ["a time that is not a number", (end) => end.sendGdp(new Uint8Array(1), Number.NaN), /nowMs/],
  ])("%s", (_name, mistake, cause) => {
    expect(() => mistake(open())).toThrow(cause);
  });
});

describe.each(DIRECTIONS)("GDP %s", (direction) => {
  it("takes messages before the other end is there, and numbers them from 0", () => {
    const pair = openPair({ radio: { ...PROFILES.clean, outage: true } });
    const heard = listen(pair.receiver(direction));
    const sent = [1, 239, 240, 255, 256, 1024].map((length) => randomBytes(seededRandom(length), length));
    for (const payload of sent) expect(pair.sender(direction).sendGdp(payload)).toBe(true);
    pair.run(30_000);
    pair.heal();
    pair.drain(5000);
    expect(heard.gdp.map((payload) => [...payload])).toEqual(sent.map((payload) => [...payload]));
    expect(heard.ids).toEqual(sent.map((_, index) => ({ stream: heard.ids[0].stream, index })));
    expect(heard.losses).toEqual([]);
  });

  it("pushes back when the backlog is full, and drops nothing that it took", () => {
    const pair = connectedPair({ options: { backlogBytes: 2000 } });
    const { gdp } = listen(pair.receiver(direction));
    pair.configure("both", { outage: true });
    const next = numbered(99);
    let taken = 0;
    while (taken < 100 && pair.sender(direction).sendGdp(next())) taken++;
    expect(taken).toBeGreaterThanOrEqual(19);
    expect(taken).toBeLessThanOrEqual(20);
    pair.run(10_000);
    pair.heal();
    pair.run(5000);
    expect(gdp.map(numberOf)).toEqual([...Array(taken).keys()]);
  });

  it("is not disturbed by a caller that reuses its arrays", () => {
    const pair = connectedPair();
    const { gdp, wdp } = listen(pair.receiver(direction));
    const scratch = new Uint8Array(10);
    for (const value of [1, 2, 3]) {
      pair.sender(direction).sendGdp(scratch.fill(value).subarray(2, 4));
      pair.sender(direction).sendWdp(value, scratch.subarray(5, 6));
    }
    scratch.fill(9);
    pair.run(1000);
    expect(gdp.flatMap((payload) => [...payload])).toEqual([1, 1, 2, 2, 3, 3]);
    expect(wdp.flatMap(({ payload }) => [...payload])).toEqual([1, 2, 3]);
  });

  it("lets a callback send", () => {
    const pair = connectedPair({ check: false });
    const [asker, answerer] = [pair.sender(direction), pair.receiver(direction)];
    const heard = listen(asker);
    answerer.onGdp = (payload) => answerer.sendGdp(payload) && answerer.sendWdp(payload[0], payload);
    for (const value of [1, 2, 3]) asker.sendGdp(Uint8Array.of(value));
    pair.run(1000);
    expect(heard.gdp.map((payload) => payload[0])).toEqual([1, 2, 3]);
    expect(heard.wdp.map(({ channel }) => channel)).toEqual([1, 2, 3]);
  });

  it("delivers the last message though its first ten seconds of tries are lost", () => {
    const pair = connectedPair();
    pair.configure(direction, { outage: true });
    pair.sender(direction).sendGdp(Uint8Array.of(7));
    pair.run(10_000);
    pair.heal();
    expect(pair.drain(3000)).toBe(true);
  });
});

it("resends promptly after a long upload on an uplink that is far faster than the downlink", () => {
  const pair = connectedPair({ radio: { ...PROFILES.clean, baud: 921_600 } });
  const arrived = () => pair.checker.outstanding("up") === 0;
  pair.configure("down", { airBytesPerSecond: 1000 });
  pair.aircraft.saturate(numbered(100, "down"));
  pair.run(10_000);
  const stop = pair.ground.saturate(numbered(100, "up"));
  pair.run(30_000);
  stop();
  expect(pair.runUntil(arrived, 30_000)).toBe(true);
  pair.run(2000);
  pair.configure("up", { outage: true });
  expect(pair.ground.sendGdp(numbered(8)())).toBe(true);
  pair.run(200);
  pair.configure("up", { outage: false });
  expect(pair.runUntil(arrived, 3000)).toBe(true);
});

describe("withdrawGdp", () => {
  it("takes back a message of which nothing was sent, and no other", () => {
    const pair = openPair({ check: false });
    const { gdp } = listen(pair.aircraft);
    const [first, second, third] = [1, 2, 3].map((value) => Uint8Array.of(value));
    for (const payload of [first, second, third]) pair.ground.sendGdp(payload);
    expect(pair.ground.endpoint.withdrawGdp(Uint8Array.of(2))).toBe(false);
    expect(pair.ground.endpoint.withdrawGdp(second)).toBe(true);
    pair.runUntil(() => gdp.length > 0, 5000);
    expect(pair.ground.endpoint.withdrawGdp(first)).toBe(false);
    pair.run(1000);
    expect(gdp.map((payload) => payload[0])).toEqual([1, 3]);
  });
});

describe("nextPollMs", () => {
  it.each(seeds(3))("never oversleeps: an earlier poll has nothing to write (seed %i)", (seed) => {
    let earlyPolls = 0;
    class Impatient extends Endpoint {
      override receive(bytes, nowMs) {
        super.receive(bytes, nowMs);
        const wantedMs = this.nextPollMs();
        if (wantedMs <= nowMs) return;
        earlyPolls++;
        if (this.poll(nowMs)) throw new Error(`poll had bytes at ${nowMs}, but nextPollMs said ${wantedMs}`);
      }
    }
    const { pair, drainMs } = flyStorm(seed, { reboots: true, create: (options) => new Impatient(options) });
    expectRecovery(pair, drainMs);
    expect(earlyPolls).toBeGreaterThan(100);
  });

  it.each([
    ["idle", {}, false],
    ["dead, with full backlogs", { outage: true }, true],
    ["dead upwards, with full backlogs", { up: { outage: true } }, true],
  ])("does not spin on a link that is %s", (_name, faults, busy) => {
    let polls = 0;
    class Counted extends Endpoint {
      override poll(nowMs) {
        polls++;
        return super.poll(nowMs);
      }
    }
    const pair = connectedPair({ create: (options) => new Counted(options) });
    const { up = {}, ...both } = faults;
    pair.configure("both", both);
    pair.configure("up", up);
    if (busy) for (const role of ROLES) pair.end(role).saturate(numbered(100, role));
    pair.run(10_000);
    polls = 0;
    pair.run(60_000);
    expect(polls / 60 / ROLES.length).toBeLessThan(50);
  });

  it("is not brought forward by each refusal of a message that misses the backlog by its header", () => {
    const pair = connectedPair({ options: { backlogBytes: 1101 } });
    const { aircraft } = pair;
    const message = numbered(549);
    pair.configure("up", { outage: true });
    expect([aircraft.sendGdp(message()), aircraft.sendGdp(message())]).toEqual([true, false]);
    pair.run(1000);
    const dueMs = aircraft.endpoint.nextPollMs();
    expect(aircraft.sendGdp(message())).toBe(false);
    expect(aircraft.endpoint.nextPollMs()).toBe(dueMs);
  });
});

describe("poll", () => {
  it.each([2400, 57_600, 921_600])("is paced: at %i baud little ever waits in the UART", (baud) => {
    const pair = connectedPair({ radio: { baud, delayMs: 20 }, aircraft: { drift: 0.02 } });
    let mostBytes = 0;
    for (const role of ROLES) pair.end(role).saturate(numbered(100, role));
    pair.every(7, () => {
      mostBytes = Math.max(mostBytes, ...DIRECTIONS.map((direction) => pair.ether.unsentBytes(direction)));
    });
    pair.run(baud > 100_000 ? 5000 : 40_000);
    expect(mostBytes).toBeGreaterThan(0);
    expect(mostBytes).toBeLessThan(64 + 0.15 * (baud / 10));
  });
});

describe("avoidBytes", () => {
  it.each([[SIK_AVOID_BYTES], [[0x00, 0x03, 0x11, 0x13, 0x24, 0x2b]]])(
    "keeps %j off the wire, and payloads whole",
    (avoidBytes) => {
      const pair = openPair({ radio: PROFILES["erase-5"], options: { avoidBytes } });
      const wire = recordWire(pair);
      const stop = chatter(pair);
      const everyByte = Uint8Array.from({ length: 256 }, (_, value) => value);
      for (const role of ROLES)
        pair.end(role).sendGdp(role === "ground" ? everyByte : everyByte.toReversed());
      pair.run(20_000);
      stop();
      expectRecovery(pair);
      for (const direction of DIRECTIONS) {
        const written = new Set(joinWrites(wire[direction]));
        expect([...everyByte].filter((value) => !written.has(value))).toEqual([...avoidBytes]);
      }
    },
  );
});

describe("maxFramesPerSecond", () => {
  it("caps the frames in noise that calls for more, and commands are still served", () => {
    const framesPerSecond = (maxFramesPerSecond) => {
      const pair = connectedPair({
        radio: PROFILES["ber-1e-3"],
        aircraft: { options: { maxFramesPerSecond } },
      });
      pair.aircraft.saturate(numbered(32));
      pair.run(10_000);
      const wire = recordWire(pair);
      const { latenciesMs } = streamCommands(pair, "up");
      const { gdp } = listen(pair.ground);
      pair.run(20_000);
      expect(latenciesMs.length).toBeGreaterThan(0.7 * 500);
      expect(gdp.length).toBeGreaterThan(500);
      const bytes = joinWrites(wire.down);
      return bytes.filter((byte, at) => byte === DELIMITER && bytes[at - 1] !== DELIMITER).length / 20;
    };
    expect(framesPerSecond(undefined)).toBeGreaterThan(20);
    // The cap is on GDP frames; a few status frames come on top.
    expect(framesPerSecond(12)).toBeLessThan(16);
  });
});

describe.each(ROLES)("the %s's status", (role) => {
  const incoming = role === "ground" ? "down" : "up";
  const outgoing = role === "ground" ? "up" : "down";

  it("goes from connecting to up, to down in silence, and up again", () => {
    const pair = openPair();
    const states = [statusOf(pair.end(role))];
    for (const outage of [false, true, false]) {
      pair.configure("both", { outage });
      pair.run(5000);
      states.push(statusOf(pair.end(role)));
    }
    expect(states.map(({ state, problem }) => [state, problem])).toEqual([
      ["connecting", "silence"],
      ["up", undefined],
      ["down", "silence"],
      ["up", undefined],
    ]);
  });

  it("names noise when bytes come but no valid frame, as at a wrong baud rate", () => {
    const pair = openPair({ radio: { ...PROFILES.clean, bitErrorRate: 0.5 } });
    pair.run(5000);
    expect(statusOf(pair.end(role))).toMatchObject({ state: "connecting", problem: "noise" });
  });

  it.each(["from the start", "in flight"])("names a link that is one-way %s", (when) => {
    const pair = when === "in flight" ? connectedPair() : openPair();
    pair.configure(outgoing, { outage: true });
    pair.run(8000);
    expect(pair.ether.counters(incoming).bytesDelivered).toBeGreaterThan(0);
    expect(statusOf(pair.end(role)).problem).toBe("one-way");
  });
});

describe("aircraftClock", () => {
  it.each([0, 0.02, -0.02])(
    "follows a clock that drifts by %f, and earliestMs is never ahead of it",
    (drift) => {
      const pair = connectedPair({
        radio: PROFILES.sik,
        aircraft: { clockStartMs: 123_456, drift },
        ground: { clockStartMs: 9e9 },
      });
      const errors = [];
      pair.aircraft.saturate(numbered(32));
      pair.run(5000);
      pair.every(130, () => {
        const { ms, earliestMs } = pair.ground.endpoint.aircraftClock(pair.ground.clockMs());
        errors.push({
          estimate: Math.abs(ms - pair.aircraft.clockMs()),
          earliest: earliestMs - pair.aircraft.clockMs(),
        });
      });
      pair.run(30_000);
      expect(Math.max(...errors.map((error) => error.estimate))).toBeLessThan(150);
      pair.configure("both", { outage: true });
      pair.run(60_000);
      expect(Math.max(...errors.map((error) => error.earliest))).toBeLessThanOrEqual(0);
    },
  );
});
