/**
 * Pages in one Storage file that is allocated ahead, so that in flight Storage's own directory is never written.
 *
 * - Each word is written once, from the front to the back. Only replacing the whole file makes room.
 * - A boot writes from a fresh block, so nothing follows a torn page within its block.
 * - Pages are marked as delivered in order. So the blocks that are used, and those that begin with a delivered
 *   page, each form a prefix, and a boot finds its place by bisection.
 */

import { Field, Flash, Format, SPOOL_FILE } from "../../shared/gdp/spool-format.js";
import { Wire } from "../../shared/link/wire.js";
import type { Platform } from "../../shared/platform.js";
import type { EspruinoStorage } from "../espruino.js";

declare const E: { toArrayBuffer(bytes: string): ArrayBuffer };

/** Whole records, `count_` of them messages, from `index_` on in the stream of the boot with this home. */
export interface Page {
  home_: number;
  index_: number;
  count_: number;
  records_: string;
}

/** Its records stay in flash, and are read when they are wanted: a compaction may move them meanwhile. */
export interface StoredPage extends Omit<Page, "records_"> {
  /** Of its records. 0 where there is no valid page. */
  length_: number;
  next_: number;
}

export interface Log {
  /** This boot's first block. */
  home_: number;
  /** The first page not yet delivered, the place of the next new one, and the end of the file. */
  doneAt_: number;
  writeAt_: number;
  endAt_: number;
  /** How many bytes of records the next page should have at most. */
  room_(): number;
  /** False if the file is full. */
  save_(page: Page): boolean;
  load_(at: number, limit: number): StoredPage;
  records_(at: number, length: number): string;
  /** Marks the page at `doneAt_` as delivered. */
  retire_(next: number): void;
  /** The name of a boot's stream. One that has none takes `offered`, unless that is 0. */
  name_(home: number, offered: number): number;
}

/** No Storage file has more than twice this many blocks. */
const enum Bisection {
  FirstStep = 4096,
}

export function openLog(storage: EspruinoStorage, platform: Platform): Log {
  const read = (at: number, size: number): string => storage.read(SPOOL_FILE, at, size) || "";
  const word = (value: number): string => platform.words_([value, value >> 16]);
  const isWritten = (at: number): boolean => read(at, Format.WordBytes) !== Flash.ErasedWord;
  const blockRoom = (at: number): number =>
    Format.BlockBytes - Format.WordBytes - Format.PageOverhead - (at % Format.BlockBytes);
  const nextBlock = (at: number): number =>
    at - (at % Format.BlockBytes) + Format.BlockBytes + Format.FirstPageAt;

  /** Flash that refuses a write counts as full. */
  function write(at: number, bytes: string): boolean {
    try {
      return storage.write(SPOOL_FILE, bytes, at);
    } catch (_refused) {
      log.endAt_ = 0;
      return false;
    }
  }

  /** The end of the leading blocks, short of `limit`, that pass a test. */
  function prefixEnd(limit: number, test: (block: number) => unknown): number {
    let end = 0;
    for (let step = Bisection.FirstStep * Format.BlockBytes; step >= Format.BlockBytes; step /= 2) {
      if (end + step <= limit && test(end + step - Format.BlockBytes)) end += step;
    }
    return end;
  }

  function load(at: number, limit: number): StoredPage {
    const fields = new Uint16Array(E.toArrayBuffer(read(at + Format.WordBytes, Format.HeaderBytes)));
    const length = fields[Field.Length];
    const size = Format.PageOverhead + ((length + 3) & -4);
    const bytes = length <= blockRoom(at) ? read(at + Format.WordBytes, size - Format.WordBytes) : "";
    const valid = platform.crc32_(bytes) === Wire.CrcResidue;
    return {
      home_: fields[Field.Home],
      index_: fields[Field.Index] + (fields[Field.Index + 1] + fields[Field.Index + 2] * 0x10000) * 0x10000,
      count_: fields[Field.Count],
      length_: valid ? length : 0,
      next_: Math.min(valid ? at + size : nextBlock(at), limit),
    };
  }

  /** Made each time, as keeping it would take over 200 variables. */
  const erasedBlock = (): string => Flash.ErasedWord.repeat(Format.BlockBytes / Format.WordBytes);
  const endAt = prefixEnd(Infinity, (block) => read(block, 1));
  const usedAt = prefixEnd(endAt, (block) => read(block, Format.BlockBytes) !== erasedBlock());
  const startedAt = prefixEnd(usedAt, (block) => isWritten(block + Format.FirstPageAt));
  const log: Log = {
    home_: usedAt / Format.BlockBytes,
    doneAt_: Math.max(startedAt - Format.BlockBytes, 0) + Format.FirstPageAt,
    writeAt_: usedAt + Format.FirstPageAt,
    endAt_: endAt,
    room_: (): number => Math.min(blockRoom(log.writeAt_), Format.MaxRecordsBytes),
    save_(page: Page): boolean {
      const index = page.index_;
      const length = page.records_.length;
      const header = platform.words_([
        length,
        page.count_,
        page.home_,
        index,
        index / 0x10000,
        index / 0x100000000,
      ]);
      const bytes = header + page.records_ + Flash.ErasedWord.substr(0, -length & 3);
      if (length > blockRoom(log.writeAt_)) log.writeAt_ = nextBlock(log.writeAt_);
      const saved =
        log.writeAt_ < log.endAt_ &&
        write(log.writeAt_ + Format.WordBytes, bytes + word(platform.crc32_(bytes)));
      if (saved) log.writeAt_ += bytes.length + 2 * Format.WordBytes;
      return saved;
    },
    load_: load,
    records_: (at: number, length: number): string =>
      read(at + Format.WordBytes + Format.HeaderBytes, length),
    retire_(next: number): void {
      if (!isWritten(log.doneAt_)) write(log.doneAt_, word(0));
      log.doneAt_ = next;
    },
    name_(home: number, offered: number): number {
      const at = home * Format.BlockBytes + Format.NameAt;
      if (offered && !isWritten(at)) write(at, word(offered));
      return isWritten(at) ? new Uint32Array(E.toArrayBuffer(read(at, Format.WordBytes)))[0] : 0;
    },
  };
  while (log.doneAt_ < log.writeAt_) {
    const page = load(log.doneAt_, log.writeAt_);
    if (page.length_ && !isWritten(log.doneAt_)) break;
    log.retire_(page.next_);
  }
  return log;
}
