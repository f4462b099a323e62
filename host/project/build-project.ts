import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { BoardModel } from "../build/boards.js";
import {
  type BoardSettings,
  type BundleOptions,
  bundleFirmware,
  type FirmwareBundle,
} from "../build/bundle.js";
import { type BuildProblem, refuseIfAny } from "../build/problems.js";
import { packageRoot } from "../package-root.js";
import type { ProjectConfig } from "./config.js";
import { DEFAULT_ENTRY } from "./files.js";
import { planSlots, type Slots } from "./slots.js";
import { BOOT_FILE, type StoredFile, storedSize, wholeFile } from "./storage.js";
import { lacksSha256, settingsFor } from "./target.js";

/** The global that a flashed app sets to its build's id once its top level has run without throwing. */
export const RUNNING_BUILD = "KITELINE_RUNNING";

/** The link's budget of variables: a fixed part, and one for every so many bytes of backlog. */
const LINK_VARIABLES = 400;
const BACKLOG_BYTES_PER_VARIABLE = 8;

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
}

/** Builds the user's app for one board, and refuses what will not fit it or run on it. */
export async function buildProject(
  board: BoardModel,
  config: ProjectConfig,
  typeCheck: boolean,
): Promise<ProjectBuild> {
  const settings = settingsFor(board, config);
  const entry = resolve(config.entry ?? DEFAULT_ENTRY);
  if (!existsSync(entry)) {
    throw new Error(
      `there is no app at ${entry}; name its main file, or start a project with "kiteline init"`,
    );
  }
  const bundle = await bundleFirmware({ entry, settings, board, ...(config.updates && withUpdates()) });
  if (bundle.inputs.length === 0) {
    throw new Error(
      `${entry} runs no code; name the app's main file, the one that calls startApp or openLink`,
    );
  }
  const authenticates = bundle.inputs.includes(join(packageRoot(), "firmware", "auth.ts"));
  if (authenticates && !board.hasSha256 && !settings.kernels) throw new Error(lacksSha256(board));
  if (settings.key && !authenticates) {
    throw new Error("the build has a key, but the app would not use it; pass `auth: board.auth` to openLink");
  }
  refuseIfAny(beyondTheBoard(bundle, board));
  const bootCode = `${bundle.image};global.${RUNNING_BUILD}="${bundle.buildId}"`;
  const slots = config.updates ? await planSlots(board, bundle.buildId, bootCode) : undefined;
  const files = slots?.files ?? [wholeFile(BOOT_FILE, bootCode)];
  const storageBytes = files.reduce((sum, { sizeBytes }) => sum + storedSize(sizeBytes), 0);
  if (storageBytes > board.storageBytes) {
    throw new Error(
      `the bundle is too large: it takes ${storageBytes} bytes, and the ${board.name} board stores ${board.storageBytes}; shrink the app, or use a larger board`,
    );
  }
  if (typeCheck) {
    const { checkTypes } = await import("../build/typecheck.js");
    refuseIfAny(
      checkTypes(
        entry,
        bundle.tokens.flatMap((token) => token.place ?? []),
      ),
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
    substitute: { [join(firmware, "link.ts")]: join(firmware, "updates", "link.ts") },
  };
}

/** Backlogs that the code spells out and the board does not have. */
function beyondTheBoard({ tokens }: FirmwareBundle, board: BoardModel): BuildProblem[] {
  return tokens.flatMap(({ text, place }, at) => {
    if (!place || tokens[at - 1].text === ".") return [];
    const isNumberSetting =
      text === "backlogBytes" && tokens[at + 1].text === ":" && /^[,}]$/.test(tokens[at + 3].text);
    const backlogBytes = isNumberSetting ? Number(tokens[at + 2].text) : 0;
    const variables = LINK_VARIABLES + Math.ceil(backlogBytes / BACKLOG_BYTES_PER_VARIABLE);
    if (!(variables > board.variables)) return [];
    const message = `a backlog of ${backlogBytes} bytes needs about ${variables} variables, and the ${board.name} board has ${board.variables}; lower backlogBytes, or use a spool`;
    return [{ ...place, message }];
  });
}
