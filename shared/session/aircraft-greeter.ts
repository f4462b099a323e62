/**
 * The aircraft's half of the handshake: call, answer, open.
 *
 * - A session opens only on the aircraft's present nonce, which then changes. So no recorded or delayed
 *   greeting opens one, and none disturbs the session that runs.
 * - The nonce depends on the boot count, on the call and on when it came, as random numbers may repeat.
 */

import type { Check } from "../link/check.js";
import { FrameType, Layout, Timing } from "../link/wire.js";
import type { Platform } from "../platform.js";
import type { LinkProblem } from "../types.js";
import { createGreetings } from "./greeting.js";

const enum Greeter {
  /** Answers are at least this long apart, plus the time of so many bytes without and within a session. */
  GapMs = 50,
  GapBytes = 100,
  SessionGapBytes = 600,
  /** Without a session the aircraft announces itself this often. */
  BeaconMs = 1000,
  SlowMs = 750,
}

export interface GreeterOptions {
  check_: Check;

  random_(): number;
  bootCount_?: number;
}

export interface AircraftGreeter {
  /** Returns what is wrong with the frame, if anything. */
  hear_(frame: string, nowMs: number): LinkProblem | undefined;
  /** The answer to send, or when to ask again. */
  nextFrame_(nowMs: number, inSession: boolean, byteMs: number): string | number;
}

export function createAircraftGreeter(
  platform: Platform,
  options: GreeterOptions,
  /** The answer's fields after the nonces, the origin and the stamp. */
  describe: () => number[],
  open: (nonces: string, originMs: number, floorMs: number, doubtMs: number) => void,
): AircraftGreeter {
  const greetings = createGreetings(platform, options.check_, true);
  const noNonce = platform.words_([0, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
  let nonce = "";
  let originMs = 0;
  let opened = 0;
  let declined = false;
  /** The nonce and time of the call that waits for its answer. */
  let caller = "";
  let answeredMs = -Infinity;
  let beaconMs = -Infinity;

  function makeNonce(call: string, nowMs: number): void {
    const boot = options.bootCount_ === undefined ? options.random_() * 0x100000000 : options.bootCount_;
    const mix = platform.crc32_(call + options.random_() + nowMs);
    nonce = platform.words_([boot, boot >> 16, mix, mix >> 16, opened]);
    originMs = Math.floor(nowMs);
  }

  return {
    hear_(frame: string, nowMs: number): LinkProblem | undefined {
      const problem = greetings.judge_(frame);
      if (problem === "noise" || problem === "echo") return problem;
      if (frame.charCodeAt(0) === FrameType.Call) {
        // Even a caller with another key or version is answered, so that it can say what is wrong.
        if (!problem || !caller)
          caller = (frame + noNonce).slice(Layout.GroundNonce, Layout.AircraftNonce + 2);
        if (!nonce) makeNonce(frame, nowMs);
      } else if (!problem && nonce && frame.slice(Layout.AircraftNonce, Layout.NonceEnd) === nonce) {
        const word = (at: number): number => frame.charCodeAt(at) + frame.charCodeAt(at + 1) * 256;
        const stamp = word(Layout.NonceEnd);
        const roundTripMs = Math.max(0, nowMs - originMs - word(Layout.NonceEnd + 2) - stamp) % 0x10000;
        nonce = caller = "";
        opened++;
        // A slow handshake gives a poor measure of the least delay. Only a second one shows that the link is slow.
        declined = !declined && roundTripMs > Greeter.SlowMs;
        if (!declined)
          open(
            frame.slice(Layout.GroundNonce, Layout.NonceEnd),
            originMs,
            nowMs - stamp * Timing.Drift,
            roundTripMs,
          );
      }
      return problem;
    },
    nextFrame_(nowMs: number, inSession: boolean, byteMs: number): string | number {
      if (inSession && !caller) return Infinity;
      // In a session, a flood of calls must leave the line to the session.
      const dueMs = caller
        ? answeredMs + (inSession ? Greeter.SessionGapBytes : Greeter.GapBytes) * byteMs
        : beaconMs;
      if (nowMs < dueMs) return dueMs;
      if (caller) answeredMs = nowMs + Greeter.GapMs;
      beaconMs = nowMs + Greeter.BeaconMs + Greeter.GapBytes * byteMs;
      const nonces = caller ? caller.slice(0, -2) + nonce + caller.slice(-2) : noNonce;
      const stamp = nowMs - originMs;
      caller = "";
      return greetings.seal_(
        FrameType.Answer,
        nonces + platform.words_([originMs, originMs >> 16, stamp, stamp >> 16].concat(describe())),
      );
    },
  };
}
