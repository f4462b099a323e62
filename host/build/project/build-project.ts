import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { assumedAirRate } from "../../../shared/link/duty-cycle.js";
import { Limit } from "../../../shared/link/wire.js";
import { packageRoot } from "../../package-root.js";
import type { BoardModel } from "../boards.js";
import {
  type BoardSettings,
  type BundleOptions,
  bundleFirmware,
  type FirmwareBundle,
  usesFirmware,
} from "../bundle.js";
import { consoleOpening } from "../opening.js";
import { refuseIfAny } from "../problems.js";
import type { Extra, OptionalKernel } from "../settings.js";
import type { ProjectConfig } from "./config.js";
import { DEFAULT_ENTRY } from "./files.js";
import { estimateMemory, type MemoryNeed, requireRoom } from "./memory.js";
import { planSlots, programOf, type Slots } from "./slots.js";
import { BOOT_FILE, NoRoom, reserveFor, type StoredFile, storedSize, wholeFile } from "./storage.js";
import { lacksSha256, settingsFor } from "./target.js";

/** The global that a flashed app sets to its build's id once its top level has run without throwing. */
export const RUNNING_BUILD = "KITELINE_RUNNING";

const SPARE_VARIABLES = 600;
/** Urgent messages and their file take about 6 KB, which a smaller spool would miss. */
const ROOMY_SPOOL_BYTES = 32_768;

export interface ProjectBuild {
  board: BoardModel;
  settings: BoardSettings;
  bundle: FirmwareBundle;
  /** The boot code, one character a byte. */
  bootCode: string;
  /** Set in a build with updates, where the boot code goes into a slot. */
  slots?: Slots;
  /** What is stored, but for the key, and what that takes of Storage. */
  files: StoredFile[];
  storageBytes: number;
  /** The names of the native kernels in the bundle. */
  kernels: string[];
  /** Not worked out for a board without a limit. */
  memory?: MemoryNeed;
}

export interface BuildOptions extends Pick<BundleOptions, "substitute" | "enclosed"> {
  /** For an update: the most that a program may have in the slots that the board already has. */
  slotRoomBytes?: number;
}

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
  const built = await buildWithExtras(board, settings, entry, {
    ...options,
    updates: config.updates === true,
  });
  if (built.memory) requireRoom(built, built.memory);
  if (typeCheck) {
    const { checkTypes } = await import("../typecheck.js");
    refuseIfAny(
      checkTypes(
        entry,
        built.bundle.tokens.flatMap((token) => token.place ?? []),
      ),
    );
  }
  return built;
}

/** Extras take only room that is spare. They cost no kernel, and leave the app its variables and its files their sizes. */
async function buildWithExtras(
  board: BoardModel,
  settings: BoardSettings,
  entry: string,
  options: BuildOptions & { updates: boolean },
): Promise<ProjectBuild> {
  const measured = async (built: ProjectBuild): Promise<ProjectBuild> =>
    Number.isFinite(board.variables) ? { ...built, memory: await estimateMemory(built) } : built;
  const ifRoom = async (
    without: Extra[],
    leftOut?: BoardSettings["leftOut"],
  ): Promise<ProjectBuild | undefined> => {
    const built = await buildOnce(board, { ...settings, without, leftOut }, entry, options).then(
      measured,
      (error) => {
        if (!(error instanceof NoRoom)) throw error;
      },
    );
    if (!built || !usesFirmware(built.bundle, "app/app.ts")) return built || undefined;
    const { bytes, moreBytes } = reserveFor(built.bundle, settings.encrypt);
    if (moreBytes && board.storageBytes - built.storageBytes < bytes + moreBytes) return undefined;
    const crowdsSpool =
      without.length === 0 &&
      usesFirmware(built.bundle, "spool/spool.ts") &&
      board.storageBytes - built.storageBytes < ROOMY_SPOOL_BYTES;
    return crowdsSpool || board.variables - (built.memory?.variables ?? 0) < SPARE_VARIABLES
      ? undefined
      : built;
  };
  const built = (await ifRoom([])) ?? (await ifRoom(["urgent errors"]));
  if (built) return built;
  const bare = await buildToFit(
    board,
    { ...settings, without: ["urgent errors", "the present"] },
    entry,
    options,
  );
  const { leftOut } = bare.settings;
  return (leftOut && (await ifRoom(["urgent errors"], leftOut))) ?? measured(bare);
}

/** Gives up kernels, the least useful first, and last some variables, until the build fits the board's Storage. */
async function buildToFit(
  board: BoardModel,
  settings: BoardSettings,
  entry: string,
  options: BuildOptions & { updates: boolean },
): Promise<ProjectBuild> {
  // A board without SHA-256 of its own cannot spare that kernel.
  const digest: OptionalKernel[] = settings.key && board.hasSha256 ? ["digest"] : [];
  const choices: OptionalKernel[][] = [
    [...digest, "pack"],
    [...digest, "line"],
    [...digest, "pack", "line"],
  ];
  if (digest.length > 0) choices.unshift(digest);
  for (let leftOut: OptionalKernel[] | undefined; ; ) {
    try {
      return await buildOnce(board, { ...settings, leftOut }, entry, options);
    } catch (error) {
      if (!(error instanceof NoRoom) || options.enclosed) throw error;
      if (settings.kernels && choices.length > 0) leftOut = choices.shift();
      else options = { ...options, enclosed: true };
    }
  }
}

async function buildOnce(
  board: BoardModel,
  settings: BoardSettings,
  entry: string,
  { updates, substitute, enclosed, slotRoomBytes }: BuildOptions & { updates: boolean },
): Promise<ProjectBuild> {
  const bundle = await bundleFirmware({
    entry,
    settings,
    board,
    substitute,
    enclosed,
    ...(updates && withUpdates()),
  });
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
  const needs = { program, opening: consoleOpening(board, settings), reserve, roomBytes: slotRoomBytes };
  const slots = updates ? await planSlots(board, needs) : undefined;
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
    .filter((path) => dirname(path) === join(packageRoot(), "firmware", "kernels", "built"))
    .map((path) => basename(path, ".ts"))
    .filter((name) => name !== "trampoline");
  return { board, settings, bundle, bootCode, slots, files, storageBytes, kernels };
}

function withUpdates(): Partial<BundleOptions> {
  const firmware = join(packageRoot(), "firmware");
  return {
    stableNames: true,
    preludes: ["start-guard.ts", "safe-mode.ts"].map((name) => join(firmware, "updates", name)),
    substitute: { [join(firmware, "link.ts")]: join(firmware, "updates", "link.ts") },
  };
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
