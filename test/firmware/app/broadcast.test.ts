import { expect, test } from "vitest";
import { PROFILES, profile } from "../../../hil/ether/index.js";
import { bundleApp, TypedFlight } from "../../support/typed-flight.js";
import { counter } from "./counter.js";

async function broadcast(everyMs, radio, settings = {}) {
  const { code } = await bundleApp(counter(everyMs), { broadcast: true, baud: radio.baud, ...settings });
  return new TypedFlight(code, { radio, ground: { role: "listener" } });
}

test("a broadcast that keeps its backlog full still repeats its definitions", async () => {
  const flight = await broadcast(5, { ...PROFILES.clean, baud: 9600 });
  flight.run(20_000);
  expect(flight.board.evaluate("app.link.roomBytes()")).toBeLessThan(120);
  const listener = flight.listen();
  flight.until(() => listener.messenger.catalog, 40_000);
});

test("the definitions leave most of a slow air behind a fast UART to the samples", async () => {
  const flight = await broadcast(5000, PROFILES.clean, { airBytesPerSecond: 300 });
  flight.run(60_000);
  expect(flight.ether.counters("down").bytesWritten / 60).toBeLessThan(40);
});

test("the definitions leave most of a duty cycle to the samples", async () => {
  const dutyCycle = { share: 0.01, airBytesPerSecond: 300 };
  const flight = await broadcast(90_000, profile("e32-2.4k"), { dutyCycle });
  flight.run(1_810_000);
  expect(flight.ground.samples("count").length).toBeGreaterThanOrEqual(19);
});
