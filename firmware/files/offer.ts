/**
 * Puts offered files into the air that telemetry leaves. They are notices in the GDP stream, and so have no identity.
 *
 * - A piece is made only as a frame is cut, to fill it. So a new sample waits behind one short piece at most.
 * - Nothing is added while half of the backlog is taken, or while a spool is at work.
 * - It rests after each frame for several times what that took, so that a fast radio leaves the app its processor.
 */

import { Files } from "../../shared/gdp/file-format.js";
import type { GdpSender } from "../../shared/gdp/gdp-sender.js";
import type { Platform } from "../../shared/platform.js";
import type { AircraftCore } from "../../shared/session/aircraft-core.js";
import type { Filler } from "../../shared/session/aircraft-session.js";
import type { TwoPathCore } from "../../shared/two-path-aircraft.js";
import { createFileServer, type FileServer } from "./server.js";
import type { Offer } from "./sources.js";

declare const KITELINE_BROADCAST: boolean;
declare const global: { KITELINE_FILE_STEP?: (request: string) => string };

const enum Piece {
  /** What its record adds. */
  OverheadBytes = 10,
  LeastBytes = 32,
  MostBytes = 247,
  /** A frame arrives only whole, so a longer one would hold up the samples at its front. */
  MostFrameBytes = 256,
  /** This fills one of a broadcast's frames. */
  BroadcastBytes = 86,
}

const enum Pace {
  /** Between the steps that list or hash, which wait while this much is unsent, and between looks at a file that is held up. */
  StepMs = 10,
  StepUnsentBytes = 96,
  LookMs = 50,
  /** What the backlog may stand still for, beyond a turn, before a spool begins to count. */
  StillMs = 250,
  RestFactor = 5,
  CableSteps = 8,
}

export interface OfferedFiles {
  /** Of a broadcast: sends an offered file once. False while another is being sent. A listener adds up its repeats. */
  send(name: string): boolean;
  /** Returns what takes the place of `onGdp`, which gets all but the requests for files. */
  open_(
    core: AircraftCore,
    platform: Platform,
    now: () => number,
    capacityBytes: number,
    onGdp?: (payload: string) => void,
  ): (payload: string) => void;
}

/** For the `files` of `startApp` or `openLink`. */
export function offerFiles(offer: Offer): OfferedFiles {
  const files: OfferedFiles = {
    send(): boolean {
      throw new Error("only a broadcast sends files unasked, once its link has them");
    },
    open_(core, platform, now, capacityBytes, onGdp) {
      const outbox = core.outbox_;
      const server = createFileServer(platform, offer);
      const mostHeldBytes = Math.max(0, capacityBytes / 2 - Piece.OverheadBytes - Piece.MostBytes);
      let cable: FileServer;
      let sender: GdpSender | undefined;
      let isTicking: unknown;
      let seenBase = 0;
      let restedMs = 0;
      const turnMs = (): number => ((core as Partial<TwoPathCore>).used_ || core.link_).session_.turnMs_;

      /** Takes a step, unless so many bytes are unsent. */
      function fill(unsentBytes: number): unknown {
        const lack = (sender ? sender.sent_ : outbox.base_) + unsentBytes - outbox.end_();
        if (lack <= 0 || outbox.held_() > mostHeldBytes || filler.isHeld_()) return false;
        const record = server.step_(
          KITELINE_BROADCAST
            ? Piece.BroadcastBytes
            : Math.max(Piece.LeastBytes, Math.min(lack - Piece.OverheadBytes, Piece.MostBytes)),
        );
        return record && outbox.append_(record);
      }

      function tick(): void {
        if (outbox.base_ !== seenBase) filler.movesUntilMs_ = now() + turnMs() + Pace.StillMs;
        seenBase = outbox.base_;
        const isSending = server.isSending_();
        if (now() >= restedMs) fill(isSending ? 1 : Pace.StepUnsentBytes);
        if ((isTicking = server.isBusy_())) setTimeout(tick, isSending ? Pace.LookMs : Pace.StepMs);
      }

      function wake(): true {
        if (!isTicking) setTimeout(tick, 0);
        return (isTicking = true);
      }

      const filler: Filler = {
        movesUntilMs_: 0,
        isHeld_: () => false,
        begin_(gdp: GdpSender): void {
          const nextFrame = gdp.nextFrame_;
          sender = gdp;
          server.fetch_("", 0);
          gdp.nextFrame_ = (nowMs: number): string | number => {
            if (nowMs < restedMs || !server.isSending_()) return nextFrame(nowMs);
            const startMs = now();
            const frameBytes = gdp.frameBytes_;
            gdp.frameBytes_ = Math.min(frameBytes, Piece.MostFrameBytes);
            // A byte beyond the frame keeps a turn going.
            while (fill(gdp.frameBytes_ + (turnMs() ? 1 : 0)));
            const frame = nextFrame(nowMs);
            gdp.frameBytes_ = frameBytes;
            if (typeof frame === "string") restedMs = startMs + (1 + Pace.RestFactor) * (now() - startMs);
            return frame;
          };
        },
      };
      core.filler_ = filler;
      if (KITELINE_BROADCAST) {
        files.send = (name) => {
          if (server.isBusy_()) return false;
          server.fetch_(name, 0);
          return wake();
        };
      }
      // `kiteline pull` calls this on the console.
      global.KITELINE_FILE_STEP = (request) => {
        let record = "";
        cable = cable || createFileServer(platform, offer);
        if (request) cable.take_(request);
        for (let step = 0; step < Pace.CableSteps && !record; step++) record = cable.step_(Piece.MostBytes);
        return core.name_ + record;
      };
      return (payload) => {
        if (payload.startsWith(Files.RequestPrefix)) {
          server.take_(payload);
          wake();
        } else if (onGdp) onGdp(payload);
      };
    },
  };
  return files;
}
