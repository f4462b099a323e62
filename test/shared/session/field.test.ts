/** G9: several aircraft and stations with the same radio settings. */

import { describe, expect, it } from "vitest";
import { profile } from "../../../hil/ether/index.js";
import { seededRandom } from "../../../hil/random.js";
import { Endpoint } from "../../../shared/endpoint.js";
import { describeNeighbours } from "../../../shared/session/describe.js";
import {
  chatter,
  connectedPair,
  expectRecovery,
  KEY,
  listen,
  numbered,
  openPair,
  statusOf,
} from "../../support/link.js";

const named = (name) => ({ options: { name } });
const sessionsOf = (end) => statusOf(end).counters.sessions;
const warningsOf = (end) => describeNeighbours(statusOf(end)).map(({ code }) => code);
const isUp = (end) => () => statusOf(end).state === "up";

/** Sticks from a station, few enough for a slow radio. Those of different names differ. */
function steer(pair, station, name) {
  const next = numbered(12, name);
  return pair.every(200, () => station.sendWdp(0, next()));
}

describe.each([
  ["clean", undefined],
  ["clean", KEY],
  ["hc12-9600", undefined],
])("on %s (%#)", (radio, key) => {
  const setup = { radio: profile(radio), options: { key }, chunkMs: 10 };

  it("a station stays with its aircraft through a fade and a reboot, and warns of the other", () => {
    const pair = connectedPair({ ...setup, aircraft: named("ours") });
    const other = pair.add("aircraft", named("theirs"));
    const [ours, theirs] = [listen(pair.aircraft), listen(other)];
    steer(pair, pair.ground, "ours");
    pair.run(20_000);
    expect(statusOf(pair.ground)).toMatchObject({
      state: "up",
      aircraftName: "ours",
      otherAircraft: [{ name: "theirs", taken: false }],
    });
    expect(warningsOf(pair.ground)).toEqual(["other-aircraft"]);
    pair.aircraft.reboot({ downMs: 30_000 });
    pair.run(29_000);
    expect(statusOf(pair.ground)).toMatchObject({ state: "down", problem: "other-aircraft" });
    const before = ours.wdp.length;
    expect(pair.runUntil(() => ours.wdp.length > before, 8000)).toBe(true);
    expect(theirs.wdp).toEqual([]);
    expect(sessionsOf(other)).toBe(0);
    expectRecovery(pair);
  });

  it("an aircraft stays with its station, both stations are told, and a restart gets it back", () => {
    const pair = connectedPair({ ...setup, aircraft: named("ours") });
    const other = pair.add("ground");
    steer(pair, pair.ground, "ours");
    steer(pair, other, "theirs");
    pair.run(50_000);
    expect([pair.aircraft, pair.ground, other].map(sessionsOf)).toEqual([1, 1, 0]);
    expect(statusOf(other)).toMatchObject({ state: "connecting", problem: "taken" });
    expect([pair.ground, other].map(warningsOf)).toEqual([["other-station"], ["other-station"]]);
    pair.ground.reboot();
    expect(pair.runUntil(isUp(pair.ground), 3000 + 4 * pair.aircraft.turnMs())).toBe(true);
    expect(sessionsOf(other)).toBe(0);
    pair.ground.reboot({ downMs: Infinity });
    expect(pair.runUntil(isUp(other), 20_000)).toBe(true);
    pair.run(2000);
    pair.checker.assertHeld();
  });

  it("a station waits for the aircraft that it was told", () => {
    const pair = openPair({ ...setup, aircraft: named("glider"), ground: named("höhe 2"), check: false });
    pair.run(20_000);
    expect(statusOf(pair.ground)).toMatchObject({
      state: "connecting",
      problem: "other-aircraft",
      wantedName: "höhe 2",
    });
    const sessions = [];
    pair.ground.onSession = (session) => sessions.push(session);
    pair.add("aircraft", named("höhe 2".normalize("NFD")));
    pair.run(5000);
    expect(sessions).toMatchObject([{ name: "höhe 2", wireVersion: 2 }]);
    expect(sessionsOf(pair.aircraft)).toBe(0);
  });

  it.each([
    ["a", "b"],
    [undefined, undefined],
  ])("of two aircraft that answer at once, named %s and %s, it takes one", (first, second) => {
    const pair = openPair({ ...setup, aircraft: named(first), check: false });
    const other = pair.add("aircraft", named(second));
    pair.run(30_000);
    expect(statusOf(pair.ground)).toMatchObject({ state: "up", counters: { sessions: 1 } });
    expect([pair.aircraft, other].filter((end) => isUp(end)())).toHaveLength(1);
  });
});

describe("between aircraft without names", () => {
  it("a station stays with the one that it hears, and through a short fade", () => {
    const pair = connectedPair();
    const other = pair.add("aircraft");
    const stop = chatter(pair);
    pair.run(20_000);
    expect(statusOf(pair.ground).otherAircraft).toMatchObject([{ name: undefined }]);
    pair.configure("both", { outage: true });
    pair.run(5000);
    pair.heal();
    pair.run(10_000);
    expect([pair.ground, other].map(sessionsOf)).toEqual([1, 0]);
    stop();
    expectRecovery(pair);
  });

  it("it takes the other only after a long silence, and gives it no command that was meant for the first", () => {
    const pair = connectedPair();
    const other = pair.add("aircraft");
    const [ground, theirs] = [listen(pair.ground), listen(other)];
    pair.run(10_000);
    pair.aircraft.reboot({ downMs: Infinity });
    pair.run(3000);
    const command = Uint8Array.of(7);
    pair.ground.sendGdp(command);
    pair.run(4000);
    expect(sessionsOf(other)).toBe(0);
    pair.run(10_000);
    expect(sessionsOf(other)).toBe(1);
    expect(theirs.gdp).toEqual([]);
    expect(ground.losses).toContainEqual({ kind: "possibly-lost", messages: [command] });
  });
});

describe("switching aircraft", () => {
  it.each(["b", undefined])(
    "to %s leaves the first at once, and what was queued for it is reported",
    (name) => {
      const pair = connectedPair({ aircraft: named("a"), check: false });
      const other = pair.add("aircraft", named("b"));
      const [ground, a, b] = [pair.ground, pair.aircraft, other].map(listen);
      const [meant, next] = [1, 2].map((value) => Uint8Array.of(value));
      pair.run(3000);
      pair.ground.sendGdp(meant);
      pair.ground.endpoint.switchAircraft(name, pair.ground.clockMs());
      expect(ground.losses).toEqual([{ kind: "possibly-lost", messages: [meant] }]);
      expect(pair.ground.sendWdp(0, meant)).toBe(false);
      pair.ground.sendGdp(next);
      pair.run(15_000);
      expect(statusOf(pair.ground)).toMatchObject({ state: "up", aircraftName: "b", wantedName: "b" });
      expect([a.gdp, b.gdp]).toEqual([[], [next]]);
    },
  );

  it("and back resumes the first's telemetry, with no message lost or doubled", () => {
    const pair = connectedPair({ aircraft: named("a") });
    pair.add("aircraft", named("b"));
    const next = numbered(20);
    const stop = pair.every(100, () => pair.aircraft.sendGdp(next()));
    for (const name of ["b", "a"]) {
      pair.run(5000);
      pair.ground.endpoint.switchAircraft(name, pair.ground.clockMs());
    }
    stop();
    expectRecovery(pair);
  });
});

it("a recording of its station does not keep an aircraft from that station's restart", () => {
  const pair = connectedPair({ options: { key: KEY } });
  const writes = [];
  pair.tap = ({ direction, stage, bytes }) =>
    direction === "up" && stage === "written" && writes.push(bytes.slice());
  pair.run(2000);
  pair.tap = undefined;
  pair.ground.reboot();
  pair.every(250, () => pair.aircraft.receive(Buffer.concat(writes.slice(-3))));
  expect(pair.runUntil(isUp(pair.ground), 4000)).toBe(true);
});

it("boards whose random numbers and clocks are alike do not both take one open", () => {
  const board = (name) => ({ options: { name, random: seededRandom(0) } });
  const pair = openPair({ aircraft: board("a"), ground: named("a") });
  const other = pair.add("aircraft", board("b"));
  pair.run(5000);
  expect([pair.aircraft, other].map(sessionsOf)).toEqual([1, 0]);
});

it.each(["", " a", "a\n", "a\u202eb", "\ud800", "x".repeat(33), "é".repeat(17), 7])(
  "the name %j is refused",
  (name) => {
    expect(() => new Endpoint({ role: "aircraft", baud: 9600, name })).toThrow(/a name /);
  },
);
