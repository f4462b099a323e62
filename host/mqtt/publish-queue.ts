/**
 * Sends entries over one connection, at QoS 1.
 *
 * - A live entry goes before any from the recording, and those never take more than half of the window.
 * - Nothing here outlives the connection. What was not acknowledged is still in the recording.
 */

import type { MqttClient } from "mqtt";

const MAX_IN_FLIGHT = 128;

export interface Publication {
  topic: string;
  payload: string;
  retain?: boolean;
  /** Of the boot that the station was with. */
  stream?: number;
}

/** Two stations may have one name, so each start of one has a random `run`. */
export type StationRun = Record<"station" | "run", string>;

interface Waiting extends Publication {
  isLate?: true;
  onTaken?(): void;
}

export class PublishQueue {
  private readonly windowSize: number;
  private readonly live: Waiting[] = [];
  private readonly late: Waiting[] = [];
  private inFlight = 0;

  /** `sender` goes with each message. `onRefused` is told why the broker did not take one. */
  constructor(
    private readonly client: MqttClient,
    private readonly sender: StationRun,
    brokerWindow: number | undefined,
    private readonly onRefused: (why: string) => void,
  ) {
    this.windowSize = Math.min(MAX_IN_FLIGHT, brokerWindow ?? MAX_IN_FLIGHT);
  }

  get liveCount(): number {
    return this.live.length;
  }

  get isEmpty(): boolean {
    return this.inFlight + this.live.length + this.late.length === 0;
  }

  sendLive(message: Publication, onTaken?: () => void): void {
    this.live.push({ ...message, onTaken });
    this.pump();
  }

  sendLate(message: Publication, onTaken: () => void): void {
    this.late.push({ ...message, isLate: true, onTaken });
    this.pump();
  }

  private pump(): void {
    while (this.inFlight < this.windowSize && this.client.connected) {
      const next = this.live.shift() ?? (this.inFlight < this.windowSize / 2 ? this.late.shift() : undefined);
      if (!next) return;
      this.inFlight++;
      const userProperties: Record<string, string> = { ...this.sender };
      if (next.stream !== undefined) userProperties.stream = `${next.stream}`;
      if (next.isLate) userProperties.late = "true";
      const options = { qos: 1, retain: next.retain, properties: { userProperties } } as const;
      this.client.publish(next.topic, next.payload, options, (error) => {
        if (error) return this.onRefused(`${next.topic} was not taken: ${error.message}`);
        this.inFlight--;
        next.onTaken?.();
        this.pump();
      });
    }
  }
}
