import { describe, expect, test, vi } from "vitest";
import { profile } from "../../../hil/ether/index.js";
import { seededRandom } from "../../../hil/random.js";
import { FailingStorage, TEARS } from "../../support/failing-storage.js";
import { TypedFlight, WALL_START_MS } from "../../support/typed-flight.js";
import { blackOut, codeOf, heard, isPacked, land, rawOf, samplesOf, taken } from "./sampler.js";

const [packed, plain, spooled] = await Promise.all([
  codeOf("backlogBytes: 2048"),
  codeOf("backlogBytes: 2048", { kernels: false }),
  codeOf("backlogBytes: 2048, spool: flashSpool({ sizeBytes: 8432, spillAfterMs: 1000 })"),
]);

describe("refused samples", () => {
  test.for([
    ["packed", packed],
    ["plain", plain],
    ["spooled", spooled],
  ])("of a 40 s outage are reported, with their count and their times (%s)", ([, code]) => {
    const flight = new TypedFlight(code).connect();
    flight.run(5000);
    blackOut(flight, 40_000);
    flight.run(10_000);
    land(flight);
    const refusals = flight.notes.filter(({ value }) => !value);
    const { losses } = flight.ground;
    expect(refusals.length).toBeGreaterThan(200);
    expect(losses.reduce((sum, { count }) => sum + count, 0)).toBe(refusals.length);
    expect(losses[0].gap.fromMs - WALL_START_MS).toBeCloseTo(refusals[0].atMs, -2.3);
    expect(losses.at(-1).gap.toMs - WALL_START_MS).toBeCloseTo(refusals.at(-1).atMs, -2.3);
    expect(heard(flight.ground)).toEqual(taken(flight));
  });

  test("are reported while the overload lasts, in a small share of the stream", () => {
    const flight = new TypedFlight(plain, {
      radio: { baud: 57_600, airBytesPerSecond: 400, bufferBytes: 1850 },
    });
    flight.run(60_000);
    const { losses } = flight.ground;
    expect(losses.length).toBeGreaterThan(5);
    expect(losses.length).toBeLessThan(samplesOf(flight.ground).length / 20);
  });
});

describe("packed samples", () => {
  test("are the default, halve the stream, and each has its own identity and time", () => {
    const [bytes, plainBytes] = [packed, plain].map((code) => {
      const flight = new TypedFlight(code).connect();
      flight.run(10_000);
      land(flight);
      const { received } = flight.ground;
      expect(heard(flight.ground)).toEqual(taken(flight));
      expect(received.map(({ id }) => id.index)).toEqual([...received.keys()]);
      for (const { aircraftMs, values } of samplesOf(flight.ground))
        expect(aircraftMs).toBeCloseTo(values.trueMs, -0.5);
      return received.reduce((sum, { payload }) => sum + payload.length + 1, 0);
    });
    expect(bytes).toBeLessThan(plainBytes / 2);
  });

  const longestWaitMs = (samples) =>
    Math.max(...samples.map(({ receivedMs, values }) => receivedMs - WALL_START_MS - values.trueMs));

  test("are not held back when alone: each arrives within 130 ms on a clean link", () => {
    const flight = new TypedFlight(packed).connect();
    flight.run(3000);
    flight.board.evaluate("stop()");
    flight.run(500);
    const from = flight.ground.received.length;
    for (let gapMs = 130; gapMs < 500; gapMs += 10) {
      flight.board.evaluate("sendFast()");
      flight.run(gapMs);
    }
    const samples = samplesOf({ received: flight.ground.received.slice(from) });
    expect(samples.filter(isPacked).length).toBeGreaterThan(30);
    expect(heard(flight.ground)).toEqual(taken(flight));
    expect(longestWaitMs(samples)).toBeLessThan(130);
  });

  test("of a steady stream share a frame every 150 ms, and arrive within 200 on a clean link", () => {
    const flight = new TypedFlight(packed).connect();
    flight.run(3000);
    const from = flight.ground.received.length;
    flight.run(3000);
    flight.board.evaluate("stop()");
    flight.run(200);
    const samples = samplesOf({ received: flight.ground.received.slice(from) });
    expect(samples.filter(isPacked).length).toBeGreaterThan(140);
    expect(heard(flight.ground)).toEqual(taken(flight));
    expect(longestWaitMs(samples)).toBeLessThan(200);
  });

  test.for([1, 2, 33, 63])(
    "arrive once each through twenty restarts of a durable ground, and outages (seed %i)",
    (seed) => {
      const random = seededRandom(seed, "restarts");
      const flight = new TypedFlight(packed, { seed, radio: profile("erase-5"), ground: { durable: true } });
      flight.restartGround({ durable: true });
      const grounds = [flight.ground];
      const fly = (forMs) => {
        for (let ms = 0; ms < forMs; ms += 100) {
          flight.run(100);
          const { endpoint, messenger } = flight.ground;
          if (!messenger.holding) endpoint.commit(endpoint.receipt(), flight.nowMs);
        }
      };
      for (let restart = 0; restart < 20; restart++) {
        fly(3000 + random() * 4000);
        if (random() < 0.3) blackOut(flight, random() * 6000);
        flight.ground.messenger.close(flight.nowMs);
        const ids = grounds.flatMap(({ received, losses }) =>
          [...received, ...losses].flatMap(({ id }) => id ?? []),
        );
        const last = ids.sort((a, b) => a.index - b.index).at(-1);
        flight.restartGround({ durable: true }, { resume: last ? [last] : [] });
        grounds.push(flight.ground);
      }
      fly(5000);
      flight.board.evaluate("stop()");
      fly(15_000);
      expect(grounds.flatMap(rawOf)).toEqual([]);
      expect(heard(...grounds)).toEqual(taken(flight));
      const resumedInChains = grounds.filter((ground) => samplesOf(ground)[0]?.payload[0] === 0xbe);
      expect(resumedInChains.length).toBeGreaterThan(4);
    },
  );

  test("wait for the aircraft's greeting, though the first ten are lost", () => {
    const flight = new TypedFlight(packed).connect();
    flight.restartGround();
    const { messenger } = flight.ground;
    const handleWdp = vi.spyOn(messenger, "handleWdp").mockImplementation(() => {});
    flight.until(() => handleWdp.mock.calls.length >= 10);
    handleWdp.mockRestore();
    land(flight);
    expect(rawOf(flight.ground)).toEqual([]);
    expect(samplesOf(flight.ground).length).toBeGreaterThan(500);
  });

  test.for(Object.keys(TEARS))(
    "in a spool are picked up by a fresh ground after a power cut that leaves %s of a write",
    (tear) => {
      const fly = (cutAt) => {
        const storage = new FailingStorage(cutAt, TEARS[tear]);
        const flight = new TypedFlight(spooled, { storage }).connect();
        const { ground } = flight;
        flight.run(2300);
        flight.configure("both", { outage: true });
        for (let ms = 0; ms < 5000 && !storage.dead; ms += 20) flight.run(20);
        const [before, writes] = [taken(flight), storage.writes];
        storage.dead = false;
        flight.reboot();
        flight.board.evaluate("stop()");
        flight.restartGround({ definitions: [ground.messenger.catalog.text] });
        flight.configure("both", { outage: false });
        land(flight);
        return { first: heard(ground), second: flight.ground, before, writes };
      };
      const { writes } = fly(-1);
      expect(writes).toBeGreaterThan(6);
      for (let cutAt = 1; cutAt <= writes; cutAt++) {
        const { first, second, before } = fly(cutAt === writes ? -1 : cutAt);
        const where = `cut at write ${cutAt}`;
        const from = before.findIndex((each) => JSON.stringify(each) === JSON.stringify(heard(second)[0]));
        // The spool's first pages hold the backlog, and the anchors that end it.
        if (cutAt <= 5) {
          expect(before, where).toEqual(expect.arrayContaining(heard(second)));
          continue;
        }
        expect(rawOf(second), where).toEqual([]);
        expect(from, where).toBeLessThanOrEqual(first.length);
        expect(heard(second), where).toEqual(before.slice(from, from + heard(second).length));
        expect(before.length - from - heard(second).length, `what is lost, ${where}`).toBeLessThan(70);
      }
    },
  );
});
