/**
 * Puts frames on the line: escaped, paced, and in pieces that fit a board's UART queue.
 *
 * - The line is never asked for more than the set rate, plus `leadMs`.
 * - A WDP frame waits for one piece at most: it interrupts any other frame.
 * - While anything else waits, WDP takes at most three quarters of the line.
 * - While the ends take turns, WDP frames begin only within the bytes that the turn allows them.
 * - The next frame is made while the last piece is leaving, so a slow processor does not idle the line.
 */

import type { Driver, Platform } from "../platform.js";
import { Airtime, type Budget } from "./duty-cycle.js";
import { WireText } from "./wire.js";

const enum Pacing {
  /** On a slow line pieces shrink to this much of its time, but no further than the least size. */
  PieceMs = 30,
  MinPieceBytes = 12,
  /** What escapes and delimiters may add to the largest piece. */
  ExtraBytes = 4,
  /** WDP may run this far ahead of its share. */
  WdpBurstMs = 60,
  WdpTimeFactor = 1.333,
}

export interface LineOptions {
  baud_: number;
  /** The most frame bytes in one write. Up to four more may come of escapes and delimiters. */
  pieceBytes_: number;
  /** How long before the line falls idle work on the next piece begins. */
  leadMs_: number;
  avoid_?: (bytes: string) => string;
  budget_?: Budget;
}

export interface WdpSource {
  /** The channels that hold a message, longest waiting first. */
  waiting_: number[];
  /** The next sealed frame, or "" if all that waited is too old. */
  take_(nowMs: number): string;
}

/** Supplies the frames other than WDP's. */
export interface FrameSource {
  /** The sealed frame to send at `atMs`, which may be a piece's time ahead, or the time at which to ask again. */
  nextFrame_(atMs: number, byteMs: number): string | number;
}

export interface Transmitter {
  /** Writes at most one piece, and returns how long to wait before the next call, unless woken. */
  pump_(): number;
  /** Says that there may be something new to send. */
  wake_(): void;
  /** Returns the milliseconds a byte now takes. The UART's rate is the most. */
  setRate_(bytesPerSecond: number): number;
  /** Abandons the frame in progress. */
  reset_(): void;
  bytesSent_(): number;
  /** WDP frames may begin while `bytesSent_` is below this. Infinity after a reset. */
  wdpLimit_: number;
  /** The WDP channels that hold a message. */
  waiting_: number[];
  /** The strength of the parity on new frames; 0 after a reset. */
  parity_: number;
  /**
   * Set by a source that knows, as it gives a frame, when to be asked for the next unless woken; else 0. Asking costs a
   * board a fifth of what a frame does.
   */
  restMs_: number;
}

export function createTransmitter(
  driver: Driver,
  options: LineOptions,
  wdp: WdpSource,
  source: FrameSource,
  platform: Platform,
): Transmitter {
  // In order of use: the board searches a scope from its first variable.
  let frame = "";
  let at = 0;
  let pieceBytes = 0;
  /** When the line will have sent all that was written. */
  let freeMs = -Infinity;
  let byteMs = 0;
  let bytesSent = 0;
  let frameBytes = 0;
  /** There is more to do than to write the frame's next piece. */
  let attention = true;
  /** Whether `waiting` holds any: an array's length costs a board as much as three comparisons. */
  let hasWdp = false;
  const escapePiece = platform.escape_ || escapeSlowly;
  const protect = platform.protect_;
  const now = driver.now_;
  const write = options.budget_ ? options.budget_.meter_(driver, options.baud_) : driver.write_;
  const leadMs = options.leadMs_;
  const maxWriteBytes = options.pieceBytes_ + Pacing.ExtraBytes;
  const avoid = options.avoid_;
  const waiting = wdp.waiting_;
  let maxPieceBytes = 0;
  let sendingWdp = false;
  /** The rest of the frame that WDP interrupted. */
  let paused = "";
  /** From this time on WDP is within its share. */
  let wdpTurnMs = -Infinity;
  let asleep = false;
  /** When the source wants to be asked again. */
  let dueMs = 0;
  /** What goes before the next frame. Noise may come while the line is idle: a delimiter keeps it out. */
  let prefix = "";

  function pump(): number {
    if (attention) {
      const waitMs = choose(now());
      if (waitMs) return waitMs;
    }
    let piece = escapePiece(frame, at * 256 + pieceBytes);
    if (avoid) piece = avoid(piece);
    if (prefix) piece = prefix + piece;
    const size = piece.length;
    if (size > maxWriteBytes) return shorten(size);
    write(piece);
    const nowMs = now();
    prefix = "";
    bytesSent += size;
    freeMs = (freeMs > nowMs ? freeMs : nowMs) + size * byteMs;
    return (at += pieceBytes) < frameBytes ? freeMs - nowMs - leadMs : finish(nowMs);
  }

  /** The kernel's twin. */
  function escapeSlowly(): string {
    return (
      frame
        .substr(at, pieceBytes)
        .replaceAll(WireText.Escape, WireText.EscapedEscape)
        .replaceAll(WireText.Delimiter, WireText.EscapedDelimiter) +
      (at + pieceBytes < frameBytes ? "" : WireText.Delimiter)
    );
  }

  /** Escapes have made the piece too long for the queue. */
  function shorten(size: number): number {
    pieceBytes = ((pieceBytes * options.pieceBytes_) / size) | 0;
    return pump();
  }

  function finish(nowMs: number): number {
    frame = "";
    dueMs = line.restMs_;
    line.restMs_ = 0;
    if (dueMs && !hasWdp && !paused) asleep = attention = true;
    else {
      attention = hasWdp || !beginOther(freeMs);
      nowMs = now();
    }
    return (asleep && dueMs > freeMs ? dueMs : freeMs - leadMs) - nowMs;
  }

  function begin(next: string): void {
    frameBytes = pieceBytes = (frame = next).length;
    at = 0;
    // Even pieces: a short one would be gone before the next is made.
    if (frameBytes > maxPieceBytes)
      pieceBytes = (frameBytes / (((frameBytes - 1) / maxPieceBytes + 1) | 0) + 0.999) | 0;
  }

  function beginOther(atMs: number): boolean {
    const next = paused || source.nextFrame_(atMs, byteMs);
    if ((asleep = typeof next !== "string")) dueMs = next as number;
    // The rest of a paused frame has its parity already.
    else begin(line.parity_ && !paused && protect ? protect(next as string, line.parity_) : (next as string));
    paused = "";
    sendingWdp = false;
    return !asleep;
  }

  function beginWdp(nowMs: number): void {
    const next = bytesSent < line.wdpLimit_ && wdp.take_(nowMs);
    hasWdp = waiting.length > 0;
    if (!next) return;
    if (frame) paused = frame.substr(at);
    if (paused) prefix = WireText.Interrupt;
    begin(line.parity_ && protect ? protect(next, line.parity_) : next);
    sendingWdp = true;
    asleep = false;
    if (wdpTurnMs <= nowMs) {
      wdpTurnMs = Math.max(wdpTurnMs, nowMs - Pacing.WdpBurstMs) + frameBytes * byteMs * Pacing.WdpTimeFactor;
    }
  }

  /** Picks the frame to go on with, and returns 0; or else how long to wait. */
  function choose(nowMs: number): number {
    asleep = false;
    if (nowMs < freeMs - leadMs) return freeMs - leadMs - nowMs;
    if (nowMs > freeMs && !frame && !paused) prefix = WireText.Delimiter;
    if (hasWdp) {
      if (wdpTurnMs <= nowMs && !(frame && sendingWdp)) beginWdp(nowMs);
    }
    if (!frame && !beginOther(nowMs > freeMs ? nowMs : freeMs)) {
      if (hasWdp) beginWdp(nowMs);
      if (!frame) return dueMs > nowMs ? dueMs - nowMs : 1;
    }
    attention = hasWdp;
    return 0;
  }

  function setRate(bytesPerSecond: number): number {
    byteMs = 1000 / Math.min(bytesPerSecond, options.baud_ / 10);
    maxPieceBytes = Math.min(
      options.budget_ ? Airtime.PieceBytes : options.pieceBytes_,
      Math.max(Pacing.MinPieceBytes, (Pacing.PieceMs / byteMs) | 0),
    );
    return byteMs;
  }

  function reset(): void {
    frame = paused = "";
    prefix = WireText.Delimiter;
    attention = true;
    line.wdpLimit_ = Infinity;
    line.parity_ = 0;
    setRate(Infinity);
  }

  const line: Transmitter = {
    parity_: 0,
    restMs_: 0,
    wdpLimit_: 0,
    waiting_: waiting,
    pump_: options.budget_ ? options.budget_.gate_(pump) : pump,
    wake_(): void {
      attention = true;
      hasWdp = waiting.length > 0;
      line.restMs_ = 0;
      if (asleep) {
        asleep = false;
        driver.wake_();
      }
    },
    setRate_: setRate,
    reset_: reset,
    bytesSent_: (): number => bytesSent,
  };
  reset();
  return line;
}
