import { expect, test } from "vitest";
import { storageWith } from "../../hil/board/pico/image.js";
import { seededRandom } from "../../hil/random.js";
import { ROCKET } from "../firmware/app/rocket.js";
import { describeOnPico, flyOnPico, PicoFlight } from "../support/pico.js";
import {
  buildUpdate,
  entryOf,
  flyingBuild,
  flyWithUpdates,
  KEY,
  sendUpdate,
  setParameter,
  TEMPLATE,
} from "./support.js";

/** It measures its own timer and its sticks, and prints each failsafe. */
const APP = `import { defineMessages, flashSpool, startApp } from "kiteline/firmware";
  const seen = (globalThis.seen = { timerMs: 0, stickMs: 0 });
  const gapOf = (name, last) => { const now = getTime(); if (last) seen[name] = Math.max(seen[name], Math.round(1000 * (now - last))); return now; };
  let n = 0, ticked = 0, steered = 0;
  const app = startApp(defineMessages({
    air: { kind: "telemetry", fields: { n: { type: "u32" } } },
    sticks: { kind: "control", fields: { roll: { type: "i8" } } },
    settings: { kind: "parameters", fields: { name: { type: "string", maxBytes: 16, default: "" }, pad: { type: "string", maxBytes: 64, default: "" } } },
  }), {
    spool: flashSpool({ sizeBytes: 6400, mayCompact: () => globalThis.isParked }),
    mayCompact: () => globalThis.isParked,
    controls: { sticks() { steered = gapOf("stickMs", steered); } },
    onFailsafe: (active) => print("failsafe " + active),
  });
  globalThis.app = app;
  setInterval(() => { ticked = gapOf("timerMs", ticked); app.send.air({ n: n++ }); }, 20);
  globalThis.pulse = () => { B3.pulse(1, 5); B3.pulse(1, 0); digitalPulse(B3, 1, 0); return "ended"; };`;

/** A file lies ahead of the program, as a spool does that a reflash has kept. */
async function fly() {
  const { build, storage, options } = await flyOnPico(entryOf(APP), { key: KEY });
  const ahead = storageWith("ahead", "x".repeat(32)).subarray(0, 64);
  const flight = new PicoFlight(build, Buffer.concat([ahead, storage], storage.length), options);
  flight.connect();
  flight.runUntil(() => !!flight.ground.messenger.parameters, 30_000);
  return flight;
}

function steer(flight) {
  const stop = flight.every(40, () => flight.ground.messenger.control("sticks", { roll: 1 }, flight.nowMs));
  flight.run(1000);
  flight.ask("seen.timerMs=seen.stickMs=0");
  flight.printed.length = 0;
  flight.pico.resetFigures();
  return stop;
}

const failsafes = (flight) => flight.printed.filter((line) => line.startsWith("failsafe"));

function powerCycle(flight) {
  const reads = flight.ground.parameters.length;
  flight.reboot();
  expect(flight.runUntil(() => flight.ground.parameters.length > reads, 60_000)).toBe(true);
}

describeOnPico("an app with a key", () => {
  test("has its samples and its failsafe on time, and can wait for its pulses", async () => {
    const flight = await fly();
    expect(flight.ask("pulse()")).toBe("ended");
    const stop = steer(flight);
    flight.run(5000);
    const seen = flight.ask("seen");
    stop();
    const stoppedMs = flight.nowMs;
    flight.runUntil(() => failsafes(flight).length > 0, 2000);
    console.log("on time:", seen, flight.nowMs - stoppedMs, flight.pico.figures());
    expect(seen.timerMs).toBeLessThan(40);
    expect(flight.nowMs - stoppedMs).toBeLessThan(570);
  });

  test("keeps a text parameter while others change, and has no failsafe from flash, though a compaction moves it", async () => {
    const flight = await fly();
    setParameter(flight, "name", "Kestrel");
    powerCycle(flight);
    steer(flight);
    for (let change = 0; change < 28; change++)
      expect(setParameter(flight, "pad", `${change}`.padEnd(64))).toBe("done");
    console.log("parameter writes:", flight.ask("seen"), flight.pico.figures());
    expect(flight.ask("app.parameters.name")).toBe("Kestrel");

    flight.configure("down", { outage: true });
    flight.run(8000);
    flight.heal();
    flight.run(3000);
    console.log("spool writes:", flight.ask("seen"), flight.pico.figures());
    flight.ask('require("Storage").erase("ahead")');
    flight.pico.evaluate('setTimeout(require("Storage").compact,0)');
    flight.run(3000);
    console.log("compaction:", flight.ask("seen"), flight.pico.figures());
    expect(flight.pico.figures().erases).toBeGreaterThan(0);
    expect(failsafes(flight)).toEqual([]);
    const counts = flight.ground.samples("air").map(({ values }) => values.n);
    const sinceBoot = counts.slice(counts.lastIndexOf(0));
    expect(sinceBoot).toEqual(sinceBoot.map((_, at) => at));
  });

  test("loses only the change that a power cut tears", async () => {
    const flight = await fly();
    const random = seededRandom(1, "cuts");
    setParameter(flight, "name", "Kestrel");
    for (let cut = 0; cut < 4; cut++) {
      const before = flight.ground.messenger.parameters;
      const pad = `${cut}`.padEnd(64);
      flight.pico.failPowerAt(1 + Math.floor(random() * 20));
      setParameter(flight, "pad", pad);
      expect(flight.pico.powered).toBe(false);
      powerCycle(flight);
      expect([before, { ...before, pad }]).toContainEqual(flight.ground.messenger.parameters);
      expect(setParameter(flight, "pad", `after ${cut}`)).toBe("done");
    }
  });

  test("loses only the last second of a spool to a cut in a write", async () => {
    const flight = await fly();
    flight.configure("both", { outage: true });
    flight.run(9000);
    const takenMs = flight.ask("app.link.now()");
    flight.pico.failPowerAt(5);
    expect(flight.runUntil(() => !flight.pico.powered, 3000)).toBe(true);
    flight.heal();
    flight.reboot();
    const counts = () => flight.ground.samples("air").map(({ values }) => values.n);
    expect(flight.runUntil(() => counts().lastIndexOf(0) > 0, 120_000)).toBe(true);
    const old = counts().slice(0, counts().lastIndexOf(0));
    expect(old).toEqual(old.map((_, at) => at));
    expect(old.length).toBeGreaterThan((takenMs - 1300) / 20);
  });

  test("keeps its urgent messages through cuts in their writes, and shows the present ahead of its spool", async () => {
    const flight = await flyOnPico(entryOf(ROCKET), { key: KEY });
    const numbers = () => flight.ground.samples("event").map(({ values }) => values.number);
    flight.connect();
    flight.configure("both", { outage: true });
    for (const word of [2, 6]) {
      flight.run(6000);
      flight.ask(`event(${word})`);
      flight.pico.failPowerAt(word);
      flight.pico.evaluate("event(99)");
      expect(flight.runUntil(() => !flight.pico.powered, 3000)).toBe(true);
      flight.reboot();
    }
    flight.run(4000);
    flight.ask("boost(60), event(7), app.send.height({ metres: 1240 })");
    flight.configure("down", { airBytesPerSecond: 1000 });
    flight.configure("both", { outage: false });
    const isShown = () => flight.ground.present.some(({ values }) => values.metres === 1240);
    expect(flight.runUntil(() => numbers().includes(7) && isShown(), 20_000)).toBe(true);
    expect(numbers()).toEqual([2, 6, 7]);
    expect(flight.ground.samples("height")).toEqual([]);
  });

  test("an update is kept, and a second with a compaction", async () => {
    const [first, second] = await Promise.all(
      ["150", "100"].map((ms) => buildUpdate(TEMPLATE.replace("200", ms))),
    );
    const flight = await flyWithUpdates();
    sendUpdate(flight, first);
    expect(() => sendUpdate(flight, second)).toThrow(/--allow-compaction/);
    flight.reboot();
    expect(flyingBuild(flight)).toBe(first.bundle.buildId);
    sendUpdate(flight, second, { allowCompaction: true });
    flight.reboot();
    expect(flyingBuild(flight)).toBe(second.bundle.buildId);
  });

  test.each([
    ["a throw at the top level", 'throw new Error("no sensor");', /it threw Error: no sensor/],
    [
      "a lack of memory",
      'const hoard = []; while (analogRead(A5) > 0) hoard.push("x".repeat(200));',
      /out of memory|restarted during/,
    ],
    ["an endless loop", "setTimeout(() => { for (;;); }, 500);", /restarted during the trial/],
  ])("an update with %s rolls back", async (_name, fault, reason) => {
    const broken = await buildUpdate(TEMPLATE + fault);
    const flight = await flyWithUpdates();
    expect(() => sendUpdate(flight, broken)).toThrow(reason);
    expect(flyingBuild(flight)).toBe(flight.build.bundle.buildId);
  });
});
