/**
 * Commands from a broker.
 *
 * - One runs only if it is new, for this station and its aircraft, not retained and not expired.
 * - Its id is on disk before it is sent, so that no restart lets it run twice.
 * - Each that has an id gets one outcome, unless it is a repeat or part of a flood. Those are counted.
 */

import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { IPublishPacket, MqttClient } from "mqtt";
import { z } from "zod";
import { RateLimit } from "../console/server/rate-limit.js";
import {
  checked,
  commandRequest,
  confirmedMessage,
  MAX_REQUEST_BYTES,
  parseJson,
} from "../console/server/requests.js";
import { errorCode, errorText } from "../errors.js";
import type { Station } from "../station/station.js";
import { replaceFile } from "./bookmark.js";
import type { Publisher } from "./publisher.js";
import { RefusalCounter } from "./refusals.js";
import { COMMAND, ROOT } from "./topics.js";

const COMMANDS_PER_SECOND = 10;
const MAX_EXPIRY_MS = 60_000;
/** More than can come before the first of them has expired. */
const REMEMBERED_IDS = 1000;

const idShape = z.object({ id: z.string().min(1).max(64), station: z.string().optional() });
const commandShape = commandRequest
  .pick({ name: true, values: true, confirm: true })
  .extend({ ...idShape.shape, expiresMs: z.number() });

export class BrokerCommands {
  private readonly limit = new RateLimit(COMMANDS_PER_SECOND);
  private readonly refusals = new RefusalCounter((text) => this.warn(text));
  private readonly idsPath: string;
  private ids: string[] = [];
  private subscribed: { client: MqttClient; topic: string } | undefined;
  /** Commands run in the order in which they came. */
  private lastJob: Promise<void> = Promise.resolve();

  constructor(
    private readonly station: Station,
    private readonly name: string,
    private readonly publisher: () => Publisher,
  ) {
    this.idsPath = join(dirname(station.recordingPath), `mqtt-commands-${name}.json`);
    try {
      this.ids = z.array(z.string()).parse(JSON.parse(readFileSync(this.idsPath, "utf8")));
    } catch (error) {
      if (errorCode(error) === "ENOENT") return;
      const cure = "wait a minute, so that all have expired, and delete it";
      throw new Error(`cannot read which commands have run from ${this.idsPath}; ${cure}`);
    }
  }

  /** Listens on this aircraft's topic, and on no other. */
  follow(client: MqttClient, aircraft: string): void {
    const topic = `${ROOT}/${aircraft}/${COMMAND}`;
    if (this.subscribed?.client === client) client.unsubscribe(this.subscribed.topic);
    else
      client.on("message", (_topic, _payload, packet) => {
        const cause = this.receive(packet);
        if (cause) this.refusals.count(cause);
      });
    this.subscribed = { client, topic };
    // Without `rap` the broker hides that a message was retained from those who are already subscribed.
    client.subscribe(topic, { qos: 1, rap: true }, (error) => {
      if (error && client.connected) this.warn(`No commands from ${topic}: ${errorText(error)}`);
    });
  }

  async close(): Promise<void> {
    this.subscribed = undefined;
    await this.lastJob;
    this.refusals.close();
  }

  /** Returns why the message gets no outcome, if it gets none. */
  private receive({ topic, payload, retain }: IPublishPacket): string | undefined {
    // An empty message is how a retained one is cleared.
    if (payload.length === 0 || !this.subscribed) return undefined;
    if (payload.length > MAX_REQUEST_BYTES) return "oversized";
    let body: unknown;
    let id: string;
    try {
      body = parseJson(Buffer.from(payload));
      const addressed = checked(idShape, body);
      if ((addressed.station ?? this.name) !== this.name) return undefined;
      id = addressed.id;
    } catch {
      return "malformed";
    }
    if (this.ids.includes(id)) return "repeated";
    if (!this.limit.allows("everyone")) return "flooding";
    this.ids = [...this.ids.slice(1 - REMEMBERED_IDS), id];
    this.lastJob = this.lastJob
      .then(() => this.run(topic, body, retain))
      .catch((error) => this.answer(topic, id, "refused", errorText(error)));
    return undefined;
  }

  /** Throws why it is refused. */
  private async run(topic: string, body: unknown, isRetained: boolean): Promise<void> {
    await replaceFile(this.idsPath, JSON.stringify(this.ids)).catch((error) => {
      throw new Error(`the station cannot note that it ran: ${errorText(error)}`);
    });
    if (isRetained) throw new Error("a retained command never runs");
    const { id, name, values, expiresMs, confirm } = checked(commandShape, body);
    const expiryMs = Math.floor(expiresMs - Date.now());
    if (expiryMs < 1)
      return this.answer(topic, id, "expired", "it came after its expiresMs; check both clocks");
    if (expiryMs > MAX_EXPIRY_MS)
      throw new Error(`expiresMs is over ${MAX_EXPIRY_MS / 1000} s ahead; check both clocks`);
    if (topic !== `${ROOT}/${this.publisher().aircraft}/${COMMAND}`)
      throw new Error("the station is no longer with that aircraft");
    confirmedMessage(this.station, name, confirm);
    this.station.sendCommand(name, values, { expiryMs, requestId: id });
  }

  private answer(topic: string, requestId: string, outcome: "refused" | "expired", reason: string): void {
    this.refusals.count(outcome === "expired" ? "expired" : "invalid");
    const timeMs = this.station.nowMs();
    const payload = JSON.stringify({
      kind: "outcome",
      timeMs,
      requestId,
      outcome,
      reason,
      station: this.name,
    });
    this.publisher().sendNow({ topic: `${topic.slice(0, -COMMAND.length)}outcomes`, payload });
  }

  private warn(text: string): void {
    this.station.note("warning", "broker-refused", text);
  }
}
