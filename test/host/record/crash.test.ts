import { readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { seededRandom } from "../../../hil/random.js";
import { openRecording } from "../../../host/record/reader.js";
import { Recorder } from "../../../host/record/recorder.js";
import { indexedMcap, readEntries, streamMcap } from "../../support/recording.js";
import { fileHandlePrototype, newPath, rawEntries, record, writeGroups } from "./fixtures.js";

const SECTOR_BYTES = 512;
const prototype = await fileHandlePrototype();

beforeEach(() => {
  // These tests decide themselves what reached the disk, so thousands of real syncs would add only time.
  vi.spyOn(prototype, "datasync").mockResolvedValue(undefined);
  vi.spyOn(prototype, "sync").mockResolvedValue(undefined);
});

afterEach(() => vi.restoreAllMocks());

/** Where each entry's JSON ends in the file, found without any reader. */
function endsOf(bytes, entries) {
  return entries.map((entry) => bytes.indexOf(JSON.stringify(entry)) + JSON.stringify(entry).length);
}

describe("a recording cut at any byte", () => {
  const entries = rawEntries(0, 6);

  /** A sealed chunk, then either an open segment or a second chunk and the summary. */
  async function sample(closed) {
    const path = newPath();
    await record(path, entries.slice(0, 2), entries.slice(2, 3));
    const recorder = await Recorder.open(path);
    await writeGroups(recorder, [entries.slice(3, 5), entries.slice(5)]);
    const open = readFileSync(path);
    await recorder.close();
    return { path, bytes: closed ? readFileSync(path) : open };
  }

  it("opens with every entry that came before the cut", async () => {
    for (const closed of [true, false]) {
      const { path, bytes } = await sample(closed);
      const ends = endsOf(bytes, entries);
      writeFileSync(path, bytes);
      for (let length = bytes.length; length > 0; length--) {
        truncateSync(path, length);
        expect(await readEntries(path), `cut at ${length}`).toEqual(
          entries.filter((_, at) => ends[at] <= length),
        );
      }
    }
  });

  it("is repaired, so that the MCAP library reads those entries and all that follow", async () => {
    const { path, bytes } = await sample(true);
    const ends = endsOf(bytes, entries);
    // A repair is slower than a read, and no record is shorter than this step.
    for (let length = 0; length <= bytes.length; length += 5) {
      writeFileSync(path, bytes.subarray(0, length));
      const recorder = await Recorder.open(path);
      const keptCount = ends.filter((end) => end <= length).length;
      expect((recorder.found.memory.lastIds[0]?.index ?? -1) + 1, `cut at ${length}`).toBe(keptCount);
      await writeGroups(recorder, [entries.slice(keptCount)]);
      await recorder.close();
      expect(streamMcap(readFileSync(path)), `cut at ${length}`).toMatchObject({ entries, done: true });
      expect((await indexedMcap(path)).entries, `cut at ${length}`).toEqual(entries);
    }
    expect(readdirSync(dirname(path))).toEqual(["flight.mcap"]);
  });
});

describe("a power cut", () => {
  it("loses nothing synced and spoils nothing, whichever sectors of the last write survive", async () => {
    const path = newPath();
    const entries = rawEntries(0, 130, 6000);
    const recorder = await Recorder.open(path);
    const syncs = [{ bytes: readFileSync(path), count: 0 }];
    let count = 0;
    prototype.datasync.mockImplementation(async () => syncs.push({ bytes: readFileSync(path), count }));
    // The fourth group fills the first segment, so the fifth write seals it.
    for (const end of [1, 3, 40, 65, 67, 68]) {
      const group = entries.slice(count, end);
      count = end;
      await writeGroups(recorder, [group]);
    }
    await recorder.close();
    prototype.datasync.mockResolvedValue(undefined);
    expect((await indexedMcap(path)).reader.chunkIndexes).toHaveLength(2);

    const random = seededRandom(1);
    for (let at = 1; at < syncs.length; at++) {
      const [before, after] = [syncs[at - 1], syncs[at]];
      for (let trial = 0; trial < 12; trial++) {
        const image = Buffer.from(after.bytes);
        const survival = [0.5, 0.9, 0.99][trial % 3];
        for (let offset = 0; offset < image.length; offset += SECTOR_BYTES) {
          if (random() < survival) continue;
          image.fill(0, offset, Math.min(offset + SECTOR_BYTES, image.length));
          if (offset < before.bytes.length) before.bytes.copy(image, offset, offset, offset + SECTOR_BYTES);
        }
        const crashed = `${path}.${at}.${trial}`;
        writeFileSync(crashed, image);
        const resumed = await Recorder.open(crashed);
        const keptCount = (resumed.found.memory.lastIds[0]?.index ?? -1) + 1;
        expect(keptCount, `sync ${at}, trial ${trial}`).toBeGreaterThanOrEqual(before.count);
        await writeGroups(resumed, [entries.slice(keptCount, 70)]);
        await resumed.close();
        expect(streamMcap(readFileSync(crashed)).entries, `sync ${at}, trial ${trial}`).toEqual(
          entries.slice(0, 70),
        );
      }
    }
  });
});

describe("a damaged recording", () => {
  const groups = Array.from({ length: 40 }, (_, at) => rawEntries(at * 10, at * 10 + 10, 12_000));
  const entries = groups.flat();

  async function spoil(findOffset, someGroups = groups) {
    const path = newPath();
    await record(path, ...someGroups);
    const bytes = readFileSync(path);
    bytes[findOffset(bytes)] ^= 0x40;
    writeFileSync(path, bytes);
    return { path, bytes };
  }

  it("gives all but the rest of the damaged group, and says so", async () => {
    const { path } = await spoil((bytes) => endsOf(bytes, [entries[15]])[0] - 100);
    const read = await readEntries(path);
    expect(read.splice(15, 1)).toMatchObject([{ kind: "event", level: "error", code: "recording-damaged" }]);
    expect(read).toEqual([...entries.slice(0, 15), ...entries.slice(20)]);
  });

  it("keeps a copy of whatever a repair takes off its end", async () => {
    const { path, bytes } = await spoil((all) => all.indexOf('"landmarks"'), groups.slice(0, 5));
    const recorder = await Recorder.open(path);
    await recorder.close();
    const aside = readFileSync(recorder.found.asidePath);
    expect(aside.equals(bytes.subarray(-aside.length))).toBe(true);
    expect(aside.includes(JSON.stringify(entries[49]))).toBe(true);
  });

  it("is not repaired at all when that would take off more than a crash can spoil", async () => {
    const { path, bytes } = await spoil((all) => all.indexOf('"landmarks"'));
    await expect(Recorder.open(path)).rejects.toThrow(/damaged at byte \d+.*left as it is/);
    expect(readFileSync(path).equals(bytes)).toBe(true);
    const recording = await openRecording(path);
    recording.close();
    expect(recording.ending).toBe("damaged");
  });
});
