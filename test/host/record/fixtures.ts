import { readFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { afterEach, beforeEach, vi } from "vitest";
import { Recorder } from "../../../host/record/recorder.js";
import { tempDir } from "../../support/cli.js";

export const START_MS = 1_800_000_000_000;

export function releasedBytes(name) {
  return gunzipSync(readFileSync(new URL(`fixtures/${name}.mcap.gz`, import.meta.url)));
}

export function newPath() {
  return join(tempDir(), "flight.mcap");
}

/** GDP messages `from` up to `to`, a millisecond apart. */
export function rawEntries(from, to, payloadBytes = 6, stream = 7) {
  return Array.from({ length: to - from }, (_, at) => ({
    kind: "raw",
    timeMs: START_MS + from + at,
    direction: "down",
    id: { stream, index: from + at },
    base64: Buffer.alloc(payloadBytes, from + at).toString("base64"),
  }));
}

/** Appends each group and syncs it. */
export async function writeGroups(recorder, groups) {
  for (const group of groups) {
    for (const entry of group) recorder.append(entry);
    await recorder.flush();
  }
}

export async function record(path, ...groups) {
  const recorder = await Recorder.open(path);
  await writeGroups(recorder, groups);
  await recorder.close();
}

/** For spying on what reaches the disk. */
export async function fileHandlePrototype() {
  const file = await open(import.meta.filename);
  await file.close();
  return Object.getPrototypeOf(file);
}

/** The bytes that a killed station would leave. */
export async function unclosed(groups) {
  const recorder = await Recorder.open(newPath());
  await writeGroups(recorder, groups);
  const bytes = readFileSync(recorder.path);
  await recorder.close();
  return bytes;
}

/** No file grows beyond `limit.bytes`. */
export async function limitDisk(limit) {
  const prototype = await fileHandlePrototype();
  const { write } = prototype;
  vi.spyOn(prototype, "write").mockImplementation(function (bytes, from, length, offset) {
    const room = Math.min(length, limit.bytes - offset);
    if (room <= 0) throw Object.assign(new Error("ENOSPC"), { code: "ENOSPC" });
    return write.call(this, bytes, from, room, offset);
  });
}

/** For tests that decide themselves what reached the disk, where thousands of real syncs would add only time. */
export function withoutSyncs() {
  beforeEach(async () => {
    const prototype = await fileHandlePrototype();
    vi.spyOn(prototype, "datasync").mockResolvedValue(undefined);
    vi.spyOn(prototype, "sync").mockResolvedValue(undefined);
  });
  afterEach(() => vi.restoreAllMocks());
}
