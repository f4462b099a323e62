import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { McapWriter, TempBuffer } from "@mcap/core";
import { describe, expect, it, onTestFinished } from "vitest";
import { CatalogIndex } from "../../../host/entries/catalog-index.js";
import type { Entry } from "../../../host/entries/entry.js";
import { Player } from "../../../host/flight/player.js";
import { EMPTY_SUMMARY, summarise } from "../../../host/flight/summary.js";
import { openRecording } from "../../../host/record/reader.js";
import { runCli, startCli, tempDir, until } from "../../support/cli.js";
import {
  definitions,
  EXAMPLE,
  exampleFlight,
  flightValues,
  START_MS,
  sample,
  writeRecording,
} from "../../support/synthetic-flight.js";
import { call } from "../console/rig.js";

const record = (entries: Iterable<Entry>) => writeRecording(join(tempDir(), "flight.mcap"), entries);

async function load(entries: Iterable<Entry>) {
  const recording = await openRecording(await record(entries));
  const player = new Player(recording);
  await player.load();
  const running = player.run();
  onTestFinished(async () => {
    player.close();
    await running;
    recording.close();
  });
  return player;
}

describe("a replay", () => {
  it("opens at the end, and after any seek shows what had arrived by then", async () => {
    const player = await load(exampleFlight(600));
    expect(player.state()).toMatchObject({
      nowMs: START_MS + 600_000,
      replay: { playing: false, loaded: 1 },
    });
    for (const atMs of [123_456, 30_000, 29_999, 599_950, 1200]) {
      player.steer({ positionMs: START_MS + atMs });
      await until(() => player.state().nowMs === START_MS + atMs);
      const { readings, commands } = player.state();
      expect(readings.flight.values).toEqual(flightValues(atMs - (atMs % 100)));
      expect(commands.map((command) => command.outcome)).toEqual(
        Array(Math.floor((atMs + 30_000) / 60_000)).fill("done"),
      );
    }
  });

  it("plays every entry once and in order, from the start, and stops at the end", async () => {
    const entries = JSON.parse(JSON.stringify([...exampleFlight(20)]));
    const player = await load(entries);
    const played: Entry[] = [];
    player.on("entry", (entry) => played.push(entry));
    player.steer({ playing: true, speed: 100 });
    await once(player, "end");
    expect(played).toEqual(entries);
    expect(player.state().replay.playing).toBe(false);
  });

  it("logs a value that crosses a limit, but not each time that it hovers there", () => {
    const voltages = [12, 10.7, 10.9, 10.7, 10.1, 10.1];
    const entries = voltages.map((voltage, index) => sample(EXAMPLE, "power", { voltage }, index * 1000));
    const catalogs = new CatalogIndex([EXAMPLE]);
    const { events } = [definitions(EXAMPLE), ...entries].reduce(
      (sum, entry) => summarise(sum, entry, catalogs),
      EMPTY_SUMMARY,
    );
    expect(events.map(({ level, text }) => `${level}: ${text}`)).toEqual([
      "warning: power.voltage is 10.7 V",
      "error: power.voltage is 10.1 V",
    ]);
  });
});

describe("kiteline replay", () => {
  it("serves a recording without changing it, takes no commands, and stops cleanly", async () => {
    const path = await record(exampleFlight(10));
    const bytes = readFileSync(path);
    const replay = startCli(["replay", path, "--http-port", "0"]);
    const [, url] = await replay.waitFor(/Console: (\S+)\nReady/);
    await call(url, "/api/replay", { positionMs: START_MS + 4000 });
    await until(async () => (await call(url, "/api/state")).body.nowMs === START_MS + 4000);
    expect((await call(url, "/api/commands", { name: "ping" })).status).toBe(409);
    expect((await replay.stop()).code).toBe(0);
    expect(readFileSync(path)).toEqual(bytes);
  });

  it("says in one line that the port is busy, the file is missing, or it is another program's", async () => {
    const busy = createServer().listen(0, "127.0.0.1");
    onTestFinished(() => void busy.close());
    await once(busy, "listening");
    const foreign = new TempBuffer();
    const writer = new McapWriter({ writable: foreign });
    await writer.start({ profile: "ros2", library: "another program" });
    await writer.end();
    const folder = tempDir();
    writeFileSync(join(folder, "ros.mcap"), foreign.get());

    const cases = [
      [await record(exampleFlight(1)), /port \d+ is in use.*--http-port/],
      [join(folder, "gone.mcap"), /gone\.mcap: no such file/],
      [join(folder, "ros.mcap"), /ros\.mcap .*(not|another)/],
    ] as const;
    for (const [path, cause] of cases) {
      const { code, stderr } = await runCli(["replay", path, "--http-port", String(busy.address().port)]);
      expect([code, stderr.split("\n").length]).toEqual([1, 2]);
      expect(stderr).toMatch(cause);
    }
  });
});
