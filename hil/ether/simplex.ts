import { type Random, seededRandom } from "../random.js";
import { ByteQueue } from "./byte-queue.js";
import { newCounters } from "./counters.js";
import { Noise } from "./noise.js";
import { Receiver } from "./receiver.js";
import { DEFAULT_DIRECTION, type Direction, type DirectionSettings } from "./settings.js";
import { Shuffler } from "./shuffler.js";
import { Transmitter } from "./transmitter.js";

/** Marks, above the byte's own bits, the last byte of a frame. */
const ENDS_FRAME = 0x100;

/**
 * A simplex channel: one direction of a radio. A byte passes, in this order: the sender's UART, frame faults, the radio's buffer, the
 * air, packet faults, noise, the delay, and the far UART.
 */
export class Simplex {
  settings = DEFAULT_DIRECTION;
  readonly counters = newCounters();
  readonly uart = new ByteQueue();
  readonly transmitter: Transmitter;
  readonly receiver: Receiver;
  private readonly frames: Shuffler;
  private readonly packets: Shuffler;
  private readonly noise: Noise;
  private uartFreeMs = 0;

  constructor(
    /** Whose settings it follows. */
    readonly direction: Direction,
    name: string,
    seed: number,
    private readonly byteMs: number,
    private readonly delimiter: number | undefined,
  ) {
    const { counters } = this;
    const random = (stage: string): Random => seededRandom(seed, `${name} ${stage}`);
    this.receiver = new Receiver(byteMs, random("jitter"), counters);
    this.noise = new Noise(random("noise"), counters, this.receiver);
    this.packets = new Shuffler("packets", random("packets"), counters, this.noise);
    this.transmitter = new Transmitter(byteMs, counters, this.packets);
    this.frames = new Shuffler("frames", random("frames"), counters, this.transmitter);
  }

  configure(settings: Readonly<DirectionSettings>, nowMs: number): void {
    for (const stage of [this, this.frames, this.packets, this.receiver]) stage.settings = settings;
    this.transmitter.configure(settings, nowMs);
    this.noise.configure(settings, nowMs);
  }

  /** `back` is the other direction, on which an echo returns. */
  write(bytes: Uint8Array, nowMs: number, back: Simplex): void {
    const { counters, delimiter } = this;
    counters.bytesWritten += bytes.length;
    this.uartFreeMs = Math.max(this.uartFreeMs, nowMs);
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at];
      const endsFrame = delimiter === undefined ? at === bytes.length - 1 : byte === delimiter;
      if (!this.uart.push(endsFrame ? byte | ENDS_FRAME : byte, this.uartFreeMs + this.byteMs)) {
        counters.bytesOverflowed += bytes.length - at;
        return;
      }
      this.uartFreeMs += this.byteMs;
      if (this.settings.echo) {
        back.receiver.arrive(byte, this.uartFreeMs);
        counters.bytesEchoed++;
      }
    }
  }

  cut(nowMs: number): void {
    this.uart.length = 0;
    this.uartFreeMs = nowMs;
  }

  /** Runs the stages before the air. */
  feedRadio(nowMs: number): void {
    const { uart, frames } = this;
    for (let atMs = uart.timeMs(0); atMs <= nowMs; atMs = uart.timeMs(0)) {
      const value = uart.shift();
      const endsFrame = (value & ENDS_FRAME) !== 0;
      if (endsFrame && frames.betweenUnits && this.delimiter !== undefined) {
        // A delimiter that opens a frame is not a frame of its own.
        frames.advance(atMs);
        this.transmitter.accept(value & 0xff, atMs);
        continue;
      }
      frames.push(value & 0xff, atMs);
      if (endsFrame) frames.endUnit();
    }
    frames.advance(nowMs);
  }

  /** A packet has crossed air that is shared. */
  hearPacket(bytes: readonly number[], atMs: number): void {
    for (const byte of bytes) this.packets.push(byte, atMs);
    this.packets.endUnit();
  }

  /** Runs the stages after the air. */
  settle(nowMs: number): void {
    this.transmitter.admit(nowMs);
    this.packets.advance(nowMs);
    this.noise.advance(nowMs);
  }

  /** When a stage other than the air next has work. */
  nextStageMs(chunkMs: number): number {
    const beforeMs = Math.min(this.uart.chunkEndMs(chunkMs), this.frames.nextMs());
    const afterMs = Math.min(this.packets.nextMs(), this.noise.nextJunkMs);
    return Math.min(beforeMs, afterMs, this.receiver.arrivals.chunkEndMs(chunkMs));
  }

  /** When to read next. `airOpensMs` is the soonest that the air could be this direction's. */
  nextMs(chunkMs: number, airOpensMs: number): number {
    const { arrivals } = this.receiver;
    // Nothing overtakes a byte that is already in flight.
    if (arrivals.length > 0) return arrivals.chunkEndMs(chunkMs);
    const readyMs = Math.min(this.uart.chunkEndMs(chunkMs), this.frames.nextMs(), this.transmitter.readyMs());
    const onAirMs = Math.min(Math.max(readyMs, airOpensMs), this.packets.nextMs(), this.noise.nextJunkMs);
    return onAirMs + this.settings.delayMs;
  }
}
