import { existsSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { assumedAirRate } from "../../../shared/link/duty-cycle.js";
import { Limit } from "../../../shared/link/wire.js";
import type { BoardModel } from "../boards.js";
import { type BundleOptions, bundleFirmware, usesFirmware } from "../bundle.js";
import { consoleOpening } from "../opening.js";
import { refuseIfAny } from "../problems.js";
import type { BoardSettings, Extra, OptionalKernel } from "../settings.js";
import { firmwarePath } from "../source-file.js";
import type { ProjectConfig } from "./config.js";
import { DEFAULT_ENTRY } from "./files.js";
import { type Built, estimateMemory, type MemoryNeed, requireRoom } from "./memory.js";
import { planSlots, programOf } from "./slots.js";
import { BOOT_FILE, NoRoom, reserveFor, type StoredFile, storedSize, wholeFile } from "./storage.js";
import { lacksSha256, settingsFor } from "./target.js";

/** The global that a flashed app sets to its build's id once its top level has run without throwing. */
export const RUNNING_BUILD = "KITELINE_RUNNING";

const SPARE_VARIABLES = 600;
/** Urgent messages and their file take about 6 KB, which a smaller spool would miss. */
const ROOMY_SPOOL_BYTES = 32_768;

export interface ProjectBuild extends Built {
  /** The boot code, one character a byte. */
  bootCode: string;
  /** What is stored, but for the key, and what that takes of Storage. */
  files: StoredFile[];
  storageBytes: number;
  /** The names of the native kernels in the bundle. */
  kernels: string[];
  /** Not worked out for a board without a limit. */
  memory?: MemoryNeed;
}

export interface BuildOptions extends Pick<BundleOptions, "substitute"> {
  /** For an update: the most that a program may have in the slots that the board already has. */
  slotRoomBytes?: number;
}

/** Builds the app with less. `enclosed` gives up some variables for Storage. */
type Builder = (
  without: Extra[],
  leftOut?: readonly OptionalKernel[],
  enclosed?: boolean,
) => Promise<ProjectBuild>;

const WITH_UPDATES: Partial<BundleOptions> = {
  stableNames: true,
  preludes: ["updates/start-guard.ts", "updates/safe-mode.ts"].map(firmwarePath),
  substitute: { [firmwarePath("link.ts")]: firmwarePath("updates/link.ts") },
};

/** Builds the user's app for one board, and refuses what will not fit it or run on it. */
export async function buildProject(
  board: BoardModel,
  config: ProjectConfig,
  typeCheck: boolean,
  options: BuildOptions = {},
): Promise<ProjectBuild> {
  const settings = settingsFor(board, config);
  const entry = resolve(config.entry ?? DEFAULT_ENTRY);
  if (!existsSync(entry)) {
    throw new Error(
      `there is no app at ${entry}; name its main file, or start a project with "kiteline init"`,
    );
  }
  const build: Builder = (without, leftOut, enclosed) =>
    buildOnce(board, { ...settings, without, leftOut }, { ...config, ...options, entry, enclosed });
  const built = await buildToFit(build, kernelsToSpare(board, settings));
  if (built.memory) requireRoom(built, built.memory);
  if (typeCheck) refuseIfAny((await import("../typecheck.js")).checkTypes(entry, built.bundle));
  return built;
}

/** Gives up extras, then each choice of kernels in turn, and last some variables, until the build fits its board. */
async function buildToFit(build: Builder, choices: OptionalKernel[][]): Promise<ProjectBuild> {
  const ifRoom = async (...cuts: Parameters<Builder>): Promise<ProjectBuild | undefined> => {
    const built = await build(...cuts).then(measured, passOverNoRoom);
    return built && affordsExtras(built) ? built : undefined;
  };
  const roomy = (await ifRoom([])) ?? (await ifRoom(["urgent errors"]));
  if (roomy) return roomy;
  const extras: Extra[] = ["urgent errors", "the present"];
  let bare: ProjectBuild | undefined;
  for (const leftOut of [undefined, ...choices]) bare ??= await build(extras, leftOut).catch(passOverNoRoom);
  bare ??= await build(extras, choices.at(-1), true);
  // A kernel that had to go may have left room for an extra.
  const { leftOut } = bare.settings;
  return (leftOut && (await ifRoom(["urgent errors"], leftOut))) ?? measured(bare);
}

function passOverNoRoom(error: unknown): undefined {
  if (!(error instanceof NoRoom)) throw error;
}

async function measured(built: ProjectBuild): Promise<ProjectBuild> {
  return Number.isFinite(built.board.variables) ? { ...built, memory: await estimateMemory(built) } : built;
}

/** Extras take only room that is spare. They cost no kernel, and leave the app its variables and its files their sizes. */
function affordsExtras({ board, settings, bundle, storageBytes, memory }: ProjectBuild): boolean {
  if (!usesFirmware(bundle, "app/app.ts")) return true;
  const freeBytes = board.storageBytes - storageBytes;
  const { bytes, moreBytes } = reserveFor(bundle, settings.encrypt);
  if (moreBytes && freeBytes < bytes + moreBytes) return false;
  const hasAll = !settings.without?.length;
  if (hasAll && usesFirmware(bundle, "spool/spool.ts") && freeBytes < ROOMY_SPOOL_BYTES) return false;
  return board.variables - (memory?.variables ?? 0) >= SPARE_VARIABLES;
}

/** The kernels that a build may leave out, the least useful first. */
function kernelsToSpare(board: BoardModel, { key, kernels }: BoardSettings): OptionalKernel[][] {
  if (!kernels) return [];
  const choices: OptionalKernel[][] = [["pack"], ["line"], ["pack", "line"]];
  // A board without SHA-256 of its own cannot spare that kernel.
  return key && board.hasSha256 ? [[], ...choices].map((choice) => ["digest", ...choice]) : choices;
}

async function buildOnce(
  board: BoardModel,
  settings: BoardSettings,
  options: BuildOptions & Pick<BundleOptions, "entry" | "enclosed"> & Pick<ProjectConfig, "updates">,
): Promise<ProjectBuild> {
  const { entry, substitute, enclosed, updates, slotRoomBytes } = options;
  const more = updates && WITH_UPDATES;
  const bundle = await bundleFirmware({ entry, settings, board, substitute, enclosed, ...more });
  if (bundle.inputs.length === 0) {
    throw new Error(
      `${entry} runs no code; name the app's main file, the one that calls startApp or openLink`,
    );
  }
  const authenticates = usesFirmware(bundle, "auth.ts");
  if (authenticates && !board.hasSha256 && !settings.kernels) throw new Error(lacksSha256(board));
  if (settings.key && !authenticates) {
    throw new Error("the build has a key, but the app would not use it; pass `auth: board.auth` to openLink");
  }
  const bootCode = `${bundle.image};global.${RUNNING_BUILD}="${bundle.buildId}"`;
  const reserve = reserveFor(bundle, settings.encrypt);
  const program = programOf(board.name, bundle.buildId, bootCode);
  const opening = consoleOpening(board, settings);
  const slots = updates ? await planSlots(board, program, opening, reserve, slotRoomBytes) : undefined;
  const files = slots?.files ?? [wholeFile(BOOT_FILE, bootCode)];
  const storageBytes = files.reduce((sum, { sizeBytes }) => sum + storedSize(sizeBytes), 0);
  const keyBytes = settings.key ? storedSize(Limit.KeyBytes) : 0;
  if (!slots && storageBytes + keyBytes + reserve.bytes > board.storageBytes) {
    const beside = [...(keyBytes ? [`${keyBytes} for its key`] : []), ...reserve.parts]
      .map((part) => `, ${part}`)
      .join("");
    throw new NoRoom(
      `the bundle is too large: it takes ${storageBytes} bytes${beside}, and the ${board.name} board stores ${board.storageBytes}; shrink the app, or use a larger board`,
    );
  }
  const kernels = bundle.inputs
    .filter((path) => dirname(path) === firmwarePath("kernels/built"))
    .map((path) => basename(path, ".ts"))
    .filter((name) => name !== "trampoline");
  return { board, settings, bundle, bootCode, slots, files, storageBytes, kernels };
}

/** Says which kernels are in use, or why none is. */
export function describeKernels({ board, settings, kernels }: ProjectBuild): string {
  const leftOut = settings.leftOut ? `; left out to fit Storage: ${settings.leftOut.join(", ")}` : "";
  const plain = settings.leftOut?.includes("pack") ? ", so samples are not packed" : "";
  if (kernels.length > 0) return `on (${kernels.join(", ")})${leftOut}${plain}`;
  if (settings.kernels) return leftOut ? `off${leftOut}${plain}` : "none that this app uses";
  return board.runsKernels ? "off" : "off, as this board's processor cannot run them";
}

/** What the build has decided for the user, each as a sentence. */
export function notesOn({ settings, bundle }: ProjectBuild): string[] {
  if (settings.broadcast) {
    const assumed = assumedAirRate(settings.baud);
    const note = `Note: the air rate is not given, so the broadcast keeps to ${assumed} bytes a second (${8 * assumed} bit/s). Set "airBytesPerSecond" in kiteline.json to your radio's.`;
    return settings.airBytesPerSecond || settings.dutyCycle ? [] : [note];
  }
  const waiting = [
    !usesFirmware(bundle, "app/present.ts") && "the newest samples",
    !usesFirmware(bundle, "app/older-station.ts") && "uncaught errors",
  ].filter(Boolean);
  return usesFirmware(bundle, "app/app.ts") && waiting.length > 0
    ? [`Note: for lack of room, ${waiting.join(" and ")} will wait behind a backlog.`]
    : [];
}
