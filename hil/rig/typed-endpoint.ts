import { Messenger, type MessengerOptions } from "../../host/mavlink/messenger.js";
import { Endpoint } from "../../shared/endpoint.js";
import type { EndpointOptions } from "../../shared/types.js";

const TICK_MS = 50;

/** A ground's endpoint that also reads an app's typed messages, as a station does, but in the rig's time. */
export class TypedEndpoint extends Endpoint {
  readonly messenger: Messenger;
  private receivedMs = 0;
  private tickDueMs = -Infinity;

  constructor(options: EndpointOptions, listener: Partial<Omit<MessengerOptions, "endpoint">>) {
    super({
      ...options,
      onGdp: (payload, id) => {
        options.onGdp?.(payload, id);
        this.messenger.handleGdp(payload, id, this.receivedMs);
      },
      onWdp: (channel, payload) => {
        options.onWdp?.(channel, payload);
        this.messenger.handleWdp(channel, payload, this.receivedMs);
      },
      onLoss: (report) => {
        options.onLoss?.(report);
        this.messenger.handleLoss(report, this.receivedMs);
      },
      onSession: (session) => {
        options.onSession?.(session);
        this.messenger.handleSession(session, this.receivedMs);
      },
    });
    this.messenger = new Messenger({
      wallMs: (nowMs) => nowMs,
      ...listener,
      endpoint: this,
      random: options.random,
    });
  }

  override receive(bytes: Uint8Array, nowMs: number, path?: number): void {
    this.receivedMs = nowMs;
    super.receive(bytes, nowMs, path);
  }

  override poll(nowMs: number, path?: number): Uint8Array | undefined {
    if (nowMs >= this.tickDueMs) {
      this.tickDueMs = nowMs + TICK_MS;
      this.messenger.tick(nowMs);
    }
    return super.poll(nowMs, path);
  }

  override nextPollMs(): number {
    return Math.min(this.tickDueMs, super.nextPollMs());
  }
}
