/**
 * Follows every aircraft at a broker.
 *
 * - The broker keeps what comes while the fleet is away, and is told that a message was taken only once its
 *   recording is synced. So a fleet that is killed loses nothing.
 * - No message, whatever it holds, touches an aircraft other than that of its topic.
 */

import { mkdir } from "node:fs/promises";
import { resolve } from "node:path";
import type { MqttClient } from "mqtt";
import { errorText } from "../errors.js";
import { Connection } from "../mqtt/connection.js";
import type { Broker } from "../mqtt/options.js";
import { Refusals } from "../mqtt/refusals.js";
import { defaultName, ROOT } from "../mqtt/topics.js";
import { Aircraft } from "./aircraft.js";
import { Gate } from "./gate.js";
import type { FleetOverview } from "./protocol.js";
import { type Published, readMessage } from "./published.js";

const COMMIT_EVERY_MS = 500;
/** Messages that the broker may send before their recordings are synced. */
const WINDOW = 20_000;
const SESSION_SECONDS = 7 * 24 * 3600;

export interface FleetOptions {
  broker: Broker;
  /** Holds a recording for each aircraft. */
  folder: string;
  maxAircraft: number;
  /** Names its session at the broker. */
  name?: string;
  onNotice(text: string): void;
}

export class Fleet {
  /** By topic level. */
  readonly aircraft = new Map<string, Aircraft>();
  private readonly unopenable = new Set<string>();
  private readonly refusals: Refusals;
  private readonly connection: Connection;
  private readonly startMs = Date.now() - performance.now();
  private gate: Gate | undefined;
  private brokerProblem: string | undefined = "connecting";
  private opening: Promise<void> | undefined;
  private committing: Promise<void> | undefined;
  private readonly timer: NodeJS.Timeout;
  private closed = false;

  static async open(options: FleetOptions): Promise<Fleet> {
    await mkdir(options.folder, { recursive: true }).catch((error) => {
      throw new Error(
        `cannot make the folder ${options.folder}: ${errorText(error)}; name another with --folder`,
      );
    });
    return new Fleet(options);
  }

  private constructor(private readonly options: FleetOptions) {
    const { broker, folder, name = defaultName(resolve(folder)), onNotice } = options;
    this.refusals = new Refusals(onNotice);
    this.timer = setInterval(() => this.commit(), COMMIT_EVERY_MS);
    this.connection = new Connection({
      broker,
      client: {
        clientId: `kiteline-fleet-${name}`,
        clean: false,
        properties: { sessionExpiryInterval: SESSION_SECONDS, receiveMaximum: WINDOW },
      },
      wrap: (socket) => {
        this.gate = new Gate(socket);
        return this.gate;
      },
      onClient: (client) => {
        client.handleMessage = ({ topic, payload }, done) => this.receive(topic, payload as Buffer, done);
      },
      onUp: (client) => this.subscribe(client),
      onDown: (why) => {
        this.brokerProblem = why;
        onNotice(`No broker at ${broker.label}: ${why}`);
      },
    });
  }

  /** Unix milliseconds that never go back. */
  readonly nowMs = (): number => Math.round(this.startMs + performance.now());

  overview(): FleetOverview {
    return {
      nowMs: this.nowMs(),
      broker: { address: this.options.broker.label, problem: this.brokerProblem },
      aircraft: [...this.aircraft.values()]
        .map((each) => each.overview())
        .sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true })),
      refused: this.refusals.counts,
    };
  }

  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.timer);
    await Promise.all([this.opening, this.committing]);
    await this.commit();
    await this.connection.close();
    this.refusals.close();
    const results = await Promise.allSettled([...this.aircraft.values()].map((each) => each.close()));
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  private subscribe(client: MqttClient): void {
    client.subscribe(`${ROOT}/#`, { qos: 1 }, (error) => {
      if (error) return client.connected ? this.connection.fail(errorText(error)) : undefined;
      this.brokerProblem = undefined;
      this.options.onNotice(`Following ${this.options.broker.label}`);
    });
  }

  /** The client reads no further, and does not acknowledge, until `done` is called. */
  private receive(topic: string, payload: Buffer, done: () => void): void {
    if (this.closed) return;
    if (this.gate) this.gate.isHolding = true;
    const reading = readMessage(topic, payload);
    if (reading && "refused" in reading) {
      this.refusals.count(reading.refused);
    } else if (reading && "online" in reading) {
      if (!reading.online) for (const each of this.aircraft.values()) each.stationGone(reading.station);
    } else if (reading && this.aircraft.has(reading.aircraft) && !this.opening) {
      this.take(reading.aircraft, reading.entry);
    } else if (reading) {
      const opening: Promise<void> = Promise.resolve(this.opening).then(async () => {
        await this.admit(reading.aircraft);
        this.take(reading.aircraft, reading.entry);
        if (this.opening === opening) this.opening = undefined;
        done();
      });
      this.opening = opening;
      return;
    }
    done();
  }

  private async admit(level: string): Promise<void> {
    const { folder, maxAircraft, onNotice } = this.options;
    if (
      this.aircraft.has(level) ||
      this.unopenable.has(level) ||
      this.aircraft.size + this.unopenable.size >= maxAircraft
    )
      return;
    try {
      const aircraft = await Aircraft.open(level, folder, this.nowMs);
      this.aircraft.set(level, aircraft);
      onNotice(`Recording ${aircraft.overview().name}`);
    } catch (error) {
      this.unopenable.add(level);
      onNotice(`Not following ${level}: ${errorText(error)}`);
    }
  }

  private take(level: string, entry: Published): void {
    const aircraft = this.aircraft.get(level);
    try {
      if (!aircraft)
        this.refusals.count(this.unopenable.has(level) ? "unrecordable" : "beyond --max-aircraft");
      else if (aircraft.take(entry) === "flooding") this.refusals.count("flooding");
    } catch {
      this.refusals.count("malformed");
    }
  }

  /** While a recording cannot be written nothing is acknowledged, and the broker keeps what comes. */
  private commit(): Promise<void> {
    if (this.committing) return this.committing;
    const acknowledge = this.gate?.mark();
    this.committing = Promise.all([...this.aircraft.values()].map((each) => each.commit())).then((synced) => {
      this.committing = undefined;
      if (synced.every(Boolean)) acknowledge?.();
    });
    return this.committing;
  }
}
