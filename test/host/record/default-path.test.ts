import { readFileSync, renameSync, writeFileSync } from "node:fs";
import fs from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import { basename, join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { openDefaultRecording } from "../../../host/record/default-path.js";
import { tempDir } from "../../support/cli.js";
import { readEntries } from "../../support/recording.js";
import { rawEntries, writeGroups } from "./fixtures.js";

const PORT = "/dev/ttyUSB0";

/** Records three messages. A crash leaves the file as it was before it was closed. */
async function fly(folder, { crash = false, port = PORT } = {}) {
  const opened = await openDefaultRecording(folder, port);
  const { recorder } = opened;
  await writeGroups(recorder, [rawEntries(0, 3)]);
  const unclosed = readFileSync(recorder.path);
  await recorder.close();
  if (crash) writeFileSync(recorder.path, unclosed);
  return { ...opened, path: recorder.path };
}

describe("the default recording", () => {
  it("is a new one after a clean stop, and knows where the last left off", async () => {
    const folder = join(tempDir(), "recordings");
    const [first, second] = [await fly(folder), await fly(folder)];
    expect(basename(first.path)).toMatch(/^ttyUSB0_0001_\d{4}-\d\d-\d\d\.mcap$/);
    expect(basename(second.path)).toMatch(/^ttyUSB0_0002_/);
    expect(first.carried).toBeUndefined();
    expect(second.carried.lastIds).toEqual([{ stream: 7, index: 2 }]);
  });

  it("is the same one after a crash, whatever the date has become", async () => {
    const folder = tempDir();
    await fly(folder);
    const crashed = join(folder, "ttyUSB0_0002_1970-01-01.mcap");
    renameSync((await fly(folder, { crash: true })).path, crashed);
    const other = await fly(folder, { port: "tcp://localhost:2000" });
    expect(basename(other.path)).toMatch(/^tcp-localhost-2000_0001_/);
    expect((await fly(folder)).path).toBe(crashed);
  });

  it("still knows where the last left off if the station died while making the new one", async () => {
    const folder = tempDir();
    await fly(folder);
    const stillborn = join(folder, "ttyUSB0_0002_2030-01-01.mcap");
    writeFileSync(stillborn, "");
    expect(await fly(folder)).toMatchObject({ path: stillborn, carried: { lastIds: [{ index: 2 }] } });
  });

  it("knows where other ports left off, but not where a listener did", async () => {
    const folder = tempDir();
    const { recorder } = await openDefaultRecording(folder, "/dev/ttyUSB2", true);
    await writeGroups(recorder, [rawEntries(50, 53)]);
    await recorder.close();
    await fly(folder, { crash: true });
    const { others, carried } = await fly(folder, { port: "/dev/ttyUSB2" });
    expect([carried, others.map(({ lastIds }) => lastIds)]).toEqual([undefined, [[{ stream: 7, index: 2 }]]]);
  });

  it.each([
    ["COM3", "com3", "com3_0002_"],
    ["COM10", "\\\\.\\COM10", "COM10_0002_"],
    ["/dev/cu.usbserial-D30", "/dev/cu.usbserial-D30", "cu.usbserial-D30_0002_"],
  ])(
    "takes %s and %s for one port, and makes a name that every system allows",
    async (first, second, name) => {
      const folder = tempDir();
      await fly(folder, { port: first });
      expect(basename((await fly(folder, { port: second })).path).slice(0, name.length)).toBe(name);
    },
  );

  it("waits for room on a disk too full for its folder", async () => {
    const full = Object.assign(new Error("ENOSPC"), { code: "ENOSPC" });
    const mkdir = vi.spyOn(fs, "mkdir").mockRejectedValueOnce(full).mockRejectedValueOnce(full);
    syncBuiltinESMExports();
    onTestFinished(() => {
      mkdir.mockRestore();
      syncBuiltinESMExports();
    });
    const { recorder } = await openDefaultRecording(join(tempDir(), "recordings"), PORT);
    await expect(writeGroups(recorder, [rawEntries(0, 3)])).rejects.toThrow(/the disk is full/);
    await recorder.close();
    expect([recorder.incidents, await readEntries(recorder.path)]).toEqual([[], rawEntries(0, 3)]);
  });

  it("passes over a file that is no recording, and says so", async () => {
    const folder = tempDir();
    const stranger = join(folder, "ttyUSB0_0004_2030-01-01.mcap");
    writeFileSync(stranger, "notes");
    const { path, warning } = await fly(folder);
    expect(basename(path)).toMatch(/^ttyUSB0_0005_/);
    expect(warning).toContain(stranger);
    expect(readFileSync(stranger, "utf8")).toBe("notes");
  });
});
