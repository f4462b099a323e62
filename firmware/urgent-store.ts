/**
 * Keeps urgent messages through a reboot, in one Storage file that is written from the front to the back.
 *
 * - The file's undelivered records are those of earlier boots, and then the first that this boot holds.
 * - A record's stream is in flash before the record can be sent after a reboot.
 * - What a power cut tore is stepped over, a word at a time. The file is made anew only while all in it is delivered.
 * - It never compacts Storage. It uses up the free room until the spool does.
 */

import { UrgentFile as File, Flash } from "../shared/gdp/spool-format.js";
import { recordBytes, Urgent } from "../shared/gdp/urgent-format.js";
import type { UrgentSender } from "../shared/gdp/urgent-sender.js";
import { downMsOf } from "../shared/link/session.js";
import { Wire } from "../shared/link/wire.js";
import type { Platform } from "../shared/platform.js";
import type { AircraftCore } from "../shared/session/aircraft-core.js";
import type { EspruinoStorage } from "./espruino.js";
import { inRam } from "./in-ram.js";

declare function require(name: "Storage"): EspruinoStorage & { getStats(): { freeBytes: number } };

const enum Policy {
  LeastBytes = 128,
  /** The spool compacts Storage once under a kilobyte is free. */
  LeftFreeBytes = 896,
  /** A message that has been held this long is saved. */
  SaveMs = 1000,
}

export function storeUrgent(
  urgent: UrgentSender,
  core: AircraftCore,
  platform: Platform,
  now: () => number,
): void {
  const storage = require("Storage");
  const send = urgent.send_;
  const session = core.link_.session_;
  /** The first undelivered record, this boot's first, the place of the next, and the end of the file. */
  let doneAt = 0;
  let ownAt = 0;
  let writeAt: number = File.FirstAt;
  let endAt = 0;
  /** The held bytes that are in the file, and those that are or are due to be at the next tick. */
  let savedBytes = 0;
  let agedBytes = 0;
  let isLoaded = false;
  let isTicking = false;

  const read = (at: number, size: number): string => storage.read(File.Name, at, size) || "";
  const word = (value: number): string => platform.words_([value, value >> 16]);
  const isErased = (at: number): boolean => read(at, 4) === Flash.ErasedWord;
  const sizeAt = (at: number): number => recordBytes(read(at + File.StreamAt, Urgent.HeaderBytes));
  const spanOf = (size: number): number => File.StreamAt + ((size + 3) & -4) + Wire.CrcBytes;

  const isWhole = (at: number): boolean =>
    platform.crc32_(read(at + File.IndexAt, spanOf(sizeAt(at) || Urgent.HeaderBytes) - File.IndexAt)) ===
    Wire.CrcResidue;

  function nextAfter(at: number): number {
    at += spanOf(sizeAt(at));
    while (at < ownAt && !isWhole(at)) at += 4;
    return at;
  }

  /** Flash that refuses a write counts as full. */
  function write(at: number, bytes: string, fileBytes?: number): boolean {
    try {
      if (storage.write(File.Name, bytes, at, fileBytes)) return true;
    } catch (_refused) {}
    endAt = 0;
    return false;
  }

  function renew(): void {
    const size = Math.min(File.MostBytes, storage.getStats().freeBytes - Policy.LeftFreeBytes) & -4;
    if (size < Policy.LeastBytes || size <= endAt - writeAt) return;
    storage.erase(File.Name);
    doneAt = ownAt = writeAt = File.FirstAt;
    endAt = size;
    write(0, Flash.ErasedWord, size);
  }

  function save(untilBytes: number): void {
    while (savedBytes < untilBytes) {
      const size = recordBytes(urgent.held_.substr(savedBytes, Urgent.HeaderBytes));
      const body =
        urgent.held_.substr(savedBytes + Urgent.IndexAt, size - Urgent.IndexAt) +
        Flash.ErasedWord.substr(0, -size & 3);
      if (doneAt === writeAt && writeAt + Math.max(spanOf(size), endAt / 2) > endAt) renew();
      // The stream comes first, so that no whole record has half of one.
      if (
        writeAt + spanOf(size) > endAt ||
        (core.liveStream_ && !write(writeAt + File.StreamAt, word(core.liveStream_))) ||
        !write(writeAt + File.IndexAt, body + word(platform.crc32_(body)))
      ) {
        urgent.isUnsaved_ = true;
        return;
      }
      writeAt += spanOf(size);
      savedBytes += size;
    }
  }

  /** It runs twice in `SaveMs`, and saves what was held already the time before. */
  function tick(): void {
    save(agedBytes);
    agedBytes = urgent.held_.length;
    if ((isTicking = savedBytes < agedBytes)) setTimeout(tick, Policy.SaveMs / 2);
  }

  urgent.onRelease_ = (bytes) => {
    agedBytes = Math.max(agedBytes - bytes, 0);
    while (bytes > 0 && savedBytes) {
      const size = sizeAt(doneAt);
      write(doneAt, word(0));
      doneAt = nextAfter(doneAt);
      savedBytes -= size;
      bytes -= size;
    }
  };

  urgent.onSession_ = () => {
    if (isLoaded) return;
    isLoaded = true;
    let earlier = "";
    let name = 0;
    for (let at = doneAt; at < writeAt; at = nextAfter(at)) {
      // A boot that never met a ground is named after the session that first drains it.
      if (!name || read(at + File.IndexAt, 4) === word(0))
        name = platform.crc32_([core.liveStream_, "urgent", at].join());
      if (isErased(at + File.StreamAt)) write(at + File.StreamAt, word(at < ownAt ? name : core.liveStream_));
      if (at < ownAt) earlier += inRam(read(at + File.StreamAt, sizeAt(at)));
    }
    urgent.held_ = earlier + urgent.held_;
    savedBytes += earlier.length;
    agedBytes += earlier.length;
  };

  for (;;) {
    if (isWhole(writeAt)) {
      if (!doneAt && isErased(writeAt)) doneAt = writeAt;
      writeAt += spanOf(sizeAt(writeAt));
    } else {
      const rest = read(writeAt, File.MostBytes);
      endAt = writeAt + rest.length;
      if (rest === Flash.ErasedWord.repeat(rest.length / 4)) break;
      writeAt += 4;
    }
  }
  ownAt = writeAt;
  doneAt = doneAt || writeAt;
  if (doneAt === writeAt && writeAt >= endAt / 2) renew();

  urgent.send_ = (payload) => {
    if (!send(payload)) return false;
    if (now() > session.heardMs_ + downMsOf(session)) save(urgent.held_.length);
    if (!isTicking) tick();
    return true;
  };
}
