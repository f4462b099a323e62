import { describe, expect, it } from "vitest";
import { DIRECTIONS, PROFILES } from "../../../hil/ether/index.js";
import { randomInt, seededRandom } from "../../../hil/random.js";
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
} from "../../support/link.js";
import { seeds } from "../../support/storm.js";

describe("when the aircraft reboots", () => {
  it("commands that were sent and not acknowledged are reported, and never resent", () => {
    const pair = connectedPair();
    const [ground, aircraft] = [listen(pair.ground), listen(pair.aircraft)];
    const [acknowledged, ran, lost] = [1, 2, 3].map((value) => Uint8Array.of(value));
    pair.ground.sendGdp(acknowledged);
    pair.run(1000);
    pair.configure("down", { outage: true });
    pair.ground.sendGdp(ran);
    pair.run(200);
    pair.configure("up", { outage: true });
    pair.ground.sendGdp(lost);
    pair.run(200);
    pair.aircraft.reboot();
    pair.heal();
    pair.run(10_000);
    const reported = ground.losses
      .filter(({ kind }) => kind === "possibly-lost")
      .flatMap(({ messages }) => messages);
    expect(reported).toEqual([ran, lost]);
    expect(reported[0]).toBe(ran);
    expect(aircraft.gdp).toEqual([acknowledged, ran]);
    expectRecovery(pair);
  });

  it("the ground is told where the old stream ended, and a new one starts at 0", () => {
    const pair = connectedPair({ aircraft: { options: { random: seededRandom(0) } } });
    const { ids, losses } = listen(pair.ground);
    pair.aircraft.saturate(numbered(50));
    pair.run(3000);
    pair.aircraft.reboot({ options: { random: seededRandom(0) } });
    pair.run(5000);
    const old = ids.filter(({ stream }) => stream === ids[0].stream);
    expect(losses).toEqual([{ kind: "stream-ended", stream: ids[0].stream, nextIndex: old.length }]);
    expect(ids[old.length].index).toBe(0);
    pair.checker.assertHeld();
  });
});

describe("when the ground restarts", () => {
  it("the aircraft resends from the first unacknowledged message, under the same identities", () => {
    const pair = connectedPair({ radio: PROFILES["erase-5"] });
    const before = listen(pair.ground);
    pair.aircraft.saturate(numbered(50));
    pair.run(3000);
    pair.ground.reboot({ downMs: 500 });
    const after = listen(pair.ground);
    pair.run(5000);
    expect(after.ids[0].index).toBeGreaterThan(0);
    expect(after.ids[0].index).toBeLessThanOrEqual(before.gdp.length);
    expect(after.ids).toEqual(
      after.gdp.map((payload) => ({ stream: before.ids[0].stream, index: numberOf(payload) })),
    );
    pair.checker.assertHeld();
  });

  it("the aircraft is told that the command stream ended", () => {
    const pair = connectedPair();
    const { ids, losses } = listen(pair.aircraft);
    pair.ground.sendGdp(Uint8Array.of(1));
    pair.run(1000);
    pair.ground.reboot();
    pair.run(3000);
    expect(losses).toEqual([{ kind: "stream-ended", stream: ids[0].stream, nextIndex: 1 }]);
  });
});

describe.each(ROLES)("the link recovers when the %s reboots", (role) => {
  it("at any moment of the handshake", () => {
    for (let atMs = 0; atMs < 300; atMs += 7) {
      const pair = openPair({ seed: atMs });
      for (const each of ROLES) pair.end(each).sendGdp(numbered(20, each)());
      pair.run(atMs);
      pair.end(role).reboot();
      expectRecovery(pair, 5000);
    }
  });

  it("and no frame of an earlier session is taken for new, though the board's random numbers repeat", () => {
    const board = () => ({ options: { random: seededRandom(0) } });
    const pair = openPair({ aircraft: board() });
    const wire = recordWire(pair);
    const stop = chatter(pair);
    pair.run(5000);
    pair.tap = undefined;
    const random = seededRandom(1);
    for (let boot = 0; boot < 5; boot++) {
      pair.end(role).reboot(role === "aircraft" ? board() : {});
      for (let round = 0; round < 20; round++) {
        pair.run(randomInt(random, 0, 300));
        for (const direction of DIRECTIONS) {
          const from = round % 2 ? 0 : randomInt(random, 0, wire[direction].length);
          pair.receiver(direction).receive(joinWrites(wire[direction].slice(from, from + 30)));
        }
      }
    }
    stop();
    expectRecovery(pair);
  });
});

describe("a durable ground", () => {
  const durable = { ground: { options: { durable: true } } };

  it("acknowledges only what was committed", () => {
    const pair = connectedPair(durable);
    const { gdp } = listen(pair.ground);
    const next = numbered(99);
    const deliver = (count) => {
      for (let sent = 0; sent < count; sent++) pair.aircraft.sendGdp(next());
      pair.run(3000);
      return pair.ground.endpoint.receipt();
    };
    const heldAfter = (receipt) => {
      pair.ground.endpoint.commit(receipt, pair.ground.clockMs());
      pair.run(1000);
      return statusOf(pair.aircraft).backlogBytes;
    };
    const receipts = [deliver(3), deliver(2)];
    expect(gdp).toHaveLength(5);
    expect(statusOf(pair.aircraft).backlogBytes).toBe(500);
    expect([...receipts, receipts[0]].map(heldAfter)).toEqual([200, 0, 0]);
  });

  it("that stops committing makes the aircraft push back, while commands flow", () => {
    const pair = connectedPair(durable);
    const [ground, aircraft] = [listen(pair.ground), listen(pair.aircraft)];
    pair.aircraft.saturate(numbered(99));
    pair.run(60_000);
    expect(ground.gdp.length).toBeLessThanOrEqual(81);
    pair.ground.sendGdp(Uint8Array.of(1));
    pair.ground.sendWdp(0, Uint8Array.of(2));
    pair.ground.endpoint.commit(pair.ground.endpoint.receipt(), pair.ground.clockMs());
    pair.run(3000);
    expect([aircraft.gdp.length, aircraft.wdp.length]).toEqual([1, 1]);
    expect(ground.gdp.length).toBeGreaterThan(150);
  });

  it("does not let a receipt from before the aircraft's reboot release the new stream", () => {
    const pair = connectedPair(durable);
    const next = numbered(99);
    for (let sent = 0; sent < 5; sent++) pair.aircraft.sendGdp(next());
    pair.run(2000);
    const receipt = pair.ground.endpoint.receipt();
    pair.aircraft.reboot();
    for (let sent = 0; sent < 5; sent++) pair.aircraft.sendGdp(next());
    pair.run(6000);
    pair.ground.endpoint.commit(receipt, pair.ground.clockMs());
    pair.run(2000);
    expect(pair.checker.outstanding("down")).toBe(0);
    expect(statusOf(pair.aircraft).backlogBytes).toBe(500);
  });

  it.each(seeds(5))(
    "stores each message exactly once through crashes before and after each sync (seed %i)",
    (seed) => {
      const random = seededRandom(seed, "crashes");
      const pair = openPair({ ...durable, seed, radio: PROFILES["erase-5"], check: false, chunkMs: 10 });
      const disk = [];
      let unsynced = [];
      pair.ground.onGdp = (payload, id) => unsynced.push({ number: numberOf(payload), id });
      const next = numbered(randomInt(random, 4, 300));
      const stop = pair.aircraft.saturate(next);
      const crash = () => {
        disk.push(...unsynced.slice(0, randomInt(random, 0, unsynced.length)));
        unsynced = [];
        pair.ground.reboot({ options: { resume: disk.slice(-1).map(({ id }) => id) } });
      };
      for (let round = 0; round < 300; round++) {
        if (round === 200) stop();
        const crashes = round < 200 && random() < 0.1;
        const [receipt, count] = [pair.ground.endpoint.receipt(), unsynced.length];
        pair.run(200 * random());
        disk.push(...unsynced.splice(0, count));
        if (crashes) crash();
        else pair.ground.endpoint.commit(receipt, pair.ground.clockMs());
      }
      expect(statusOf(pair.aircraft).backlogBytes).toBe(0);
      const accepted = statusOf(pair.aircraft).counters.gdpAccepted;
      expect(accepted).toBeGreaterThan(50);
      expect(disk.map(({ number }) => number)).toEqual([...Array(accepted).keys()]);
      expect(disk.every(({ number, id }) => id.index === number)).toBe(true);
    },
  );

  it("reports a gap when it resumes from before what the aircraft still holds", () => {
    const pair = connectedPair({ check: false });
    const { ids, losses } = listen(pair.ground);
    const next = numbered(10);
    for (let sent = 0; sent < 10; sent++) pair.aircraft.sendGdp(next());
    pair.run(3000);
    pair.ground.reboot({ options: { resume: [ids[3]] } });
    pair.aircraft.sendGdp(next());
    pair.run(5000);
    expect(losses).toEqual([{ kind: "gap", stream: ids[0].stream, fromIndex: 4, toIndex: 10 }]);
    expect(ids.at(-1).index).toBe(10);
  });

  it("is told that the stream it resumes has ended, if the aircraft rebooted meanwhile", () => {
    const pair = connectedPair();
    const { ids, losses } = listen(pair.ground);
    pair.aircraft.sendGdp(Uint8Array.of(1));
    pair.run(1000);
    pair.ground.reboot({ downMs: 1000, options: { resume: ids.slice() }, remembers: true });
    pair.aircraft.sendGdp(Uint8Array.of(2));
    pair.aircraft.reboot();
    pair.run(5000);
    expect(losses).toEqual([{ kind: "stream-ended", stream: ids[0].stream, nextIndex: 1 }]);
  });
});
