/** Lays out the Storage of a board that takes updates: the loader, the key, and two slots. */
import { join } from "node:path";
import CRC32 from "crc-32";
import { Limit } from "../../../shared/link/wire.js";
import { headOf, Slot, Text } from "../../../shared/updates/wire.js";
import { packageRoot } from "../../package-root.js";
import type { BoardModel } from "../boards.js";
import { bundleFirmware, type FirmwareBundle } from "../bundle.js";
import { BOOT_FILE, FILE_HEADER_BYTES, NoRoom, type StoredFile, storedSize, wholeFile } from "./storage.js";

const GAP_FILE = "kl.gap";
export const UPDATE_FILES = [`${Text.File}0`, `${Text.File}1`, Text.PagesFile, GAP_FILE];

/** Left for the boot count and parameters. */
const RESERVED_BYTES = 1024;
/** A slot has room for this many times the first program, where Storage allows. The rest is the spool's. */
const GROWTH = 2;
const PAGES_TEXT_BYTES = 64;
const SLOT_OVERHEAD_BYTES = Slot.ProgramAt + Slot.RecordBytes;

/** It is the same for every app and board. */
let builtLoader: Promise<FirmwareBundle> | undefined;

export interface Slots {
  /** What a slot holds, one character a byte. */
  program: string;
  loader: FirmwareBundle;
  /** The most that a later program may have. */
  roomBytes: number;
  /** Whether a slot can be emptied without compacting Storage. */
  hasOwnPages: boolean;
  /** In the order that they must have in Storage, from its very start. The key goes after the first. */
  files: StoredFile[];
}

/** The first line names the board and the build. Both it and the whole are padded to whole words. */
export function programOf(board: string, buildId: string, bootCode: string): string {
  return padded(`${padded(`//${board} ${buildId} `, 1)}\n${bootCode}`);
}

/** Throws, with the figures, for a board without room for two programs. */
export async function planSlots(board: BoardModel, buildId: string, bootCode: string): Promise<Slots> {
  const program = programOf(board.name, buildId, bootCode);
  builtLoader ??= bundleFirmware({
    entry: join(packageRoot(), "firmware", "updates", "loader.ts"),
    besideApp: true,
  });
  const loader = await builtLoader;
  const boot = wholeFile(BOOT_FILE, padded(`${loader.image};eval(KITELINE_UPDATES.program)`));
  const frontBytes = storedSize(boot.sizeBytes) + storedSize(Limit.KeyBytes);
  const leastBytes = program.length + SLOT_OVERHEAD_BYTES;
  const sized = (unit: number, otherBytes: number): number =>
    unit *
    Math.min(
      Math.floor((board.storageBytes - otherBytes - RESERVED_BYTES) / 2 / unit),
      Math.ceil((GROWTH * leastBytes) / unit),
    );

  // On pages of its own, each slot has its header at the end of the page before.
  const page = board.pageBytes;
  const firstAt = Math.ceil((frontBytes + storedSize(PAGES_TEXT_BYTES) + FILE_HEADER_BYTES) / page) * page;
  const pagedBytes = sized(page, firstAt + page);
  const hasOwnPages = pagedBytes >= leastBytes;
  const slotBytes = hasOwnPages ? pagedBytes : sized(8, frontBytes + 2 * FILE_HEADER_BYTES);
  if (slotBytes < leastBytes) {
    const otherBytes = frontBytes + RESERVED_BYTES;
    throw new NoRoom(
      `updates need room for two programs: 2 x ${storedSize(leastBytes)} bytes, and ${otherBytes} for the updater and small files, make ${2 * storedSize(leastBytes) + otherBytes}, and the ${board.name} board stores ${board.storageBytes}; shrink the app, or use a larger board`,
    );
  }

  const record = headOf(1, 0, program, CRC32.bstr) + Text.Mark + Text.Mark;
  const parts = [
    { at: Slot.ProgramAt, bytes: program },
    { at: slotBytes - Slot.RecordBytes, bytes: record },
  ];
  const first = { name: `${Text.File}0`, sizeBytes: slotBytes, parts };
  const second = { name: `${Text.File}1`, sizeBytes: slotBytes, parts: [] };
  const plan = { program, loader, roomBytes: slotBytes - SLOT_OVERHEAD_BYTES, hasOwnPages };
  if (!hasOwnPages) return { ...plan, files: [boot, first, second] };
  const address = board.storageAddress + firstAt;
  const pages = {
    ...wholeFile(Text.PagesFile, padded(`${page},${address},${address + slotBytes + page},`)),
    sizeBytes: firstAt - frontBytes - 2 * FILE_HEADER_BYTES,
  };
  const gap = { name: GAP_FILE, sizeBytes: page - 2 * FILE_HEADER_BYTES, parts: [] };
  return { ...plan, files: [boot, pages, first, gap, second] };
}

/** To a multiple of 8 bytes, once `more` are added. */
function padded(text: string, more = 0): string {
  return text + " ".repeat(-(text.length + more) & 7);
}
