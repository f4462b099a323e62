import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { afterEach, describe, expect, it, vi } from "vitest";
import { parseCatalog } from "../../../host/messages/parse.js";
import { build, PREAMBLE } from "../../../host/record/format.js";
import { Recorder } from "../../../host/record/recorder.js";
import { released } from "../../release/fixtures.js";
import { tempDir } from "../../support/cli.js";
import { objectionsTo } from "../../support/mcap.js";
import { indexedMcap, mcapEntries, readEntries, streamMcap } from "../../support/recording.js";
import {
  limitDisk,
  newPath,
  rawEntries,
  record,
  releasedBytes,
  START_MS,
  unclosed,
  writeGroups,
} from "./fixtures.js";

afterEach(() => vi.restoreAllMocks());

function flight(fields, values, timeMs) {
  const text = JSON.stringify({
    gps: { kind: "telemetry", fields },
    power: { kind: "telemetry", fields: { volts: { type: "f32" } } },
  });
  const catalog = parseCatalog(text);
  const sample = { kind: "telemetry", timeMs, catalogId: catalog.id, sampleMs: timeMs - 250.5 };
  return [
    { kind: "definitions", timeMs, catalog: JSON.parse(JSON.stringify(catalog)), live: true },
    { ...sample, name: "gps", values },
    { ...sample, name: "power", values: { volts: 12 } },
  ];
}

describe("a recording, as other MCAP readers see it", () => {
  it("is indexed, with statistics, once it is closed", async () => {
    const path = newPath();
    const entries = rawEntries(0, 3000, 400);
    await record(path, entries.slice(0, 10), entries.slice(10));

    const { reader, entries: all } = await indexedMcap(path);
    expect(all).toEqual(entries);
    expect(reader.chunkIndexes.length).toBeGreaterThan(2);
    expect(reader.statistics.messageCount).toBe(3000n);
    const nanoseconds = (index) => BigInt(START_MS + index) * 1_000_000n;
    const range = await indexedMcap(path, { startTime: nanoseconds(2000), endTime: nanoseconds(2009) });
    expect(range.entries).toEqual(entries.slice(2000, 2010));
    const metadata = [];
    for await (const each of reader.readMetadata()) metadata.push([each.name, ...each.metadata]);
    expect(metadata).toEqual([["kiteline", ["format", "2"]]]);
  });

  it("shows every synced message while it is still being written", async () => {
    const recorder = await Recorder.open(newPath());
    const entries = rawEntries(0, 1500, 400);
    await writeGroups(recorder, [entries]);
    expect(mcapEntries(recorder.path)).toEqual(entries);
    await recorder.close();
  });

  it("takes at most a quarter of what version 1 wrote for the demo's flight", async () => {
    const [path, bytes] = [newPath(), releasedBytes("demo")];
    writeFileSync(path, bytes);
    await record(path);
    expect(mcapEntries(path)).toEqual(streamMcap(bytes).entries);
    expect(statSync(path).size).toBeLessThan(bytes.length / 4);
  });

  it("has positions and log lines once more for Foxglove, which Kiteline does not read twice", async () => {
    const path = newPath();
    const fields = { north: { type: "f64", role: "latitude" }, east: { type: "f64", role: "longitude" } };
    const line = { kind: "log", timeMs: START_MS, sampleMs: START_MS, level: "info", text: "armed" };
    const entries = [...flight(fields, { north: 47.5, east: 8.25 }, START_MS), line];
    await record(path, entries);
    await record(path, entries);
    const { derived } = streamMcap(readFileSync(path));
    expect(derived.map(({ schema }) => schema.title)).toEqual(
      [1, 2].flatMap(() => ["foxglove.LocationFix", "foxglove.Log"]),
    );
    expect(await readEntries(path)).toEqual([...entries, ...entries]);
    expect(objectionsTo(readFileSync(path))).toEqual([]);
  });

  it("is valid without any entries", async () => {
    const path = newPath();
    await record(path);
    expect(streamMcap(readFileSync(path))).toMatchObject({ entries: [], done: true });
    expect((await indexedMcap(path)).entries).toEqual([]);
  });

  it("keeps old and new data decodable when a reflash changes a message, across restarts too", async () => {
    const path = newPath();
    const before = flight({ fix: { type: "bool" } }, { fix: true }, START_MS);
    const after = flight({ satellites: { type: "u8" } }, { satellites: 9 }, START_MS + 1);
    const back = flight({ fix: { type: "bool" } }, { fix: false }, START_MS + 2);
    await record(path, before);
    await record(path, after, back);

    const samples = streamMcap(readFileSync(path)).messages.filter(({ entry }) => entry.kind === "telemetry");
    expect(samples.map(({ topic }) => topic.replace("/telemetry/", ""))).toEqual(
      ["gps", "gps/v2", "gps"].flatMap((topic) => [topic, "power"]),
    );
    for (const { schema, entry, logTime, publishTime } of samples) {
      expect(Object.keys(schema.properties.values.properties)).toEqual(Object.keys(entry.values));
      expect(logTime - publishTime).toBe(250_500_000n);
    }
    expect((await indexedMcap(path)).entries).toEqual([...before, ...after, ...back]);
  });
});

describe("opening a recording to write", () => {
  it("finds where each stream stopped, and the commands that have no outcome", async () => {
    const path = newPath();
    const command = (commandId) => ({
      kind: "command",
      timeMs: START_MS,
      commandId,
      name: "arm",
      values: {},
    });
    const outcome = { kind: "outcome", timeMs: START_MS, commandId: 1, name: "arm", outcome: "done" };
    await record(
      path,
      [command(1), command(2), outcome],
      rawEntries(0, 5, 6, 1),
      rawEntries(0, 2000, 400, 2),
    );

    const recorder = await Recorder.open(path);
    await recorder.close();
    expect(recorder.found).toMatchObject({ ending: "closed", entryCount: 2008, endMs: START_MS + 1999 });
    expect(recorder.found.memory).toMatchObject({
      lastIds: [
        { stream: 1, index: 4 },
        { stream: 2, index: 1999 },
      ],
      openCommands: [{ commandId: 2, name: "arm" }],
      lastCommandId: 2,
    });
  });

  const mcap = (metadata) =>
    build((builder) => {
      builder.writeMagic();
      builder.writeHeader({ profile: "", library: metadata ? "kiteline" : "another" });
      if (metadata) builder.writeMetadata({ name: "kiteline", metadata });
    });

  it.each([
    ["a text file", Buffer.from("my notes\n"), /is not a Kiteline recording/],
    ["a file of one byte", Buffer.from("x"), /is not a Kiteline recording/],
    ["another program's MCAP", mcap(undefined), /is MCAP, but not a Kiteline recording/],
    ["a newer format", mcap(new Map([["format", "3"]])), /format 3.*upgrade/],
  ])("refuses %s and leaves it as it was", async (_what, bytes, message) => {
    const path = newPath();
    writeFileSync(path, bytes);
    await expect(Recorder.open(path)).rejects.toThrow(message);
    await expect(readEntries(path)).rejects.toThrow(message);
    expect(readFileSync(path)).toEqual(bytes);
  });

  it("names a missing folder, a folder and a device as such", async () => {
    await expect(Recorder.open(join(tempDir(), "no", "a.mcap"))).rejects.toThrow(/folder does not exist/);
    await expect(Recorder.open(tempDir())).rejects.toThrow(/it is a folder/);
    await expect(Recorder.open("/dev/null")).rejects.toThrow(/not an ordinary file/);
  });

  it("keeps a second station out, under any name, until the first has gone", async () => {
    const first = await Recorder.open(newPath());
    const alias = `${first.path}.link`;
    symlinkSync(first.path, alias);
    await expect(Recorder.open(alias)).rejects.toThrow(/another station is recording/);
    await writeGroups(first, [rawEntries(0, 3)]);
    await first.close();
    await record(alias, rawEntries(3, 6));
    expect(mcapEntries(first.path)).toEqual(rawEntries(0, 6));
  });

  it("removes a new file, and only a new one, when the start is abandoned", async () => {
    const path = newPath();
    await (await Recorder.open(path)).abandon();
    expect(existsSync(path)).toBe(false);
    await record(path, rawEntries(0, 3));
    await (await Recorder.open(path)).abandon();
    expect((await indexedMcap(path)).entries).toEqual(rawEntries(0, 3));
  });
});

describe("a full disk", () => {
  it("fails the sync, and loses nothing once there is room again", async () => {
    const recorder = await Recorder.open(newPath());
    const limit = { bytes: PREAMBLE.length };
    await limitDisk(limit);
    const entries = rawEntries(0, 2000, 400);
    for (const entry of entries) recorder.append(entry);
    // Up to here the disk fills in the first group, and then in the segment that is staged to replace it.
    for (; limit.bytes < 535_000; limit.bytes += 3001) {
      await expect(recorder.flush()).rejects.toThrow(/the disk is full/);
      expect(statSync(recorder.path).size).toBe(limit.bytes);
    }
    limit.bytes = Infinity;
    await recorder.close();
    expect((await indexedMcap(recorder.path)).entries).toEqual(entries);
  });

  it.each(["new", "cut", "released"])("does not keep a %s recording from opening", async (what) => {
    const path = newPath();
    if (what === "released") copyFileSync(released("killed.mcap"), path);
    if (what === "cut") writeFileSync(path, (await unclosed([rawEntries(0, 3)])).subarray(0, -9));
    const before = what === "new" ? [] : await readEntries(path);
    const limit = { bytes: 0 };
    await limitDisk(limit);
    const recorder = await Recorder.open(path);
    expect(recorder.found.entryCount).toBe(before.length);
    const later = rawEntries(10, 13);
    await expect(writeGroups(recorder, [later])).rejects.toThrow(/the disk is full/);
    expect(readdirSync(dirname(path))).toEqual(["flight.mcap"]);
    limit.bytes = Infinity;
    await recorder.close();
    expect((await indexedMcap(path)).entries).toEqual([...before, ...later]);
  });

  it("bounds the queue by dropping what is not guaranteed, live values before events", async () => {
    const recorder = await Recorder.open(newPath());
    const [guaranteed] = rawEntries(0, 1, 1000);
    const live = { ...guaranteed, id: undefined, channel: 0 };
    const event = { kind: "event", timeMs: START_MS, level: "info", code: "note", text: "x".repeat(1000) };
    const taken = (entry) =>
      Array.from({ length: 10_000 }, () => recorder.append(entry)).filter(Boolean).length;
    const [liveCount, eventCount] = [taken(live), taken(event)];
    expect(liveCount).toBeLessThan(4000);
    expect(eventCount).toBeGreaterThan(1000);
    expect(eventCount).toBeLessThan(5000);
    expect(recorder.droppedCount).toBe(20_000 - liveCount - eventCount);
    expect(recorder.append(guaranteed)).toBe(true);
    await recorder.abandon();
  });
});
