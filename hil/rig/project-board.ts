/** A user's project as a rig's board: its own build and settings, on the stand-in, in the rig's time. */
import { existsSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { type BoardModel, boardNamed } from "../../host/build/boards.js";
import { type BoardSettings, bundleFirmware, type FirmwareBundle } from "../../host/build/bundle.js";
import { buildProject } from "../../host/build/project/build-project.js";
import { type ProjectConfig, readConfig } from "../../host/build/project/config.js";
import { CONFIG_FILE, DEFAULT_ENTRY } from "../../host/build/project/files.js";
import { readKeyFile } from "../../host/key-file.js";
import type { StandInOptions } from "../board/stand-in.js";
import { type RigBoard, virtualBoard, type Wires } from "./board-end.js";
import type { Rig } from "./rig.js";

/** Stands for the board of a project that names none. It has no pins to get wrong, and room for any app. */
const ANY_BOARD = { board: "linux", radioPath: "simulated" };

export interface SimulatedProject {
  bundle: FirmwareBundle;
  board: BoardModel;
  settings: BoardSettings;
  key: Uint8Array | undefined;
}

/** `path` is the project's folder, or its main file. */
export function readProject(path: string): ProjectConfig & { entry: string } {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new Error(`there is no project at ${path}; start one with "kiteline init"`);
  const folder = resolve(stats.isDirectory() ? path : dirname(path));
  const namedEntry = stats.isDirectory() || path.endsWith(CONFIG_FILE) ? undefined : resolve(path);
  const config = existsSync(join(folder, CONFIG_FILE)) ? readConfig(join(folder, CONFIG_FILE)) : {};
  return { ...config, entry: namedEntry ?? config.entry ?? join(folder, DEFAULT_ENTRY) };
}

/** For a radio at `baud`. It refuses what `kiteline build` would. */
export async function buildSimulated(
  config: ProjectConfig & { entry: string },
  { baud, typeCheck = false }: { baud: number; typeCheck?: boolean },
): Promise<SimulatedProject> {
  const target = { ...ANY_BOARD, ...config, baud };
  const board = boardNamed(target.board);
  const built = await buildProject(board, target, typeCheck);
  const key = config.keyFile === undefined ? undefined : readKeyFile(config.keyFile);
  const settings = { ...built.settings, path: undefined, key };
  return { bundle: await bundleFirmware({ entry: config.entry, settings }), board, settings, key };
}

export function projectBoard(
  rig: Rig,
  wires: Wires,
  { bundle, settings }: SimulatedProject,
  wiring: Pick<StandInOptions, "hardware" | "globals"> = {},
): RigBoard {
  return virtualBoard(rig, wires, bundle.code, settings.baud, 0, {
    ...wiring,
    uart: settings.uart,
    printsStack: true,
  });
}
