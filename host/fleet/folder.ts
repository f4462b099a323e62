/** A fleet's folder: one recording for each aircraft, and a lock that keeps a second fleet out. */

import { existsSync } from "node:fs";
import { mkdir, open } from "node:fs/promises";
import { join } from "node:path";
import { errorText } from "../errors.js";
import { shortHash } from "../mqtt/topics.js";
import { lockFile } from "../record/lock.js";
import { Recorder } from "../record/recorder.js";
import { nameOf } from "./published.js";

export class FleetFolder {
  static async claim(path: string): Promise<FleetFolder> {
    const file = await mkdir(path, { recursive: true })
      .then(() => open(join(path, ".lock"), "a"))
      .catch((error) => {
        throw new Error(
          `cannot write in the folder ${path}: ${errorText(error)}; name another with --folder`,
        );
      });
    const unlock = await lockFile(file);
    if (unlock) return new FleetFolder(path, () => file.close().finally(unlock));
    await file.close();
    throw new Error(`another fleet is recording in ${path}; stop it, or name another folder with --folder`);
  }

  private constructor(
    private readonly path: string,
    readonly release: () => Promise<void>,
  ) {}

  has(key: string): boolean {
    return existsSync(`${this.stemOf(key)}.mcap`);
  }

  /** A file that cannot be continued is left as it is, and the recording goes on beside it. */
  async open(key: string, log: (text: string) => void): Promise<Recorder> {
    const stem = this.stemOf(key);
    return Recorder.open(`${stem}.mcap`).catch(async (error) => {
      const recorder = await Recorder.open(`${stem}-2.mcap`);
      log(`Recording to ${recorder.path} instead: ${errorText(error)}`);
      return recorder;
    });
  }

  /** The hash keeps apart names that a file system would take for one, and those that Windows reserves. */
  private stemOf(key: string): string {
    const label = nameOf(key)
      .replace(/[^A-Za-z0-9]+/g, "-")
      .replace(/^-+/, "");
    return join(this.path, `${label}_${shortHash(key)}`);
  }
}
