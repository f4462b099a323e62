import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { PROFILES } from "../../../hil/ether/index.js";
import { seededRandom } from "../../../hil/random.js";
import { exportRecording } from "../../../host/export/export.js";
import { Player } from "../../../host/flight/player.js";
import { openDefaultRecording } from "../../../host/record/default-path.js";
import { openRecording } from "../../../host/record/reader.js";
import { RecordingSeries } from "../../../host/record/series.js";
import { tempDir } from "../../support/cli.js";
import { Field } from "../../support/field.js";
import { objectionsTo } from "../../support/mcap.js";
import { readEntries } from "../../support/recording.js";
import { bundleApp } from "../../support/typed-flight.js";
import { fileHandlePrototype, rawEntries, withoutSyncs, writeGroups } from "./fixtures.js";

const SECTOR_BYTES = 512;
const entries = rawEntries(0, 12, 300);

withoutSyncs();

const namesIn = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(".mcap"))
    .sort();
const pathsIn = (folder) => namesIn(folder).map((name) => join(folder, name));
const imageOf = (folder) => new Map(namesIn(folder).map((name) => [name, readFileSync(join(folder, name))]));
const messagesIn = async (paths) =>
  (await Promise.all(paths.map((path) => readEntries(path).catch(() => [])))).flat().filter(({ id }) => id);

/** Starts as a station does, and gives how many messages it takes for stored. */
async function start(folder, limits = { rotateMs: 4 }) {
  const { recorder, carried } = await openDefaultRecording(folder, "COM3", false, limits);
  const storedCount = ((carried ?? recorder.found.memory).lastIds[0]?.index ?? -1) + 1;
  if (carried) recorder.append({ kind: "carried", timeMs: entries[0].timeMs + storedCount, memory: carried });
  return { recorder, storedCount };
}

describe("a change of file", () => {
  it("keeps each message once through a kill or a power cut at any write", async () => {
    const folder = tempDir();
    const { recorder } = await start(folder);
    const syncs = [{ image: imageOf(folder), count: 0 }];
    let count = 0;
    const { datasync, sync } = await fileHandlePrototype();
    for (const spy of [datasync, sync])
      spy.mockImplementation(async () => syncs.push({ image: imageOf(folder), count }));
    for (; count < entries.length; count += 2) await writeGroups(recorder, [entries.slice(count, count + 2)]);
    for (const spy of [datasync, sync]) spy.mockResolvedValue(undefined);
    await recorder.close();
    expect(namesIn(folder)).toHaveLength(3);

    const random = seededRandom(1);
    for (const [at, after] of syncs.slice(1).entries()) {
      for (const survival of [1, 0, 0.6]) {
        rmSync(folder, { recursive: true });
        mkdirSync(folder);
        for (const [name, bytes] of after.image) {
          const [torn, before] = [Buffer.from(bytes), syncs[at].image.get(name) ?? Buffer.alloc(0)];
          for (let offset = 0; offset < torn.length; offset += SECTOR_BYTES) {
            if (random() < survival) continue;
            torn.fill(0, offset, Math.min(offset + SECTOR_BYTES, torn.length));
            if (offset < before.length) before.copy(torn, offset, offset, offset + SECTOR_BYTES);
          }
          writeFileSync(join(folder, name), torn);
        }
        const { recorder, storedCount } = await start(folder);
        await writeGroups(recorder, [entries.slice(storedCount)]);
        await recorder.close();
        const label = `sync ${at}, survival ${survival}`;
        expect(storedCount, label).toBeGreaterThanOrEqual(after.count);
        expect(await messagesIn(pathsIn(folder)), label).toEqual(entries);
      }
    }
  });

  it("goes on after a full disk at any write, and confirms nothing meanwhile", async () => {
    const prototype = await fileHandlePrototype();
    const { write } = prototype;
    let writesLeft = Infinity;
    vi.spyOn(prototype, "write").mockImplementation(function (...args) {
      if (writesLeft-- <= 0) throw Object.assign(new Error("ENOSPC"), { code: "ENOSPC" });
      return write.apply(this, args);
    });
    // The staged segment, the segment, the summary, the next file's preamble and its first group.
    for (let writes = 0; writes < 5; writes++) {
      const folder = tempDir();
      const { recorder } = await start(folder, { rotateBytes: 4000 });
      await writeGroups(recorder, [entries.slice(0, 8)]);
      writesLeft = writes;
      await expect(writeGroups(recorder, [entries.slice(8)])).rejects.toThrow(/the disk is full/);
      await expect(recorder.flush(false)).rejects.toThrow(/the disk is full/);
      writesLeft = Infinity;
      await recorder.flush(false);
      expect(await messagesIn(pathsIn(folder).slice(1))).toEqual(entries.slice(8));
      await recorder.close();
      expect(await messagesIn(pathsIn(folder))).toEqual(entries);
      expect([...imageOf(folder).values()].map(objectionsTo)).toEqual([[], []]);
    }
  });
});

describe("a station whose recordings are closed every 8 s, on LoRa", () => {
  it("has each sample once through a kill, a reboot and two steps of the clock, in files that stand alone", async () => {
    const { code } = await bundleApp(`import { defineMessages, startApp } from "kiteline/firmware";
      const app = startApp(defineMessages({
        probe: { kind: "telemetry", fields: { height: { type: "u32", unit: "m" } } },
        tuning: { kind: "parameters", fields: { gain: { type: "u8", default: 3 } } },
      }), {});
      let height = 0;
      setInterval(() => app.send.probe({ height: height++ }), 500);`);
    const field = new Field(PROFILES["e32-2.4k"]);
    const board = field.board(code);
    const first = await field.station({ rotateMs: 8000 });
    await field.run(20_000);
    await first.kill();
    const second = await field.station({ rotateMs: 8000 });
    await field.run(16_000);
    field.wallErrorMs = 3_600_000;
    await field.run(4000);
    field.wallErrorMs = 0;
    board.reboot();
    await field.run(20_000);
    await second.close();
    expect([second.events("clock-leap").length, second.events("clock-behind").length]).toEqual([1, 1]);

    const parts = await Promise.all(pathsIn(field.folder).map(openRecording));
    const output = join(tempDir(), "out.csv");
    const heightsIn = async (recording) => {
      await exportRecording(recording, { format: "csv", output, overwrite: true });
      const [head, ...rows] = readFileSync(output, "utf8").trimEnd().split("\n");
      expect(head).toContain("probe.height (m)");
      return rows.map((row) => Number(row.split(",")[3]));
    };
    const heights = await heightsIn(new RecordingSeries(parts));
    const rebootAt = heights.lastIndexOf(0);
    expect([rebootAt > 60, heights.length - rebootAt > 10]).toEqual([true, true]);
    expect(heights).toEqual(heights.map((_, at) => (at < rebootAt ? at : at - rebootAt)));

    const alone = [];
    for (const part of parts.filter((each) => each.countOf("telemetry") > 0)) {
      alone.push(...(await heightsIn(part)));
      const player = new Player(part);
      await player.load();
      expect(player.state().readings.probe.values.height).toBe(alone.at(-1));
      expect([part.ending, part.countOf("aircraft") > 0, part.countOf("parameters") > 0]).toEqual([
        "closed",
        true,
        true,
      ]);
    }
    expect([alone, parts.length >= 7]).toEqual([heights, true]);
    expect(await new RecordingSeries(parts).breaks()).toEqual([]);
    expect(await new RecordingSeries([parts[0], parts[2]]).breaks()).toEqual([
      expect.stringMatching(/does not go on where/),
    ]);
    for (const part of parts) part.close();
  });
});
