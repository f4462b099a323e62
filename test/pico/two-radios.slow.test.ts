import { expect, test } from "vitest";
import { PROFILES } from "../../hil/ether/index.js";
import { describeOnPico, flyOnPico } from "../support/pico.js";
import { entryOf, KEY } from "./support.js";

const APP = `import { defineMessages, startApp } from "kiteline/firmware";
  let n = 0, steered = 0;
  const seen = (globalThis.seen = { stickMs: 0, failsafes: 0, commands: 0 });
  const app = startApp(defineMessages({
    air: { kind: "telemetry", fields: { n: { type: "u32" } } },
    sticks: { kind: "control", fields: { roll: { type: "i8" } } },
    count: { kind: "command", fields: {} },
  }), {
    controls: { sticks() { const now = getTime(); if (steered) seen.stickMs = Math.max(seen.stickMs, 1000 * (now - steered)); steered = now; } },
    commands: { count() { seen.commands++; } },
    onFailsafe(active) { if (active && steered) seen.failsafes++; },
  });
  setInterval(() => app.send.air({ n: n++ }), 20);`;

describeOnPico("two radios", () => {
  test("sticks, commands and telemetry go on while each is cut, and a reboot needs only the second", async () => {
    const flight = await flyOnPico(entryOf(APP), {
      radio: PROFILES.sik,
      secondRadio: { ...PROFILES.clean, delayMs: 60 },
      config: { secondRadio: { baud: 57_600 }, encrypt: true },
      ground: { encrypt: true },
      key: KEY,
    });
    const { ground } = flight;
    const counts = () => ground.samples("air").map(({ values }) => values.n);
    flight.connect();
    flight.until(() => ground.endpoint.status(flight.nowMs).paths.every((path) => path.radio));
    flight.every(40, () => ground.messenger.control("sticks", { roll: 1 }, flight.nowMs));
    flight.run(1000);
    for (const path of [1, 0]) {
      flight.heal();
      flight.run(2000);
      flight.configure("both", { outage: true }, path);
      const id = flight.command("count", {}, 5000);
      flight.run(3000);
      expect(ground.outcomeOf(id).outcome).toBe("done");
    }
    const seen = flight.ask("seen");
    console.log("two radios:", seen, flight.pico.figures());
    expect(seen).toEqual({
      stickMs: expect.toSatisfy((ms) => ms > 0 && ms < 450),
      failsafes: 0,
      commands: 2,
    });
    expect(counts().length).toBeGreaterThan(500);
    expect(counts()).toEqual(counts().map((_, at) => at));

    flight.reboot();
    flight.until(() => counts().lastIndexOf(10) > 10);
    expect(flight.printed.filter((line) => /error/i.test(line))).toEqual([]);
  });
});
