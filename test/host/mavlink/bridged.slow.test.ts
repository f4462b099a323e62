/** Decoded messages reach programs: through a station's calls, a broker and a fleet. */

import { expect, it, onTestFinished } from "vitest";
import { simulate } from "../../../hil/testing/index.js";
import {
  hasBroker,
  startBroker,
  startFleet,
  startSimulatedStation,
  subscribe,
} from "../../support/broker.js";
import { until } from "../../support/cli.js";
import { heartbeat, statusTexts, written } from "../../support/mavlink-peer.js";
import { BRIDGE, bridged } from "../../support/survey-flight.js";
import { examplePath } from "../../support/typed-flight.js";

it("a station's calls read the real bridge on LoRa, through a reboot and dropped frames", async () => {
  const flight = await simulate({ project: examplePath("mavlink-bridge.ts"), radio: "e32-2.4k", seed: 1 });
  onTestFinished(() => flight.close());
  const { station } = flight;
  const entries = [];
  station.on("entry", (entry) => entries.push(entry));
  const down = (...frames) => flight.board.uart("Serial2").write(Buffer.concat(frames));
  await station.ready();
  down(heartbeat({ custom_mode: 6 }), written("VFR_HUD", { alt: 12.5 }));
  expect(await station.waitFor("VFR_HUD")).toMatchObject({ alt: 12.5 });
  expect(station.latest.vehicle_mode).toEqual({ mode: "RTL", armed: false });
  await expect(station.waitFor("VFR_HUDD")).rejects.toThrow(/no telemetry or live message/);

  flight.board.reboot();
  await flight.run(2000);
  down(written("VFR_HUD", { alt: 20 }));
  await station.waitFor("VFR_HUD", ({ alt }) => alt === 20);

  const { lossCount = 0 } = station.status().recording;
  flight.radio.set({ outage: true });
  for (let at = 0; at < 300; at++) {
    down(
      written("ENCAPSULATED_DATA", {
        data: Array.from({ length: 150 }, (_, byte) => 1 + ((at + byte) % 255)),
      }),
    );
    await flight.run(50);
  }
  flight.radio.heal();
  await station.waitFor("bridge", ({ dropped }) => dropped > 0, { timeoutMs: 300_000 });
  expect(station.status().recording.lossCount).toBeGreaterThan(lossCount);
  expect(entries.filter(({ decoded }) => decoded)).toEqual([]);
});

it.skipIf(!hasBroker)(
  "a broker has a topic for each message, and a fleet records only the frames",
  async () => {
    const { url } = await startBroker();
    const [fleet, subscriber] = await Promise.all([
      startFleet(url),
      subscribe(url, "kiteline/+/telemetry/VFR_HUD"),
    ]);
    const station = await startSimulatedStation(url, "hill");
    station.connect("copter");
    station.add({ kind: "definitions", timeMs: station.nowMs(), catalog: BRIDGE, live: true });
    const frames = bridged(
      0,
      heartbeat(),
      written("VFR_HUD", { alt: 12.5 }),
      ...statusTexts(2, "Low Battery!"),
    );
    station.add({
      ...frames,
      id: { stream: 7, index: 0 },
      timeMs: station.nowMs(),
      sampleMs: station.nowMs(),
    });
    await until(() => subscriber.bodies().length > 0);
    expect(subscriber.bodies()[0]).toMatchObject({ name: "VFR_HUD", values: { alt: 12.5 }, decoded: true });
    await expect
      .poll(async () => JSON.stringify(await fleet.state()), { timeout: 30_000 })
      .toContain("Low Battery!");
    const recorded = async () =>
      (await fleet.entries()).flatMap(({ kind, name }) => (kind === "telemetry" ? name : []));
    await expect.poll(recorded, { timeout: 30_000 }).toEqual(["mavlink"]);
  },
  120_000,
);
