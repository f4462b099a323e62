import { open } from "node:fs/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { lockByName, lockFile } from "../../../host/record/lock.js";
import { newPath } from "./fixtures.js";

const failure = (code) => Object.assign(new Error(code), { code });

/** `fs-native-extensions` as its source has it for each system, with one file to lock. */
function addon(platform) {
  let held = false;
  return {
    tryLock(_descriptor, offset, length) {
      if (platform === "darwin" && (offset !== 0 || length !== 0)) throw failure("EINVAL");
      if (platform === "win32" && offset < 2 ** 40) throw new Error("readers could not read these bytes");
      if (platform === "win32" && held) throw failure("EBUSY");
      const wasFree = !held;
      held = true;
      return wasFree;
    },
  };
}

async function newFile() {
  const file = await open(newPath(), "w");
  onTestFinished(() => file.close());
  return file;
}

describe("a recording's lock", () => {
  it.each(["darwin", "win32", "linux"])(
    "lets one station in on %s, and keeps a second out",
    async (platform) => {
      const [file, native] = [await newFile(), addon(platform)];
      expect(await lockFile(file, platform, native)).toBeTypeOf("function");
      expect(await lockFile(file, platform, native)).toBeUndefined();
    },
  );

  it("does not keep a station from a file system that has no locks", async () => {
    const tryLock = () => {
      throw failure("ENOTSUP");
    };
    expect(await lockFile(await newFile(), "darwin", { tryLock })).toBeTypeOf("function");
  });

  it.runIf(process.platform === "linux")("can lock without the native addon", async () => {
    const file = await newFile();
    const unlock = await lockByName(file);
    expect(await lockByName(file)).toBeUndefined();
    unlock();
    const again = await lockByName(file);
    expect(again).toBeDefined();
    again();
  });
});
