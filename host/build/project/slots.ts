/** Lays out the Storage of a board that takes updates: the loader, the key, and two slots. */

import { Limit } from "../../../shared/link/wire.js";
import { headOf, Slot, Text } from "../../../shared/updates/wire.js";
import { crcOf } from "../../../shared/v8-platform.js";
import { getOrAdd } from "../../collections.js";
import type { BoardModel } from "../boards.js";
import { bundleFirmware, type FirmwareBundle } from "../bundle.js";
import { firmwarePath } from "../source-file.js";
import {
  BOOT_FILE,
  FILE_HEADER_BYTES,
  NoRoom,
  type Reserve,
  type StoredFile,
  storedSize,
  wholeFile,
} from "./storage.js";

const GAP_FILE = "kl.gap";
export const UPDATE_FILES = [`${Text.File}0`, `${Text.File}1`, Text.PagesFile, GAP_FILE];

/** Left for the notes of failed starts. */
const SPARE_BYTES = 448;
/** Boards whose loader is of another size than today's have this much beside their slots. */
const LEAST_LEFT_BYTES = 1024;
/** A slot has room for this many times the first program, where Storage allows. The rest is the spool's. */
const GROWTH = 2;
const PAGES_TEXT_BYTES = 64;
const SLOT_OVERHEAD_BYTES = Slot.ProgramAt + Slot.RecordBytes;

/** By their first statement. Apart from that, the loader is the same for every app and board. */
const builtLoaders = new Map<string, Promise<FirmwareBundle>>();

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

/**
 * Throws, with the figures, for a board without room for two programs and the app's own files. `opening` is the
 * loader's first statement. An update gives `roomBytes`, the most that the board's slots hold as they are.
 */
export async function planSlots(
  board: BoardModel,
  program: string,
  opening: string,
  reserve: Reserve,
  roomBytes?: number,
): Promise<Slots> {
  const entry = firmwarePath("updates/loader.ts");
  const loader = await getOrAdd(builtLoaders, opening, () =>
    bundleFirmware({ entry, enclosed: true, opening }),
  );
  const boot = wholeFile(BOOT_FILE, padded(`${loader.image};eval(KITELINE_UPDATES.program)`));
  const frontBytes = storedSize(boot.sizeBytes) + storedSize(Limit.KeyBytes);
  const leastBytes = program.length + SLOT_OVERHEAD_BYTES;
  // What is to spare is shared between the app's files and the slots, in which it can grow.
  const sized = (unit: number, otherBytes: number): number => {
    const bothBytes = board.storageBytes - otherBytes - SPARE_BYTES - reserve.bytes;
    const moreBytes = Math.min(reserve.moreBytes, Math.max(0, bothBytes / 2 - leastBytes));
    return (
      unit * Math.min(Math.floor((bothBytes - moreBytes) / 2 / unit), Math.ceil((GROWTH * leastBytes) / unit))
    );
  };

  // On pages of its own, each slot has its header at the end of the page before.
  const page = board.pageBytes;
  const firstAt = Math.ceil((frontBytes + storedSize(PAGES_TEXT_BYTES) + FILE_HEADER_BYTES) / page) * page;
  const givenBytes = roomBytes && roomBytes + SLOT_OVERHEAD_BYTES;
  const pagedBytes = givenBytes ?? sized(page, firstAt + page);
  const hasOwnPages = pagedBytes >= leastBytes && pagedBytes % page === 0;
  const otherBytes = hasOwnPages ? firstAt + page : frontBytes + 2 * FILE_HEADER_BYTES;
  const slotBytes = givenBytes ?? (hasOwnPages ? pagedBytes : sized(8, otherBytes));
  // Only a cable lays Storage out anew, so an update must do with the slots and with what they leave.
  if (roomBytes && program.length > roomBytes) throw new NoRoom(overfillsSlots(program, roomBytes));
  const leftBytes = Math.max(board.storageBytes - otherBytes - 2 * slotBytes, LEAST_LEFT_BYTES);
  if (roomBytes && reserve.bytes > leftBytes) {
    throw new Error(
      `the app needs ${reserve.parts.join(" and ")}, and the board's slots leave about ${leftBytes} bytes of Storage; flash it by cable, which makes room`,
    );
  }
  if (slotBytes < leastBytes) {
    const parts = [
      `2 x ${storedSize(leastBytes)} bytes`,
      `${frontBytes + SPARE_BYTES} for the updater`,
      ...reserve.parts,
    ];
    const totalBytes = 2 * storedSize(leastBytes) + frontBytes + SPARE_BYTES + reserve.bytes;
    throw new NoRoom(
      `updates need room for two programs: ${parts.join(", ")} make ${totalBytes}, and the ${board.name} board stores ${board.storageBytes}; shrink the app, or use a larger board`,
    );
  }

  const record = headOf(1, 0, program, crcOf) + Text.Mark + Text.Mark;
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

export function overfillsSlots(program: string, roomBytes: number): string {
  return `the app takes ${program.length} bytes, and the board's slots hold ${roomBytes}; shrink it, or flash it by cable`;
}

/** To a multiple of 8 bytes, once `more` are added. */
function padded(text: string, more = 0): string {
  return text + " ".repeat(-(text.length + more) & 7);
}
