import { expect, test } from "vitest";
import { DEAF_PROFILES } from "../../../hil/ether/index.js";
import { describeOnEspruino } from "../../support/interpreters.js";
import { bundleApp, flyOnEspruino, TypedFlight, WALL_START_MS } from "../../support/typed-flight.js";

const bundle = await bundleApp(`
  import { defineMessages, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({ m: { kind: "telemetry", fields: { x: { type: "u8" } } } }), { backlogBytes: 2048 });
  globalThis.app = app;
  globalThis.crashLater = async () => { await 0; throw new Error("no sensor"); };
  globalThis.crash = (text) => setTimeout(function jam() { throw new Error(text); }, 0);`);

const fly = () => new TypedFlight(bundle.code).connect();
const shown = (ground) => ground.logs().map(({ level, text, skipped }) => [level, text, skipped]);

test("lines reach the ground with their levels and times, cut at 200 bytes, and the build is known", () => {
  const flight = fly();
  const atMs = flight.nowMs;
  flight.board.evaluate(`["debug", "info", "warning"].forEach((level) => app.log(level, level + " 25\\xb0C"));
    app.log("error", "x".repeat(999))`);
  flight.run(1000);
  expect(shown(flight.ground).sort()).toEqual([
    ["debug", "debug 25°C", 0],
    ["error", "x".repeat(200), 0],
    ["info", "info 25°C", 0],
    ["warning", "warning 25°C", 0],
  ]);
  expect(flight.ground.logs()[0].timeMs - WALL_START_MS).toBeCloseTo(atMs, -2);
  expect(flight.ground.messenger.build).toBe(bundle.buildId);
});

test("a flood is limited and counted to the line, and an error still passes", () => {
  const flight = fly();
  for (let step = 0; step < 2000; step++) {
    flight.board.evaluate(`app.log("info", "line ${step}")`);
    if (step === 1000) flight.board.evaluate("crash('servo jammed')");
    flight.run(10);
  }
  flight.run(20_000);
  const logs = flight.ground.logs();
  const lines = logs.filter(({ level }) => level === "info");
  expect(logs.reduce((sum, { payload }) => sum + payload.length, 0)).toBeLessThan(1024 + 64 * 20 + 512);
  expect(lines.length + logs.reduce((sum, { skipped }) => sum + skipped, 0)).toBe(2000);
  expect(logs.filter(({ stack }) => stack)).toMatchObject([{ level: "error", text: "Error: servo jammed" }]);
});

test("on a LoRa radio a flood gets a small part of the air", () => {
  const flight = new TypedFlight(bundle.code, { radio: DEAF_PROFILES["e32-2.4k"] });
  flight.board.evaluate(`setInterval(() => app.log("info", "a line of thirty bytes, or so"), 200)`);
  flight.run(60_000);
  const before = flight.ground.logs().length;
  flight.run(60_000);
  const bytesPerSecond = ((flight.ground.logs().length - before) * 48) / 60;
  expect(bytesPerSecond).toBeGreaterThan(10);
  expect(bytesPerSecond).toBeLessThan(35);
});

test("an error that repeats is sent every ten seconds, with its count, and is printed each time", () => {
  const flight = fly();
  for (let step = 0; step < 110; step++) {
    flight.board.evaluate(`crash("reading ${step}")`);
    flight.run(101);
  }
  expect(shown(flight.ground)).toEqual([
    ["error", "Error: reading 0", 0],
    ["error", "Error: reading 100", 99],
  ]);
  expect(flight.printed.filter((line) => line.startsWith("Uncaught Error: reading"))).toHaveLength(110);
});

test("an error that meets a full backlog waits for room, and keeps its time", () => {
  const flight = fly();
  flight.configure("both", { outage: true });
  flight.board.evaluate("while (app.link.sendGdp('x')); crash('brown-out')");
  const atMs = flight.nowMs;
  flight.run(10_000);
  flight.configure("both", { outage: false });
  flight.until(() => flight.ground.logs().length > 0);
  expect(shown(flight.ground)).toEqual([["error", "Error: brown-out", 0]]);
  expect(flight.ground.logs()[0].timeMs - WALL_START_MS).toBeCloseTo(atMs, -2.3);
});

test("low memory is reported once, and again when it gets worse", () => {
  const flight = fly();
  for (const free of [600, 140, 130, 60]) {
    flight.memory.free = free;
    flight.run(11_000);
  }
  expect(flight.ground.lowMemory).toEqual(
    [140, 60].map((freeVariables) => ({ freeVariables, totalVariables: 5100 })),
  );
});

describeOnEspruino("on real Espruino", () => {
  test("an uncaught error arrives with its frames and its build, and is still printed", () =>
    flyOnEspruino(bundle.image, async ({ board, ground, printed, until }) => {
      board.evaluate("crash('servo jammed'); setTimeout(function () { throw 'just text'; }, 50);");
      await until(() => ground.logs().length === 2 && printed.includes("Uncaught just text"));
      const [error, thrown] = ground.logs();
      expect(error).toMatchObject({ level: "error", text: "Error: servo jammed", build: bundle.buildId });
      expect(error.stack).toMatch(/^ +at .*(:\d+:\d+|line \d+ col \d+)/);
      expect(error.stack).not.toMatch(/\^|throw/);
      expect(thrown.text).toBe("just text");
      expect(printed).toContain("Uncaught Error: servo jammed");
      board.evaluate("crashLater()");
      await until(() => ground.logs().length === 3);
      expect(ground.logs()[2]).toMatchObject({
        text: expect.stringContaining("no sensor"),
        stack: expect.stringMatching(/^ +at /),
      });
    }));
});
