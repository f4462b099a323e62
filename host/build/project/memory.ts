/** The variables that a build needs on its board. docs/internals/memory.md has the method and the measurements. */
import { Limit } from "../../../shared/link/wire.js";
import { BootCount, KEY_FILE } from "../../../shared/session/storage-names.js";
import type { BoardModel } from "../boards.js";
import { type BoardSettings, bundleFirmware, type FirmwareBundle, usesFirmware } from "../bundle.js";
import { VARIABLE_BYTES } from "../memory/count.js";
import { type DryRun, dryRun } from "../memory/dry-run.js";
import { BuildError, type SourcePlace } from "../problems.js";
import { firmwarePath } from "../source-file.js";
import type { Slots } from "./slots.js";

/** What a dry run cannot see: the interpreter's own objects, and then a session with its frames in flight. */
const INTERPRETER_VARIABLES = 60;
const SESSION_VARIABLES = 250;
const MARGIN = 1.02;
/** Handlers need these while they run, and give them back. */
export const WORKING_VARIABLES = 250;

export interface MemoryNeed {
  /** In use between handlers, once the link is up. */
  variables: number;
  /** False if the app did not get as far as its link without real hardware, so the template stood in for that. */
  isComplete: boolean;
}

export interface Built {
  board: BoardModel;
  settings: BoardSettings;
  bundle: FirmwareBundle;
  /** Set in a build with updates, where the boot code goes into a slot. */
  slots?: Slots;
}

export async function estimateMemory(built: Built): Promise<MemoryNeed> {
  const { board, settings, bundle, slots } = built;
  const own = run(built, slots ? [slots.loader, bundle] : [bundle]);
  const hasLink = usesFirmware(bundle, "link.ts");
  const isComplete = own.hasOpenedLink || !hasLink;
  const entry = firmwarePath("template/app.ts");
  const standIn = isComplete ? 0 : run(built, [await bundleFirmware({ entry, settings, board })]).variables;
  const unseen = INTERPRETER_VARIABLES + (board.systemVariables ?? 0) + (hasLink ? SESSION_VARIABLES : 0);
  return { variables: Math.ceil((own.variables + standIn) * MARGIN) + unseen, isComplete };
}

/** Throws for a build that the board cannot hold, and says what to cut. */
export function requireRoom(built: Built, { variables }: MemoryNeed): void {
  const { board, settings, bundle, slots } = built;
  const excess = variables + WORKING_VARIABLES - board.variables;
  if (excess <= 0) return;
  const given = givenBacklog(bundle);
  const backlogBytes = given?.bytes ?? settings.backlogBytes ?? Limit.DefaultBacklogBytes;
  const backlog = Math.ceil(backlogBytes / VARIABLE_BYTES);
  const cuts = [
    (usesFirmware(bundle, "link.ts") || given) &&
      `lower backlogBytes (its ${backlogBytes} bytes take ${backlog})`,
    usesFirmware(bundle, "spool/spool.ts") && "do without the spool",
    slots && "do without updates",
    "keep numbers in typed arrays (13 bytes to a variable, where an array takes up to 2 variables a number)",
    "define fewer messages, or use a larger board",
  ];
  const message = `the app needs about ${variables} variables, and ${WORKING_VARIABLES} more to work in, but the ${board.name} board has ${board.variables}; to cut ${excess}, ${cuts.filter(Boolean).join(", ")}`;
  if (given && backlog > excess) throw new BuildError([{ ...given.place, message }]);
  throw new Error(message);
}

function run({ board, slots }: Built, bundles: FirmwareBundle[]): DryRun {
  const files = new Map<string, string>([[KEY_FILE, "k".repeat(Limit.KeyBytes)]]);
  files.set(`${BootCount.File}0`, String(BootCount.LeastStart));
  for (const { name, sizeBytes, parts } of slots?.files ?? []) {
    const file = Buffer.alloc(sizeBytes, 0xff);
    for (const { at, bytes } of parts) file.write(bytes, at, "latin1");
    files.set(name, file.toString("latin1"));
  }
  // A spool takes the same memory whatever its size.
  return dryRun(bundles, files, 2 * board.storageBytes);
}

/** The backlog that the app's code spells out. */
function givenBacklog({ tokens }: FirmwareBundle): { bytes: number; place: SourcePlace } | undefined {
  const at = tokens.findLastIndex(
    ({ text }, at) =>
      text === "backlogBytes" && tokens[at + 1].text === ":" && Number(tokens[at + 2].text) > 0,
  );
  const place = tokens[at]?.place;
  return place && { bytes: Number(tokens[at + 2].text), place };
}
