/** The user's project in the demo: its builds, and the watch on its files. */

import { fork } from "node:child_process";
import { readdirSync } from "node:fs";
import { extname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { CONFIG_FILE } from "../../host/build/project/files.js";
import { projectFolderOf } from "../../host/build/project/read-project.js";
import { errorText } from "../../host/errors.js";
import { adopt } from "../board/programs.js";
import { stampOf } from "../rig/project-board.js";
import type { AppOptions } from "./apps.js";
import type { BuildAnswer } from "./project-build.js";

/** Files are looked at and not watched: that survives editors which save by renaming, and network drives. */
const LOOK_EVERY_MS = 300;
const MAX_LOOKED_AT = 2000;
const SOURCE_FILE = /^[^.].*\.[cm]?[jt]s$/;
const NO_SOURCES = /^(\..*|node_modules|build|dist|recordings)$/;
const MAX_PROBLEMS = 20;

export class WatchedProject {
  private readonly folder: string;
  /** The files that the last good build drew on, wherever they are. */
  private inputs: string[] = [];
  /** Each file's size and time, as the last build found them. */
  private stamps = new Map<string, string | undefined>();

  /** `path` is the project's folder, or its main file. The station has the link's settings too, so they stay. */
  constructor(
    private readonly path: string,
    private readonly options: AppOptions,
  ) {
    this.folder = projectFolderOf(path);
  }

  /** Never rejects. */
  async build(signal?: AbortSignal): Promise<BuildAnswer> {
    this.stamps = this.look();
    const answer = await this.buildApart(signal).catch((error) => ({ problems: [errorText(error)] }));
    if ("problems" in answer) return { problems: answer.problems.slice(0, MAX_PROBLEMS) };
    this.inputs = answer.bundle.inputs;
    this.stamps = new Map([...this.look(), ...this.stamps]);
    return answer;
  }

  /** Builds again after each change, until `signal` stops it. */
  async *rebuilds(signal: AbortSignal): AsyncGenerator<BuildAnswer> {
    while (await sleep(LOOK_EVERY_MS, true, { signal }).catch(() => false)) {
      if (!this.hasChanged()) continue;
      const answer = await this.build(signal);
      // A build of files that have changed again may have caught one half written.
      if (!signal.aborted && !this.hasChanged()) yield answer;
    }
  }

  private async buildApart(signal?: AbortSignal): Promise<BuildAnswer> {
    const builder = fileURLToPath(new URL(`./project-build${extname(import.meta.url)}`, import.meta.url));
    const child = adopt(fork(builder, [], { stdio: ["ignore", "ignore", "ignore", "ipc"], signal }));
    child.send({ path: this.path, options: this.options });
    return new Promise((answered, failed) => {
      child.on("message", answered).on("error", failed);
      child.on("close", (code, killer) =>
        failed(new Error(`the build ended with ${killer ?? `status ${code}`}`)),
      );
    });
  }

  private hasChanged(): boolean {
    const paths = new Set([...this.stamps.keys(), ...sourcesIn(this.folder)]);
    return [...paths].some((path) => stampOf(path) !== this.stamps.get(path));
  }

  private look(): Map<string, string | undefined> {
    const paths = [join(this.folder, CONFIG_FILE), ...this.inputs, ...sourcesIn(this.folder)];
    return new Map(paths.map((path) => [path, stampOf(path)]));
  }
}

/** The nearest first. A file that leaves no code in the bundle, or is not imported yet, matters too. */
function sourcesIn(root: string): string[] {
  const folders = [root];
  const files: string[] = [];
  let seen = 0;
  for (const folder of folders) {
    try {
      for (const entry of readdirSync(folder, { withFileTypes: true })) {
        if (++seen > MAX_LOOKED_AT) return files;
        if (entry.isDirectory() && !NO_SOURCES.test(entry.name)) folders.push(join(folder, entry.name));
        else if (SOURCE_FILE.test(entry.name)) files.push(join(folder, entry.name));
      }
    } catch {
      // The build says so, if it needs anything from a folder that cannot be read.
    }
  }
  return files;
}
