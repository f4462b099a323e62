/** A user's project as a simulated board: its own build and settings, with its board's Storage, packing and parity. */

import { statSync } from "node:fs";
import { join } from "node:path";
import { boardNamed } from "../../host/build/boards.js";
import { type BoardSettings, bundleFirmware, type FirmwareBundle } from "../../host/build/bundle.js";
import { buildProject } from "../../host/build/project/build-project.js";
import type { Project } from "../../host/build/project/read-project.js";
import { FILE_HEADER_BYTES, storedSize } from "../../host/build/project/storage.js";
import { readKeyFile } from "../../host/key-file.js";
import { packageRoot } from "../../host/package-root.js";
import { Parity, protect } from "../../shared/kernels/reed-solomon.js";
import { correctingDeframer } from "../../shared/link/corrector.js";
import { Limit } from "../../shared/link/wire.js";
import type { DeframerFactory } from "../../shared/platform.js";
import { v8Platform } from "../../shared/v8-platform.js";
import type { Board } from "../board/board.js";
import { FlashStorage } from "../board/flash-storage.js";
import type { StandInOptions } from "../board/stand-in.js";
import type { Radio } from "../ether/index.js";
import { standInBoard } from "./board-end.js";
import type { Rig } from "./rig.js";

/** Stands for the board of a project that names none. It has no pins to get wrong, and room for any app. */
const ANY_BOARD = { board: "linux", radioPath: "simulated" };
/** The Linux build has no kernels, and packs without them. */
const PACKS_ONLY: Pick<BoardSettings, "kernels" | "leftOut"> = { kernels: true, leftOut: ["digest", "line"] };
/** What the Linux build's own boot script takes of its Storage, at most. */
const BOOT_SCRIPT_BYTES = 2048;

/** What a simulation needs to know of a project's board, as plain data. */
export interface BoardTraits {
  /** Undefined if the project names no board. */
  name: string | undefined;
  /** What the program and its key leave. */
  freeStorageBytes: number;
  /** The names of the native kernels that the real build has. */
  kernels: string[];
}

export interface SimulatedProject {
  bundle: FirmwareBundle;
  traits: BoardTraits;
  settings: BoardSettings & { key?: Uint8Array };
}

export interface SimulationOptions {
  /** Of the simulated radio. */
  baud: number;
  typeCheck?: boolean;
  /** In place of the project's. Default: that of its key file. */
  key?: Uint8Array | false;
  /** Moves the radio to Serial1 and a second radio or UART to Serial2, for a board that is wired only there. */
  rewired?: boolean;
  /** As for `bundleFirmware`. */
  substitute?: Record<string, string>;
}

export function inPackage(path: string): string {
  return join(packageRoot(), path);
}

/** The project's second radio at a simulated one's rate. One that has none is given its board's usual UART. */
export function secondRadioOf(
  project: Partial<Project> | undefined,
  radio: Radio | undefined,
): Project["secondRadio"] {
  return radio ? { ...project?.secondRadio, baud: radio.baud } : project?.secondRadio;
}

let last: { request: string; stamps: string; project: SimulatedProject } | undefined;

/** It refuses what `kiteline build` would. A build takes longer than most flights, so the last serves until a file changes. */
export async function buildSimulated(
  project: Project,
  options: SimulationOptions,
): Promise<SimulatedProject> {
  const key = (options.key ?? (project.keyFile !== undefined && readKeyFile(project.keyFile))) || undefined;
  const request = JSON.stringify([process.cwd(), project, options, key]);
  const stampsOf = ({ bundle }: SimulatedProject): string => bundle.sources.map(stampOf).join();
  // A type check also reads files that no bundle does.
  if (last?.request === request && last.stamps === stampsOf(last.project) && !options.typeCheck)
    return last.project;
  const built = await buildAfresh(project, options, key);
  last = { request, stamps: stampsOf(built), project: built };
  return built;
}

/** A file's size and time, or nothing if it cannot be read. */
export function stampOf(path: string): string | undefined {
  try {
    const { size, mtimeMs } = statSync(path);
    return `${size} ${mtimeMs}`;
  } catch {
    return undefined;
  }
}

/** The board's own build says what fits. A simulation cannot run its native code, and so needs a second bundle. */
async function buildAfresh(
  project: Project,
  options: SimulationOptions,
  key: Uint8Array | undefined,
): Promise<SimulatedProject> {
  const { baud, typeCheck = false, rewired } = options;
  // The build asks only whether there is a key, which updates need.
  const keyFile = key || project.updates ? (project.keyFile ?? "the simulation's key") : undefined;
  const secondRadio = project.secondRadio && { radioPath: "simulated too", ...project.secondRadio };
  const target = { ...ANY_BOARD, ...project, baud, secondRadio, keyFile };
  const board = boardNamed(target.board);
  const built = await buildProject(board, target, typeCheck);
  const { uart } = built.settings;
  const spare = built.settings.secondRadio && { ...built.settings.secondRadio, path: undefined };
  // What the app has on the UARTs that the radios take must make way.
  const other = spare ? "Serial3" : "Serial2";
  const moves = {
    Serial1: other,
    Serial2: other,
    [uart]: "Serial1",
    ...(spare && { [spare.uart]: "Serial2" }),
  };
  const settings: SimulatedProject["settings"] = {
    ...{ ...built.settings, path: undefined, secondRadio: spare, key, nativeSha256: true },
    ...(board.name === "linux" && PACKS_ONLY),
    ...(rewired && { uart: "Serial1", pins: undefined, second: { uart: other } }),
    ...(rewired && spare && { secondRadio: { ...spare, uart: "Serial2", pins: undefined } }),
  };
  const bundle = await bundleFirmware({
    entry: project.entry,
    settings,
    define: rewired ? moves : {},
    substitute: {
      [inPackage("firmware/kernels/line.ts")]: inPackage("hil/bench/firmware/line-kernel.ts"),
      ...options.substitute,
    },
  });
  const freeStorageBytes =
    board.storageBytes - built.storageBytes - (keyFile ? storedSize(Limit.KeyBytes) : 0);
  const traits = { name: project.board && board.name, freeStorageBytes, kernels: built.kernels };
  return { bundle, traits, settings };
}

/** A file that leaves Espruino's Linux build, with this program in it, no more Storage than the board has. */
export function ballastFiles({ freeStorageBytes }: BoardTraits, program: string): Record<string, string> {
  const takenBytes = storedSize(program.length) + BOOT_SCRIPT_BYTES + FILE_HEADER_BYTES;
  const spareBytes = boardNamed("linux").storageBytes - takenBytes - freeStorageBytes;
  return spareBytes > 0 ? { ballast: " ".repeat(spareBytes) } : {};
}

/** The stand-in as that board. */
export function projectBoard(
  rig: Rig,
  { name, freeStorageBytes }: BoardTraits,
  options: StandInOptions & { drift?: number },
): Board {
  // A bundle takes these only if its board has the kernel.
  const deframer = correctingDeframer({ maxStrength: () => Parity.MaxUplinkStrength });
  // The bundle's own platform has its names shortened.
  const correct: DeframerFactory = (_platform, ...rest) => deframer(v8Platform, ...rest);
  return standInBoard(rig, {
    ...options,
    printsStack: true,
    storage: new FlashStorage({ totalBytes: freeStorageBytes }),
    trap: name && boardNamed(name).txQueueBytes ? "polled-uart" : undefined,
    globals: { kitelineParity: { protect, correct }, ...options.globals },
  });
}
