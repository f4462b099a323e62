import { expect, it } from "vitest";
import { profile } from "../../../hil/ether/index.js";
import { Feature } from "../../../shared/link/wire.js";
import { withoutSyncs } from "../../host/record/fixtures.js";
import { Field } from "../../support/field.js";
import { readEntries } from "../../support/recording.js";
import { TypedFlight, WALL_START_MS } from "../../support/typed-flight.js";
import { rocket } from "./rocket.js";

const { code } = await rocket();
const numbers = (ground) => ground.samples("event").map(({ values }) => values.number);

withoutSyncs();

it("passes a full backlog and spool, with its own time, and leaves the times of the rest as they were", () => {
  const flight = new TypedFlight(code).connect();
  const listener = flight.listen();
  flight.run(8000);
  flight.configure("both", { outage: true });
  const boostMs = flight.nowMs;
  flight.board.evaluate("boost(300)");
  flight.run(5000);
  flight.board.evaluate("boost(30)");
  expect(flight.board.evaluate('app.log("info", "x".repeat(200))')).toBe(false);
  expect(flight.board.evaluate('event(1) && app.log("warning", "low")')).toBe(true);
  flight.configure("both", { outage: false });
  flight.until(() => flight.ground.logs().length > 0, 2000);
  expect(flight.ground.samples("boost").length).toBeLessThan(40);
  flight.run(8000);
  const [[event], boosts] = [flight.ground.samples("event"), flight.ground.samples("boost")];
  expect(Math.abs(event.timeMs - WALL_START_MS - boostMs - 5000)).toBeLessThan(100);
  expect(Math.abs(boosts[100].timeMs - WALL_START_MS - boostMs)).toBeLessThan(100);
  expect([numbers(listener), listener.logs().map(({ text }) => text)]).toEqual([[1], ["low"]]);
});

it("a listener that misses one is told, and gets the next", () => {
  const flight = new TypedFlight(code).connect();
  let hears = true;
  const listener = flight.listen(() => hears);
  flight.run(8000);
  for (const number of [1, 2, 3]) {
    hears = number !== 2;
    flight.board.evaluate(`event(${number})`);
    flight.run(1500);
  }
  expect(numbers(listener)).toEqual([1, 3]);
  expect(listener.losses.filter(({ stream }) => stream >= 2 ** 32)).toMatchObject([
    { kind: "gap", fromIndex: 1, toIndex: 2 },
  ]);
});

it("is in the recording once, over LoRa and through restarts of the station and the board", async () => {
  const radio = profile("e32-2.4k");
  const field = new Field(radio);
  const board = field.board((await rocket(radio.baud)).code);
  let ground = await field.station();
  const path = ground.station.recordingPath;
  await field.until(() => ground.station.catalog, 90_000);
  board.evaluate("boost(20)");
  for (const number of [1, 2, 3]) {
    board.evaluate(`event(${number})`);
    await field.until(() => ground.entries.some(({ values }) => values?.number === number), 120_000);
    // It is recorded, and the aircraft has not been told.
    await ground.station.flush();
    field.outage(true);
    await ground.kill();
    await field.run(1100);
    if (number === 2) board.reboot();
    field.outage(false);
    ground = await field.station();
  }
  await field.until(() => ground.entries.some(({ kind }) => kind === "loss"), 300_000);
  await ground.close();
  const entries = await readEntries(path);
  const valuesOf = (name) => entries.filter((entry) => entry.name === name).map(({ values }) => values);
  expect(valuesOf("event")).toEqual([{ number: 1 }, { number: 2 }, { number: 3 }]);
  expect(valuesOf("boost").map(({ count }) => count)).toEqual(Array.from({ length: 20 }, (_, at) => at));
  expect(entries.filter(({ kind }) => kind === "loss").map(({ report }) => report.kind)).toEqual([
    "stream-ended",
  ]);
});

it("does not make the recording seem complete over the backlog that it has passed", async () => {
  const radio = profile("e32-2.4k");
  const field = new Field(radio);
  const board = field.board((await rocket(radio.baud)).code);
  const { station, entries, close } = await field.station();
  await field.until(() => station.catalog, 90_000);
  board.evaluate("boost(200)");
  await field.run(1000);
  board.evaluate("event(1)");
  await field.until(() => entries.some(({ name }) => name === "event"), 120_000);
  await station.flush();
  expect(entries.filter(({ name }) => name === "boost").length).toBeLessThan(200);
  const { sampleMs } = entries.find(({ name }) => name === "event");
  expect(station.status().recording.completeUpToMs ?? 0).toBeLessThan(sampleMs - 500);
  await close();
});

it("says so once when their file is full", () => {
  const flight = new TypedFlight(code).connect();
  flight.configure("both", { outage: true });
  flight.run(6000);
  flight.board.evaluate("for (let number = 0; number < 40; number++) event(number)");
  expect(flight.board.evaluate("app.link.status().urgentUnsaved")).toBeUndefined();
  flight.reboot();
  flight.board.evaluate("for (let number = 40; number < 80; number++) event(number)");
  flight.configure("both", { outage: false });
  flight.run(30_000);
  expect(numbers(flight.ground).length).toBe(80);
  expect(flight.ground.logs().map(({ text }) => text)).toEqual([expect.stringMatching(/filled their file/)]);
});

it("a station that does not ask for what goes ahead gets errors in its stream, and no present", () => {
  const flight = new TypedFlight(code);
  const { messenger } = flight.ground;
  const handleSession = messenger.handleSession.bind(messenger);
  messenger.handleSession = (session, nowMs) => handleSession({ ...session, features: Feature.Typed }, nowMs);
  flight.connect().run(2000);
  flight.configure("both", { outage: true });
  flight.board.evaluate('boost(100); setTimeout(() => { throw new Error("late"); }, 0)');
  flight.run(6000);
  flight.configure("both", { outage: false });
  flight.until(() => flight.ground.logs().length > 0);
  expect([flight.ground.samples("boost").length, flight.ground.present]).toEqual([100, []]);
});
