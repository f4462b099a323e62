import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { seededRandom } from "../../../hil/random.js";
import { Recorder } from "../../../host/record/recorder.js";
import { objectionsTo, unitsOf } from "../../support/mcap.js";
import { indexedMcap, readEntries, streamMcap } from "../../support/recording.js";
import { fileHandlePrototype, newPath, rawEntries, record, withoutSyncs, writeGroups } from "./fixtures.js";

const SECTOR_BYTES = 512;

withoutSyncs();

/** Where each entry is whole in the file, found without any reader: at the end of its JSON, or of its chunk. */
function endsOf(bytes, entries) {
  const chunks = unitsOf(bytes).filter(({ compressed }) => compressed);
  const packed = chunks.flatMap((chunk) => chunk.entries.map(() => chunk.end));
  const texts = entries.slice(packed.length).map((entry) => JSON.stringify(entry));
  return [...packed, ...texts.map((text) => bytes.lastIndexOf(text) + text.length)];
}

const keptCountOf = ({ found }) => (found.memory.lastIds[0]?.index ?? -1) + 1;

describe.each(["closed", "open"])("a recording that is %s, cut at any byte", (ending) => {
  const entries = rawEntries(0, 6);

  /** A segment, then either a tail or a second segment and the summary. */
  async function sample() {
    const path = newPath();
    await record(path, entries.slice(0, 2), entries.slice(2, 3));
    const recorder = await Recorder.open(path);
    await writeGroups(recorder, [entries.slice(3, 5), entries.slice(5)]);
    const open = readFileSync(path);
    await recorder.close();
    const bytes = ending === "closed" ? readFileSync(path) : open;
    return { path, bytes, ends: endsOf(bytes, entries) };
  }

  it("opens with every entry that came before the cut", async () => {
    const { path, bytes, ends } = await sample();
    writeFileSync(path, bytes);
    for (let length = bytes.length; length > 0; length--) {
      truncateSync(path, length);
      expect(await readEntries(path), `cut at ${length}`).toEqual(
        entries.filter((_, at) => ends[at] <= length),
      );
    }
  });

  it("is repaired, so that the MCAP library reads those entries and all that follow", async () => {
    const { path, bytes, ends } = await sample();
    // A repair is slower than a read, and no record is shorter than this step.
    for (let length = 0; length <= bytes.length; length += 11) {
      writeFileSync(path, bytes.subarray(0, length));
      const recorder = await Recorder.open(path);
      const keptCount = ends.filter((end) => end <= length).length;
      expect(keptCountOf(recorder), `cut at ${length}`).toBe(keptCount);
      await writeGroups(recorder, [entries.slice(keptCount)]);
      await recorder.close();
      expect(streamMcap(readFileSync(path)), `cut at ${length}`).toMatchObject({ entries, done: true });
      expect((await indexedMcap(path)).entries, `cut at ${length}`).toEqual(entries);
      expect(objectionsTo(readFileSync(path)), `cut at ${length}`).toEqual([]);
      for (const aside of recorder.incidents) {
        const copy = readFileSync(aside.path);
        expect(copy.equals(bytes.subarray(length - copy.length, length)), `cut at ${length}`).toBe(true);
        rmSync(aside.path);
      }
    }
    expect(readdirSync(dirname(path))).toEqual(["flight.mcap"]);
  });
});

describe("a power cut", () => {
  const entries = rawEntries(0, 70, 6000);

  /** The file at each sync, with how many entries had been acknowledged before. */
  async function syncsOfFlight(path) {
    const recorder = await Recorder.open(path);
    const syncs = [{ bytes: readFileSync(path), count: 0 }];
    let count = 0;
    const datasync = vi.mocked((await fileHandlePrototype()).datasync);
    datasync.mockImplementation(async () => syncs.push({ bytes: readFileSync(path), count }));
    // The fourth group fills the tail, so it is compressed before the fifth. The last tail is tiny.
    for (const end of [1, 3, 40, 65, 67, 68]) {
      await writeGroups(recorder, [entries.slice(count, end)]);
      count = end;
    }
    await recorder.close();
    datasync.mockResolvedValue(undefined);
    expect((await indexedMcap(path)).reader.attachmentIndexes).toHaveLength(2);
    return syncs;
  }

  async function expectRecovery(path, image, leastCount, label) {
    writeFileSync(path, image);
    const resumed = await Recorder.open(path);
    const keptCount = keptCountOf(resumed);
    expect(keptCount, label).toBeGreaterThanOrEqual(leastCount);
    await writeGroups(resumed, [entries.slice(keptCount)]);
    await resumed.close();
    expect(JSON.stringify(streamMcap(readFileSync(path)).entries) === JSON.stringify(entries), label).toBe(
      true,
    );
    for (const aside of resumed.incidents) rmSync(aside.path);
  }

  it("loses nothing synced and spoils nothing, whichever sectors of the last write survive", async () => {
    const path = newPath();
    const syncs = await syncsOfFlight(path);
    const random = seededRandom(1);
    for (let at = 1; at < syncs.length; at++) {
      const [before, after] = [syncs[at - 1], syncs[at]];
      for (let trial = 0; trial < 9; trial++) {
        const image = Buffer.from(after.bytes);
        const survival = [0.5, 0.9, 0.99][trial % 3];
        for (let offset = 0; offset < image.length; offset += SECTOR_BYTES) {
          if (random() < survival) continue;
          image.fill(0, offset, Math.min(offset + SECTOR_BYTES, image.length));
          if (offset < before.bytes.length) before.bytes.copy(image, offset, offset, offset + SECTOR_BYTES);
        }
        await expectRecovery(path, image, after.count, `sync ${at}, trial ${trial}`);
      }
    }
  });

  it("doubles nothing if the disk shows an earlier tail where a write did not arrive", async () => {
    const path = newPath();
    const syncs = await syncsOfFlight(path);
    const at = syncs.findIndex(({ bytes }, index) => bytes.length < syncs[index - 1]?.bytes.length);
    const [staged, { bytes, count }] = [syncs[at - 1].bytes, syncs[at]];
    await expectRecovery(path, Buffer.concat([bytes, staged.subarray(bytes.length, -1)]), count, "stale");
  });
});
