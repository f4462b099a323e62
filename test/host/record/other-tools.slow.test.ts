import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { findOnPath } from "../../../hil/board/programs.js";
import { exportRecording } from "../../../host/export/export.js";
import { openDefaultRecording } from "../../../host/record/default-path.js";
import { openRecording } from "../../../host/record/reader.js";
import { Recorder } from "../../../host/record/recorder.js";
import { released } from "../../release/fixtures.js";
import { tempDir } from "../../support/cli.js";
import { objectionsTo, recordsIn, rewrite } from "../../support/mcap.js";
import { readEntries } from "../../support/recording.js";
import { exampleFlight, writeRecording } from "../../support/synthetic-flight.js";
import { newPath, record, withoutSyncs } from "./fixtures.js";

withoutSyncs();

const NO_SUMMARY = {
  ...{ useStatistics: false, useSummaryOffsets: false, repeatSchemas: false, repeatChannels: false },
  ...{ useAttachmentIndex: false, useMetadataIndex: false, useMessageIndex: false, useChunkIndex: false },
};
const REWRITES = {
  zstd: { compression: "zstd" },
  "zstd, under another library's name": { compression: "zstd", library: "mcap go v1.7; kiteline" },
  lz4: { compression: "lz4", chunkSize: 200_000 },
  uncompressed: {},
  unchunked: { useChunks: false },
  "no summary": NO_SUMMARY,
  "unchunked, with no summary": { ...NO_SUMMARY, useChunks: false, library: "python" },
};
const ORIGINALS = {
  "version 1's": async () => released("closed.mcap"),
  "today's": () => writeRecording(newPath(), exampleFlight(30)),
};

async function csvOf(path) {
  const output = join(tempDir(), "flight.csv");
  const recording = await openRecording(path);
  await exportRecording(recording, { format: "csv", output }).finally(() => recording.close());
  return { text: readFileSync(output, "utf8"), ending: recording.ending };
}

describe.each(Object.keys(ORIGINALS))("%s recording, rewritten by another tool", (origin) => {
  for (const [name, options] of Object.entries(REWRITES)) {
    const title = `reads and exports the same, and is never changed: ${name}`;
    it.skipIf(name === "lz4" && !findOnPath("lz4"))(title, async () => {
      const original = await ORIGINALS[origin]();
      const bytes = await rewrite(readFileSync(original), options);
      const path = join(tempDir(), "ttyUSB0_0001_2026-06-01.mcap");
      writeFileSync(path, bytes);
      expect(await readEntries(path)).toEqual(await readEntries(original));
      expect(await csvOf(path)).toEqual(await csvOf(original));

      await expect(Recorder.open(path)).rejects.toThrow(/only read, never changed/);
      const { recorder, carried } = await openDefaultRecording(dirname(path), "/dev/ttyUSB0");
      await recorder.abandon();
      expect(carried.lastIds).not.toEqual([]);
      expect(readFileSync(path).equals(bytes)).toBe(true);
      expect(readdirSync(dirname(path))).toHaveLength(1);
    });
  }
});

describe("a recording that another tool rewrote", () => {
  const rewritten = async (options, change = (bytes) => bytes) => {
    const original = await ORIGINALS["today's"]();
    const path = newPath();
    writeFileSync(path, change(await rewrite(readFileSync(original), options)));
    return { original, path };
  };

  it("exports its values, without units, when the definitions were filtered out", async () => {
    const { original, path } = await rewritten({ keep: (topic) => topic.startsWith("/telemetry") });
    const [[head, ...rows], [fullHead, ...fullRows]] = await Promise.all(
      [path, original].map(async (each) => (await csvOf(each)).text.split("\r\n")),
    );
    // Messages that were defined and never sent have columns only where the definitions are.
    const cellsUnder = (names) => (row) =>
      Object.fromEntries(row.split(",").flatMap((cell, at) => (cell ? [[names[at], cell]] : [])));
    const fullNames = fullHead.replace(/ \(.*?\)/g, "").split(",");
    expect(rows.length).toBeGreaterThan(10);
    expect(rows.map(cellsUnder(head.split(",")))).toEqual(fullRows.map(cellsUnder(fullNames)));
  });

  it.each([{ compression: "zstd" }, {}, { useChunks: false }])(
    "gives the rest, and says so, when damaged: %j",
    async (options) => {
      const { original, path } = await rewritten(options, (bytes) => {
        const [{ start }] = [...recordsIn(bytes)]
          .filter(({ opcode }) => opcode === 5 || opcode === 6)
          .slice(-4);
        return bytes.fill(0, start + 60, start + 90);
      });
      const [read, all] = [await readEntries(path), await readEntries(original)];
      expect(read.filter(({ code }) => code === "recording-damaged")).toHaveLength(1);
      expect(read.length).toBeGreaterThan(all.length * 0.8);
      expect(read.at(-1)).toEqual(all.at(-1));
    },
  );
});

describe("a stock validator", () => {
  it("objects to version 1's recording, and to nothing once that is continued", async () => {
    const path = newPath();
    writeFileSync(path, readFileSync(released("closed.mcap")));
    expect(objectionsTo(readFileSync(path))).toEqual([
      "no record is private",
      "a chunk holds no other record",
    ]);
    await record(path);
    expect(objectionsTo(readFileSync(path))).toEqual([]);
  });

  it.each([0, 1, 200])("objects to nothing in a flight of %i s", async (seconds) => {
    const path = await writeRecording(newPath(), seconds > 0 ? exampleFlight(seconds) : []);
    expect(objectionsTo(readFileSync(path))).toEqual([]);
  });
});
