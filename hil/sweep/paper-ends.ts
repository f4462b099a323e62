/**
 * Puts a paper's protocol on the ether: framing, pacing and a retransmission timer for each message.
 *
 * The sweep's ether loses whole frames and nothing else, so a frame needs a length but no checksum.
 */
import { uartBytesPerSecond } from "../ether/index.js";
import type { LinkEnd } from "../rig/index.js";
import { numberOf, payloadOf } from "./messages.js";

/** Length (2 bytes), number (4) and extra (2). An acknowledgement is a header alone. */
export const HEADER_BYTES = 8;

/** What `number` and `extra` mean is the protocol's affair. */
export interface Header {
  number: number;
  extra: number;
}

export interface DataPacket extends Header {
  message: number;
}

export interface SenderView {
  nowMs: number;
  /** Messages below this have been offered. */
  offered: number;
  /** Whether a message has never been sent, or its timer has run out. */
  isDue(message: number): boolean;
}

/** A paper leaves open which enabled action to take, and when. A policy decides. */
export interface Policy {
  /** The line is free: what to send. */
  next(turn: SenderView): DataPacket | undefined;
  onAck(ack: Header, nowMs: number): void;
  /** The sender knows that every message below this has arrived. */
  acknowledged(): number;
  /** When a wait of the protocol's own ends. */
  wakeMs?(): number;
  /** The receiver's side. It shares no variable with the rest. */
  onData(packet: DataPacket, nowMs: number): { delivered: readonly number[]; acks: readonly Header[] };
}

export interface Framing {
  baud: number;
  packetBytes: number;
  /** Counted from the end of a frame's transmission. */
  timeoutMs: number;
}

function encode({ number, extra }: Header, payload: Uint8Array = new Uint8Array()): Uint8Array {
  const frame = Buffer.alloc(HEADER_BYTES + payload.length);
  frame.writeUInt16BE(frame.length, 0);
  frame.writeUInt32BE(number, 2);
  frame.writeUInt16BE(extra, 6);
  frame.set(payload, HEADER_BYTES);
  return frame;
}

/** Either end of a one-way flow of the sweep's numbered messages. An end that is offered none only receives. */
export class PaperEnd implements LinkEnd {
  private input: Buffer = Buffer.alloc(0);
  private acks: Uint8Array[] = [];
  private offered = 0;
  private transmitted = 0;
  private readonly timeoutsMs = new Map<number, number>();
  private lineFreeMs = 0;
  /** When it next has reason to look for something to send. */
  private workMs = Infinity;

  constructor(
    private readonly policy: Policy,
    private readonly framing: Framing,
    private readonly deliver: (payload: Uint8Array) => void,
  ) {}

  acknowledged(): number {
    return this.policy.acknowledged();
  }

  /** The papers' windows have no weak delivery to offer. */
  sendWdp(): boolean {
    return false;
  }

  /** Holds one message beyond those that have been sent. */
  sendGdp(_payload: Uint8Array, nowMs: number): boolean {
    if (this.offered > this.transmitted) return false;
    this.offered++;
    this.workMs = nowMs;
    return true;
  }

  receive(bytes: Uint8Array, nowMs: number): void {
    this.input = Buffer.concat([this.input, bytes]);
    while (this.input.length >= HEADER_BYTES && this.input.length >= this.input.readUInt16BE(0)) {
      const frame = this.input.subarray(0, this.input.readUInt16BE(0));
      this.input = this.input.subarray(frame.length);
      this.take(
        { number: frame.readUInt32BE(2), extra: frame.readUInt16BE(6) },
        frame.subarray(HEADER_BYTES),
        nowMs,
      );
      this.workMs = nowMs;
    }
  }

  poll(nowMs: number): Uint8Array | undefined {
    if (nowMs < this.lineFreeMs) return undefined;
    const ack = this.acks.shift();
    if (ack) return this.occupyLine(ack, nowMs);
    const isDue = (message: number): boolean => (this.timeoutsMs.get(message) ?? nowMs) <= nowMs;
    const packet = this.offered > 0 ? this.policy.next({ nowMs, offered: this.offered, isDue }) : undefined;
    if (!packet) {
      const laterMs = [...this.timeoutsMs.values(), this.policy.wakeMs?.() ?? Infinity];
      this.workMs = Math.min(...laterMs.filter((atMs) => atMs > nowMs));
      return undefined;
    }
    const frame = this.occupyLine(encode(packet, payloadOf(packet.message, this.framing.packetBytes)), nowMs);
    this.timeoutsMs.set(packet.message, this.lineFreeMs + this.framing.timeoutMs);
    this.transmitted = Math.max(this.transmitted, packet.message + 1);
    return frame;
  }

  nextPollMs(): number {
    return Math.max(this.lineFreeMs, this.workMs);
  }

  private take(header: Header, payload: Uint8Array, nowMs: number): void {
    if (payload.length === 0) {
      this.policy.onAck(header, nowMs);
      const acknowledged = this.acknowledged();
      for (const message of this.timeoutsMs.keys())
        if (message < acknowledged) this.timeoutsMs.delete(message);
      return;
    }
    const { delivered, acks } = this.policy.onData({ ...header, message: numberOf(payload) }, nowMs);
    for (const message of delivered) this.deliver(payloadOf(message, payload.length));
    this.acks.push(...acks.map((each) => encode(each)));
  }

  private occupyLine(frame: Uint8Array, nowMs: number): Uint8Array {
    this.lineFreeMs = nowMs + (1000 * frame.length) / uartBytesPerSecond(this.framing.baud);
    return frame;
  }
}
