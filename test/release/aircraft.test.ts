// Boards flashed with the first release fly with today's station.

import { describe, expect, it } from "vitest";
import { PROFILES } from "../../hil/ether/index.js";
import { readKeyFile } from "../../host/index.js";
import { mavlinkFrames } from "../../host/mavlink/frames.js";
import { TypedFlight } from "../support/typed-flight.js";
import { readReleased, released } from "./fixtures.js";

function startFlight(bundle, { key = undefined, radio = PROFILES["erase-5"] } = {}) {
  const flight = new TypedFlight("", { radio, ground: { key } });
  if (key) flight.board.storage.write("kl.key", Buffer.from(key).toString("latin1"));
  flight.flash(readReleased(bundle));
  return flight.connect();
}

describe.each([
  ["without a key", "aircraft.bundle", undefined],
  ["with a key", "aircraft-keyed.bundle", readKeyFile(released("glider.key"))],
])("the release's aircraft, %s", (_, bundle, key) => {
  it("gives every sample once and in order through an outage, and takes a command", () => {
    const flight = startFlight(bundle, { key });
    flight.configure("both", { outage: true });
    flight.run(10_000);
    flight.configure("both", { outage: false });
    flight.run(20_000);
    const samples = flight.ground.samples("sensor");
    const volts = (index) => 1.65 + Math.sin((index + 1) * 0.2);
    expect(samples.length).toBeGreaterThan(150);
    expect(samples.filter(({ values }, index) => Math.abs(values.volts - volts(index)) > 0.02)).toEqual([]);

    const id = flight.command("setRate", { hertz: 50 });
    flight.run(5000);
    expect(flight.ground.outcomeOf(id).outcome).toBe("done");
    expect(flight.ground.samples("sensor").length - samples.length).toBeGreaterThan(150);
    expect([flight.printed, flight.ground.problems, flight.ground.losses]).toEqual([[], [], []]);
  });

  it("connects again after either end restarts", () => {
    const flight = startFlight(bundle, { key });
    flight.reboot();
    flight.until(() => flight.ground.losses.length > 0);
    flight.restartGround();
    flight.connect().run(3000);
    expect(flight.ground.samples("sensor").length).toBeGreaterThan(10);
  });
});

it("the release's bridge carries MAVLink both ways", () => {
  const flight = startFlight("bridge.bundle", { radio: PROFILES.clean });
  const frame = Buffer.of(0xfe, 3, 7, 1, 1, 0, 1, 2, 3, 0xaa, 0xbb);
  flight.board.evaluate("Serial2.write = note");
  flight.board.receiveSerial2(frame, flight.nowMs);
  expect(flight.ground.messenger.sendMavlink(frame, flight.nowMs)).toBe(true);
  flight.run(2000);
  const down = flight.ground
    .samples("mavlink")
    .flatMap(({ message, values }) => mavlinkFrames(message, values));
  expect(Buffer.concat(down)).toEqual(frame);
  expect(flight.notes.map(({ value }) => value)).toEqual([frame.toString("latin1")]);
});
