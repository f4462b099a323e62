import { describe, expect, it } from "vitest";
import { DEAF_PROFILES, PROFILES } from "../../hil/ether/index.js";
import { Endpoint } from "../../shared/endpoint.js";
import {
  chatter,
  expectRecovery,
  KEY,
  listen,
  numbered,
  numberOf,
  openPair,
  ROLES,
  statusOf,
} from "../support/link.js";

const MODEM = { baud: 57_600, delayMs: 60 };
const LORA = DEAF_PROFILES["e32-2.4k"];
const OUT = { outage: true };

const pathsOf = (end) => statusOf(end).paths;
const inUse = (pair) => pathsOf(pair.ground).findIndex((path) => path.inUse);
const sessions = (pair) => ROLES.map((role) => statusOf(pair.end(role)).counters.sessions);
const open = (setup = {}) => openPair({ radio: PROFILES.sik, secondRadio: MODEM, chunkMs: 10, ...setup });

/** With both radios measured. */
function settled(setup = {}) {
  const pair = open(setup);
  expect(pair.runUntil(() => pathsOf(pair.ground).every((path) => path.radio), 30_000)).toBe(true);
  pair.run(500);
  return pair;
}

/** Sends sticks at 25 Hz. The result gives the longest gap between two that have arrived, or since the last. */
function steer(pair) {
  const next = numbered(12);
  let [lastMs, gapMs] = [pair.nowMs, 0];
  pair.aircraft.onWdp = () => {
    [lastMs, gapMs] = [pair.nowMs, Math.max(gapMs, pair.nowMs - lastMs)];
  };
  pair.every(40, () => pair.ground.sendWdp(0, next()));
  return () => Math.max(gapMs, pair.nowMs - lastMs);
}

function countMoves(pair) {
  const moves = { count: 0, path: inUse(pair) };
  pair.every(200, () => {
    if (inUse(pair) !== moves.path) [moves.count, moves.path] = [moves.count + 1, inUse(pair)];
  });
  return moves;
}

describe("with a SiK and a path of 60 ms", () => {
  const cuts = [0, 1].flatMap((path) => ["up", "down", "both"].map((direction) => ({ path, direction })));

  it.each(cuts)("cutting $direction of path $path leaves no gap between sticks over 450 ms", (cut) => {
    const pair = settled({ seed: cuts.indexOf(cut) + 1 });
    const gapMs = steer(pair);
    const [samples, commands] = [numbered(200), numbered(20, "commands")];
    const stops = [
      pair.every(100, () => pair.aircraft.sendGdp(samples())),
      pair.every(300, () => pair.ground.sendGdp(commands())),
    ];
    pair.run(1000 + 37 * pair.seed);
    pair.configure(cut.direction, OUT, cut.path);
    pair.run(5000);
    expect(pathsOf(pair.ground).map(({ state, problem }) => state === "up" && !problem)).toEqual(
      [0, 1].map((path) => path !== cut.path),
    );
    for (const stop of stops) stop();
    expect(pair.drain(1000)).toBe(true);
    pair.heal();
    pair.run(5000);
    expect([inUse(pair), ...sessions(pair)]).toEqual([0, 1, 1]);
    expect(gapMs()).toBeLessThan(450);
    pair.checker.assertHeld();
  });

  it.each([
    ["joined", 0],
    ["returned", 6000],
  ])("the sticks go on over a path that has only just %s", (_, workedMs) => {
    const pair = open();
    const gapMs = steer(pair);
    pair.run(workedMs);
    pair.configure("both", OUT, 1);
    pair.run(6777);
    pair.heal();
    expect(pair.runUntil(() => pathsOf(pair.ground)[1].state === "up", 20_000)).toBe(true);
    pair.configure("both", OUT, 0);
    pair.run(4000);
    expect(gapMs()).toBeLessThan(450);
    pair.checker.assertHeld();
  });

  it("a radio that keeps failing is not returned to each time", () => {
    const pair = settled();
    const moves = countMoves(pair);
    pair.configure("both", { fadeEveryMs: 8000, fadeMs: 3000 });
    pair.run(80_000);
    // Ten failures would make twenty.
    expect(moves.count).toBeLessThan(10);
    pair.heal();
    expect(pair.runUntil(() => inUse(pair) === 0, 40_000)).toBe(true);
  });

  it("reports that a radio held until their offsets came round again release nothing", () => {
    const pair = settled({ radio: PROFILES.clean });
    const { gdp } = listen(pair.ground);
    const stop = pair.aircraft.saturate(numbered(199));
    pair.run(500);
    pair.configure("up", { held: true });
    const lapEnd = gdp.length + 2 ** 16 / 200;
    pair.runUntil(() => gdp.length > lapEnd, 20_000);
    pair.configure("down", OUT, 1);
    pair.run(300);
    pair.configure("up", { held: false });
    pair.run(500);
    stop();
    expectRecovery(pair);
  });

  it("live values come once by the only direction that works", () => {
    const pair = settled();
    const { wdp } = listen(pair.ground);
    const next = numbered(12);
    pair.every(100, () => pair.aircraft.sendWdp(0, next()));
    for (const path of [0, 1]) pair.configure("up", OUT, path);
    pair.run(4000);
    pair.configure(
      "down",
      OUT,
      pathsOf(pair.aircraft).findIndex((path) => path.inUse),
    );
    pair.run(4000);
    expect(wdp.length).toBeGreaterThan(70);
    pair.checker.assertHeld();
  });
});

it("over LoRa the position and commands go on, and the backlog follows when the SiK returns", () => {
  const pair = settled({ secondRadio: LORA, aircraft: { options: { backlogBytes: 65_536 } } });
  const [ground, aircraft] = [listen(pair.ground), listen(pair.aircraft)];
  const [samples, positions, commands] = [numbered(100), numbered(16), numbered(20)];
  pair.configure("both", OUT);
  const stops = [
    pair.every(100, () => pair.aircraft.sendGdp(samples())),
    pair.every(1000, () => pair.aircraft.sendWdp(0, positions())),
    pair.every(5000, () => pair.ground.sendGdp(commands())),
  ];
  pair.run(59_000);
  expect(numberOf(ground.wdp.at(-1).payload)).toBeGreaterThan(50);
  expect(aircraft.gdp.length).toBeGreaterThan(9);
  expect(pair.ground.endpoint.timing(pair.ground.clockMs()).downBytesPerSecond).toBeLessThan(200);
  for (const stop of stops) stop();
  pair.heal();
  expect(pair.drain(20_000)).toBe(true);
  expect([ground.gdp.length, inUse(pair), ...sessions(pair)]).toEqual([590, 0, 1, 1]);
  expect(pair.ground.endpoint.timing(pair.ground.clockMs()).downBytesPerSecond).toBeGreaterThan(3000);
  pair.checker.assertHeld();
});

it("telemetry leaves a first radio whose air proves slow, and stays away", () => {
  const pair = settled({ radio: PROFILES["slow-air"] });
  const moves = countMoves(pair);
  pair.aircraft.saturate(numbered(200));
  pair.run(20_000);
  expect(moves).toEqual({ count: 1, path: 1 });
});

it("a paid path costs under 20 B/s as the spare, is missed when it dies, and carries only while it must", () => {
  const pair = settled({ ground: { options: { paths: [{ baud: 57_600 }, { baud: 57_600, paid: true }] } } });
  const cost = () => pathsOf(pair.ground)[1].bytesSent + pathsOf(pair.ground)[1].bytesReceived;
  const gapMs = steer(pair);
  pair.run(5000);
  const before = cost();
  pair.run(40_000);
  expect(cost() - before).toBeLessThan(20 * 40);
  pair.configure("both", OUT, 1);
  expect(pair.runUntil(() => pathsOf(pair.ground)[1].state === "down", 12_500)).toBe(true);
  pair.heal();
  expect(pair.runUntil(() => pathsOf(pair.ground)[1].state === "up", 12_500)).toBe(true);
  pair.run(3000);
  pair.configure("both", OUT);
  pair.run(4000);
  expect([inUse(pair), gapMs() < 2000]).toEqual([1, true]);
  pair.heal();
  pair.run(3000);
  expect([inUse(pair), ...sessions(pair)]).toEqual([0, 1, 1]);
});

describe.each([0, 1])("with radio %i dead", (dead) => {
  it("a session begins, and again after each reboot, and the radio joins it when it returns", () => {
    const pair = open({ secondRadio: DEAF_PROFILES["hc12-9600"] });
    const isUp = (path) => pathsOf(pair.ground)[path].state === "up";
    pair.configure("both", OUT, dead);
    for (const role of ROLES) {
      pair.run(5000);
      expect(isUp(1 - dead)).toBe(true);
      pair.end(role).reboot();
    }
    pair.run(10_000);
    const { losses } = listen(pair.aircraft);
    pair.heal();
    expect(pair.runUntil(() => isUp(dead), 10_000)).toBe(true);
    pair.configure("both", OUT, 1 - dead);
    for (const role of ROLES) pair.end(role).sendGdp(numbered(30, role)());
    expect(pair.drain(15_000)).toBe(true);
    expect([statusOf(pair.ground).counters.sessions, losses]).toEqual([1, []]);
    expectRecovery(pair);
  });
});

describe.each([0, 1])("on radio %i alone", (path) => {
  it.each(ROLES)("the %s, with one radio, flies with an end that has two", (role) => {
    const pair = open({ [role]: { options: { paths: undefined } } });
    pair.end(role).cables = [path];
    pair.run(3000);
    expectRecovery(pair);
    if (role === "aircraft") expect(pathsOf(pair.ground)[1 - path].problem).toBe("one-radio");
  });

  it("a listener hears what that radio carries", () => {
    const pair = open({ radio: MODEM });
    const heard = [];
    const listener = new Endpoint({
      role: "listener",
      baud: 57_600,
      onGdp: (bytes) => heard.push(numberOf(bytes)),
    });
    pair.tap = (event) => {
      if (event.stage === "delivered" && event.direction === "down" && event.path === path)
        listener.receive(event.bytes, pair.nowMs);
    };
    const next = numbered(40);
    pair.every(100, () => pair.aircraft.sendGdp(next()));
    pair.run(5000);
    pair.configure("both", OUT, 1 - path);
    pair.run(7050);
    expect(heard.slice(-40)).toEqual(Array.from({ length: 40 }, (_, at) => heard.at(-1) - 39 + at));
    expect(heard.at(-1)).toBeGreaterThan(115);
  });
});

it("a radio that joins late starts from the clock's rate that the other has found", () => {
  const pair = open({ aircraft: { drift: 0.15 } });
  pair.configure("both", OUT, 1);
  pair.run(5000);
  pair.heal();
  const joined = () => pair.ground.endpoint.station.paths[1].radio;
  pair.runUntil(joined, 5000);
  expect(joined().clock.rate).toBeGreaterThan(1.12);
});

it("cables that are crossed in flight lose nothing", () => {
  const pair = settled({ radio: MODEM });
  const stop = chatter(pair);
  pair.run(1000);
  pair.ground.cables.reverse();
  pair.run(10_000);
  stop();
  expect(pair.drain(1000)).toBe(true);
  expect([pathsOf(pair.ground).map(({ state }) => state), sessions(pair)]).toEqual([
    ["up", "up"],
    [1, 1],
  ]);
  pair.checker.assertHeld();
});

it("two radios that hear each other's frames do no harm", () => {
  const pair = open({ radio: MODEM, options: { key: KEY, random: () => 0.5 } });
  pair.tap = ({ stage, direction, bytes, path }) => {
    if (stage === "written") pair.ethers[1 - path].write(direction, bytes, pair.nowMs);
  };
  const stop = chatter(pair);
  pair.run(8000);
  stop();
  expectRecovery(pair);
  expect(sessions(pair)).toEqual([1, 1]);
});

it("an aircraft stays with a station that it hears on either radio", () => {
  const pair = settled({ radio: MODEM });
  const other = pair.add("ground");
  // The first station has lost its radio 0, by which the second now calls.
  const { endpoint } = pair.ground;
  const poll = endpoint.poll.bind(endpoint);
  endpoint.poll = (nowMs, path) => [poll(nowMs, path), undefined][1 - path];
  pair.run(15_000);
  expect([statusOf(other).problem, ...sessions(pair)]).toEqual(["taken", 1, 1]);
});

it("a caller's mistakes are named", () => {
  const two = [{ baud: 57_600 }, { baud: 9600 }];
  const make = (options) => () => new Endpoint({ role: "aircraft", ...options });
  expect(make({ paths: [] })).toThrow("paths must be a list of one or two");
  expect(make({ paths: [two[0], {}] })).toThrow("baud must be a number");
  expect(make({ paths: [{ baud: 9600, paid: "yes" }] })).toThrow("paid must be true or false");
  expect(make({ paths: two, broadcast: true })).toThrow("a broadcast takes one path");
  expect(make({ paths: two, role: "listener" })).toThrow("a listener takes one path");
  expect(() => make({ baud: 9600 })().poll(0, 1)).toThrow("path must be a whole number from 0 to 0");
});
