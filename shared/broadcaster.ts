/**
 * An aircraft that may never hear a station. It opens a session with itself, and sends each message once.
 *
 * - Every data frame holds whole records behind a marker, so a listener that loses one frame loses no other.
 * - A record is released as soon as a frame holds it.
 * - Nothing that arrives is read, so nothing measures the air. It keeps to the rate that it is given, or to a low one.
 * - No ground makes its streams distinct, so either `random_` or `bootCount_` must differ at every boot.
 */

import { epochOf } from "./gdp/sequence.js";
import { assumedAirRate, createPace } from "./link/duty-cycle.js";
import { seal, sessionNameOf } from "./link/session.js";
import { BeaconFlag, Domain, RecordHeader, Sequence, Timing } from "./link/wire.js";
import type { Driver, Platform } from "./platform.js";
import {
  type AircraftCore,
  type AircraftOptions,
  beaconOf,
  createAircraftCore,
  markerOf,
} from "./session/aircraft-core.js";
import { createLink } from "./session/link.js";

const enum Broadcast {
  /** A frame takes records up to this size, or one longer record. Nobody resends, so frames are short. */
  FrameBytes = 96,
  /** The least time between part-filled frames. */
  PackMs = 80,
  /**
   * The air may be little faster than the app. So beacons are about this many of the app's
   * bytes apart, within these times, and take at most a tenth of a duty cycle's bytes a minute.
   */
  BeaconBytes = 600,
  BeaconMs = 3000,
  IdleBeaconMs = 15000,
  BeaconBudget = 60000000,
}

export function createBroadcaster(
  platform: Platform,
  driver: Driver,
  options: AircraftOptions,
): AircraftCore {
  const leastCycleMs = Math.max(
    Broadcast.BeaconMs,
    (Broadcast.BeaconBytes * 10000) / options.baud_,
    options.budget_ ? Broadcast.BeaconBudget / options.budget_.bytesPerMinute_ : 0,
  );
  let cycleMs = 0;
  let beaconBase = 0;
  let beaconMs = -Infinity;
  let frameMs = -Infinity;

  function open(nowMs: number): void {
    const salt = options.check_.sign_(
      Domain.Handshake + [options.bootCount_, options.random_(), options.random_(), nowMs, core.name_].join(),
    );
    // Stamps must start above 0.
    link.start_(Domain.Downlink + salt, "", Math.floor(nowMs) - 1, 0);
    core.sessionName_ = sessionNameOf(platform, salt);
    core.liveStream_ = core.liveStream_ || core.sessionName_;
    outbox.rewind_("");
    beaconMs = nowMs;
    options.onSession_();
  }

  function cut(): string {
    const start = outbox.base_;
    const low = start % Sequence.Space;
    const head = markerOf(platform, core) + platform.chr_(low >> 8, low);
    const heldBytes = outbox.end_() - start;
    let size = 0;
    while (size < heldBytes) {
      const header = outbox.read_(start + size, 2);
      const first = header.charCodeAt(0);
      const recordBytes =
        first && first < RecordHeader.Long
          ? first + 1
          : 2 + header.charCodeAt(1) + (first && (first - RecordHeader.Long) * 256 + RecordHeader.Long);
      if (size && size + recordBytes > Broadcast.FrameBytes) break;
      size += recordBytes;
      if (first) core.firstIndex_++;
    }
    const frame = seal(link.session_, epochOf(platform, start), head + outbox.read_(start, size));
    outbox.base_ += size;
    return frame;
  }

  function nextFrame(nowMs: number): string | number {
    if (!core.sessionName_ || nowMs - link.session_.originMs_ > Timing.SessionMs) open(driver.now_());
    if (nowMs >= beaconMs) {
      const paceMs = (cycleMs * Broadcast.BeaconBytes) / (outbox.base_ - beaconBase + 1);
      cycleMs = Math.max(leastCycleMs, Math.min(paceMs, 2 * cycleMs, Broadcast.IdleBeaconMs));
      beaconBase = outbox.base_;
      // Two broadcasters that drift into step must not stay there.
      beaconMs = nowMs + cycleMs * (0.8 + options.random_() / 5);
      return beaconOf(platform, core, nowMs, cycleMs, BeaconFlag.Broadcast);
    }
    const heldBytes = outbox.end_() - outbox.base_;
    const packing = heldBytes < Broadcast.FrameBytes && !outbox.full_;
    const dueMs = frameMs + Math.max(options.frameGapMs_, packing ? Broadcast.PackMs : 0);
    if (heldBytes && nowMs >= dueMs) {
      frameMs = nowMs;
      return cut();
    }
    outbox.watch_(outbox.base_ + (heldBytes ? Broadcast.FrameBytes : 1));
    return heldBytes ? Math.min(dueMs, beaconMs) : beaconMs;
  }

  const ignore = (): number => 0;
  options.budget_ = createPace(options.airBytesPerSecond_ ?? assumedAirRate(options.baud_), options.budget_);
  const link = createLink(platform, driver, options, 0, {
    nextFrame_: nextFrame,
    onControl_: ignore,
    onData_: ignore,
    onOther_: ignore,
    expected_: ignore,
  });
  const core = createAircraftCore(platform, link, options);
  const outbox = core.outbox_;
  link.receive_ = ignore;
  return core;
}
