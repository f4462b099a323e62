import { readdirSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { describe, expect, it } from "vitest";
import { Recorder } from "../../../host/record/recorder.js";
import { objectionsTo } from "../../support/mcap.js";
import { indexedMcap } from "../../support/recording.js";
import { exampleFlight } from "../../support/synthetic-flight.js";
import { limitDisk, newPath, withoutSyncs, writeGroups } from "./fixtures.js";

withoutSyncs();

const entries = JSON.parse(JSON.stringify([...exampleFlight(110)]));
const [before, after] = [entries.slice(0, -30), entries.slice(-30)];

async function flyThrough(mishap) {
  const path = newPath();
  const recorder = await Recorder.open(path);
  await writeGroups(recorder, [before]);
  await mishap(path);
  await writeGroups(recorder, [after]);
  await recorder.close();
  expect(objectionsTo(readFileSync(recorder.path))).toEqual([]);
  return { path, recorder, read: (await indexedMcap(recorder.path)).entries };
}

describe("a recording in flight", () => {
  it.each([
    ["it is deleted", (path) => rmSync(path)],
    ["its folder is deleted", (path) => rmSync(dirname(path), { recursive: true })],
    ["it is moved to the bin", (path) => renameSync(path, `${path}.binned`)],
  ])("goes on under its name, with all that it held, when %s", async (_what, mishap) => {
    const { path, recorder, read } = await flyThrough(mishap);
    expect(recorder.incidents).toEqual([{ kind: "vanished", oldPath: path, path, whole: true }]);
    expect(read).toEqual(entries);
  });

  it("is not made again by a flush after it was closed", async () => {
    const { path, recorder } = await flyThrough(() => {});
    await recorder.flush();
    expect(readdirSync(dirname(path))).toEqual(["flight.mcap"]);
  });

  it("takes another name when another file has taken its own, and leaves that alone", async () => {
    const { path, recorder, read } = await flyThrough((path) => {
      rmSync(path);
      writeFileSync(path, "notes");
    });
    expect([recorder.path, readFileSync(path, "utf8")]).toEqual([path.replace(".mcap", "-2.mcap"), "notes"]);
    expect(read).toEqual(entries);
  });

  it("goes on, with the definitions, when it is emptied", async () => {
    const { recorder, read } = await flyThrough((path) => truncateSync(path));
    expect(recorder.incidents).toMatchObject([{ whole: false }]);
    expect(read.filter(({ kind }) => kind === "definitions")).toMatchObject([
      { catalog: entries[0].catalog },
    ]);
    expect(read.filter(({ kind }) => kind !== "definitions")).toEqual(after);
  });

  it("keeps the segments that there is room for when it is deleted from a full disk", async () => {
    const { recorder, read } = await flyThrough(async (path) => {
      rmSync(path);
      await limitDisk({ bytes: 120_000 });
    });
    expect(recorder.incidents).toMatchObject([{ whole: false }]);
    expect(read.length).toBeGreaterThan(1000);
    expect(read).toEqual([...before.slice(0, read.length - after.length), ...after]);
  });
});
