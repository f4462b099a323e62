/**
 * Puts a paper's protocol on the ether: framing, pacing and a retransmission timer for each message.
 *
 * The sweep's ether loses whole frames and nothing else, so a frame needs a length but no checksum.
 */
import type { EndpointOptions } from "../../shared/types.js";
import type { LinkEnd } from "../rig/index.js";
import { numberOf, payloadOf } from "./messages.js";
import { frameMs, HEADER_BYTES, type Setting } from "./setting.js";

/** What `number` and `extra` mean is the protocol's affair. */
interface Header {
  number: number;
  extra: number;
}

interface DataPacket extends Header {
  message: number;
}

interface SenderView {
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

/** Either end of a one-way flow of the sweep's numbered messages. An end that is offered none only receives. */
export class PaperEnd implements LinkEnd {
  private input: Buffer = Buffer.alloc(0);
  private readonly acks: Header[] = [];
  private offered = 0;
  private transmitted = 0;
  private readonly timeoutsMs = new Map<number, number>();
  private lineFreeMs = 0;
  /** When it next has reason to look for something to send. */
  private workMs = Infinity;

  constructor(
    private readonly policy: Policy,
    private readonly setting: Setting,
    private readonly options: EndpointOptions,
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
      this.take(frame, nowMs);
      this.workMs = nowMs;
    }
  }

  poll(nowMs: number): Uint8Array | undefined {
    if (nowMs < this.lineFreeMs) return undefined;
    const ack = this.acks.shift();
    if (ack) return this.send(nowMs, ack);
    const isDue = (message: number): boolean => (this.timeoutsMs.get(message) ?? nowMs) <= nowMs;
    const packet = this.offered > 0 ? this.policy.next({ nowMs, offered: this.offered, isDue }) : undefined;
    if (!packet) {
      const laterMs = [...this.timeoutsMs.values(), this.policy.wakeMs?.() ?? Infinity];
      this.workMs = Math.min(...laterMs.filter((atMs) => atMs > nowMs));
      return undefined;
    }
    const frame = this.send(nowMs, packet, payloadOf(packet.message, this.setting.packetBytes));
    this.timeoutsMs.set(packet.message, this.lineFreeMs + this.setting.timeoutMs);
    this.transmitted = Math.max(this.transmitted, packet.message + 1);
    return frame;
  }

  nextPollMs(): number {
    return Math.max(this.lineFreeMs, this.workMs);
  }

  private take(frame: Buffer, nowMs: number): void {
    const header = { number: frame.readUInt32BE(2), extra: frame.readUInt16BE(6) };
    const payload = frame.subarray(HEADER_BYTES);
    if (payload.length === 0) {
      this.policy.onAck(header, nowMs);
      const acknowledged = this.acknowledged();
      for (const message of this.timeoutsMs.keys())
        if (message < acknowledged) this.timeoutsMs.delete(message);
      return;
    }
    const { delivered, acks } = this.policy.onData({ ...header, message: numberOf(payload) }, nowMs);
    for (const message of delivered)
      this.options.onGdp?.(payloadOf(message, payload.length), { stream: 0, index: message });
    this.acks.push(...acks);
  }

  private send(nowMs: number, { number, extra }: Header, payload: Uint8Array = new Uint8Array()): Uint8Array {
    const frame = Buffer.alloc(HEADER_BYTES + payload.length);
    frame.writeUInt16BE(frame.length, 0);
    frame.writeUInt32BE(number, 2);
    frame.writeUInt16BE(extra, 6);
    frame.set(payload, HEADER_BYTES);
    this.lineFreeMs = nowMs + frameMs(payload.length, this.setting.baud);
    return frame;
  }
}
