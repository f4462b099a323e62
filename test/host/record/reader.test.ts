import { writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { openRecording } from "../../../host/record/reader.js";
import { Recorder } from "../../../host/record/recorder.js";
import { tempDir } from "../../support/cli.js";
import { readEntries } from "../../support/recording.js";
import { newPath, rawEntries, record, START_MS, writeGroups } from "./fixtures.js";

describe("the reader", () => {
  const entries = rawEntries(0, 2000, 2000);

  it("reads only the segments that a range of time needs", async () => {
    const path = newPath();
    await record(path, entries);
    const [all, some] = [[], []];
    await readEntries(path, { onProgress: (share) => all.push(share) });
    const range = { fromMs: START_MS + 1000, toMs: START_MS + 1004, onProgress: (share) => some.push(share) };
    expect(await readEntries(path, range)).toEqual(entries.slice(1000, 1005));
    expect(all.length).toBeGreaterThan(8);
    expect(some).toEqual([1]);
  });

  it("finds backfilled telemetry by its sample time, and filters by kind", async () => {
    const path = newPath();
    const times = { timeMs: START_MS + 5000, sampleMs: START_MS + 2 };
    const late = { kind: "telemetry", ...times, name: "gps", catalogId: "0", values: {} };
    await record(path, entries, [late]);
    const range = { fromMs: START_MS + 2, toMs: START_MS + 2 };
    expect(await readEntries(path, range)).toEqual([entries[2]]);
    expect(await readEntries(path, { ...range, by: "sample" })).toEqual([entries[2], late]);
    expect(await readEntries(path, { kinds: ["telemetry"] })).toEqual([late]);
  });

  it("follows a recording that is still being written", async () => {
    const recorder = await Recorder.open(newPath());
    const recording = await openRecording(recorder.path);
    expect(recording).toMatchObject({ ending: "open", entryCount: 0, startMs: undefined });
    for (const [from, to] of [
      [0, 3],
      [3, 700],
    ]) {
      await writeGroups(recorder, [entries.slice(from, to)]);
      recording.refresh();
      expect(recording).toMatchObject({ ending: "open", entryCount: to, endMs: START_MS + to - 1 });
    }
    await recorder.close();
    const read = [];
    for await (const entry of recording.entries()) read.push(entry);
    expect(read).toEqual(entries.slice(0, 700));
    recording.refresh();
    expect(recording).toMatchObject({ ending: "closed", entryCount: 700, startMs: START_MS });
    recording.close();
  });

  it("names a missing file, an empty one and a folder", async () => {
    const path = newPath();
    await expect(openRecording(path)).rejects.toThrow(/flight\.mcap: no such file/);
    writeFileSync(path, "");
    await expect(openRecording(path)).rejects.toThrow(/is empty/);
    await expect(openRecording(tempDir())).rejects.toThrow(/is a folder/);
  });
});
