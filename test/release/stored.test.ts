// What users stored with the first release opens whole.

import { copyFileSync, cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { exportRecording } from "../../host/export/export.js";
import { openRecording, readKeyFile, Station } from "../../host/index.js";
import { runCli, tempDir } from "../support/cli.js";
import { bundleApp, TypedFlight } from "../support/typed-flight.js";
import { readReleased, released } from "./fixtures.js";

const releasedExport = (name) => gunzipSync(readFileSync(released(`exports/${name}.gz`))).toString("latin1");

async function exported(path, format) {
  const output = join(tempDir(), `flight.${format}`);
  const recording = await openRecording(path);
  await exportRecording(recording, { format, output }).finally(() => recording.close());
  return readFileSync(output, "latin1");
}

describe.each(["closed", "killed", "bridge"])("the release's %s recording", (name) => {
  it.each(name === "bridge" ? ["csv", "jsonl", "tlog"] : ["csv", "jsonl"])(
    "exports byte for byte the same %s",
    async (format) => {
      expect(await exported(released(`${name}.mcap`), format)).toBe(releasedExport(`${name}.${format}`));
    },
  );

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

it("the release's key reads as the same bytes", () => {
  const hex = Buffer.from(readKeyFile(released("glider.key"))).toString("hex");
  expect(hex).toBe(readReleased("glider.key").trim());
});

it("the release's spool drains whole, ahead of new samples, from a board flashed with today's build", async () => {
  const { code } = await bundleApp(
    readReleased("spooling-app.ts").replace("declare const FIRST: number", "const FIRST = 100"),
  );
  const flight = new TypedFlight("");
  flight.board.storage.write("kl.spool1", readReleased("kl.spool1"));
  flight.flash(code);
  flight.connect().run(20_000);
  const samples = flight.ground.samples("reading").map(({ values }) => values);
  expect(samples).toEqual(Array.from({ length: 200 }, (_, count) => ({ count, volts: count / 100 })));
  expect(flight.printed).toEqual([]);
});

it("the release's scenario passes", async () => {
  const { code, stdout } = await runCli(["hil", "run", released("scenario.yaml")]);
  expect(stdout).toMatch(/^PASS +hillside/);
  expect(code).toBe(0);
});

it("the release's project builds unchanged, and flies", async () => {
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
