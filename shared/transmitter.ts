/**
 * Puts frames on the line: escaped, paced, and in pieces that fit a board's UART queue.
 *
 * - The line is never asked for more than the set rate, plus `leadMs`.
 * - A WDP frame waits for one piece at most: it interrupts any other frame.
 * - While anything else waits, WDP takes at most three quarters of the line.
 */

import type { Driver } from "./platform.js";
import type { WdpSender } from "./wdp-sender.js";
import { WireText } from "./wire.js";

const enum Pacing {
  /** On a slow line pieces shrink to this much of its time, but no further than the least size. */
  PieceMs = 30,
  MinPieceBytes = 12,
  /** WDP may run this far ahead of its share. */
  WdpBurstMs = 60,
  WdpTimeFactor = 1.333,
}

export interface LineOptions {
  baud_: number;
  /** The most frame bytes in one write. Escapes come on top. */
  pieceBytes_: number;
  /** How long before the line falls idle the next piece is written, to cover a late timer. */
  leadMs_: number;
  avoid_?: (bytes: string) => string;
}

/** Supplies the frames other than WDP's. */
export interface FrameSource {
  /** The next sealed frame, or the time at which to ask again. */
  nextFrame_(nowMs: number): string | number;
}

export interface Transmitter {
  /** Writes at most one piece, and returns the time of the next call. */
  pump_(nowMs: number): number;
  /** Says that there may be something new to send. */
  wake_(): void;
  /** Returns the milliseconds a byte now takes. The UART's rate is the most. */
  setRate_(bytesPerSecond: number): number;
  /** Abandons the frame in progress. */
  reset_(): void;
  bytesSent_(): number;
}

export function createTransmitter(
  driver: Driver,
  options: LineOptions,
  wdp: WdpSender,
  source: FrameSource,
): Transmitter {
  let frame = "";
  let at = 0;
  let pieceBytes = 0;
  /** What goes before the next piece: a delimiter or an interrupt. */
  let prefix = "";
  let frameBytes = 0;
  /** When the line will have room for the next piece. */
  let readyMs = -Infinity;
  let byteMs = 0;
  let bytesSent = 0;
  const write = driver.write_;
  const leadMs = options.leadMs_;
  const avoid = options.avoid_;
  const waiting = wdp.waiting_;
  let sendingWdp = false;
  /** The rest of the frame that WDP interrupted. */
  let paused = "";
  /** From this time on WDP is within its share. */
  let wdpTurnMs = -Infinity;
  let asleep = false;

  function begin(next: string, isWdp: boolean): void {
    frame = next;
    frameBytes = next.length;
    at = 0;
    sendingWdp = isWdp;
  }

  function beginWdp(nowMs: number): void {
    const next = wdp.take_(nowMs);
    if (next) {
      if (frame) paused = frame.substr(at);
      if (paused) prefix = WireText.Interrupt;
      begin(next, true);
      if (wdpTurnMs <= nowMs) {
        wdpTurnMs =
          Math.max(wdpTurnMs, nowMs - Pacing.WdpBurstMs) + frameBytes * byteMs * Pacing.WdpTimeFactor;
      }
    }
  }

  /** Picks the frame to go on with. Without one, returns when to look again. */
  function choose(nowMs: number): number {
    if (waiting.length && wdpTurnMs <= nowMs && !(frame && sendingWdp)) beginWdp(nowMs);
    if (frame) return 0;
    const next = paused || source.nextFrame_(nowMs);
    paused = "";
    if (typeof next === "string") {
      begin(next, false);
      return 0;
    }
    if (waiting.length) beginWdp(nowMs);
    asleep = !frame;
    // Noise may come while the line is idle: a delimiter keeps it out of the next frame.
    prefix = WireText.Delimiter;
    return next;
  }

  function pump(nowMs: number): number {
    if (nowMs < readyMs) return readyMs;
    if (!frame || waiting.length) {
      asleep = false;
      const dueMs = choose(nowMs);
      if (asleep) return dueMs;
    }
    let piece = frame
      .substr(at, pieceBytes)
      .replaceAll(WireText.Escape, WireText.EscapedEscape)
      .replaceAll(WireText.Delimiter, WireText.EscapedDelimiter);
    if (avoid) piece = avoid(piece);
    if (prefix) {
      piece = prefix + piece;
      prefix = "";
    }
    at += pieceBytes;
    if (at >= frameBytes) {
      piece += WireText.Delimiter;
      frame = "";
    }
    write(piece);
    const size = piece.length;
    bytesSent += size;
    if (readyMs < nowMs - leadMs) readyMs = nowMs - leadMs;
    readyMs += size * byteMs;
    return readyMs;
  }

  function setRate(bytesPerSecond: number): number {
    byteMs = 1000 / Math.min(bytesPerSecond, options.baud_ / 10);
    pieceBytes = Math.min(options.pieceBytes_, Math.max(Pacing.MinPieceBytes, (Pacing.PieceMs / byteMs) | 0));
    return byteMs;
  }

  function reset(): void {
    frame = paused = "";
    prefix = WireText.Delimiter;
    setRate(Infinity);
  }

  reset();
  return {
    pump_: pump,
    wake_(): void {
      if (asleep) {
        asleep = false;
        driver.wake_();
      }
    },
    setRate_: setRate,
    reset_: reset,
    bytesSent_: (): number => bytesSent,
  };
}
