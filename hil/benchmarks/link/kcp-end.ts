import { createRequire } from "node:module";
import { crc32 } from "@foxglove/crc";
import type { EndpointOptions } from "../../../shared/types.js";
import type { LinkEnd } from "../../rig/index.js";
import { cobsDecode, cobsEncode } from "./cobs.js";

const KCP_HEADER_BYTES = 24;
const CRC_BYTES = 4;
const MAX_FRAME_BYTES = 2048;
const RECEIVE_WINDOW_SEGMENTS = 512;
/** KCP resends whether or not the line has room. Beyond this many waiting frames, it loses the newest. */
const MAX_QUEUED_FRAMES = 512;
/** Lengths from here up take two bytes. */
const LONG_LENGTH = 0x80;
const TICK_MS = 10;

interface Kcp {
  output(write: (datagram: Buffer) => void): void;
  input(datagram: Buffer): number;
  send(bytes: Buffer): number;
  recv(): Buffer | undefined;
  update(nowMs: number): void;
  flush(): void;
  waitsnd(): number;
  setmtu(bytes: number): number;
  wndsize(send: number, receive: number): number;
  nodelay(nodelay: number, intervalMs: number, resend: number, noCongestionControl: number): number;
}

export interface KcpTuning {
  mtuBytes: number;
  windowBytes: number;
  /** KCP's mode: 0 doubles its timeout at each resend; 1 and 2 back off more gently. */
  nodelay: number;
  intervalMs: number;
  /** How many later acknowledgements make it resend at once. */
  fastResend: number;
  /** The share of the link's true rate at which it is paced. */
  paceShare: number;
}

/** The C library, through the optional package `node-kcp`. */
function openKcp(): Kcp {
  const { KCP } = createRequire(import.meta.url)("node-kcp/index.js");
  return new KCP(1);
}

export function hasKcp(): boolean {
  try {
    return Boolean(openKcp());
  } catch {
    return false;
  }
}

/**
 * KCP made fit for a serial radio, as favourably as we know how.
 *
 * Datagrams get a CRC-32 and COBS. Messages are packed into full segments, which are handed to KCP only
 * when the line is free, so that no queue inflates its round trip. It is told the air's true rate.
 * Commands go round KCP as bare frames, ahead of its own, and are told apart by an inverted CRC.
 */
export class KcpEnd implements LinkEnd {
  private readonly kcp = openKcp();
  private readonly segmentBytes: number;
  private readonly windowSegments: number;
  private readonly byteMs: number;
  private readonly queue: Uint8Array[] = [];
  private command: Uint8Array | undefined;
  private unsent: Buffer = Buffer.alloc(0);
  private unread: Buffer = Buffer.alloc(0);
  private readonly frame = new Uint8Array(MAX_FRAME_BYTES);
  private frameLength = 0;
  private lineFreeMs = 0;
  private nextTickMs = 0;
  /** KCP sent nothing for the last segment that it was given: its window is shut. */
  private blocked = false;

  constructor(
    tuning: KcpTuning,
    bytesPerSecond: number,
    private readonly options: EndpointOptions,
  ) {
    this.segmentBytes = tuning.mtuBytes - KCP_HEADER_BYTES;
    this.windowSegments = Math.ceil(tuning.windowBytes / this.segmentBytes);
    this.byteMs = 1000 / (bytesPerSecond * tuning.paceShare);
    this.kcp.setmtu(tuning.mtuBytes);
    this.kcp.wndsize(this.windowSegments, RECEIVE_WINDOW_SEGMENTS);
    this.kcp.nodelay(tuning.nodelay, tuning.intervalMs, tuning.fastResend, 1);
    this.kcp.output((datagram) => {
      if (this.queue.length < MAX_QUEUED_FRAMES) this.queue.push(seal(datagram, crc32(datagram)));
    });
  }

  sendWdp(channel: number, payload: Uint8Array): boolean {
    const body = Buffer.concat([Buffer.of(channel), payload]);
    this.command = seal(body, ~crc32(body));
    return true;
  }

  sendGdp(payload: Uint8Array): boolean {
    if (this.unsent.length >= this.segmentBytes) return false;
    const { length } = payload;
    const header =
      length < LONG_LENGTH ? Buffer.of(length) : Buffer.of(LONG_LENGTH | (length >> 8), length & 0xff);
    this.unsent = Buffer.concat([this.unsent, header, payload]);
    return true;
  }

  receive(bytes: Uint8Array, nowMs: number): void {
    for (const byte of bytes) {
      if (byte === 0) {
        this.open(this.frame.subarray(0, this.frameLength), nowMs);
        this.frameLength = 0;
      } else if (this.frameLength < MAX_FRAME_BYTES) {
        this.frame[this.frameLength++] = byte;
      }
    }
  }

  poll(nowMs: number): Uint8Array | undefined {
    this.kcp.update(nowMs);
    if (nowMs >= this.nextTickMs) this.nextTickMs = nowMs + TICK_MS;
    if (nowMs < this.lineFreeMs) return undefined;
    if (!this.command && this.queue.length === 0 && this.hasSegment()) this.feed();
    const frame = this.command ?? this.queue.shift();
    this.command = undefined;
    if (frame) this.lineFreeMs = nowMs + frame.length * this.byteMs;
    return frame;
  }

  nextPollMs(): number {
    const ready = this.command || this.queue.length > 0 || this.hasSegment();
    return ready ? Math.min(this.lineFreeMs, this.nextTickMs) : this.nextTickMs;
  }

  private hasSegment(): boolean {
    return this.unsent.length > 0 && !this.blocked;
  }

  private feed(): void {
    if (this.kcp.waitsnd() < this.windowSegments) {
      this.kcp.send(this.unsent.subarray(0, this.segmentBytes));
      this.unsent = this.unsent.subarray(this.segmentBytes);
      this.kcp.flush();
    }
    this.blocked = this.queue.length === 0;
  }

  private open(frame: Uint8Array, nowMs: number): void {
    const bytes = cobsDecode(frame);
    if (!bytes || bytes.length <= CRC_BYTES) return;
    const body = bytes.subarray(0, -CRC_BYTES);
    const difference = crc32(body) ^ bytes.readInt32LE(body.length);
    if (difference === ~0) this.options.onWdp?.(body[0], body.subarray(1));
    if (difference !== 0) return;
    this.kcp.update(nowMs);
    this.kcp.input(body);
    if (this.blocked) {
      const queued = this.queue.length;
      this.kcp.flush();
      this.blocked = this.queue.length === queued && this.kcp.waitsnd() >= this.windowSegments;
    }
    for (let segment = this.kcp.recv(); segment; segment = this.kcp.recv()) this.unpack(segment);
  }

  private unpack(segment: Buffer): void {
    let bytes = Buffer.concat([this.unread, segment]);
    while (bytes.length > 1) {
      const start = bytes[0] < LONG_LENGTH ? 1 : 2;
      const end = start + (start === 1 ? bytes[0] : ((bytes[0] - LONG_LENGTH) << 8) | bytes[1]);
      if (end > bytes.length) break;
      // KCP's messages have no identity.
      this.options.onGdp?.(bytes.subarray(start, end), { stream: 0, index: 0 });
      bytes = bytes.subarray(end);
    }
    this.unread = bytes;
  }
}

function seal(body: Buffer, check: number): Uint8Array {
  const bytes = Buffer.allocUnsafe(body.length + CRC_BYTES);
  body.copy(bytes);
  bytes.writeInt32LE(check | 0, body.length);
  return cobsEncode(bytes);
}
