/** Faults that users of other links have reported, as far as they concern the link itself. */

import { afterEach, describe, expect, it, vi } from "vitest";
import { DIRECTIONS, PROFILES, profile } from "../../hil/ether/index.js";
import { seededRandom } from "../../hil/random.js";
import { Wire } from "../../shared/link/wire.js";
import {
  chatter,
  connectedPair,
  expectRecovery,
  joinWrites,
  KEY,
  listen,
  numbered,
  numberOf,
  openPair,
  ROLES,
  recordWire,
  statusOf,
  streamCommands,
} from "../support/link.js";

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

afterEach(() => {
  vi.useRealTimers();
});

describe("faults from the field", () => {
  it("telemetry offered at twice the air rate is pushed back, and command latency stays bounded", () => {
    const pair = connectedPair({ radio: PROFILES["slow-air"] });
    const next = numbered(32);
    let refused = 0;
    const stop = pair.every(10, () => pair.aircraft.sendGdp(next()) || refused++);
    pair.run(10_000);
    const [up, down] = DIRECTIONS.map((direction) => streamCommands(pair, direction));
    pair.run(60_000);
    expect(refused).toBeGreaterThan(3000);
    expect(Math.min(up.latenciesMs.length, down.latenciesMs.length)).toBeGreaterThan(0.98 * 1500);
    expect(Math.max(...up.latenciesMs)).toBeLessThan(100);
    expect(Math.max(...down.latenciesMs)).toBeLessThan(500);
    for (const each of [stop, up.stop, down.stop]) each();
    expectRecovery(pair);
  });

  it.each([
    ["slow-air", "down"],
    ["slow-air", "up"],
    ["sik", "down"],
  ])("a backlog drains into a small radio buffer without overflowing it: %s, %s", (name, direction) => {
    const pair = openPair({ radio: profile(name), options: { backlogBytes: 32_000 } });
    const next = numbered(200);
    // Once from a cold start, and once after an outage.
    for (const outageMs of [0, 20_000]) {
      pair.configure("both", { outage: outageMs > 0 });
      while (pair.sender(direction).sendGdp(next()));
      pair.run(outageMs);
      pair.configure("both", { outage: false });
      expect(pair.drain(60_000)).toBe(true);
    }
    expect(pair.ether.counters(direction).bytesOverflowed).toBe(0);
  });

  it.each(["clean", "sik", "slow-air"])(
    "stick commands flood the uplink, and a one-off command and its answer still pass: %s",
    (name) => {
      const pair = connectedPair({ radio: profile(name) });
      const stick = numbered(32);
      pair.every(2, () => pair.ground.sendWdp(0, stick()));
      pair.run(10_000);
      const { gdp } = listen(pair.ground);
      pair.aircraft.onGdp = () => pair.aircraft.sendGdp(Buffer.from("done"));
      pair.ground.sendGdp(Buffer.from("lower the gear"));
      expect(pair.runUntil(() => gdp.length === 1, 2000)).toBe(true);
      pair.checker.assertHeld();
    },
  );

  it.each(["clean", "sik", "hc12-57600"])(
    "the laptop stops for up to 0.9 s at a time, from the handshake on, and most of the goodput is kept: %s",
    (name) => {
      const delivered = [0, 900].map((longestMs) => {
        const pair = openPair({ radio: profile(name) });
        const random = seededRandom(1, "stalls");
        const { gdp } = listen(pair.ground);
        const stop = pair.aircraft.saturate(numbered(32));
        pair.ground.stall(longestMs / 2);
        const stopStalls = pair.every(1500, () => pair.ground.stall(longestMs * random()));
        pair.run(30_000);
        const count = gdp.length;
        for (const each of [stop, stopStalls]) each();
        expectRecovery(pair);
        return count;
      });
      expect(delivered[1]).toBeLessThan(delivered[0]);
      expect(delivered[1]).toBeGreaterThan(0.7 * delivered[0]);
    },
  );

  it("a WDP command that waits out an outage in the radio expires, and never runs", () => {
    const pair = connectedPair();
    const { wdp } = listen(pair.aircraft);
    pair.configure("both", { held: true });
    pair.ground.sendWdp(0, Buffer.from("arm"));
    pair.run(20_000);
    pair.heal();
    pair.run(5000);
    expect(statusOf(pair.aircraft).counters.wdpDiscarded).toBe(1);
    expect(wdp).toEqual([]);
  });

  it('"open", delayed past a later "close", is dropped', () => {
    const pair = connectedPair();
    const { wdp } = listen(pair.aircraft);
    const wire = recordWire(pair);
    pair.configure("up", { outage: true });
    pair.ground.sendWdp(2, Buffer.from("open"));
    pair.run(30);
    const delayed = joinWrites(wire.up);
    pair.heal();
    pair.ground.sendWdp(2, Buffer.from("close"));
    pair.run(50);
    pair.aircraft.receive(delayed);
    expect(statusOf(pair.aircraft).counters.wdpDiscarded).toBe(1);
    expect(wdp.map(({ payload }) => Buffer.from(payload).toString())).toEqual(["close"]);
  });

  it("the link is out for minutes: it backfills in order, and refuses what does not fit", () => {
    const pair = connectedPair();
    const { gdp, losses } = listen(pair.ground);
    const next = numbered(32);
    const taken = [];
    const stop = pair.every(500, () => {
      const payload = next();
      if (pair.aircraft.sendGdp(payload)) taken.push(numberOf(payload));
    });
    pair.run(5000);
    pair.configure("both", { outage: true });
    pair.run(600_000);
    pair.heal();
    pair.run(5000);
    stop();
    expect(pair.drain(200)).toBe(true);
    expect(taken.length).toBeGreaterThan(250);
    expect(taken.length).toBeLessThan(300);
    expect(gdp.map(numberOf)).toEqual(taken);
    expect(losses).toEqual([]);
  });

  it.each(ROLES)(
    "the %s restarts with a full queue, in the middle of a frame, and nothing is lost in silence",
    (role) => {
      const pair = connectedPair();
      const stops = ROLES.map((each) => pair.end(each).saturate(numbered(300, each)));
      const outgoing = role === "ground" ? "up" : "down";
      const { losses } = listen(pair.receiver(outgoing));
      for (let boots = 1; boots <= 5; boots++) {
        pair.run(4000 + boots);
        expect(pair.runUntil(() => pair.ether.unsentBytes(outgoing) > 4, 1000)).toBe(true);
        pair.end(role).reboot({ downMs: 100 });
      }
      pair.run(4000);
      expect(losses.filter(({ kind }) => kind === "stream-ended")).toHaveLength(5);
      for (const stop of stops) stop();
      expectRecovery(pair);
    },
  );

  it("the wall clock steps an hour either way, and not a byte on the wire changes", () => {
    vi.useFakeTimers({ toFake: ["Date", "performance", "hrtime"] });
    const fly = (stepMs) => {
      const pair = openPair();
      const wire = recordWire(pair);
      chatter(pair);
      pair.at(2000, () => vi.setSystemTime(Date.now() + stepMs));
      pair.run(5000);
      return joinWrites([...wire.up, ...wire.down]).toString("hex");
    };
    expect([fly(HOUR_MS), fly(-HOUR_MS)]).toEqual([fly(0), fly(0)]);
  });

  it.each(ROLES)("the %s's own clock jumps an hour ahead, and the link carries on", (role) => {
    const pair = connectedPair();
    const stop = chatter(pair);
    pair.run(3000);
    pair.end(role).stepClock(HOUR_MS);
    pair.run(5000);
    const heard = ROLES.map((each) => listen(pair.end(each)));
    pair.run(4000);
    for (const { wdp } of heard) expect(wdp.length).toBeGreaterThanOrEqual(99);
    stop();
    expectRecovery(pair);
  });

  it.each([2 ** 16, 2 ** 31, 2 ** 32, 1000 * 2 ** 31, 0])(
    "clocks start just below %i ms, and the link carries on",
    (wrapMs) => {
      const pair = connectedPair({
        aircraft: { clockStartMs: wrapMs - 2000 },
        ground: { clockStartMs: wrapMs - 4000.5 },
      });
      const heard = ROLES.map((role) => listen(pair.end(role)));
      const stop = chatter(pair);
      pair.run(8100);
      for (const { wdp, losses } of heard) expect([wdp.length >= 200, losses]).toEqual([true, []]);
      stop();
      expectRecovery(pair);
    },
  );

  it("counters pass their wrap: more than 65,536 messages each way", () => {
    const pair = connectedPair({ radio: { baud: 921_600, delayMs: 2, packetDrop: 0.01 } });
    const last = ROLES.map((role) => {
      const seen = {
        index: -1,
        mismatches: 0,
        stop: pair.end(role === "ground" ? "aircraft" : "ground").saturate(numbered(4)),
      };
      pair.end(role).onGdp = (payload, { index }) => {
        if (index !== numberOf(payload)) seen.mismatches++;
        seen.index = index;
      };
      return seen;
    });
    expect(pair.runUntil(() => last.every(({ index }) => index > 66_000), 120_000)).toBe(true);
    pair.ground.reboot();
    last[0].stop();
    pair.run(3000);
    last[1].stop();
    expect(last.map(({ mismatches }) => mismatches)).toEqual([0, 0]);
    expectRecovery(pair);
  });

  it.each([19.9999, 24.8551, 49.7102, 400])(
    "a session's age passes its wrap: an outage of %f days",
    (days) => {
      const pair = connectedPair();
      const stop = chatter(pair);
      pair.run(2000);
      pair.configure("both", { outage: true });
      pair.run(1000);
      for (const role of ROLES) pair.end(role).stepClock(days * DAY_MS);
      pair.heal();
      pair.run(20_000);
      stop();
      expectRecovery(pair);
    },
  );

  it.each([
    ["0x03", [0x03]],
    ["delimiters", [Wire.Delimiter]],
    ["escapes", [Wire.Escape]],
    ["escapes and delimiters", [Wire.Escape, Wire.Delimiter]],
    ["escape sequences", [Wire.Escape, Wire.Interrupt, Wire.Escape, Wire.Delimiter ^ Wire.EscapeMask]],
  ])("payloads of nothing but %s are delivered", (_name, pattern) => {
    const pair = connectedPair();
    const filled = (length) => Uint8Array.from({ length }, (_, at) => pattern[at % pattern.length]);
    const heard = ROLES.map((role) => listen(pair.end(role)));
    for (let round = 0; round < 20; round++) {
      for (const role of ROLES) pair.end(role).sendGdp(filled(1024));
      pair.run(30 + round);
      for (const role of ROLES) pair.end(role).sendWdp(0, filled(128));
      pair.run(500);
    }
    pair.drain(10_000);
    for (const { gdp, wdp } of heard) expect([gdp.length, wdp.length]).toEqual([20, 20]);
    pair.checker.assertHeld();
  });

  describe.each([
    ["without a key", undefined],
    ["with a key", KEY],
  ])("TX is looped back to RX, %s", (_name, key) => {
    it.each(["from the start", "in flight"])(
      "%s: each end accepts nothing, and says that it hears itself",
      (when) => {
        const pair = (when === "in flight" ? connectedPair : openPair)({ options: { key } });
        pair.configure("both", { outage: true, echo: true });
        const heard = ROLES.map((role) => listen(pair.end(role)));
        const stop = chatter(pair);
        pair.run(8000);
        for (const role of ROLES) expect(statusOf(pair.end(role)).problem, role).toBe("echo");
        for (const { gdp, wdp } of heard) expect([gdp, wdp]).toEqual([[], []]);
        stop();
        expectRecovery(pair);
      },
    );
  });

  it("recorded authentic frames are played back, and rejected", () => {
    const pair = connectedPair({ options: { key: KEY } });
    const { gdp, wdp } = listen(pair.aircraft);
    const wire = recordWire(pair);
    pair.ground.sendWdp(0, Buffer.from("throttle"));
    pair.ground.sendGdp(Buffer.from("disarm"));
    pair.run(100);
    const recorded = joinWrites(wire.up);
    for (const afterMs of [0, 100, 65_436, HOUR_MS / 4]) {
      pair.run(afterMs);
      pair.aircraft.receive(recorded);
    }
    expect([gdp.length, wdp.length]).toEqual([1, 1]);
  });

  it.each([0.02, -0.02])("an authenticated link is out for over a minute, and resumes: drift %f", (drift) => {
    const pair = connectedPair({ options: { key: KEY }, aircraft: { drift } });
    const stop = chatter(pair);
    for (const outageMs of [70_000, 300_000]) {
      pair.configure("both", { outage: true });
      pair.run(outageMs);
      pair.heal();
      const heard = ROLES.map((role) => listen(pair.end(role)));
      expect(pair.runUntil(() => heard.every(({ gdp, wdp }) => gdp.length > 0 && wdp.length > 0), 3000)).toBe(
        true,
      );
      pair.run(10_000);
    }
    stop();
    expectRecovery(pair);
  });
});
