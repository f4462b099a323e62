// What users stored with either release opens whole.

import { copyFileSync, cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { bundleFirmware } from "../../host/build/bundle.js";
import { exportRecording } from "../../host/export/export.js";
import { openRecording, readKeyFile, Station } from "../../host/index.js";
import {
  BROKER_SKIP_NOTE,
  hasBroker,
  startBroker,
  startFleet,
  startSimulatedStation,
} from "../support/broker.js";
import { runCli, tempDir, until } from "../support/cli.js";
import { bundleApp, examplePath, TypedFlight } from "../support/typed-flight.js";
import { RELEASES, readReleased, released, unzipReleased } from "./fixtures.js";

const releasedExport = (name) => unzipReleased(name.replace(/[^/]+$/, "exports/$&")).toString("latin1");

async function exported(path, format) {
  const output = join(tempDir(), `flight.${format}`);
  const recording = await openRecording(path);
  await exportRecording(recording, { format, output }).finally(() => recording.close());
  return readFileSync(output, "latin1");
}

describe.each([
  ["closed", []],
  ["killed", []],
  ["bridge", ["tlog"]],
  ["second/closed", ["gpx"]],
  ["second/killed", []],
])("the released recording %s", (name, formats) => {
  it.each(["csv", "jsonl", ...formats])("exports byte for byte the same %s", async (format) => {
    expect(await exported(released(`${name}.mcap`), format)).toBe(releasedExport(`${name}.${format}`));
  });

  it("keeps every entry when today's station continues it", async () => {
    const record = join(tempDir(), "flight.mcap");
    copyFileSync(released(`${name}.mcap`), record);
    const port = { name: "a silent radio", problem: undefined, start() {}, write() {}, async close() {} };
    const station = await Station.open({ baud: 57_600, record, port });
    station.start();
    station.note("info", "test", "Written today");
    await station.close();
    const lines = await exported(record, "jsonl");
    const before = releasedExport(`${name}.jsonl`);
    expect(lines.slice(0, before.length)).toBe(before);
    expect(lines.slice(before.length)).toContain("Written today");
  });
});

it("12248a0's key reads as the same bytes", () => {
  const hex = Buffer.from(readKeyFile(released("glider.key"))).toString("hex");
  expect(hex).toBe(readReleased("glider.key").trim());
});

it.each(RELEASES)(
  "the %s release's spool drains whole, ahead of new samples, under today's build",
  async (_, folder) => {
    const { code } = await bundleApp(
      readReleased("spooling-app.ts").replace("declare const FIRST: number", "const FIRST = 100"),
    );
    const flight = new TypedFlight("");
    flight.board.storage.write("kl.spool1", readReleased(`${folder}kl.spool1`));
    flight.flash(code);
    flight.connect().run(20_000);
    const samples = flight.ground.samples("reading").map(({ values }) => values);
    expect(samples).toEqual(Array.from({ length: 200 }, (_, count) => ({ count, volts: count / 100 })));
    expect(flight.printed).toEqual([]);
  },
);

it("efe0cfe's parameters hold under today's build, and can be set again", async () => {
  const flight = new TypedFlight("");
  flight.board.storage.write("kl.par1", readReleased("second/kl.par1"));
  flight.flash((await bundleFirmware({ entry: examplePath("aircraft.ts") })).code);
  flight.until(() => flight.ground.parameters.length > 0);
  expect(flight.ground.parameters[0]).toEqual({ maxBank: 25, maxPitch: 15, failsafeBank: 12 });
  flight.ground.messenger.setParameter("maxPitch", 10, flight.nowMs);
  flight.run(2000);
  flight.reboot();
  flight.restartGround();
  flight.until(() => flight.ground.parameters.length > 0);
  expect(flight.ground.parameters[0]).toEqual({ maxBank: 25, maxPitch: 10, failsafeBank: 12 });
});

it.skipIf(!hasBroker)(`today's fleet goes on in efe0cfe's folder${BROKER_SKIP_NOTE}`, async () => {
  const folder = tempDir();
  cpSync(released("second/fleet"), folder, { recursive: true });
  const [file] = readdirSync(folder);
  const { url } = await startBroker();
  const fleet = await startFleet(url, folder);
  const station = await startSimulatedStation(url, "hill");
  station.connect("demo");
  station.note("info", "test", "Written today");
  await station.flush();
  await until(async () => (await fleet.entries()).some(({ text }) => text === "Written today"));
  expect(readdirSync(folder).filter((name) => name.endsWith(".mcap"))).toEqual([file]);
  const before = releasedExport("second/fleet.jsonl");
  expect((await exported(join(folder, file), "jsonl")).slice(0, before.length)).toBe(before);
  for (const route of JSON.parse(readReleased("second/surface.json")).fleetRoutes) {
    const response = await fetch(new URL(route.replace("GET ", "").replace("NAME", "demo"), fleet.pageUrl));
    expect([route, response.status]).toEqual([route, 200]);
  }
});

it("12248a0's scenario passes", async () => {
  const { code, stdout } = await runCli(["hil", "run", released("scenario.yaml")]);
  expect(stdout).toMatch(/^PASS +hillside/);
  expect(code).toBe(0);
});

it("12248a0's project builds unchanged, and flies", async () => {
  const cwd = join(tempDir(), "glider");
  cpSync(released("project"), cwd, { recursive: true });
  const { code, stderr } = await runCli(["build"], { cwd });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  const flight = new TypedFlight(readFileSync(join(cwd, "build/firmware.js"), "latin1")).connect();
  const id = flight.command("setRate", { hertz: 20 });
  flight.run(3000);
  expect(flight.ground.outcomeOf(id).outcome).toBe("done");
  expect(flight.ground.samples("sensor").length).toBeGreaterThan(50);
  expect(flight.printed).toEqual([]);
});
