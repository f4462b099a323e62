/**
 * While a backlog waits, sends the newest sample of each message ahead of it, as bulletins.
 *
 * - The messages take turns. An unchanged one is repeated every few rounds, since a bulletin may be lost.
 * - It takes a fixed share of what the line carries, so it needs no rate. When the link returns it may run ahead.
 * - An app that is not behind pays one look a second.
 */

import { downMsOf } from "../../shared/link/session.js";
import { Bulletin, Limit, Size, Tag } from "../../shared/messages/wire.js";
import type { AircraftCore } from "../../shared/session/aircraft-core.js";
import type { TwoPathCore } from "../../shared/two-path-aircraft.js";
import type { EspruinoUtilities } from "../espruino.js";
import type { Bulletins } from "./bulletins.js";
import type { Newest } from "./stream.js";

declare const E: EspruinoUtilities;

const enum Pace {
  /** The app is behind when a message takes longer than this, and so many turns, to be released. */
  LagMs = 1000,
  LagTurns = 3,
  TickMs = 1000,
  SendMs = 250,
  /** One byte in so many, with the frame around the samples. */
  Share = 14,
  FrameBytes = 14,
  RepeatRounds = 4,
  /** Looking at this many messages keeps a handler short. */
  MostLooks = 12,
}

export interface Present {
  /** Whether this session's station has asked for it. */
  isWanted_: boolean;
  isBehind_: boolean;
  newest_: Newest[];
  /** Once a second. */
  tick_(): void;
}

export function createPresent(core: AircraftCore, bulletins: Bulletins, newest: Newest[]): Present {
  const outbox = core.outbox_;
  /** An end that the outbox had, how long its release has been awaited, and how long that of the one before took. */
  let mark = 0;
  let waitedMs = 0;
  let lagMs = 0;
  let isSending = false;
  let heardMs = 0;
  let lineBytes = 0;
  let credit = 0;
  let turn = 0;
  /** Of the samples that have gone in these rounds. */
  let checksums: number[] = [];

  function nextBulletin(): string | undefined {
    let samples = "";
    for (let looks = Math.min(newest.length, Pace.MostLooks); looks--; turn++) {
      const at = turn % newest.length;
      const kept = newest[at];
      const sample = typeof kept === "function" ? kept() : kept;
      if (!(turn % (Pace.RepeatRounds * newest.length))) checksums = [];
      if (!sample || sample.length > Limit.PresentBytes || E.CRC32(sample) === checksums[at]) continue;
      if (samples.length + sample.length > Limit.PresentBytes) break;
      checksums[at] = E.CRC32(sample);
      // On Espruino, `sample[0]` would turn all that it is joined to into UTF-8.
      samples +=
        String.fromCharCode(sample.length - Size.Head, sample.charCodeAt(0)) + sample.substr(Size.Head);
    }
    if (!samples) return undefined;
    credit -= samples.length + Pace.FrameBytes;
    return String.fromCharCode(Tag.Command, Bulletin.PresentSlot) + samples;
  }

  function send(): void {
    if (!(isSending = present.isBehind_)) return;
    setTimeout(send, Pace.SendMs);
    const session = core.link_.session_;
    const used = (core as Partial<TwoPathCore>).used_ || core.link_;
    const sentBytes = used.line_.bytesSent_();
    credit = Math.min(credit + Math.abs(sentBytes - lineBytes) / Pace.Share, Limit.WdpPayloadBytes);
    lineBytes = sentBytes;
    if (!present.isWanted_ || session.heardMs_ > heardMs + downMsOf(session)) {
      credit = Limit.WdpPayloadBytes;
      checksums = [];
    }
    heardMs = session.heardMs_;
    if (credit > 0 && present.isWanted_ && used.session_.ready_) bulletins.post_(Bulletin.AheadKey);
  }

  bulletins.present_ = nextBulletin;
  const present: Present = {
    isWanted_: false,
    isBehind_: false,
    newest_: newest,
    tick_(): void {
      // A new session numbers the outbox anew.
      if (outbox.base_ < mark && mark <= outbox.end_() && outbox.held_()) waitedMs += Pace.TickMs;
      else {
        lagMs = waitedMs;
        waitedMs = 0;
        mark = outbox.end_();
      }
      present.isBehind_ =
        core.spooledBytes_ > 0 ||
        (lagMs > waitedMs ? lagMs : waitedMs) > Pace.LagMs + Pace.LagTurns * core.link_.session_.turnMs_;
      if (present.isBehind_ && !isSending) send();
    },
  };
  return present;
}
