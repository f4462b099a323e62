import { describe, expect, it } from "vitest";
import { PROFILES, profile } from "../../hil/ether/index.js";
import { randomInt, seededRandom } from "../../hil/random.js";
import { Endpoint } from "../../shared/endpoint.js";
import {
  connectedPair,
  joinWrites,
  KEY,
  listen,
  numbered,
  numberOf,
  openPair,
  recordWire,
  statusOf,
} from "../support/link.js";

/** Telemetry of mixed sizes, whose numbers are its indexes. Returns what has been accepted. */
function fly(pair, periodMs = 20, largest = 60) {
  const random = seededRandom(pair.seed, "sizes");
  const sent = [];
  const stop = pair.every(periodMs, () => {
    const payload = numbered(randomInt(random, 4, largest), `${sent.length}`)();
    new DataView(payload.buffer).setUint32(0, sent.length);
    if (pair.aircraft.sendGdp(payload)) sent.push(payload);
  });
  return { sent, stop };
}

/** Every message from the first heard to the last is either delivered, whole and under its identity, or in one gap. */
function expectAccounted({ gdp, ids, losses }, sent) {
  const indexes = ids.map(({ index }) => index);
  expect(gdp.map(numberOf)).toEqual(indexes);
  expect(gdp.every((payload) => Buffer.from(payload).equals(sent[numberOf(payload)]))).toBe(true);
  expect(indexes).toEqual(indexes.toSorted((a, b) => a - b));
  const missed = losses.flatMap(({ fromIndex, toIndex }) =>
    Array.from({ length: toIndex - fromIndex }, (_, at) => fromIndex + at),
  );
  const all = [...indexes, ...missed].sort((a, b) => a - b);
  expect(all).toEqual(all.map((_, at) => all[0] + at));
}

/** A listener further off than the station, which misses some of what that hears. */
function addFarListener(pair, loses, options = {}) {
  const end = pair.add("listener", { options });
  const receive = end.receive.bind(end);
  end.receive = (bytes) => loses() || receive(bytes);
  return end;
}

describe.each([undefined, KEY])("a listener (%#)", (key) => {
  it.each([
    ["clean", 20, 4000],
    ["erase-5", 20, 10_000],
    ["hc12-9600", 150, 20_000],
  ])(
    "joins a flight on %s, misses nothing from then on, and has the station's identities",
    (radio, periodMs, joinMs) => {
      const pair = connectedPair({
        radio: profile(radio),
        options: { key },
        aircraft: { options: { name: "kite" } },
        chunkMs: 10,
      });
      const station = listen(pair.ground);
      const { sent, stop } = fly(pair, periodMs);
      pair.run(30_000);
      const end = pair.add("listener");
      const heard = listen(end);
      const joinedAt = sent.length;
      expect(pair.runUntil(() => heard.gdp.length > 0, joinMs)).toBe(true);
      pair.run(20_000);
      stop();
      pair.run(5000);
      expectAccounted(heard, sent);
      // It may first hear a resend, and then has a gap for what was sent just before it joined.
      expect(heard.losses.filter(({ fromIndex }) => fromIndex >= joinedAt)).toEqual([]);
      const first = heard.losses.at(-1)?.toIndex ?? heard.ids[0].index;
      expect(heard.ids.filter(({ index }) => index >= first)).toEqual(station.ids.slice(first));
      // What came before the first beacon was kept.
      expect((first - joinedAt) * periodMs).toBeLessThan(3000);
      expect(statusOf(end)).toMatchObject({ state: "up", aircraftName: "kite", counters: { bytesSent: 0 } });
    },
  );

  it("accepts nothing under another key or none, and says so", () => {
    const pair = connectedPair({ options: { key } });
    const end = pair.add("listener", { options: { key: KEY.toReversed() } });
    const heard = listen(end);
    fly(pair);
    pair.run(8000);
    expect(heard).toEqual({ gdp: [], ids: [], wdp: [], losses: [] });
    expect(statusOf(end)).toMatchObject({ state: "connecting", problem: "key-mismatch" });
  });
});

describe("a listener", () => {
  it("never writes, and takes nothing to send", () => {
    const listener = new Endpoint({ role: "listener", baud: 57_600 });
    expect([listener.sendGdp(Uint8Array.of(1), 0), listener.sendWdp(0, Uint8Array.of(1), 0)]).toEqual([
      false,
      false,
    ]);
    for (let nowMs = 0; nowMs < 600_000; nowMs = listener.nextPollMs())
      expect(listener.poll(nowMs)).toBeUndefined();
  });

  it.each([
    ["light", 20, 60],
    ["saturating", 5, 300],
  ])("reports every gap in %s telemetry, and guesses nothing", (_name, periodMs, largest) => {
    const pair = connectedPair({ chunkMs: 10 });
    const random = seededRandom(1, "far");
    let deaf = false;
    pair.every(10, () => {
      deaf = random() < 0.01;
    });
    // A minute's silence in the middle takes the offsets round several times.
    const heard = listen(addFarListener(pair, () => deaf || Math.abs(pair.nowMs - 50_000) < 30_000));
    const { sent } = fly(pair, periodMs, largest);
    pair.run(100_000);
    expectAccounted(heard, sent);
    expect(heard.losses.length).toBeGreaterThan(5);
    expect(heard.gdp.length).toBeGreaterThan(0.4 * 0.55 * sent.length);
    expect(heard.ids.at(-1).index).toBeGreaterThan(0.95 * sent.length);
  });

  it("follows a restart of the station without a repeat, and a reboot of the aircraft to its new stream", () => {
    const pair = openPair();
    const heard = listen(pair.add("listener"));
    const { sent, stop } = fly(pair);
    pair.run(5000);
    pair.ground.reboot();
    pair.run(10_000);
    stop();
    pair.run(1000);
    expect(heard.gdp).toEqual(sent);
    pair.aircraft.reboot();
    pair.aircraft.sendGdp(Uint8Array.of(9));
    pair.run(8000);
    expect(heard.losses).toEqual([
      { kind: "stream-ended", stream: heard.ids[0].stream, nextIndex: sent.length },
    ]);
    expect(heard.ids.at(-1)).toEqual({ stream: expect.not.toBeOneOf([heard.ids[0].stream]), index: 0 });
  });

  it.each([0, 0.15, -0.15])(
    "gets live values and the clock of an aircraft that drifts by %f, and no late one",
    (drift) => {
      const pair = connectedPair({ aircraft: { drift }, chunkMs: 10 });
      const end = pair.add("listener");
      pair.run(15_000);
      const agesMs = [];
      end.onWdp = (_channel, payload) => agesMs.push(pair.nowMs - numberOf(payload));
      pair.every(40, () =>
        pair.aircraft.sendWdp(
          0,
          Uint8Array.from(Buffer.from(Math.floor(pair.nowMs).toString(16).padStart(8, "0"), "hex")),
        ),
      );
      pair.run(20_000);
      expect(agesMs.length).toBeGreaterThan(495);
      pair.configure("down", { held: true });
      pair.run(1500);
      pair.heal();
      pair.run(2000);
      expect(Math.max(...agesMs)).toBeLessThan(560);
      const clock = end.endpoint.aircraftClock(end.clockMs());
      expect(Math.abs(clock.ms - pair.aircraft.clockMs())).toBeLessThan(150);
      expect(clock.earliestMs).toBeLessThanOrEqual(pair.aircraft.clockMs());
    },
  );

  it("with a key takes nothing twice from a recording, and does not go back to an earlier boot", () => {
    const pair = openPair({ options: { key: KEY } });
    const end = pair.add("listener");
    const heard = listen(end);
    const wire = recordWire(pair);
    const { stop } = fly(pair);
    pair.every(100, () => pair.aircraft.sendWdp(0, Uint8Array.of(1)));
    pair.run(6000);
    stop();
    pair.run(1000);
    const recording = joinWrites(wire.down);
    pair.aircraft.reboot();
    pair.run(8000);
    pair.configure("both", { outage: true });
    pair.run(5000);
    const counts = () => [heard.gdp.length, heard.wdp.length, statusOf(end).counters.sessions];
    const before = counts();
    end.receive(recording);
    expect(counts()).toEqual(before);
    expect(before[2]).toBe(2);
  });

  it("says that an aircraft has no station", () => {
    const pair = openPair();
    pair.ground.reboot({ downMs: Infinity });
    const end = pair.add("listener");
    pair.run(20_000);
    expect(statusOf(end).problem).toBe("no-station");
  });
});

describe.each([undefined, KEY])("a broadcast (%#)", (key) => {
  /** The pair's ground is the listener. */
  const broadcast = (setup = {}) =>
    openPair({
      options: { key },
      aircraft: { options: { broadcast: true, name: "balloon", airBytesPerSecond: 32_000 } },
      ground: { options: { role: "listener" } },
      check: false,
      chunkMs: 10,
      ...setup,
    });

  it("sends each message once, of any size, and live values from the first moment", () => {
    const pair = broadcast();
    const heard = listen(pair.ground);
    expect(pair.aircraft.sendWdp(3, Uint8Array.of(1))).toBe(true);
    const { sent, stop } = fly(pair, 200, 1024);
    pair.run(30_000);
    stop();
    pair.aircraft.sendWdp(3, Uint8Array.of(2));
    pair.run(1000);
    expect(heard.gdp).toEqual(sent);
    expect(heard.wdp.at(-1)).toEqual({ channel: 3, payload: Uint8Array.of(2) });
    expect(statusOf(pair.aircraft)).toMatchObject({
      state: "up",
      backlogBytes: 0,
      counters: { gdpBytesResent: 0 },
    });
    expect(statusOf(pair.ground)).toMatchObject({ state: "up", broadcast: true, aircraftName: "balloon" });
  });

  it("loses only what the lost frames held, and every gap is reported, the last too", () => {
    const pair = broadcast({ radio: { ...PROFILES.clean, frameDrop: 1 / 3 } });
    const heard = listen(pair.ground);
    const { sent, stop } = fly(pair);
    pair.run(60_000);
    pair.configure("down", { outage: true });
    pair.run(1000);
    stop();
    pair.run(1000);
    pair.heal();
    pair.run(4000);
    expectAccounted(heard, sent);
    expect(heard.gdp.length / sent.length).toBeGreaterThan(0.6);
    expect(heard.losses.at(-1).toIndex).toBe(sent.length);
  });

  it("starts a new stream at each boot, though the board's random numbers repeat", () => {
    const board = (bootCount) => ({ options: { broadcast: true, bootCount, random: seededRandom(0) } });
    const pair = broadcast({ aircraft: board(1) });
    const heard = listen(pair.ground);
    pair.aircraft.sendGdp(Uint8Array.of(1));
    pair.run(1000);
    pair.aircraft.reboot(board(2));
    pair.aircraft.sendGdp(Uint8Array.of(2));
    pair.run(15_000);
    expect(heard.gdp).toEqual([Uint8Array.of(1), Uint8Array.of(2)]);
    expect(heard.losses).toEqual([{ kind: "stream-ended", stream: heard.ids[0].stream, nextIndex: 1 }]);
  });

  it("stays up while it is quiet, and is followed through a reboot then", () => {
    const board = (bootCount) => ({ options: { broadcast: true, bootCount } });
    const pair = broadcast({ aircraft: board(1) });
    const heard = listen(pair.ground);
    pair.run(1000);
    for (let seconds = 0; seconds < 60; seconds++) {
      expect(statusOf(pair.ground).state).toBe("up");
      pair.run(1000);
    }
    pair.aircraft.reboot(board(2));
    pair.aircraft.sendGdp(Uint8Array.of(2));
    pair.run(25_000);
    expect(heard.gdp).toEqual([Uint8Array.of(2)]);
  });

  it.each([
    ["e32-2.4k", undefined, 300, 100],
    ["e32-1.2k", 150, undefined, 50],
    ["hc12-9600", undefined, 300, 100],
    ["hc12-9600", 1875, undefined, 600],
    ["slow-air", undefined, 2880, 1000],
  ])("keeps to the air of %s, given %s, and pushes back", (name, airBytesPerSecond, assumed, leastRate) => {
    const options = { broadcast: true, airBytesPerSecond, backlogBytes: 4096 };
    const pair = broadcast({ radio: profile(name), aircraft: { options } });
    const heard = listen(pair.ground);
    const offered = Array.from({ length: 100 }, (_, at) => new Uint8Array(at ? 90 : 1000).fill(at));
    const sent = offered.filter((payload) => pair.aircraft.sendGdp(payload));
    pair.run(4_096_000 / leastRate);
    expect(sent.length).toBe(35);
    expect(heard.gdp).toEqual(sent);
    expect(statusOf(pair.aircraft).assumedAirBytesPerSecond).toBe(assumed);
  });

  it("takes no station, which is told to listen", () => {
    const pair = broadcast({ ground: {} });
    pair.run(10_000);
    expect(statusOf(pair.ground)).toMatchObject({ state: "connecting", problem: "broadcast" });
  });
});
