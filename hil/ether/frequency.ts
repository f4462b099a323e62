/**
 * Air that any number of radios share.
 *
 * - A packet starts once a packet's worth of bytes waits, or the UART has been idle for three byte times.
 * - Packets that overlap are lost to everyone.
 * - A radio misses every packet that touches its own sending, or the turn-round before and after that.
 * - A radio that listens before it talks cannot hear a packet that starts while it is turning round to send.
 */

import type { Random } from "../random.js";
import { airtimeMs } from "./airtime.js";
import { type DeafRadio, requireInRange } from "./settings.js";
import type { Simplex } from "./simplex.js";

const IDLE_BYTES = 3;
const DEFAULT_TURN_ROUND_MS = 1;

/** One radio: the first half of the simplex channel that it sends on, and the second half of the one that it hears. */
export interface Transceiver {
  sends: Simplex;
  hears: Simplex;
}

interface Packet {
  from: Transceiver;
  bytes: number[];
  startMs: number;
  endMs: number;
}

export class Frequency {
  private readonly radios: Transceiver[] = [];
  private readonly beforeMs: number;
  private readonly afterMs: number;
  /** Packets whose fate is open, the first to end first. */
  private readonly flying: Packet[] = [];
  /** Every packet that could still wreck another. */
  private recent: Packet[] = [];

  constructor(
    private readonly radio: DeafRadio,
    private readonly uartByteMs: number,
    private readonly random: Random,
  ) {
    this.beforeMs = radio.deafBeforeMs ?? DEFAULT_TURN_ROUND_MS;
    this.afterMs = radio.deafAfterMs ?? DEFAULT_TURN_ROUND_MS;
    requireInRange("deafBeforeMs", this.beforeMs, [0, 10_000]);
    requireInRange("deafAfterMs", this.afterMs, [0, 10_000]);
    requireInRange("listenMs", radio.listenMs ?? 0, [0, 10_000]);
  }

  add(radio: Transceiver): void {
    // A packet is handed over once its fate is known, and its first byte is in one byte time after it starts.
    radio.hears.receiver.extraDelayMs = this.uartByteMs - this.beforeMs;
    this.radios.push(radio);
  }

  /** When `advance` next has work, as far as the bytes that have reached the radios tell. */
  nextMs(): number {
    let atMs = this.landingMs();
    for (const radio of this.radios) atMs = Math.min(atMs, this.startMs(radio));
    return atMs;
  }

  advance(nowMs: number): void {
    for (;;) {
      let next: Transceiver | undefined;
      let atMs = this.landingMs();
      for (const radio of this.radios) {
        const radioMs = Math.min(radio.sends.transmitter.nextByteMs, this.startMs(radio));
        if (radioMs >= atMs) continue;
        next = radio;
        atMs = radioMs;
      }
      if (atMs > nowMs) return;
      if (!next) this.land(atMs);
      else if (next.sends.transmitter.nextByteMs === atMs) next.sends.transmitter.admit(atMs);
      else if (!this.backsOff(next, atMs)) this.launch(next, atMs);
    }
  }

  private startMs(radio: Transceiver): number {
    return radio.sends.transmitter.packetReadyMs(IDLE_BYTES * this.uartByteMs);
  }

  /** A radio that starts to send just after a packet has ended was already deaf for its end. */
  private landingMs(): number {
    return this.flying.length > 0 ? this.flying[0].endMs + this.beforeMs : Infinity;
  }

  /** Whether the radio hears another's packet as it makes ready to send at `startMs`. If so, it tries again later. */
  private backsOff(radio: Transceiver, startMs: number): boolean {
    const { listenMs } = this.radio;
    if (listenMs === undefined) return false;
    const heard = this.flying.findLast(
      (other) => other.from !== radio && other.startMs + this.beforeMs <= startMs,
    );
    if (heard) radio.sends.transmitter.occupyUntil(heard.endMs + this.beforeMs + this.random() * listenMs);
    return heard !== undefined;
  }

  private launch(from: Transceiver, startMs: number): void {
    const { transmitter, counters, settings } = from.sends;
    const { modulation = this.radio.modulation } = settings;
    const bytes = transmitter.takePacket();
    const packet = { from, bytes, startMs, endMs: startMs + airtimeMs(modulation, bytes.length) };
    transmitter.occupyUntil(packet.endMs);
    counters.airtimeMs += packet.endMs - startMs;
    const oldestMs = Math.min(startMs, ...this.flying.map((other) => other.startMs));
    this.recent = [...this.recent.filter((other) => other.endMs + this.afterMs > oldestMs), packet];
    this.flying.splice(this.flying.findLastIndex((other) => other.endMs <= packet.endMs) + 1, 0, packet);
  }

  private land(atMs: number): void {
    const packet = this.flying.shift() as Packet;
    for (const radio of this.radios) {
      if (radio === packet.from) continue;
      if (this.recent.some((other) => this.wrecks(other, packet, radio))) radio.hears.counters.collisions++;
      else radio.hears.hearPacket(packet.bytes, atMs);
    }
  }

  private wrecks(other: Packet, packet: Packet, hearer: Transceiver): boolean {
    const own = other.from === hearer;
    return (
      other.from !== packet.from &&
      other.startMs - (own ? this.beforeMs : 0) < packet.endMs &&
      other.endMs + (own ? this.afterMs : 0) > packet.startMs
    );
  }
}
