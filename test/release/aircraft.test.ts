// Boards flashed with either release fly with today's station.

import { describe, expect, it } from "vitest";
import { PROFILES } from "../../hil/ether/index.js";
import { readKeyFile } from "../../host/index.js";
import { mavlinkFrames } from "../../host/mavlink/frames.js";
import { buildWithUpdates, register, UpdateRig } from "../host/flash/radio/rig.js";
import { TypedFlight } from "../support/typed-flight.js";
import { RELEASES, readReleased, released, unzipReleased } from "./fixtures.js";

const KEY = readKeyFile(released("glider.key"));

function startFlight(bundle, { key = undefined, radio = PROFILES["erase-5"], secondRadio = undefined } = {}) {
  const flight = new TypedFlight("", { radio, secondRadio, ground: { key } });
  if (key) flight.board.storage.write("kl.key", Buffer.from(key).toString("latin1"));
  flight.flash(readReleased(bundle));
  return flight.connect();
}

describe.each([
  ["aircraft.bundle", undefined],
  ["aircraft-keyed.bundle", KEY],
  ["second/aircraft.bundle", undefined],
  ["second/aircraft-keyed.bundle", KEY],
])("the released %s", (bundle, key) => {
  it("gives every sample once and in order through an outage, and takes a command", () => {
    const flight = startFlight(bundle, { key });
    flight.configure("both", { outage: true });
    flight.run(10_000);
    flight.configure("both", { outage: false });
    flight.run(20_000);
    // The radio still loses packets, so the newest of the five a second may be waiting for a resend.
    const made = Math.floor(flight.nowMs / 200);
    flight.until(() => flight.ground.samples("sensor").length >= made, 2000);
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

  it("never links with a station that encrypts, which says why", () => {
    const flight = startFlight(bundle, { key });
    flight.restartGround({}, { key: KEY, encrypt: true });
    flight.run(10_000);
    const problem = key ? "encryption-mismatch" : "key-mismatch";
    expect(flight.ground.endpoint.status(flight.nowMs)).toMatchObject({ state: "connecting", problem });
  });

  it("connects again after either end restarts, at a station that may have a second radio", () => {
    const flight = startFlight(bundle, { key, secondRadio: key && PROFILES.clean });
    flight.reboot();
    flight.until(() => flight.ground.losses.length > 0);
    flight.restartGround();
    flight.connect().run(3000);
    expect(flight.ground.samples("sensor").length).toBeGreaterThan(10);
  });
});

it.each(RELEASES)("the %s release's bridge carries MAVLink both ways", (_, folder) => {
  const flight = startFlight(`${folder}bridge.bundle`, { radio: PROFILES.clean });
  const frame = Buffer.of(0xfe, 3, 7, 1, 1, 0, 1, 2, 3, 0xaa, 0xbb);
  flight.board.evaluate("Serial2.write = note");
  flight.board.receiveSerial2(frame, flight.nowMs);
  expect(flight.ground.messenger.sendMavlink(frame, flight.nowMs)).toBe(true);
  flight.run(2000);
  const down = flight.ground
    .samples("mavlink")
    .flatMap(({ message, values }) => mavlinkFrames(message, values));
  expect(Buffer.concat(down)).toEqual(frame);
  // efe0cfe's bridge adds RADIO_STATUS frames of its own.
  const written = flight.notes.map(({ value }) => value);
  expect(folder ? written.filter((bytes) => bytes.charCodeAt(5) !== 109) : written).toEqual([
    frame.toString("latin1"),
  ]);
});

describe("efe0cfe's", () => {
  it("broadcast is decoded by a listener that joins late", () => {
    const flight = new TypedFlight(readReleased("second/aircraft-broadcast.bundle"), {
      ground: { role: "listener" },
    });
    flight.run(10_000);
    const listener = flight.listen();
    flight.run(30_000);
    const volts = ({ aircraftMs }) => 1.65 + Math.sin(aircraftMs / 1000);
    expect(listener.samples("sensor").length).toBeGreaterThan(100);
    expect(
      listener.samples("sensor").filter((each) => Math.abs(each.values.volts - volts(each)) > 0.02),
    ).toEqual([]);
  });

  it("example aircraft takes sticks and a parameter, replies, logs, and falls into its failsafe", () => {
    const flight = startFlight("second/example.bundle", { radio: PROFILES.clean });
    const { ground } = flight;
    flight.until(() => ground.parameters.length > 0);
    ground.messenger.setParameter("maxBank", 30, flight.nowMs);
    flight.command("arm");
    const home = flight.command("whereIsHome");
    for (let count = 0; count < 50; count++) {
      ground.messenger.control("sticks", { roll: 0, pitch: 0, yaw: 0, throttle: 0.5 }, flight.nowMs);
      flight.run(50);
    }
    expect(ground.samples("flight").at(-1).values).toMatchObject({ mode: "manual", throttle: 50 });
    flight.run(2000);
    expect(ground.samples("flight").at(-1).values.mode).toBe("failsafe");
    expect(ground.outcomeOf(home).reply).toHaveProperty("distance");
    expect(ground.parameters.at(-1).maxBank).toBe(30);
    expect(ground.logs().map(({ text }) => text)).toContain("No sticks: circling");
    expect([flight.printed, ground.problems, ground.losses]).toEqual([[], [], []]);
  });

  it("board with updates takes today's build over the radio, and then its own again", async () => {
    const old = register(JSON.parse(unzipReleased("second/aircraft-updates.json").toString()));
    const entry = released("project/app.ts");
    const builds = [await buildWithUpdates(entry), old];
    const rig = new UpdateRig(old, { radio: PROFILES["erase-5"] });
    for (const build of builds) rig.update(build);
    rig.reboot();
    rig.restartGround();
    rig.run(5000);
    expect(rig.boots).toEqual([old, ...builds, builds[1]].map(({ bundle }) => bundle.buildId));
    expect(rig.ground.samples("sensor").length).toBeGreaterThan(10);
    expect(rig.printed).toEqual([]);
  });
});
