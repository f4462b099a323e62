/** The user's project in the demo: its settings, its builds, and the watch on its files. */

import { fork } from "node:child_process";
import { readdirSync } from "node:fs";
import { extname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { ProjectConfig } from "../../host/build/project/config.js";
import { CONFIG_FILE } from "../../host/build/project/files.js";
import { projectFolderOf, readProject } from "../../host/build/project/read-project.js";
import { errorText } from "../../host/errors.js";
import { readKeyFile } from "../../host/key-file.js";
import { adopt } from "../board/programs.js";
import { stampOf } from "../rig/project-board.js";
import type { DemoApp } from "./apps.js";
import type { BuildAnswer, BuildRequest } from "./project-build.js";

/** Files are looked at and not watched: that survives editors which save by renaming, and network drives. */
const LOOK_EVERY_MS = 300;
const MAX_LOOKED_AT = 2000;
const SOURCE_FILE = /^[^.].*\.[cm]?[jt]s$/;
const NO_SOURCES = /^(\..*|node_modules|build|dist|recordings)$/;
const MAX_PROBLEMS = 20;

export interface ProjectListener {
  onBuilt(app: DemoApp): Promise<void>;
  onProblems(problems: string[]): void;
}

export class WatchedProject {
  /** As they were at the start. The station has them too, so they cannot change in flight. */
  readonly baud: number | undefined;
  readonly key: Uint8Array | undefined;
  readonly link: Pick<ProjectConfig, "broadcast" | "dutyCycle" | "encrypt" | "secondRadio">;
  readonly entry: string;
  private readonly folder: string;
  /** The files that the last good build drew on, wherever they are. */
  private inputs: string[] = [];
  /** Each file's size and time, as the last build found them. */
  private stamps = new Map<string, string | undefined>();

  /** `path` is the project's folder, or its main file. With `spareKey` it encrypts, under its own key if it has one. */
  constructor(
    private readonly path: string,
    private readonly typeCheck: boolean,
    private readonly forPico: boolean,
    spareKey?: Uint8Array,
  ) {
    this.folder = projectFolderOf(path);
    const { baud, keyFile, entry, broadcast, dutyCycle, encrypt, secondRadio } = readProject(path);
    this.link = { broadcast, dutyCycle, secondRadio, encrypt: encrypt || spareKey !== undefined };
    this.baud = baud;
    this.key = keyFile === undefined ? spareKey : readKeyFile(keyFile);
    this.entry = entry;
  }

  /** For a radio at `baud`. Never rejects. */
  async build(baud: number, signal?: AbortSignal): Promise<BuildAnswer> {
    this.stamps = this.look();
    const answer = await this.buildApart(baud, signal).catch((error) => ({ problems: [errorText(error)] }));
    if ("problems" in answer) return { problems: answer.problems.slice(0, MAX_PROBLEMS) };
    this.inputs = answer.bundle.inputs;
    this.stamps = new Map([...this.look(), ...this.stamps]);
    return answer;
  }

  /** Builds again after each change, until `signal` stops it. */
  async watch(baud: number, listener: ProjectListener, signal: AbortSignal): Promise<void> {
    while (await sleep(LOOK_EVERY_MS, true, { signal }).catch(() => false)) {
      if (!this.hasChanged()) continue;
      const answer = await this.build(baud, signal);
      // A build of files that have changed again may have caught one half written.
      if (signal.aborted || this.hasChanged()) continue;
      if ("problems" in answer) listener.onProblems(answer.problems);
      else await listener.onBuilt(answer);
    }
  }

  private async buildApart(baud: number, signal?: AbortSignal): Promise<BuildAnswer> {
    const { key, typeCheck, forPico } = this;
    const request: BuildRequest = {
      config: { ...readProject(this.path), ...this.link },
      baud,
      key: key && [...key],
      typeCheck,
      forPico,
    };
    const builder = fileURLToPath(new URL(`./project-build${extname(import.meta.url)}`, import.meta.url));
    const child = adopt(fork(builder, [], { stdio: ["ignore", "ignore", "ignore", "ipc"], signal }));
    child.send(request);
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
