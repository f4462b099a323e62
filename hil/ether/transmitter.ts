import { ByteQueue } from "./byte-queue.js";
import type { DirectionCounters } from "./counters.js";
import { DEFAULT_DIRECTION, type DirectionSettings } from "./settings.js";
import type { ByteSink, Shuffler } from "./shuffler.js";

/** A MAVLink frame's bytes beside its payload, by its start byte. */
const MAVLINK_OVERHEAD_BYTES: Readonly<Record<number, number>> = { 254: 8, 253: 12 };
/** SiK does not wait for a frame that could not fit its largest packet. */
const SIK_MAX_PACKET_BYTES = 252;

/** The sending radio: a buffer that drops when full, drained onto the air in packets. */
export class Transmitter implements ByteSink {
  private settings = DEFAULT_DIRECTION;
  private readonly buffer = new ByteQueue();
  /** Bytes on their way in. They are admitted in step with the sending, so that the buffer's level is exact. */
  private readonly inlet = new ByteQueue();
  private airFreeMs = 0;
  private lastByteMs = 0;
  private packetFill = 0;
  /** What remains of a supposed MAVLink frame, within which start bytes mean nothing. */
  private mavlinkBytesLeft = 0;

  constructor(
    private readonly uartByteMs: number,
    private readonly counters: DirectionCounters,
    private readonly packets: Shuffler,
  ) {}

  get airByteMs(): number {
    return 1000 / this.settings.airBytesPerSecond;
  }

  /** When the next byte reaches the buffer. */
  get nextByteMs(): number {
    return this.inlet.timeMs(0);
  }

  accept(byte: number, atMs: number): void {
    if (!this.inlet.push(byte, atMs)) this.counters.bytesOverflowed++;
  }

  /** Moves the bytes that have come by `atMs` into the buffer. */
  admit(atMs: number): void {
    const { inlet, buffer, counters } = this;
    for (let cameMs = inlet.timeMs(0); cameMs <= atMs; cameMs = inlet.timeMs(0)) {
      const byte = inlet.shift();
      this.lastByteMs = cameMs;
      if (buffer.length >= this.settings.bufferBytes) counters.bytesOverflowed++;
      else buffer.push(byte, cameMs);
    }
    if (buffer.length > counters.peakBufferBytes) counters.peakBufferBytes = buffer.length;
  }

  /** The soonest that a byte could go, given the air to itself. */
  readyMs(): number {
    if (this.settings.held) return Infinity;
    if (this.buffer.length === 0) return Math.max(this.airFreeMs, this.inlet.timeMs(0));
    const wantedBytes = this.mavlinkFrameBytes();
    if (wantedBytes <= this.buffer.length)
      return Math.max(this.airFreeMs, this.buffer.timeMs(Math.max(0, wantedBytes - 1)));
    const givesUpMs = this.buffer.timeMs(0) + wantedBytes * this.uartByteMs;
    return Math.max(
      this.airFreeMs,
      Math.min(givesUpMs, this.inlet.timeMs(wantedBytes - this.buffer.length - 1)),
    );
  }

  /** How many bytes must go together next: a supposed MAVLink frame is not split across turns. */
  nextRunBytes(): number {
    return Math.max(1, Math.min(this.mavlinkFrameBytes(), this.buffer.length));
  }

  /** Sends one byte at `atMs` if one is ready by then. */
  sendAt(atMs: number): boolean {
    this.admit(atMs);
    if (this.buffer.length === 0 || this.readyMs() > atMs) return false;
    if (this.settings.mavlinkFraming)
      this.mavlinkBytesLeft = (this.mavlinkBytesLeft || this.nextRunBytes()) - 1;
    this.radiate(this.buffer.shift(), atMs);
    return true;
  }

  endPacket(): void {
    this.packetFill = 0;
    this.packets.endUnit();
  }

  /** Full duplex: sends all that is ready by `nowMs`. */
  sendUntil(nowMs: number): void {
    // Air of unlimited rate needs no buffer, however many bytes come at once.
    const unbuffered = this.airByteMs === 0 && !this.settings.mavlinkFraming;
    for (let atMs = this.readyMs(); atMs <= nowMs; atMs = this.readyMs()) {
      if (unbuffered && this.buffer.length === 0) this.radiate(this.inlet.shift(), atMs);
      else this.sendAt(atMs);
    }
  }

  /** For a radio that sends whole packets: when the next starts, unless a byte comes within `idleMs` of the last. */
  packetReadyMs(idleMs: number): number {
    if (this.settings.held || this.buffer.length === 0) return Infinity;
    const fullMs = this.buffer.timeMs(this.settings.packetBytes - 1);
    return Math.max(this.airFreeMs, Math.min(fullMs, this.lastByteMs + idleMs));
  }

  takePacket(): number[] {
    const length = Math.min(this.buffer.length, this.settings.packetBytes);
    const bytes: number[] = [];
    while (bytes.length < length) bytes.push(this.buffer.shift());
    return bytes;
  }

  occupyUntil(atMs: number): void {
    this.airFreeMs = atMs;
  }

  configure(settings: Readonly<DirectionSettings>, nowMs: number): void {
    this.settings = settings;
    // A released buffer drains from now, not from when its bytes came.
    this.airFreeMs = Math.max(this.airFreeMs, nowMs);
  }

  private radiate(byte: number, atMs: number): void {
    this.packets.push(byte, atMs);
    if (++this.packetFill >= this.settings.packetBytes) this.endPacket();
    this.airFreeMs = atMs + this.airByteMs;
  }

  /** The length of the MAVLink frame that the radio believes to start the buffer, or 0. */
  private mavlinkFrameBytes(): number {
    if (!this.settings.mavlinkFraming || this.mavlinkBytesLeft > 0 || this.buffer.length === 0) return 0;
    const overheadBytes = MAVLINK_OVERHEAD_BYTES[this.buffer.peek(0)];
    if (overheadBytes === undefined) return 0;
    // It waits first for the second byte, which gives the length.
    const frameBytes = this.buffer.length > 1 ? overheadBytes + this.buffer.peek(1) : 2;
    return frameBytes > SIK_MAX_PACKET_BYTES ? 0 : frameBytes;
  }
}
