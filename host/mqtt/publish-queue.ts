/**
 * Sends entries over one connection, at QoS 1.
 *
 * - A live entry goes before any from the recording, and those never take more than half of the window.
 * - Nothing here outlives the connection. What was not acknowledged is still in the recording.
 */

import type { MqttClient } from "mqtt";
import type { EntryRange } from "./bookmark.js";

const MAX_IN_FLIGHT = 128;
/** More live entries than this wait in the recording instead. */
const MAX_LIVE_WAITING = 1000;

export interface Publication {
  topic: string;
  payload: string;
  retain?: boolean;
  /** Of the boot that the station was with. */
  stream?: number;
  /** It is read from the recording. */
  isLate?: true;
  /** Where to read a live entry again: in this recording or a later one. */
  place?: { path: string; position: EntryRange };
}

export class PublishQueue {
  private readonly live: Publication[] = [];
  private readonly late: Publication[] = [];
  private readonly inFlight = new Set<Publication>();

  /** `sender` goes with each message. One that the broker refuses ends the connection. */
  constructor(
    readonly client: MqttClient,
    private readonly sender: Record<string, string>,
    private readonly brokerWindow = MAX_IN_FLIGHT,
  ) {}

  get isFull(): boolean {
    return this.live.length >= MAX_LIVE_WAITING;
  }

  /** The live ones are oldest first. */
  get unacknowledged(): Publication[] {
    return [...this.inFlight, ...this.live, ...this.late];
  }

  send(message: Publication, more?: Partial<Publication>): void {
    const waiting = { ...message, ...more };
    (waiting.isLate ? this.late : this.live).push(waiting);
    this.pump();
  }

  private pump(): void {
    const { client, inFlight } = this;
    const windowSize = Math.min(MAX_IN_FLIGHT, this.brokerWindow);
    while (inFlight.size < windowSize && client.connected) {
      const next = this.live.shift() ?? (inFlight.size < windowSize / 2 ? this.late.shift() : undefined);
      if (!next) return;
      inFlight.add(next);
      const userProperties = { ...this.sender };
      if (next.stream !== undefined) userProperties.stream = `${next.stream}`;
      if (next.isLate) userProperties.late = "true";
      const options = { qos: 1, retain: next.retain, properties: { userProperties } } as const;
      client.publish(next.topic, next.payload, options, (error) => {
        if (error)
          return void client.emit("error", new Error(`${next.topic} was not taken: ${error.message}`));
        inFlight.delete(next);
        this.pump();
      });
    }
  }
}
