/**
 * Follows every aircraft at a broker.
 *
 * - The broker keeps what comes while the fleet is away, and is told that a message was taken only once its
 *   recording is synced. So a fleet that is killed loses nothing.
 * - A message whose recording cannot be opened waits, and so do all behind it.
 * - No message, whatever it holds, touches an aircraft that has another name than its topic.
 */

import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { IPublishPacket, MqttClient } from "mqtt";
import { isPresent } from "../entries/entry.js";
import { errorText } from "../errors.js";
import { Connection } from "../mqtt/connection.js";
import type { Broker } from "../mqtt/options.js";
import { RefusalCounter } from "../mqtt/refusals.js";
import { defaultName, ROOT } from "../mqtt/topics.js";
import { AckGate } from "./ack-gate.js";
import { Aircraft } from "./aircraft.js";
import { senderOf } from "./boots.js";
import { FleetFolder } from "./folder.js";
import type { FleetOverview } from "./protocol.js";
import { keyOf, nameOf, type Origin, originOf, readMessage } from "./published.js";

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
  log(text: string): void;
}

export class Fleet {
  /** By key. */
  readonly aircraft = new Map<string, Aircraft>();
  /** By topic level: all that have one name. */
  private readonly namesakes = new Map<string, Aircraft[]>();
  private folderProblem: string | undefined;
  private readonly refusals: RefusalCounter;
  private readonly connection: Connection;
  private readonly startMs = Date.now() - performance.now();
  private gate: AckGate | undefined;
  private brokerProblem: string | undefined = "connecting";
  /** Messages are taken one at a time, those of a new connection behind one that still waits. */
  private lastJob: Promise<void> = Promise.resolve();
  private committing: Promise<void> | undefined;
  private readonly timer = setInterval(() => this.commit(), COMMIT_EVERY_MS);
  private closed = false;

  static async open(options: FleetOptions): Promise<Fleet> {
    return new Fleet(options, await FleetFolder.claim(options.folder));
  }

  private constructor(
    private readonly options: FleetOptions,
    private readonly folder: FleetFolder,
  ) {
    const { broker, name = defaultName(resolve(options.folder)), log } = options;
    this.refusals = new RefusalCounter(log);
    this.connection = new Connection({
      broker,
      client: {
        clientId: `kiteline-fleet-${name}`,
        clean: false,
        properties: { sessionExpiryInterval: SESSION_SECONDS, receiveMaximum: WINDOW },
      },
      wrap: (socket) => {
        this.gate = new AckGate(socket);
        return this.gate;
      },
      onClient: (client) => {
        client.handleMessage = (packet, done) => this.receive(packet, done);
      },
      onUp: (client) => this.subscribe(client),
      onDown: (why) => {
        this.brokerProblem = why;
        log(`No broker at ${broker.label}: ${why}`);
      },
    });
  }

  /** Unix milliseconds that never go back. */
  readonly nowMs = (): number => Math.round(this.startMs + performance.now());

  overview(): FleetOverview {
    return {
      nowMs: this.nowMs(),
      broker: {
        address: this.options.broker.label,
        isConnected: !this.brokerProblem,
        problem: this.folderProblem ?? this.brokerProblem,
      },
      aircraft: [...this.namesakes]
        .flatMap(([level, all]) => {
          const overviews = all.map((each) => each.overview());
          const heard = overviews.filter(({ stations }) => stations.length > 0);
          if (heard.length > 1) for (const each of heard) each.warning = namesakeWarning(level);
          return overviews;
        })
        .sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true })),
      refused: this.refusals.counts,
    };
  }

  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.timer);
    await Promise.all([this.lastJob, this.committing]);
    await this.commit();
    await this.connection.close();
    this.refusals.close();
    const results = await Promise.allSettled([...this.aircraft.values()].map((each) => each.close()));
    await this.folder.release();
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  private subscribe(client: MqttClient): void {
    client.subscribe(`${ROOT}/#`, { qos: 1 }, (error) => {
      if (error) return client.connected ? client.emit("error", error) : undefined;
      this.brokerProblem = undefined;
      this.options.log(`Following ${this.options.broker.label}`);
    });
  }

  /** The client reads no further, and does not acknowledge, until `done` is called. */
  private receive(packet: IPublishPacket, done: () => void): void {
    if (this.closed) return;
    if (this.gate) this.gate.isHolding = true;
    this.lastJob = this.lastJob.then(async () => {
      const cause = await this.take(packet).catch(() => "malformed");
      if (this.closed) return;
      if (cause) this.refusals.count(cause);
      done();
    });
  }

  /** Returns why the message is refused, if it is. Throws if it is malformed. */
  private async take(packet: IPublishPacket): Promise<string | undefined> {
    const message = readMessage(packet.topic, packet.payload as Buffer);
    const origin = originOf(packet);
    if (!message || message === "oversized") return message;
    if ("online" in message) {
      if (!message.online)
        for (const each of this.aircraft.values()) each.stationGone(message.station, origin.run);
      return undefined;
    }
    const { level, entry } = message;
    let aircraft = this.senderOf(level, origin);
    // A copy from the present is recorded nowhere, and so opens no recording.
    if (!aircraft && isPresent(entry)) return undefined;
    aircraft ??= await this.admitWhenWritable(level, origin);
    if (this.closed) return undefined;
    if (!aircraft) return "beyond --max-aircraft";
    return aircraft.take(entry, origin) === "flooding" ? "flooding" : undefined;
  }

  private senderOf(level: string, origin: Origin): Aircraft | undefined {
    return senderOf(this.namesakes.get(level) ?? [], origin, performance.now());
  }

  private async admitWhenWritable(level: string, origin: Origin): Promise<Aircraft | undefined> {
    for (; !this.closed; await sleep(COMMIT_EVERY_MS)) {
      try {
        const aircraft = await this.admit(level, origin);
        this.folderProblem = undefined;
        return aircraft;
      } catch (error) {
        const problem = `messages wait at the broker: ${errorText(error)}`;
        if (problem !== this.folderProblem)
          this.options.log(`Not recording ${nameOf(level)}, and ${problem}`);
        this.folderProblem = problem;
      }
    }
    return undefined;
  }

  /** Opens all that the folder has of a name, and a new one if the message is from none of those. */
  private async admit(level: string, origin: Origin): Promise<Aircraft | undefined> {
    const { maxAircraft, log } = this.options;
    const all = this.namesakes.get(level) ?? [];
    while (this.aircraft.size < maxAircraft) {
      const key = keyOf(level, all.length + 1);
      const isNew = !this.folder.has(key);
      if (isNew && this.senderOf(level, origin)) break;
      const aircraft = await Aircraft.open(key, await this.folder.open(key, log), this.nowMs);
      all.push(aircraft);
      this.namesakes.set(level, all);
      this.aircraft.set(key, aircraft);
      log(`Recording ${nameOf(key)}`);
      if (!isNew || all.length === 1) continue;
      log(namesakeWarning(level));
      for (const each of all) each.note("warning", "namesake", namesakeWarning(level));
    }
    return this.senderOf(level, origin);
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

function namesakeWarning(level: string): string {
  return `More than one aircraft is named ${nameOf(level)}. They share its topics, commands too: give each a name of its own`;
}
