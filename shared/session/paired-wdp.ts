/**
 * The ground's WDP in a session of two paths. Each path judges lateness by itself, and this keeps the order across them.
 *
 * - Up, the paths' stamps differ, so each message has its number in front, and its copy has the same.
 * - Down, every stamp is a reading of the aircraft's one clock.
 */

import { Stamp } from "../wdp/wdp-sender.js";
import type { GroundRadio } from "./ground-radio.js";
import { Health } from "./path-choice.js";

/** A spare carries a copy of a channel this often, so that a few may be lost within the gap that sticks allow. */
const COPY_MS = 100;
const STICK_GAP_MS = 450;

interface WdpPath {
  radio: GroundRadio | undefined;
  options: { paid: boolean };
  health(nowMs: number): Health;
  sendWdp(channel: number, payload: string): boolean;
}

export class PairedWdp {
  private readonly sent: { count: number; copiedMs: number }[] = [];
  private readonly heard: { radio: GroundRadio; clockMs: number }[] = [];

  send(channel: number, payload: string, used: WdpPath, spare: WdpPath, nowMs: number): boolean {
    this.sent[channel] ??= { count: 0, copiedMs: -Infinity };
    const sent = this.sent[channel];
    const count = ++sent.count;
    const numbered =
      String.fromCharCode(...[24, 16, 8, 0].map((shift) => (count >>> shift) & 0xff)) + payload;
    const taken = used.sendWdp(channel, numbered);
    const isDue = nowMs >= sent.copiedMs + COPY_MS && !spare.options.paid;
    const isCopied =
      used.health(nowMs) !== Health.Works ||
      (isDue && (spare.radio?.modes.access.service().stickGapMs ?? Infinity) <= STICK_GAP_MS);
    if (!isCopied) return taken;
    sent.copiedMs = nowMs;
    return spare.sendWdp(channel, numbered) || taken;
  }

  /** Whether the message that has just passed this radio's checks is newer than all before it on its channel. */
  isNewest(channel: number, radio: GroundRadio): boolean {
    const clockMs = radio.aircraft.originMs + radio.session.newestWdp_[channel];
    const last = this.heard[channel];
    // A stamp may run a little ahead of the clock, and by more on one path than on the other.
    if (last && last.radio !== radio && ((clockMs - last.clockMs) | 0) <= Stamp.MaxAheadMs) return false;
    this.heard[channel] = { radio, clockMs };
    return true;
  }
}
