/**
 * The flash spool. Messages stand in one line: the outbox, then the pages not yet fed to it, then the tail,
 * which is the next page in the making.
 *
 * - While the link keeps up, messages go straight to the outbox and flash is not touched.
 * - Spooling begins by copying the outbox to flash, so flash holds each stream without holes up to the tail.
 * - Each boot is one stream. Its name is in flash before any page of it can be sent.
 * - The outbox changes streams only when it is empty and all that was fed to it is marked as delivered.
 */

import { messageRecord, refusedRecord } from "../../shared/gdp/records.js";
import { Flash, Format, SPOOL_FILE } from "../../shared/gdp/spool-format.js";
import { Limit } from "../../shared/link/wire.js";
import type { EspruinoStorage } from "../espruino.js";
import type { Spool } from "../spool-hook.js";
import { cutPage, fileRecordBytes } from "./cut-page.js";
import { type Log, openLog, type Page, type StoredPage } from "./log.js";

declare function require(name: "Storage"): EspruinoStorage & {
  compact(): void;
  getStats(): { freeBytes: number; trashBytes: number };
};

declare const KITELINE_FILES: boolean;
declare const KITELINE_URGENT: boolean;
declare const global: { KITELINE_NAME_BOOT?: (name: number) => string };

const enum Policy {
  SpillAfterMs = 3000,
  /** The longest that a message waits in the tail. */
  FlushMs = 1000,
  /** A tick moves one page at most in each direction, which keeps it short. */
  BusyTickMs = 40,
  IdleTickMs = 200,
  /** Finding a record's end takes a few statements, so a page copied from the outbox has no more than this. */
  CopiedMessages = 24,
}

export interface SpoolOptions {
  /** The most Storage to take. Default: all that is free but 4 KB. A change applies when the file is next made. */
  sizeBytes?: number;
  /** The backlog goes to flash once nothing has been acknowledged for this long, or RAM is full. Default 3000. */
  spillAfterMs?: number;
  /**
   * Asked while the spool is empty and at least a quarter used: may Storage be compacted now? That stops the
   * board, commands too, for up to seconds. Default: only just after a boot.
   */
  mayCompact?: () => boolean;
  /** Flash is used up. Once RAM is too, `sendGdp` returns false, and the ground is told how often. */
  onFull?: () => void;
}

/** For `openLink`'s `spool`. */
export function flashSpool(given?: SpoolOptions): Spool {
  const spool: Spool = (core, platform, now) => {
    const options = given || {};
    const outbox = core.outbox_;
    const storage = require("Storage");
    let spooling = false;
    /** The index of this boot's next message, and of its first that is not in flash. */
    let nextIndex = 0;
    let savedIndex = 0;
    let log: Log;
    let tail: Page;
    let tailMs = 0;
    /** The outbox's last bytes that are still to be copied to flash, and the index of their first message. */
    let uncopied = 0;
    let uncopiedIndex = 0;
    /** The next page to feed to the outbox, and what would follow on from the outbox's end. */
    let feedAt = 0;
    let fedHome = 0;
    let fedIndex = 0;
    /** The pages at `feedAt` and at `doneAt_`, while they wait. */
    let unfed: StoredPage | undefined;
    let undone: StoredPage | undefined;
    let refused = 0;
    let refusedFromMs = 0;
    let refusedToMs = 0;
    let stalledMs = 0;
    let seenIndex = 0;
    let tickMs = 0;
    /** Beyond this place in the file, making it anew is worth a compaction. It is 0 during one. */
    let wornAt = 0;
    let toldFull = false;

    function open(): void {
      const stats = storage.getStats();
      const spareBytes = Math.min(stats.freeBytes - Format.LeftFreeBytes, options.sizeBytes || Infinity);
      if (!storage.read(SPOOL_FILE, 0, 1)) {
        if (spareBytes >= Format.BlockBytes) {
          storage.write(SPOOL_FILE, Flash.ErasedWord, 0, spareBytes - (spareBytes % Format.BlockBytes));
        } else if (options.sizeBytes === spareBytes || spareBytes + stats.trashBytes < Format.BlockBytes) {
          throw new Error("the spool needs 2108 bytes: raise sizeBytes or free some Storage");
        }
      }
      log = openLog(storage, platform);
      feedAt = log.doneAt_;
      fedHome = log.home_;
      wornAt =
        stats.freeBytes < Format.LeftFreeBytes / 4 ? 1 : Math.max(log.endAt_ / 4 - stats.trashBytes, 1);
      toldFull = false;
      savedIndex = 0;
      if (feedAt < log.writeAt_) spooling = true;
    }

    function renew(): void {
      wornAt = log.endAt_ = 0;
      storage.erase(SPOOL_FILE);
      // Compaction may move the program, so none of the program's functions may be running.
      setTimeout(storage.compact.bind(storage), 0);
      setTimeout(open, 0);
    }

    function emptyTail(): void {
      tail = { home_: 0, index_: nextIndex, count_: 0, records_: "" };
      tailMs = 0;
    }

    function beginSpooling(): void {
      spooling = true;
      uncopied = Infinity;
      fedIndex = nextIndex;
      emptyTail();
    }

    function save(page: Page): boolean {
      if (log.writeAt_ < log.endAt_) log.name_(log.home_, core.liveStream_);
      page.home_ = log.home_;
      const saved = log.save_(page);
      if (saved) savedIndex = page.index_ + page.count_;
      return saved;
    }

    function copyPage(): void {
      if (uncopied > outbox.held_()) {
        uncopied = outbox.held_();
        uncopiedIndex = core.firstIndex_;
      }
      if (!uncopied || log.writeAt_ >= log.endAt_) {
        uncopied = 0;
        return;
      }
      const bytes = outbox.read_(outbox.end_() - uncopied, Math.min(uncopied, Format.MaxRecordsBytes));
      if (KITELINE_FILES && fileRecordBytes(bytes, 0)) {
        uncopied -= fileRecordBytes(bytes, 0);
        return;
      }
      // Messages that came from flash and are still held need no second copy.
      const stored = savedIndex - uncopiedIndex;
      const page = cutPage(
        bytes,
        log.room_(),
        Math.min(stored > 0 ? stored : Infinity, Policy.CopiedMessages),
      );
      page.index_ = uncopiedIndex;
      if (stored <= 0) save(page);
      feedAt = log.writeAt_;
      uncopied -= page.records_.length;
      uncopiedIndex += page.count_;
    }

    function flush(): boolean {
      while (uncopied) copyPage();
      const flushed = !tail.records_ || save(tail);
      if (flushed) emptyTail();
      return flushed;
    }

    function queue(payload: string, isCounted?: boolean): boolean {
      // The outbox throws for a wrong size.
      if (!payload || payload.length > Limit.GdpBytes) outbox.send_(payload);
      if (!spooling) beginSpooling();
      const record = messageRecord(platform, payload);
      // A flush would have to finish the copying at once, so meanwhile the tail grows as far as it can.
      const room = uncopied ? Format.MaxRecordsBytes : log.room_();
      if (refused || (tail.records_.length + record.length > room && !flush())) {
        if (isCounted) return false;
        refusedToMs = now();
        if (!refused++) refusedFromMs = refusedToMs;
        return false;
      }
      tail.records_ += record;
      tail.count_++;
      nextIndex++;
      return true;
    }

    function feed(page: Page | StoredPage, records: string): boolean {
      if (page.home_ !== fedHome || page.index_ !== fedIndex) {
        if (outbox.held_() || log.doneAt_ < feedAt) return false;
        const isOld = page.home_ !== log.home_;
        // A boot that never met a ground is named after the session that first drains it.
        const name = isOld
          ? log.name_(
              page.home_,
              core.sessionName_ && platform.crc32_([core.sessionName_, page.home_].join()),
            )
          : 0;
        if (isOld && !name) return false;
        fedHome = page.home_;
        fedIndex = page.index_;
        core.startStream_(name, fedIndex);
      }
      const fed = outbox.append_(records);
      if (fed) fedIndex += page.count_;
      return fed;
    }

    /** `keepSaving`: the link has stalled, and flash has room. */
    function advance(keepSaving: boolean): void {
      if (refused && !tail.records_) {
        tail.records_ = refusedRecord(platform, refused, refusedFromMs, refusedToMs);
        refused = 0;
      }
      if (tail.records_) tailMs += tickMs;
      tail.home_ = log.home_;
      if (uncopied) copyPage();
      else if (feedAt < log.writeAt_) {
        unfed = unfed || log.load_(feedAt, log.writeAt_);
        if (!unfed.length_ || feed(unfed, log.records_(feedAt, unfed.length_))) {
          feedAt = unfed.next_;
          unfed = undefined;
        }
      } else if (!keepSaving && feed(tail, tail.records_)) {
        emptyTail();
        spooling = refused > 0;
      }
      if (tailMs >= Policy.FlushMs && !uncopied) flush();
      core.spooledBytes_ = log.writeAt_ - feedAt + tail.records_.length;
    }

    function retire(): void {
      undone = undone || log.load_(log.doneAt_, feedAt);
      // A page may end in a notice, which is surely released only with the message behind it.
      if (!undone.length_ || core.firstIndex_ > undone.index_ + undone.count_ || !outbox.held_()) {
        log.retire_(undone.next_);
        undone = undefined;
      }
    }

    function tick(): void {
      const isBoot = !tickMs;
      const full = log.writeAt_ >= log.endAt_;
      stalledMs = core.firstIndex_ === seenIndex && outbox.held_() ? stalledMs + tickMs : 0;
      seenIndex = core.firstIndex_;
      if (KITELINE_FILES && core.filler_ && now() < core.filler_.movesUntilMs_) stalledMs = 0;
      const keepSaving = stalledMs >= (options.spillAfterMs || Policy.SpillAfterMs) && !full;
      if (keepSaving && !spooling) {
        if (spool.onStall_) spool.onStall_();
        if (!spooling) beginSpooling();
      }
      const draining = !keepSaving && (spooling || log.doneAt_ < feedAt);
      tickMs = uncopied || draining ? Policy.BusyTickMs : Policy.IdleTickMs;
      setTimeout(tick, tickMs);
      if (!wornAt) return;
      if (log.doneAt_ < feedAt) retire();
      if (spooling) advance(keepSaving);
      else if (
        log.writeAt_ > wornAt &&
        log.doneAt_ === log.writeAt_ &&
        (options.mayCompact ? options.mayCompact() : isBoot)
      ) {
        renew();
      }
      if (full && wornAt && !toldFull) {
        toldFull = true;
        if (options.onFull) options.onFull();
      }
    }

    function nameInFlash(): void {
      if (savedIndex) log.name_(log.home_, core.liveStream_);
    }

    if (KITELINE_FILES && core.filler_) core.filler_.isHeld_ = () => spooling;
    // `kiteline pull` calls this on the console, so that a boot which has met no station keeps the name that it gives.
    global.KITELINE_NAME_BOOT = (name) => {
      name = core.liveStream_ = core.liveStream_ || name;
      nameInFlash();
      if (KITELINE_URGENT && core.urgent_) (core.urgent_.onSession_ as () => void)();
      return core.name_ + platform.words_([name, name >> 16, (name = now()), name >> 16]);
    };
    open();
    emptyTail();
    setTimeout(tick, 0);
    return {
      send_: (payload: string, isCounted?: boolean): boolean =>
        spooling || !outbox.send_(payload) ? queue(payload, isCounted) : ++nextIndex > 0,
      onSession_: nameInFlash,
    };
  };
  return spool;
}
